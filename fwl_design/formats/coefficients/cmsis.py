"""Arrays that are laid out for CMSIS-DSP: FIR taps in reverse, or biquad stages with their feedback negated."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.found import Found, Row, Source, ambiguous, negated, taps
from fwl_design.formats.coefficients.matrices import LAYOUTS, layouts
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.names import says_fir, says_sections, words_of
from fwl_design.formats.numbers import is_mirrored

FORMATS = ("cmsis-fir", "cmsis-biquad", "cmsis-q15", "cmsis-q31")

_FRACTION_BITS = {"q15_t": 15, "q31_t": 31, "float32_t": 0, "float64_t": 0}
_POST_SHIFT = re.compile(r"(?i)post_?shift\w*[ \t=:(]+(\d\d?)\b|biquad\w*init_q\d+\s*\([^;]*,\s*(\d\d?)\s*\)")


def _post_shift(text: str) -> int:
    shifts = {int(stated or passed) for stated, passed in _POST_SHIFT.findall(text)}
    if len(shifts) != 1:
        raise InputError("must state one postShift; keep or add a line such as `#define POST_SHIFT 1`")
    return shifts.pop()


def _biquads(values: Row, fraction_bits: int, text: str) -> Found:
    size = 6 if fraction_bits == 15 else 5
    if len(values) % size or (size == 6 and any(values[1::6])):
        stage = "{b0, 0, b1, b2, a1, a2}" if size == 6 else "{b0, b1, b2, a1, a2}"
        raise InputError(f"a CMSIS-DSP stage of this type is {stage}, and the array is not")
    step = 2.0 ** (_post_shift(text) - fraction_bits) if fraction_bits else 1
    stages = [values[start : start + size] for start in range(0, len(values), size)]
    rows = [[value * step for value in (stage[0], *stage[-4:])] for stage in stages]
    options = {"coefficient_bits": fraction_bits + 1} if fraction_bits else {}
    return Found(negated(rows).keys, "CMSIS-DSP's layout and negated feedback", options)


def _taps(values: Row, fraction_bits: int, source: Source, tap_counts: set[int | float]) -> Found:
    counts = [int(count) for count in tap_counts if 0 < count < len(values) and not any(values[int(count) :])]
    used = values[: max(counts)] if counts else values  # The rest is padding for Helium.
    in_order = used[::-1][: source.stated_number("taps")]
    shift = source.stated_number("shifted_left") or 0
    if 0 < shift < 32 and not any(value % 2**shift for value in in_order):
        in_order = [value // 2**shift for value in in_order]
    options = {"fraction_bits": fraction_bits} if fraction_bits else {}
    return Found(taps(in_order).keys, "reversed, as CMSIS-DSP stores them", options)


def _kind(source: Source, array: NamedArray, has_own_type: bool) -> str:
    """From the array's name, where `select` chose it by that; otherwise all names and remarks must agree."""
    if source.format in ("cmsis-fir", "cmsis-biquad"):
        return source.format
    if structure := source.stated("structure"):
        return "cmsis-fir" if structure == "fir" else "cmsis-biquad"
    is_named = source.select is not None and (says_fir(array.name) or says_sections(array.name))
    evidence = array.name if is_named else source.text
    is_fir, is_recursive = says_fir(evidence), says_sections(evidence)
    count = len(array.values)
    if f"{array.name.removesuffix('_coefficients')}: stages for arm_biquad" in source.text:
        return "cmsis-biquad"  # One of fwl's own exports, whatever its filter is called.
    if is_recursive and not is_fir and {"biquad", "biquads", "postshift"} & set(words_of(source.text)):
        return "cmsis-biquad"
    can_be_stages = count % 5 == 0 or count % 6 == 0
    is_reversed = has_own_type or "arm_fir" in source.text
    if is_mirrored(array.values, (1,)) or (is_fir and is_reversed and not (is_recursive and can_be_stages)):
        return "cmsis-fir"
    choices = {"cmsis-fir": "FIR taps in reverse", "cmsis-biquad": "CMSIS-DSP's biquad stages"}
    raise ambiguous(choices | {"taps": "FIR taps in order"} | layouts(*(["biquads"] if count % 5 == 0 else [])))


def filter_in(source: Source, tap_counts: set[int | float], array: NamedArray) -> Found | None:
    """None unless the array's type, the file's words or `format` say that it is for CMSIS-DSP."""
    own_types = [bits for name, bits in _FRACTION_BITS.items() if name in array.type.split()]
    is_called = re.search(r"(?i)\bcmsis|\barm_(fir|biquad)", source.text) and not source.stated("structure")
    has_rows_of_six = array.is_table and len(array.rows[0]) == 6 and any(array.values[1::6])
    if source.format in LAYOUTS or has_rows_of_six or not (own_types or is_called or source.format in FORMATS):
        return None
    kind = _kind(source, array, bool(own_types))
    asked = {"cmsis-q15": 15, "cmsis-q31": 31}.get(source.format or "", 0)
    fraction_bits = own_types[0] if own_types else asked
    if kind == "cmsis-fir":
        return None if array.is_table else _taps(array.values, fraction_bits, source, tap_counts)
    if not fraction_bits and (sized := re.search(r"int(16|32)", array.type)):
        fraction_bits = int(sized[1]) - 1
    return _biquads(array.values, fraction_bits, source.text)
