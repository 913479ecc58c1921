"""An IIR filter's graph: direct form I sections in cascade, or one direct form II."""

from fwl_design.fixed.word import Fixed, fixed, reduced
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.nodes import Residue
from fwl_design.spec.tables import Form
from fwl_design.structures.iir.coefficients import INTEGRATOR, Iir, Section
from fwl_design.structures.structure import DataFormat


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


def _products(builder: Builder, block: str, wire: Wire, word: Fixed, group: str) -> list[Wire | None]:
    """The wire times each value of the word, without the low bits that the cuts take. None stands for 0."""
    exact = builder.products(block, wire, word.values, word.fraction_bits)
    magnitudes = {abs(value): product.signed(value) for value, product in exact.items()}
    kept = {value: builder.cut(f"{block}_cut{value}", product, group) for value, product in magnitudes.items()}
    return [kept[abs(value)].signed(value) if value else None for value in word.values]


def _with_feedback_last(builder: Builder, name: str, total: Wire, products: list[Wire | None]) -> Wire:
    """Adds the state's products to the total. The newest is the last to be ready, so it passes just one adder."""
    newest, *older = products
    if earlier := builder.transposed_sum(f"{name}_a", [None, *older]):
        total = builder.add(f"{name}_early", total, earlier)
    return builder.add(f"{name}_total", total, newest) if newest else total


def _recursion(builder: Builder, number: int, total: Wire, section: Section) -> Wire:
    """The state `total` / A. Its rounding error reaches it through error_feedback / A."""
    name = f"s{number}"
    with builder.part(f"the recursion of section {number}", is_loop=True):
        state = builder.state(name)
        products = _products(builder, f"{name}_a", state.delayed(), _taps_on_the_past(section.a), f"{name}_a")
        if builder.cuts.state_rounding and not section.error_feedback:
            return builder.store(name, _with_feedback_last(builder, name, total, products), "half-up")

        past = builder.transposed_sum(f"{name}_a", products)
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


def _integrator(builder: Builder, number: int, total: Wire, data: DataFormat) -> Wire:
    """The running sum of `total`, with all its bits, clamped to the output's range."""
    name = f"s{number}"
    fraction_bits = max(total.fraction_bits, data.output_fraction_bits)
    bits = data.output_bits - data.output_fraction_bits + fraction_bits
    with builder.part(f"the integrator of section {number}, clamped to the output's range", is_loop=True):
        total = builder.add(f"{name}_total", total, Wire(name, fraction_bits).delayed())
        return builder.quantize(name, total, fraction_bits, "floor", bits, "saturate")


def _numerator(builder: Builder, number: int, wire: Wire, section: Section) -> Wire:
    block = f"s{number}_b"
    with builder.part(f"the numerator of section {number}"):
        total = builder.transposed_sum(block, _products(builder, block, wire, section.b, block))
    assert total is not None
    return total


def _scaled(builder: Builder, wire: Wire, scale: Fixed) -> Wire:
    with builder.part("the scale factor"):
        product = builder.times("scale", wire, scale.values[0], scale.fraction_bits)
        return builder.cut("scale_cut", product, group="scale")


def draw(builder: Builder, iir: Iir, form: Form, data: DataFormat) -> Wire:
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
        if section.a == INTEGRATOR:
            wire = _integrator(builder, number, total, data)
        else:
            wire = _recursion(builder, number, total, section)
    return wire
