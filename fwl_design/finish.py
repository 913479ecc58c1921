"""From a search's integers to a design: formats, adder graphs, and claims measured on the result."""

from math import log10

from fwl_design.coefficients import transfer_of
from fwl_design.design import DataFormat, Design, Result
from fwl_design.fixed.adder_graph import csd_graph
from fwl_design.fixed.rounding import worst_error
from fwl_design.graph.nodes import OUTPUT
from fwl_design.graph.ranges import ranges, rounded_range
from fwl_design.measure import Measurement, measure
from fwl_design.outcome import Outcome
from fwl_design.spec.model import Spec
from fwl_design.spec.target import OVERSHOOT, Target
from fwl_design.structure import graph_of


def _warnings(measured: Measurement | None) -> list[str]:
    if measured is None or measured.overshoot <= 1:
        return []
    peak = 20 * log10(measured.overshoot * OVERSHOOT)
    return [f"Warning: between the bands the response peaks {peak:.1f} dB above the passband; narrow the widest gap."]


def finish(spec: Spec, outcome: Outcome) -> Design:
    coefficients, asked = outcome.coefficients, spec.data
    measured = measure(Target.of(spec), transfer_of(coefficients)) if spec.band else None
    fraction_bits = asked.output_fraction_bits
    if fraction_bits is None:
        fraction_bits = coefficients.taps.fraction_bits if asked.output_bits == "full" else 0
    data = DataFormat(
        input_bits=asked.input_bits,
        output_bits=asked.output_bits if isinstance(asked.output_bits, int) else asked.input_bits,
        output_fraction_bits=fraction_bits,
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
        notes=(*outcome.notes, *_warnings(measured)),
    )
    design = Design(
        name=spec.name,
        structure="fir",
        coefficients=coefficients,
        gain=measured.gain if measured else 1.0,
        data=data,
        hardware=spec.hardware,
        adder_graph=csd_graph(coefficients.taps.values),
        result=result,
        baseline=outcome.baseline,
        spec=spec,
    )
    graph = graph_of(design)
    needed = rounded_range(graph, ranges(graph), OUTPUT).bits
    if asked.output_bits == "full":
        data = data.model_copy(update={"output_bits": max(needed, 2)})
    bounds = {
        "error_bound_lsb": worst_error(graph.quantizer(OUTPUT).drop, data.rounding),
        "output_can_overflow": needed > data.output_bits,
    }
    return design.model_copy(update={"data": data, "result": result.model_copy(update=bounds)})
