"""What an array's declaration states: its dimensions, and the width and sign of an element."""

import re
from dataclasses import dataclass

_DEEPEST = 5  # Of types that are defined by other types.
_NAMED_WIDTHS = {"char": 8, "byte": 8, "short": 16, "shortint": 16, "q7_t": 8, "q15_t": 16, "q31_t": 32}
_VECTOR = re.compile(r"\b(logic|reg|wire|bit|signed|unsigned|parameter|localparam)\s*\[")
_BRACKETED = re.compile(r"\[([^\]]*)\]")


@dataclass(frozen=True)
class Dimension:
    length: int | None = None  # None unless it is written in digits.
    counts_down: bool = False  # The element with the highest index is written first.


@dataclass(frozen=True)
class ArrayType:
    dimensions: tuple[Dimension, ...] = ()  # The outermost first.
    bits: int | None = None  # Of an element.
    is_signed: bool = True

    def dimension(self, depth: int) -> Dimension:
        return self.dimensions[depth] if depth < len(self.dimensions) else Dimension()


def _dimension(text: str) -> Dimension:
    """From 8, [7:0] or (0 to N - 1), without the brackets."""
    bare = re.sub(r"(?is).*\brange\b", "", text)
    ends = [end.strip() for end in re.split(r"(?i):|\bdownto\b|\bto\b", bare)]
    numbers = [int(end) for end in ends if re.fullmatch(r"\d{1,9}", end)]
    if len(ends) == 1:
        return Dimension(numbers[0] if numbers else None)
    if len(numbers) == 2:
        return Dimension(abs(numbers[0] - numbers[1]) + 1, numbers[0] > numbers[1])
    return Dimension(None, "downto" in bare.lower() or ends[-1] in ("0", "1"))


def _width(declaration: str) -> int | None:
    """From a type such as int16_t, i16, logic [15:0] or signed(15 downto 0)."""
    if sized := re.search(r"(?i)(?:int|\b[iu])(8|16|32|64)", declaration):
        return int(sized[1])
    if ranges := re.findall(r"(?i)[\[(]\s*(\d{1,3})\s*(?::|downto)\s*0\s*[\])]", declaration):
        return int(ranges[-1]) + 1
    return next((_NAMED_WIDTHS[word] for word in re.findall(r"\w+", declaration) if word in _NAMED_WIDTHS), None)


def _is_signed(declaration: str) -> bool:
    if re.search(r"(?i)\b(unsigned\b|uint|u\d+\b|byte\b|(?<!signed )char\b)", declaration):
        return False
    return bool(re.search(r"\bsigned\b", declaration)) or not _VECTOR.search(declaration)


class Types:
    """Those that a piece of source code defines, by typedef or by VHDL's type and subtype."""

    def __init__(self, code: str, is_vhdl: bool) -> None:
        self._is_vhdl = is_vhdl
        vhdl = re.findall(r"(?i)\b(?:sub)?type\s+(\w+)\s+is\b([^;]{1,300});", code)
        self._vhdl = {name.lower(): text for name, text in vhdl}
        typedefs = re.findall(r"\btypedef\s([^;{]{1,120}?)\b(\w+)\s*((?:\[[^\];]{0,80}\]\s*){0,3});", code)
        self._typedefs = {name: (base, sizes) for base, name, sizes in typedefs}

    def _of_vhdl(self, declaration: str) -> ArrayType:
        """Written out, a type has its ranges in order, and an open range takes the first constraint."""
        for _ in range(_DEEPEST):
            declaration = re.sub(r"\w+", lambda word: self._vhdl.get(word[0].lower(), word[0]), declaration)[:2000]
        groups = re.findall(r"\(((?:[^()]|\([^()]*\))*)\)", declaration)
        ranges = [part for group in groups for part in group.split(",")]
        element = re.search(r"(?i)\b(?:(?:un)?signed|std_u?logic_vector)\s*\(([^;]*?)\)", declaration)
        if element and element[1] in ranges:
            ranges.remove(element[1])
        return ArrayType(tuple(_dimension(each) for each in ranges if "<>" not in each))

    def _written_out(self, declaration: str, sizes: str) -> tuple[str, str]:
        """A defined type's dimensions lie inside those of the declaration that uses it."""
        for _ in range(_DEEPEST):
            name = next((word for word in re.findall(r"\w+", declaration) if word in self._typedefs), None)
            if name is None or _width(name):
                break
            base, own_sizes = self._typedefs[name]
            declaration = re.sub(rf"\b{name}\b", " type ", declaration) + f" {base}"
            sizes += own_sizes
        return declaration, sizes

    def of(self, declaration: str, sizes: str) -> ArrayType:
        """`declaration` is the type before the name or after its colon, and `sizes` the brackets after the name."""
        if self._is_vhdl:
            return self._of_vhdl(declaration)  # VHDL's literals state their own width.
        declaration, sizes = self._written_out(declaration, sizes)
        packed = [text for text in _BRACKETED.findall(declaration) if ":" in text]
        is_vector = bool(_VECTOR.search(declaration))
        rust = re.findall(r";([^\];]*)\]", declaration)[::-1]
        texts = [*_BRACKETED.findall(sizes), *(packed[:-1] if is_vector else packed), *rust]
        element = f"[{packed[-1]}]" if is_vector and packed else re.sub(r"\[[^\]]*:[^\]]*\]", "", declaration)
        return ArrayType(tuple(map(_dimension, texts)), _width(element), _is_signed(declaration))
