"""About how many DSP blocks an FIR filter's core takes, so that a search does not spill into one more."""

from math import ceil

from fwl_design.search.budget import Budget
from fwl_design.spec.lanes import input_clocks
from fwl_design.spec.model import FilterSpec
from fwl_design.structures.fir.layout import Layout


def _products(layout: Layout, interpolate: int) -> int:
    """The products for one input. Mirrored taps share one if they are in the same phase of an interpolator."""
    if not layout.is_mirrored:
        return layout.size
    products = 0
    for index in layout.free.tolist():
        mirror = layout.length - 1 - index
        if mirror != index:
            products += 1 if (mirror - index) % interpolate == 0 else 2
        elif not layout.half_band:  # A half-band's middle tap is a shift.
            products += 1
    return products


def dsp_blocks(spec: FilterSpec, budget: Budget, layout: Layout, coefficient_bits: int) -> int:
    """The blocks for these taps in this word. 0 unless the spec's hardware has multipliers."""
    hardware = spec.hardware
    if hardware.multiplier != "dsp":
        return 0
    clocks = input_clocks(hardware, is_chain=False) * hardware.decimate
    multipliers = ceil(_products(layout, hardware.interpolate) / clocks)
    pair_bits = spec.data.input_bits + 1
    return multipliers * max(budget.blocks_in_a_product(pair_bits, coefficient_bits), 1)
