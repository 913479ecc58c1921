"""Plans for the three stages that read the table of rates."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import floor

from fwl_design.design.rate_table import RateTable, rate_of
from fwl_design.graph.nodes import INPUT, OUTPUT, SAME_RATE, Graph, Input, IntegratorComb, Operand, Quantize, Range
from fwl_design.graph.ranges import covering, scaled
from fwl_design.structures.structure import AnyStage, input_word
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.plans import output_pipeline
from fwl_hdl.schedule.parallel import parallel_plan
from fwl_hdl.schedule.plan import RESULT, Plan
from fwl_hdl.schedule.rates.scaler import Scaler
from fwl_hdl.schedule.rates.shifter import planned_shifter
from fwl_hdl.schedule.scheduler import in_its_place


def _node(graph: Graph) -> IntegratorComb:
    assert graph.integrator_comb
    return graph.integrator_comb


def _lined_up_sums(graphs: Sequence[Graph], shifts: Sequence[int]) -> Range:
    """The range of the CIC filter's result at any rate, in the LSBs that it has at the highest."""
    last_drop = _node(graphs[-1]).drops[-1]
    spans = []
    for node, shift in zip(map(_node, graphs), shifts, strict=True):
        spans.append(scaled(node.span, 1 << shift + node.drops[-1] - last_drop))
    return covering(spans)


def cic_plan(at_each_rate: Sequence[AnyStage], table: RateTable, fast_clocks: Fraction, budget: Budget) -> Plan:
    """The CIC filter of the highest rate, with counters that end where the table says.

    A decimator shifts its input, so that its registers drop the same bits at every rate. An interpolator's drop none,
    so it shifts its result, which keeps them narrow. `fast_clocks` are the fewest for a sample at the higher rate.
    """
    graphs = [stage.graph() for stage in at_each_rate]
    shifts = [table.shift(row) for row in table.rows]
    sums = _lined_up_sums(graphs, shifts)
    graph = graphs[-1]
    rounding = graph.quantizer(OUTPUT)
    name = rounding.operand.node
    node = replace(_node(graph), varies=True)
    budget = replace(budget, clocks_for_an_input=fast_clocks * graph.rate.interpolate)

    if node.interpolates:
        unrounded = Quantize(Operand(name), 0, "floor", node.span.bits, None)
        plan = parallel_plan(replace(graph, nodes=graph.nodes | {name: node, OUTPUT: unrounded}), budget)
        shifter = planned_shifter(shifts, node.span.bits, sums.bits)
        rounding = replace(rounding, operand=rounding.operand._replace(node=RESULT))
        plan = replace(plan, result_shifter=shifter, output=output_pipeline(rounding, sums, budget))
    else:
        inputs = scaled(graph.input_range, 1 << max(shifts))
        nodes = {**graph.nodes, INPUT: Input(inputs), name: replace(node, span=sums)}
        plan = parallel_plan(replace(graph, nodes=nodes), budget)
        shifter = planned_shifter(shifts, graph.input_bits, inputs.bits)
        plan = replace(plan, input_bits=graph.input_bits, input_shifter=shifter)

    # The lowest rate leaves the shortest gaps between a decimator's outputs.
    plan = in_its_place(replace(plan, rate=graphs[0].rate), graph.rate, budget)
    return replace(plan, rate=graph.rate, factors=tuple(rate_of([stage]) for stage in at_each_rate))


def scaler_plan(stage: AnyStage, column: str, factors: Sequence[int], budget: Budget) -> Plan:
    """The stage of one tap for the gain, or that of three for the droop."""
    assert stage.taps and budget.place
    data = stage.data
    samples = Range(*input_word(data).value_range)
    droop_bits = stage.taps.fraction_bits if len(stage.taps.values) > 1 else None
    clocks = floor(budget.clocks_for_an_input)
    scaler = Scaler(column, tuple(factors), samples, budget.channels, clocks, budget.target, droop_bits)
    drop = stage.taps.fraction_bits - data.output_fraction_bits
    operand = Operand(RESULT, shift=max(-drop, 0))
    rounding = Quantize(operand, max(drop, 0), stage.output_rounding, data.output_bits, data.overflow)
    return Plan(
        input_bits=samples.bits,
        channels=budget.channels,
        rate=SAME_RATE,
        spacing=scaler.spacing,
        output=output_pipeline(rounding, scaler.sums(), budget),
        scaler=scaler,
        follows_a_stage=not budget.place.is_first,
        feeds_a_stage=not budget.place.is_last,
    )
