"""What an array's declaration states: its dimensions, and the width and sign of an element."""

import re
from dataclasses import dataclass

_DEEPEST_DEFINITION = 5  # Of types that are defined by other types.
_NAMED_WIDTHS = {"char": 8, "byte": 8, "short": 16, "shortint": 16, "q7_t": 8, "q15_t": 16, "q31_t": 32}
_LONGEST_DECLARATION = 2000  # Types that define each other must not grow without end.
# A Verilog type with a range of bits.
_VECTOR = re.compile(r"\b(logic|reg|wire|bit|signed|unsigned|parameter|localparam)\s*\[")
_BRACKETED = re.compile(r"\[([^\]]*)\]")


@dataclass(frozen=True)
class Dimension:
    """One dimension of an array."""

    length: int | None = None  # None unless it is written in digits.
    counts_down: bool = False  # The element with the highest index is written first.


@dataclass(frozen=True)
class ArrayType:
    """The type of an array, as far as its declaration shows it."""

    dimensions: tuple[Dimension, ...] = ()  # The outermost first.
    bits: int | None = None  # Of an element.
    is_signed: bool = True

    def dimension(self, depth: int) -> Dimension:
        """The dimension at this depth, or one of which nothing is known."""
        return self.dimensions[depth] if depth < len(self.dimensions) else Dimension()


class Types:
    """The types that a piece of source code defines, by typedef or by VHDL's type and subtype."""

    def __init__(self, code: str, is_vhdl: bool) -> None:
        self._is_vhdl = is_vhdl
        vhdl_types = re.findall(r"(?i)\b(?:sub)?type\s+(\w+)\s+is\b([^;]{1,300});", code)
        self._vhdl_types = {name.lower(): definition for name, definition in vhdl_types}
        typedefs = re.findall(r"\btypedef\s([^;{]{1,120}?)\b(\w+)\s*((?:\[[^\];]{0,80}\]\s*){0,3});", code)
        self._typedefs = {name: (base, sizes) for base, name, sizes in typedefs}

    def of(self, declaration: str, sizes: str) -> ArrayType:
        """The type of a variable. `declaration` stands before its name or after its colon, and `sizes` after it."""
        if self._is_vhdl:
            return self._of_vhdl(declaration)
        declaration, sizes = self._without_typedefs(declaration, sizes)
        packed_ranges = [text for text in _BRACKETED.findall(declaration) if ":" in text]
        if _VECTOR.search(declaration) and packed_ranges:
            element = f"[{packed_ranges.pop()}]"  # A vector's last range is that of an element's bits.
        else:
            element = re.sub(r"\[[^\]]*:[^\]]*\]", "", declaration)
        rust_lengths = re.findall(r";([^\];]*)\]", declaration)[::-1]
        dimensions = [_dimension(text) for text in [*_BRACKETED.findall(sizes), *packed_ranges, *rust_lengths]]
        return ArrayType(tuple(dimensions), bits=_width(element), is_signed=_is_signed(declaration))

    def _of_vhdl(self, declaration: str) -> ArrayType:
        """Only the dimensions, since VHDL's literals state their own width.

        Once it is written out, a type has its ranges in order, and an open range takes the first constraint.
        """
        for _ in range(_DEEPEST_DEFINITION):
            declaration = re.sub(r"\w+", self._vhdl_definition, declaration)[:_LONGEST_DECLARATION]
        parenthesized = re.findall(r"\(((?:[^()]|\([^()]*\))*)\)", declaration)
        ranges = [part for text in parenthesized for part in text.split(",")]
        element_bits = re.search(r"(?i)\b(?:(?:un)?signed|std_u?logic_vector)\s*\(([^;]*?)\)", declaration)
        if element_bits and element_bits[1] in ranges:
            ranges.remove(element_bits[1])
        return ArrayType(tuple(_dimension(text) for text in ranges if "<>" not in text))

    def _vhdl_definition(self, word: re.Match[str]) -> str:
        return str(self._vhdl_types.get(word[0].lower(), word[0]))

    def _without_typedefs(self, declaration: str, sizes: str) -> tuple[str, str]:
        """Writes out the defined types. Their dimensions lie inside those of the declaration that uses them."""
        for _ in range(_DEEPEST_DEFINITION):
            name = next((word for word in re.findall(r"\w+", declaration) if word in self._typedefs), None)
            if name is None or _width(name):
                break
            base, inner_sizes = self._typedefs[name]
            declaration = re.sub(rf"\b{name}\b", " type ", declaration) + f" {base}"
            sizes += inner_sizes
        return declaration, sizes


def _dimension(text: str) -> Dimension:
    """The dimension that is written as 8, as 7:0, or as 0 to N - 1."""
    bounds = re.sub(r"(?is).*\brange\b", "", text)
    ends = [end.strip() for end in re.split(r"(?i):|\bdownto\b|\bto\b", bounds)]
    numbers = [int(end) for end in ends if re.fullmatch(r"\d{1,9}", end)]
    if len(ends) == 1:
        return Dimension(length=numbers[0] if numbers else None)
    if len(numbers) == 2:
        first, last = numbers
        return Dimension(length=abs(first - last) + 1, counts_down=first > last)
    return Dimension(length=None, counts_down="downto" in bounds.lower() or ends[-1] in ("0", "1"))


def _width(declaration: str) -> int | None:
    """The bits of a type such as int16_t, i16, logic [15:0] or signed(15 downto 0)."""
    sized_integer = re.search(r"(?i)(?:int|\b[iu])(8|16|32|64)", declaration)
    if sized_integer:
        return int(sized_integer[1])
    top_bits = re.findall(r"(?i)[\[(]\s*(\d{1,3})\s*(?::|downto)\s*0\s*[\])]", declaration)
    if top_bits:
        return int(top_bits[-1]) + 1
    return next((_NAMED_WIDTHS[word] for word in re.findall(r"\w+", declaration) if word in _NAMED_WIDTHS), None)


def _is_signed(declaration: str) -> bool:
    """A Verilog vector is unsigned unless it says otherwise, and most other types are signed."""
    if re.search(r"(?i)\b(unsigned\b|uint|u\d+\b|byte\b|(?<!signed )char\b)", declaration):
        return False
    return bool(re.search(r"\bsigned\b", declaration)) or not _VECTOR.search(declaration)
