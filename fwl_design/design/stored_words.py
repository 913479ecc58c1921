"""Whether a design's words hold what it claims. A stored design may have been edited or damaged."""

from collections.abc import Mapping, Sequence

from fwl_design.design.chain.bounds import error_bound, output_range
from fwl_design.design.rate_table import stages_at
from fwl_design.design.record import Design, Result, stages_of
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import worst_error
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import unclipped_bits
from fwl_design.graph.truncation import truncation_error
from fwl_design.record import updated
from fwl_design.structures.structure import AnyStage

# The bounds are sums in floating point, with a margin. Another machine may come out higher by less than this.
_LEEWAY = 1e-4
_HUGE_PEAK = 1e200  # No word holds it, and it can still be scaled without overflowing a float.


def _check_states(stage: AnyStage, claims: Result, peaks: Mapping[str, float]) -> None:
    for name, word in stage.formats.items():
        if word.saturates and claims.overflow_free:
            raise InputError(f"formats.{name}: saturates, though the design claims to be free of overflow")
        peak = min(abs(peaks[name]), _HUGE_PEAK)
        needed = signed_bits(int(peak * 2.0**word.fraction_bits))
        if not word.saturates and word.bits < needed:
            raise InputError(f"formats.{name}: has {word.bits} bits, and needs {needed} to hold every input")


def _check_integrator(stage: AnyStage, claims: Result) -> None:
    if stage.has_integrator != (claims.error_bound_lsb is None):
        raise InputError("result.error_bound_lsb must be null for a filter with an integrator, and for no other")
    if stage.has_integrator and (claims.overflow_free or claims.returns_to_zero or not claims.output_can_overflow):
        raise InputError("it has an integrator, though it claims never to overflow, or to return to zero")


def check_stated_peaks(design: Design) -> None:
    """The quick check: holds each state's word against the peak that is stored beside it."""
    for stage in stages_of(design):
        _check_integrator(stage, design.result)
        _check_states(stage, design.result, {name: word.peak for name, word in stage.formats.items()})


def _check_claims(stage: AnyStage, claims: Result) -> None:
    graph = stage.without_integrators().graph()
    bound = worst_error(graph.quantizer(OUTPUT).drop, stage.output_rounding)
    output_bits = unclipped_bits(graph)
    if stage.formats:
        from fwl_design.graph.word_lengths import worst_case  # It is slow to import.

        worst = worst_case(graph)
        peaks = {name: peak * (1 - _LEEWAY) for name, peak in worst.peaks.items()}
        _check_states(stage, claims, peaks)
        bound += worst.inner_error
        output_peak = peaks[OUTPUT] * 2.0**stage.data.output_fraction_bits
        output_bits = min(output_bits, signed_bits(int(output_peak)))
    else:
        bound += truncation_error(graph)
    _check_output(stage, claims, bound, output_bits)


def _check_chain(stages: Sequence[AnyStage], claims: Result) -> None:
    for number, stage in enumerate(stages, 1):
        if stage.formats:
            from fwl_design.graph.word_lengths import worst_case  # It is slow to import.

            peaks = worst_case(stage.graph()).peaks
            _check_states(stage, claims, {name: peak * (1 - _LEEWAY) for name, peak in peaks.items()})
        span = output_range(stages[:number])
        needed_bits = signed_bits(*(end - int(end * _LEEWAY**2) for end in span))
        if number < len(stages) and needed_bits > stage.data.output_bits:
            raise InputError(f"stage {number} has {stage.data.output_bits} output bits, and needs {needed_bits}")
    _check_output(stage, claims, error_bound(stages), needed_bits)


def _check_other_rates(design: Design) -> None:
    table = design.rates
    if table is None:
        return
    for row in table.rows:
        claims = updated(design.result, error_bound_lsb=row.error_bound_lsb, output_can_overflow=True)
        try:
            _check_chain(stages_at(stages_of(design), table, row), claims)
        except InputError as error:
            raise InputError(f"at {table.key} = {row.rate}, {error}") from None


def _check_output(stage: AnyStage, claims: Result, bound: float, output_bits: int) -> None:
    if claims.error_bound_lsb is not None and bound * (1 - _LEEWAY) > claims.error_bound_lsb:
        raise InputError(f"its words allow an error of {bound:.4g} LSB, not {claims.error_bound_lsb:.4g}")
    if output_bits > stage.data.output_bits and not claims.output_can_overflow:
        raise InputError(f"its output needs {output_bits} bits, though it claims never to overflow")


def check_words(design: Design) -> None:
    """Works out each stage's bounds again from its coefficients. Raises InputError if the words do not hold them."""
    try:
        check_stated_peaks(design)
        if design.stages:
            _check_chain(stages_of(design), design.result)
            _check_other_rates(design)
        else:
            _check_claims(stages_of(design)[0], design.result)
    except InputError as error:
        raise InputError(f"the design {design.name} is damaged ({error}); make it again with `fwl design`") from None
