"""An IIR filter's coefficients for other tools. They are real values, which a double holds exactly."""

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.fixed.word import Fixed, fixed
from fwl_design.spec.tables import Form
from fwl_design.structures.coefficients import bits_of
from fwl_design.structures.description import CArray, CsvTable, Listing
from fwl_design.structures.iir.coefficients import Iir

_REMARK = "exact values with scipy's signs; the gain is in them."


def _three_values(word: Fixed) -> list[float]:
    return [*word.real.tolist(), 0, 0][:3]


def cascade_listing(iir: Iir) -> Listing:
    """The sections as the rows of scipy's `sos`. A scale other than 1 is a section of its own."""
    rows = [_three_values(section.b) + _three_values(section.a) for section in iir.sections]
    scale = float(iir.scale.real[0])
    if scale != 1:
        rows.insert(0, [scale, 0, 0, 1, 0, 0])
    return Listing(
        stated={},
        csv=CsvTable(_REMARK, rows, heading="b0,b1,b2,a0,a1,a2"),
        c_remark=_REMARK,
        c_arrays=[CArray("sos", rows, is_matrix=True, is_real=True)],
    )


def direct_form_listing(iir: Iir, form: Form | None) -> Listing:
    """The numerator, with the scale in it, and the denominator."""
    section = iir.sections[0]
    products = [value * iir.scale.values[0] for value in section.b.values]
    numerator = fixed(products, section.b.fraction_bits + iir.scale.fraction_bits)
    if numerator.bits > limits.COEFFICIENT_BITS:
        raise InputError(
            f"the numerator times the scale is wider than {limits.COEFFICIENT_BITS} bits; design it with a shorter word"
        )
    b = numerator.real.tolist()
    a = section.a.real.tolist()
    return Listing(
        stated={"form": form, "coefficient_bits": max(bits_of(iir), numerator.bits)},
        csv=CsvTable(_REMARK, [["b", *b], ["a", *a]]),
        c_remark=_REMARK,
        c_arrays=[CArray("num", [b], is_real=True), CArray("den", [a], is_real=True)],
    )
