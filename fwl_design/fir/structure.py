"""An FIR filter's graph."""

from fwl_design.coefficients import Fir
from fwl_design.graph.builder import Builder, Wire

BLOCK = "x"


def _with_pre_adders(builder: Builder, fir: Fir) -> Wire | None:
    """Direct form, in which mirrored taps share a multiplier. None if the taps are not symmetric."""
    taps = fir.taps.values
    used = [index for index, tap in enumerate(taps) if tap]
    pairs = [(index, used[0] + used[-1] - index) for index in used]
    if any(abs(taps[index]) != abs(taps[mirror]) for index, mirror in pairs):
        return None
    products = []
    for index, mirror in pairs[: (len(pairs) + 1) // 2]:
        wire = builder.input.delayed(index)
        if mirror != index:
            wire = builder.add(f"pair{index}", wire, builder.input.delayed(mirror).signed(taps[index] * taps[mirror]))
        products.append(builder.times(f"tap{index}", wire, taps[index], fir.taps.fraction_bits))
    return builder.total("sum", products)


def draw(builder: Builder, fir: Fir) -> Wire:
    """The exact sum, in transposed form unless DSP blocks can use their pre-adders."""
    if builder.use_dsp and (direct := _with_pre_adders(builder, fir)):
        return direct
    total = builder.convolve(BLOCK, builder.input, fir.taps)
    assert total is not None
    return total
