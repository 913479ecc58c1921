"""An IIR filter's graph: direct form I sections in cascade, or one direct form II."""

from fwl_design.coefficients import Iir, Section
from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Residue
from fwl_design.spec.tables import Form


def _without_first(word: Fixed) -> Fixed:
    """The taps on the past, with the sign that they have on the right of the difference equation."""
    return reduced(fixed([-value for value in word.values[1:]] or [0], word.fraction_bits))


def _error_feedback(builder: Builder, name: str, taps: Fixed, total_bits: int) -> Wire | None:
    """The bits that the state's quantizer dropped, filtered. `total_bits` is the binary point of what it rounds."""
    dropped = total_bits - builder.state(name).fraction_bits
    shaped = builder.convolve(f"{name}_e", Wire(f"{name}_dropped", total_bits).delayed(), taps)
    if shaped is None or shaped.fraction_bits <= total_bits:
        return shaped
    # Fractional taps would lengthen the sum on every turn of the loop, so their products are cut to its last bit.
    bits = dropped + 2 + (sum(map(abs, taps.values)) >> taps.fraction_bits).bit_length()
    return builder.quantize(f"{name}_feedback", shaped, total_bits, "floor", bits, None)


def _recursion(builder: Builder, name: str, total: Wire, section: Section) -> Wire:
    """The state `total` / A. Its rounding error reaches it through error_feedback / A."""
    state = builder.state(name)
    past = builder.convolve(f"{name}_a", state.delayed(), _without_first(section.a))
    total_bits = max(wire.fraction_bits for wire in (total, past or total))
    taps = _without_first(section.error_feedback) if section.error_feedback else None
    shaped = None
    if taps and total_bits > state.fraction_bits:
        shaped = _error_feedback(builder, name, taps, total_bits + taps.fraction_bits)
    for label, wire in (("shaped", shaped), ("total", past)):
        total = builder.add(f"{name}_{label}", total, wire) if wire else total
    state = builder.store(name, total, "half-up")
    if shaped:
        builder.place(f"{name}_dropped", Residue(name))
    return state


def draw(builder: Builder, iir: Iir, form: Form) -> Wire:
    def scaled(wire: Wire) -> Wire:
        return builder.times("scale", wire, iir.scale.values[0], iir.scale.fraction_bits)

    def numerator(name: str, wire: Wire, section: Section) -> Wire:
        total = builder.convolve(f"{name}_b", wire, section.b)
        assert total is not None
        return total

    if form == "direct2":
        (section,) = iir.sections
        return numerator("s1", _recursion(builder, "s1", scaled(builder.input), section), section)
    wire = builder.input
    for number, section in enumerate(iir.sections, 1):
        total = numerator(f"s{number}", wire, section)
        # The scale is exact wherever it stands. After the first numerator it widens no delay.
        wire = _recursion(builder, f"s{number}", scaled(total) if number == 1 else total, section)
    return wire
