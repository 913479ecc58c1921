"""From a search's integers to a design: formats, adder graphs, and claims measured on the result."""

from math import ceil, log10, pi

from fwl_design import limits
from fwl_design.design.levels import level_warnings
from fwl_design.design.record import DataFormat, Design, Result
from fwl_design.design.spec import Spec
from fwl_design.design.stages import drawn, graph_of, without_feedback
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import worst_error
from fwl_design.fixed.sharing import shared
from fwl_design.fixed.word import signed_bits
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import unclipped_bits
from fwl_design.graph.word_lengths import Bounds, choose_formats
from fwl_design.record import updated
from fwl_design.response.measure import Measurement, measure
from fwl_design.search.budget import Budget
from fwl_design.spec.target import OVERSHOOT, Target
from fwl_design.structures.coefficients import Coefficients, Fir, Iir, structure_name, transfer_of
from fwl_design.structures.outcome import Outcome


def _warnings(measured: Measurement | None) -> list[str]:
    if measured is None or measured.overshoot <= 1:
        return []
    peak = 20 * log10(measured.overshoot * OVERSHOOT)
    return [f"Warning: between the bands the response peaks {peak:.1f} dB above the passband; narrow the widest gap."]


def _advice(spec: Spec) -> list[str]:
    spare = spec.hardware.clocks_per_sample > 1 and spec.hardware.multiplier == "shift-add" and spec.structure != "lwd"
    return [
        'Shift-add multipliers are not shared; with multiplier = "dsp" the spare clocks would be used for that.'
    ] * spare


def _origin(spec: Spec, coefficients: Coefficients) -> list[str]:
    if spec.coefficients is None or not spec.coefficients.source:
        return []
    scale = f" A tap is its integer / 2^{coefficients.taps.fraction_bits}." if isinstance(coefficients, Fir) else ""
    return ["".join(c if c.isprintable() else " " for c in f"From {spec.coefficients.source}.{scale}")]


def _draft(spec: Spec, outcome: Outcome) -> Design:
    """With everything that the coefficients alone decide."""
    coefficients, asked = outcome.coefficients, spec.data
    measured = measure(Target.of(spec), transfer_of(coefficients)) if spec.band else None
    exact_bits = coefficients.taps.fraction_bits if isinstance(coefficients, Fir) and asked.output_bits == "full" else 0
    data = DataFormat(
        input_bits=asked.input_bits,
        output_bits=asked.output_bits if isinstance(asked.output_bits, int) else asked.input_bits,
        output_fraction_bits=exact_bits if asked.output_fraction_bits is None else asked.output_fraction_bits,
        rounding=asked.rounding,
        overflow=asked.overflow,
    )
    result = Result(
        meets_spec=measured.meets if measured and measured.is_mask else None,
        error=measured.error if measured else None,
        optimal=outcome.optimal,
        error_bound_lsb=0,
        overflow_free=True,
        lower_bound=outcome.lower_bound,
        notes=(*_origin(spec, coefficients), *outcome.notes, *_warnings(measured), *_advice(spec)),
    )
    return Design(
        name=spec.name,
        structure=structure_name(coefficients),
        form=spec.design.form if isinstance(coefficients, Iir) else None,
        coefficients=coefficients,
        gain=measured.gain if measured else 1.0,
        data=data,
        hardware=spec.hardware,
        result=result,
        baseline=outcome.baseline,
        spec=spec,
    )


def _bounds(design: Design) -> Bounds:
    grid = transfer_of(design.coefficients).grid(0, pi)
    asked = design.spec.data.state_fraction_bits, design.spec.design.scaling
    return choose_formats(lambda formats: drawn(updated(design, formats=formats)), *asked, grid)


def _with_states(design: Design) -> tuple[Design, Bounds]:
    bounds = _bounds(design)
    notes, without = design.result.notes, bounds.noise_gain
    if saturating := [name for name, word in bounds.formats.items() if word.saturates]:
        notes += (
            f'With scaling = "{design.spec.design.scaling}", large inputs can saturate {", ".join(saturating)}. '
            "The model counts such events, and the error bound holds only while there are none.",
        )
    if plain := without_feedback(design):
        without = _bounds(plain).noise_gain
    result = updated(
        design.result,
        overflow_free=not saturating,
        returns_to_zero=not saturating and bounds.inner_error < 0.5 and design.data.rounding != "floor",
        noise_gain=bounds.noise_gain,
        noise_gain_without_feedback=without,
        notes=notes,
    )
    return updated(design, formats=bounds.formats, result=result), bounds


def _with_adder_graphs(design: Design, budget: Budget) -> Design:
    blocks = {name: values for name, values in drawn(design).blocks.items() if values}
    work = budget.pick(1, 10, 100) * 20_000_000 // max(len(blocks) // 2, 1)
    budget.report("Sharing adders")
    found = {name: shared(values, design.spec.design.max_adder_depth, work) for name, values in blocks.items()}
    result = updated(design.result, adder_lower_bound=sum(each.lower_bound for each in found.values()))
    graphs = {name: each.graph for name, each in found.items()}
    if isinstance(design.coefficients, Fir):
        return updated(design, adder_graph=next(iter(graphs.values()), ()), result=result)
    return updated(design, adder_graphs=graphs, result=result)


def finish(spec: Spec, outcome: Outcome, budget: Budget) -> Design:
    design = _draft(spec, outcome)
    if isinstance(design.coefficients, Fir):
        graph, inner_error = graph_of(design), 0.0
        needed = unclipped_bits(graph)
    else:
        design, bounds = _with_states(design)
        graph, inner_error, needed = graph_of(design), bounds.inner_error, signed_bits(ceil(bounds.output_peak))
        if not design.result.overflow_free:
            # Once a state saturates, the filter is not linear, and only the states' own words bound the output.
            needed = unclipped_bits(graph)
    data = updated(design.data, output_bits=max(needed, 2)) if spec.data.output_bits == "full" else design.data
    bound = inner_error + worst_error(graph.quantizer(OUTPUT).drop, data.rounding)
    if data.output_bits > limits.STORED_SAMPLE_BITS:
        raise InputError(f'data.output_bits: "full" would be {data.output_bits} bits, over the limit; give a number')
    design = updated(design, data=data)
    result = updated(
        design.result,
        error_bound_lsb=bound,
        output_can_overflow=needed > data.output_bits,
        notes=(*design.result.notes, *level_warnings(design, needed)),
    )
    return _with_adder_graphs(updated(design, result=result), budget)
