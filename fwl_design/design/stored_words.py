"""Whether a design's words hold what it claims. A stored design may have been edited or damaged."""

from collections.abc import Mapping

from fwl_design.design.record import Design
from fwl_design.design.stages import graph_of
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import worst_error
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import unclipped_bits

# The bounds are sums in floating point, with a margin. Another machine may come out higher by less than this.
_LEEWAY = 1e-4


def _check_states(design: Design, peaks: Mapping[str, float]) -> None:
    for name, word in design.formats.items():
        if word.saturates and design.result.overflow_free:
            raise InputError(f"formats.{name}: saturates, though the design claims to be free of overflow")
        needed = signed_bits(int(min(abs(peaks[name]), 1e200) * 2.0**word.fraction_bits))
        if not word.saturates and word.bits < needed:
            raise InputError(f"formats.{name}: has {word.bits} bits, and needs {needed} to hold every input")


def check_stated_peaks(design: Design) -> None:
    """Quick: each state's word against the peak that is stored beside it."""
    _check_states(design, {name: word.peak for name, word in design.formats.items()})


def _check_claims(design: Design) -> None:
    check_stated_peaks(design)
    graph = graph_of(design)
    inner_error, output_bits = 0.0, unclipped_bits(graph)
    if design.formats:
        from fwl_design.graph.word_lengths import worst_case

        worst = worst_case(graph)
        peaks = {name: peak * (1 - _LEEWAY) for name, peak in worst.peaks.items()}
        _check_states(design, peaks)
        inner_error = worst.inner_error
        output_peak = peaks[OUTPUT] * 2.0**design.data.output_fraction_bits
        output_bits = min(output_bits, signed_bits(int(output_peak)))
    bound = inner_error + worst_error(graph.quantizer(OUTPUT).drop, design.data.rounding)
    if bound * (1 - _LEEWAY) > design.result.error_bound_lsb:
        raise InputError(f"its words allow an error of {bound:.4g} LSB, not {design.result.error_bound_lsb:.4g}")
    if output_bits > design.data.output_bits and not design.result.output_can_overflow:
        raise InputError(f"its output needs {output_bits} bits, though it claims never to overflow")


def check_words(design: Design) -> None:
    """Works out the bounds again from the coefficients. Raises InputError if the words do not hold them."""
    try:
        _check_claims(design)
    except InputError as error:
        raise InputError(f"the design {design.name} is damaged ({error}); make it again with `fwl design`") from None
