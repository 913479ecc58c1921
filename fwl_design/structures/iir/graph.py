"""An IIR filter's graph: direct form I sections in cascade, or one direct form II."""

from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Residue
from fwl_design.spec.tables import Form
from fwl_design.structures.iir.coefficients import Iir, Section


def _taps_on_the_past(word: Fixed) -> Fixed:
    """All but the leading 1, with the sign that they have on the right of the difference equation."""
    negated = [-value for value in word.values[1:]]
    return reduced(fixed(negated or [0], word.fraction_bits))


def _error_feedback(builder: Builder, name: str, taps: Fixed, sum_fraction_bits: int) -> Wire | None:
    """The bits that the state's quantizer dropped from a sum with this binary point, filtered by the taps."""
    dropped = Wire(f"{name}_dropped", sum_fraction_bits)
    shaped = builder.convolve(f"{name}_e", dropped.delayed(), taps)
    if shaped is None or shaped.fraction_bits <= sum_fraction_bits:
        return shaped
    # Fractional taps would lengthen the sum on every turn of the loop, so their products are cut to its last bit.
    dropped_bits = sum_fraction_bits - builder.state(name).fraction_bits
    gain = sum(map(abs, taps.values)) >> taps.fraction_bits
    bits = dropped_bits + 2 + gain.bit_length()
    return builder.quantize(f"{name}_feedback", shaped, sum_fraction_bits, "floor", bits, None)


def _recursion(builder: Builder, number: int, total: Wire, section: Section) -> Wire:
    """The state `total` / A. Its rounding error reaches it through error_feedback / A."""
    name = f"s{number}"
    with builder.part(f"the recursion of section {number}"):
        state = builder.state(name)
        past = builder.convolve(f"{name}_a", state.delayed(), _taps_on_the_past(section.a))
        sum_fraction_bits = max(total.fraction_bits, (past or total).fraction_bits)
        shaped = None
        if section.error_feedback and sum_fraction_bits > state.fraction_bits:
            taps = _taps_on_the_past(section.error_feedback)
            shaped = _error_feedback(builder, name, taps, sum_fraction_bits + taps.fraction_bits)
        if shaped:
            total = builder.add(f"{name}_shaped", total, shaped)
        if past:
            total = builder.add(f"{name}_total", total, past)
        state = builder.store(name, total, "half-up")
        if shaped:
            builder.place(f"{name}_dropped", Residue(name))
    return state


def _numerator(builder: Builder, number: int, wire: Wire, section: Section) -> Wire:
    with builder.part(f"the numerator of section {number}"):
        total = builder.convolve(f"s{number}_b", wire, section.b)
    assert total is not None
    return total


def _scaled(builder: Builder, wire: Wire, scale: Fixed) -> Wire:
    with builder.part("the scale factor"):
        return builder.times("scale", wire, scale.values[0], scale.fraction_bits)


def draw(builder: Builder, iir: Iir, form: Form) -> Wire:
    """Draws the filter, and returns its output before the final rounding."""
    if form == "direct2":
        (section,) = iir.sections
        state = _recursion(builder, 1, _scaled(builder, builder.input, iir.scale), section)
        return _numerator(builder, 1, state, section)
    wire = builder.input
    for number, section in enumerate(iir.sections, 1):
        total = _numerator(builder, number, wire, section)
        if number == 1:
            # The scale is exact wherever it stands. After the first numerator it widens no delay.
            total = _scaled(builder, total, iir.scale)
        wire = _recursion(builder, number, total, section)
    return wire
