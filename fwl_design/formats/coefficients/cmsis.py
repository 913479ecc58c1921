"""Arrays that are laid out for CMSIS-DSP: FIR taps in reverse, or biquad stages with their feedback negated."""

import re

from fwl_design.errors import InputError
from fwl_design.formats.coefficients.choices import ambiguous
from fwl_design.formats.coefficients.imported import (
    Imported,
    Row,
    negated_sections,
    taps,
)
from fwl_design.formats.coefficients.matrices import LAYOUTS, layouts
from fwl_design.formats.coefficients.named import NamedArray
from fwl_design.formats.coefficients.source import Source
from fwl_design.formats.names import says_fir, says_sections, words_of
from fwl_design.formats.numbers import is_mirrored

FORMATS = ("cmsis-fir", "cmsis-biquad", "cmsis-q15", "cmsis-q31")

_FRACTION_BITS_BY_TYPE = {"q15_t": 15, "q31_t": 31, "float32_t": 0, "float64_t": 0}
_FRACTION_BITS_BY_FORMAT = {"cmsis-q15": 15, "cmsis-q31": 31}
# A value that is called postShift, or the last argument of the function that sets up the stages.
_POST_SHIFT = re.compile(r"(?i)post_?shift\w*[ \t=:(]+(\d\d?)\b|biquad\w*init_q\d+\s*\([^;]*,\s*(\d\d?)\s*\)")


def filter_in(source: Source, tap_counts: set[int | float], array: NamedArray) -> Imported | None:
    """The filter in an array, if its type, the file's words or `format` say that it is for CMSIS-DSP.

    `tap_counts` are the numbers of taps that the file states.
    """
    type_bits = next((bits for name, bits in _FRACTION_BITS_BY_TYPE.items() if name in array.type.split()), None)
    has_cmsis_type = type_bits is not None
    speaks_of_cmsis = re.search(r"(?i)\bcmsis|\barm_(fir|biquad)", source.text) and not source.stated("structure")
    has_scipy_sections = array.is_table and len(array.rows[0]) == 6 and any(array.values[1::6])
    if source.format in LAYOUTS or has_scipy_sections:
        return None
    if not (has_cmsis_type or speaks_of_cmsis or source.format in FORMATS):
        return None

    fraction_bits = _FRACTION_BITS_BY_FORMAT.get(source.format or "", 0) if type_bits is None else type_bits
    if _holds_taps(source, array, has_cmsis_type):
        return None if array.is_table else _taps(array.values, fraction_bits, source, tap_counts)
    integer_type = re.search(r"int(16|32)", array.type)
    if not fraction_bits and integer_type:
        fraction_bits = int(integer_type[1]) - 1
    return _biquads(array.values, fraction_bits, source.text)


def _holds_taps(source: Source, array: NamedArray, has_cmsis_type: bool) -> bool:
    """Whether the array is FIR taps, and not biquad stages.

    Its name decides, where `select` chose it by that. Otherwise all names and remarks must agree.
    """
    if source.format in ("cmsis-fir", "cmsis-biquad"):
        return source.format == "cmsis-fir"
    structure = source.stated("structure")
    if structure:
        return structure == "fir"
    count = len(array.values)
    if f"{array.name.removesuffix('_coefficients')}: stages for arm_biquad" in source.text:
        return False  # One of fwl's own exports, whatever its filter is called.

    name_decides = source.select is not None and (says_fir(array.name) or says_sections(array.name))
    evidence = array.name if name_decides else source.text
    is_said_fir = says_fir(evidence)
    is_said_recursive = says_sections(evidence)
    if is_said_recursive and not is_said_fir and {"biquad", "biquads", "postshift"} & set(words_of(source.text)):
        return False
    if is_mirrored(array.values, (1,)):
        return True  # The order of such taps does not matter.
    may_be_stages = is_said_recursive and (count % 5 == 0 or count % 6 == 0)
    is_surely_reversed = has_cmsis_type or "arm_fir" in source.text
    if is_said_fir and is_surely_reversed and not may_be_stages:
        return True

    meanings = {
        "cmsis-fir": "FIR taps in reverse",
        "cmsis-biquad": "CMSIS-DSP's biquad stages",
        "taps": "FIR taps in order",
    }
    if count % 5 == 0:
        meanings |= layouts("biquads")
    raise ambiguous(meanings)


def _taps(values: Row, fraction_bits: int, source: Source, tap_counts: set[int | float]) -> Imported:
    # Zeros after a stated count of taps are padding for Helium.
    counts = [int(count) for count in tap_counts if 0 < count < len(values) and not any(values[int(count) :])]
    unpadded = values[: max(counts)] if counts else values
    # fwl's own exports say how they were padded and shifted.
    in_order = unpadded[::-1][: source.stated_number("taps")]
    shift = source.stated_number("shifted_left") or 0
    if 0 < shift < 32 and not any(value % 2**shift for value in in_order):
        in_order = [value // 2**shift for value in in_order]
    options = {"fraction_bits": fraction_bits} if fraction_bits else {}
    return Imported(taps(in_order).keys, "reversed, as CMSIS-DSP stores them", options)


def _biquads(values: Row, fraction_bits: int, text: str) -> Imported:
    has_spacer = fraction_bits == 15  # Q15 stages have a zero after b0.
    size = 6 if has_spacer else 5
    if len(values) % size or (has_spacer and any(values[1::size])):
        stage = "{b0, 0, b1, b2, a1, a2}" if has_spacer else "{b0, b1, b2, a1, a2}"
        raise InputError(f"a CMSIS-DSP stage of this type is {stage}, and the array is not")
    step = 2.0 ** (_post_shift(text) - fraction_bits) if fraction_bits else 1
    stages = [values[start : start + size] for start in range(0, len(values), size)]
    rows = [[value * step for value in (stage[0], *stage[-4:])] for stage in stages]
    options = {"coefficient_bits": fraction_bits + 1} if fraction_bits else {}
    return Imported(negated_sections(rows).keys, "CMSIS-DSP's layout and negated feedback", options)


def _post_shift(text: str) -> int:
    """The power of two by which the stages' coefficients have been divided."""
    shifts = {int(stated or passed) for stated, passed in _POST_SHIFT.findall(text)}
    if len(shifts) != 1:
        raise InputError("must state one postShift; keep or add a line such as `#define POST_SHIFT 1`")
    return shifts.pop()
