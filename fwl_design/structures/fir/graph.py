"""An FIR filter's graph."""

from fwl_design.fixed.word import odd_part, trailing_zeros
from fwl_design.graph.builder import Builder, Wire
from fwl_design.graph.ranges import scaled
from fwl_design.structures.fir.coefficients import Fir

BLOCK = "x"  # The name of its one multiplier block.


def _mirrored_pairs(taps: tuple[int, ...]) -> list[tuple[int, int]] | None:
    """The indices of each tap in the first half and of its mirror image. None if their magnitudes differ."""
    used = [index for index, tap in enumerate(taps) if tap]
    pairs = [(index, used[0] + used[-1] - index) for index in used]
    if any(abs(taps[index]) != abs(taps[mirror]) for index, mirror in pairs):
        return None
    return [(index, mirror) for index, mirror in pairs if index <= mirror]


def _direct_form(builder: Builder, fir: Fir, pairs: list[tuple[int, int]]) -> Wire:
    """Each pair of mirrored taps shares a multiplier, through a pre-adder."""
    taps = fir.taps.values
    products = []
    for index, mirror in pairs:
        samples = builder.input.delayed(index)
        if mirror != index:
            mirrored = builder.input.delayed(mirror).signed(taps[index] * taps[mirror])
            with builder.part("the pre-adders of mirrored taps"):
                samples = builder.add(f"pair{index}", samples, mirrored)
        with builder.part("the taps' products"):
            products.append(builder.times(f"tap{index}", samples, taps[index], fir.taps.fraction_bits))
    with builder.part("the sum of the products"):
        return builder.total("products", products)


def _truncated(builder: Builder, product: Wire | None, tap: int, drop: int) -> Wire | None:
    """A tap's product without the low bits of its magnitude. Those that are always zero are not in the wire."""
    if product is None or drop <= trailing_zeros(tap):
        return product
    drop -= trailing_zeros(tap)
    multiple = odd_part(tap)
    with builder.part("the products without their low bits"):
        return builder.truncate(f"x_times{multiple}_cut{drop}", product, drop, scaled(builder.input_range, multiple))


def _transposed_form(builder: Builder, fir: Fir) -> Wire:
    """One multiplier block makes all products, and a chain of adders and delays sums them."""
    with builder.part("odd multiples of x"):
        multiples = builder.products(BLOCK, builder.input, fir.taps.values, fir.taps.fraction_bits)
    products = [multiples.get(tap) for tap in fir.taps.values]
    for index, drop in enumerate(builder.cuts.tap_drops):
        products[index] = _truncated(builder, products[index], fir.taps.values[index], drop)
    with builder.part("the chain of taps, in transposed form"):
        total = builder.transposed_sum(BLOCK, products)
    assert total is not None
    return total


def draw(builder: Builder, fir: Fir) -> Wire:
    """Draws the sum: in transposed form, unless DSP blocks can use their pre-adders."""
    pairs = _mirrored_pairs(fir.taps.values) if builder.use_dsp and not builder.cuts.tap_drops else None
    if pairs:
        return _direct_form(builder, fir, pairs)
    return _transposed_form(builder, fir)
