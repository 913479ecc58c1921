"""Arrays in source code: pasted from Python, MATLAB or C, in MATLAB's C headers, or laid out for CMSIS-DSP."""

import re
from dataclasses import dataclass

import numpy as np

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Found, Row, Source, ambiguous, negated, taps
from fwl_design.formats.coefficients.matrices import LAYOUTS, flat, from_named
from fwl_design.formats.numbers import number, twos_complement

_START = re.compile(
    r"(?m)(?:^\(?|(?<=[;{,])|(?<=\] ))(?P<type>[ \t\w:<>]{0,80}?)"
    r"(?:\"?(?P<name>\w+)\"?[ \t]*(?P<sizes>(?:\[[^\]\n]{0,80}\][ \t]*)*)[=:]\s*)?"
    r"(?:[\w.]{0,20}array\(\s*)?(?P<open>[\[{(])(?=[\s\[{(]*(?:[-+]\s*)?\.?\d)"
)
_MOST_ARRAYS = 200
_WIDTHS = {"char": 8, "short": 16, "q7_t": 8, "q15_t": 16, "q31_t": 32}
_CMSIS_FRACTION_BITS = {"q15_t": 15, "q31_t": 31, "float32_t": 0, "float64_t": 0}


@dataclass(frozen=True)
class _Array:
    type: str
    rows: list[Row]


def _without_comments(text: str) -> str:
    """Also without casts. A list such as `h[0] = 0.25`, `h[1] = 0.5` becomes one array."""
    code = re.sub(r"/\*.*?(?:\*/|\Z)|(//|%|#)[^\n]*", " ", text, flags=re.S)
    code = re.sub(r"\((?:u?int\d+_t|q\d+_t|float(?:32_t)?|double|short|int)\)", "", code)
    code = re.sub(r"\bnp\.(?:float|int)\d+\(([^()]{1,60})\)", r"\1", code)
    listed = re.findall(r"(?mi)^[ \t]*([a-z_]+)\[?(\d+)\]?[ \t]*=[ \t]*([-+.\de]+)f?[,; \t]*$", code)
    is_list = len(listed) == code.count("=") > 1 and [entry[:2] for entry in listed] == [
        (listed[0][0], str(k)) for k in range(len(listed))
    ]
    return f"{listed[0][0]} = [{', '.join(entry[2] for entry in listed)}]" if is_list else code


def _starts(code: str) -> list[re.Match[str]]:
    """Round brackets hold an array only after `name =`, and square ones after a word are its size."""
    return [
        found
        for found in _START.finditer(code)
        if found["name"] or (found["open"] != "(" and not found["type"].strip())
    ]


def has_arrays(text: str) -> bool:
    return bool(_starts(_without_comments(text)))


def _value(text: str, type_: str, where: str) -> int | float:
    if not re.match(r"[-+]?0x", text, re.I):
        return number(re.sub(r"(?i)(?<=[\d.])(f|u?l{0,2})$", "", text), where)
    sized = re.search(r"int(8|16|32|64)", type_)
    bits = int(sized[1]) if sized else next((size for key, size in _WIDTHS.items() if key in type_), None)
    value = int(number(text.rstrip("uUlL"), where))
    if bits is None and re.fullmatch(r"(?i)0x[89a-f](..)*.", text):
        raise InputError(f"{where}{text} may be negative; declare the array's type, such as int16_t")
    return twos_complement(value, bits, where) if bits and value >= 0 else value


def _rows(body: str, where: str) -> list[list[str]]:
    body = re.sub(r"(\.\.\.|\\)[ \t]*\n", " ", body)
    if "..." in body:
        raise InputError(f"{where}values are left out at `...`; print the whole array")
    body = re.sub(r"(?:(?<=,)|^)\s*([-+])\s+", r"\1", body)
    if re.search(r"[\[{]", body):
        lines = re.findall(r"[\[{]([^\[\]{}]*)[\]}]", body)
        if re.sub(r"[\[{][^\[\]{}]*[\]}]|[\s,;]", "", body):
            raise InputError(f"{where}is nested more deeply than a table")
    else:
        lines = body.split(";") if ";" in body.strip().rstrip(";") else [body] if "," in body else body.splitlines()
    rows = [line.replace(",", " ").replace(";", " ").split() for line in lines]
    if "," in body and any(re.fullmatch(r"-0|-?0\d+", text) for row in rows for text in row) and "." not in body:
        raise InputError(f"{where}seems to have decimal commas, but a comma separates values in code; use points")
    return [row for row in rows if row]


def _arrays(text: str) -> dict[str, _Array]:
    code, found, end = _without_comments(text), dict[str, _Array](), 0
    for start in _starts(code):
        if start.start("open") < end:
            continue
        if len(found) > _MOST_ARRAYS:
            raise InputError(f"holds over {_MOST_ARRAYS} arrays; keep those of one filter")
        name, depth = start["name"] or f"array {len(found) + 1}", 0
        for bracket in re.compile(r"[\[\]{}()]").finditer(code, start.start("open")):
            depth, end = depth + (1 if bracket[0] in "[{(" else -1), bracket.end()
            if depth == 0:
                break
        else:
            raise InputError(f"{name}: its bracket is never closed; the file may be cut off")
        if (
            re.match(r"[ \t)']*\.?[-+*/^]", code[end:])
            or len(re.findall(rf"\b{name}[ \t]*(\[[^=\n]*)?[-+*/]?=", code)) > 1
        ):
            raise InputError(f"{name}: is computed, or set twice; paste its final values")
        rows = [
            [_value(each, start["type"], f"{name}: ") for each in row]
            for row in _rows(code[start.end() : end - 1], f"{name}: ")
        ]
        if not any(flat(rows)):
            continue  # A state that is set to zero.
        size = re.fullmatch(r"\[\s*(\d{1,9})\s*\]\s*", start["sizes"] or "")
        if size and int(size[1]) != len(flat(rows)):
            raise InputError(f"{name}: is declared with {size[1]} values, but holds {len(flat(rows))}")
        found[name] = _Array(
            start["type"], [flat(rows)] if start["sizes"] and "][" not in start["sizes"] else list(rows)
        )
    for name, value in re.findall(
        r"(?mi)(?:^|;)[ \t\w]{0,40}?\b(g|k|gain|a|b)[ \t]*=[ \t]*([-+.\de]+)f?[ \t]*(?=;|$)", code
    ):
        found.setdefault(name, _Array("", [[number(value)]]))
    return found


def _cmsis_biquads(source: Source, values: list[int | float], fraction_bits: int) -> Found:
    size = 6 if fraction_bits == 15 else 5
    if len(values) % size or (size == 6 and any(values[1::6])):
        raise InputError(
            f"a CMSIS-DSP stage of this type is {{b0, {'0, ' * (size == 6)}b1, b2, a1, a2}}, and the array is not"
        )
    shift = re.search(r"(?i)post_?shift\w*[ \t=:(]+(\d\d?)\b|biquad\w*init_q\d+\s*\([^;]*,\s*(\d\d?)\s*\)", source.text)
    if fraction_bits and not shift:
        raise InputError("does not state its postShift; add a line such as `#define POST_SHIFT 1`")
    step = 2.0 ** (int(shift[1] or shift[2]) - fraction_bits) if fraction_bits and shift else 1
    stages = [
        [value * step for value in (values[k], *values[k + size - 4 : k + size])] for k in range(0, len(values), size)
    ]
    return Found(
        negated(stages).keys,
        "CMSIS-DSP's layout and negated feedback",
        {"coefficient_bits": fraction_bits + 1} if fraction_bits else {},
    )


def _cmsis(source: Source, values: list[int | float], fraction_bits: int) -> Found:
    hints = [
        key
        for key, words in (("cmsis-biquad", "biquad|post_?shift"), ("cmsis-fir", r"arm_fir|\bfir|_fir"))
        if re.search(words, source.text, re.I)
    ]
    kind = source.format if source.format in ("cmsis-fir", "cmsis-biquad") else hints[0] if hints else None
    if kind == "cmsis-biquad":
        return _cmsis_biquads(source, values, fraction_bits)
    if kind is None and (used := list(np.trim_zeros(values))) != used[::-1]:
        raise ambiguous(
            {"cmsis-fir": "FIR taps in reverse", "cmsis-biquad": "biquad stages", "taps": "FIR taps in order"}
        )
    shift, values = source.stated_number("shifted_left") or 0, values[::-1][: source.stated_number("taps")]
    options = {"fraction_bits": fraction_bits} if fraction_bits else {}
    if shift > 0 and not any(value % 2**shift for value in values):
        values = [value // 2**shift for value in values]
    return Found(taps(values).keys, "reversed, as CMSIS-DSP stores them", options)


def arrays(source: Source) -> Found:
    if re.search(r"(?m)^[ \t]*#[ \t]*(else|elif)\b", source.text) and re.search(r"\{[^}]*#[ \t]*el", source.text):
        raise InputError("an array holds #if and #else; keep one of the two parts")
    found = _arrays(source.text)
    if source.stated("structure") == "lwd":
        step = 2.0 ** -(source.stated_number("fraction_bits") or 0)
        rows = [row for each in found.values() for row in each.rows if len(row) == 4]
        sides = [
            [[value * step for value in row[2 : 2 + int(row[1])]] for row in rows if row[0] == side] for side in (1, 2)
        ]
        return Found({"branches": sides, "sign": source.stated_number("sign")})
    vectors = [each for each in found.values() if len(flat(each.rows)) > 1 or len(found) == 1]
    if len(vectors) == 1 and source.format not in LAYOUTS:
        kinds = [bits for key, bits in _CMSIS_FRACTION_BITS.items() if key in vectors[0].type.split()]
        if kinds or (source.format or "").startswith("cmsis"):
            asked = {"cmsis-q15": 15, "cmsis-q31": 31}.get(source.format or "", 0)
            return _cmsis(source, flat(vectors[0].rows), kinds[0] if kinds else asked)
    named = {name: each.rows for name, each in found.items()}
    if len(vectors) == 2 == len(found) and re.search(r"Discrete-Time IIR", source.text) and len(vectors[0].rows) == 1:
        named = dict(zip("ba", named.values(), strict=True))  # MATLAB's header, whatever its arrays are called by now.
    if list(found) == ["array 1", "array 2"] and flat(found["array 2"].rows)[0] == 1:
        named = dict(zip("ba", named.values(), strict=True))  # As scipy's pair is printed.
    is_c_vector = len(vectors) == 1 and len(vectors[0].rows) == 1 and source.stated("structure") == "fir"
    return from_named(named, "taps" if is_c_vector else source.format if source.format in LAYOUTS else None)
