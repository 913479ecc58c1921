"""The scheduler: plans the hardware for any graph, within a budget of clocks.

It weighs two plans.

- In a parallel plan, each operation has logic of its own, and `pipeline.py` places it in a stage.
- In a time-shared plan, the graph is collapsed to its difference equations, and a few multipliers work through their
  products. `program.py` gives each product a clock and a multiplier, `units.py` divides long filters among several
  units, and `layout.py` gives each value a place in memory.

Both end in the same short pipeline, which rounds and saturates the output. `cost.py` counts what a plan takes.
"""

from dataclasses import dataclass, replace

from fwl_design.fixed.word import trailing_zeros
from fwl_design.graph.equations import Equation, convolution_taps, equations
from fwl_design.graph.nodes import OUTPUT, SAME_RATE, Graph, Operand, Quantize, Range, Rate
from fwl_design.graph.ranges import ranges
from fwl_hdl import passes
from fwl_hdl.schedule.cost import plan_cost
from fwl_hdl.schedule.layout import Layout
from fwl_hdl.schedule.operations import Operation, Port, Saturate, operations_of, quantizer_operations
from fwl_hdl.schedule.pipeline import inverted_early, pipelined
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.program import convolution_program, sum_range
from fwl_hdl.schedule.units import unit_chain
from fwl_hdl.targets.target import Target

EXACT = "exact"  # The name of the filter's result before the output's rounding.


@dataclass(frozen=True)
class Budget:
    """What a stage's hardware must keep up with, and what it may use."""

    channels: int
    clocks_for_an_input: int
    adders_in_a_stage: int  # The most between two registers, outside a loop.
    shares_multipliers: bool
    target: Target

    def clocks_for_a_sample(self, rate: Rate) -> int:
        """The clocks for each sample at the filter's own rate, stuffed zeros included."""
        return max(self.clocks_for_an_input // rate.interpolate, 1)

    def clocks_for_an_output(self, rate: Rate) -> int:
        """The clocks for each output that is kept. An interpolator may always take a clock for each sample."""
        return max(self.clocks_for_an_input, rate.interpolate) * rate.decimate // rate.interpolate


def schedule(graph: Graph, budget: Budget) -> Plan:
    """The time-shared plan if there is one, and it has fewer multipliers or is smaller. Otherwise the parallel one."""
    parallel = _parallel_plan(passes.for_parallel(graph, budget.channels), budget)
    if not budget.shares_multipliers or budget.clocks_for_an_output(graph.rate) == 1:
        return parallel
    shared = _time_shared_plan(passes.for_time_sharing(graph, budget.channels), budget)
    if shared is None:
        return parallel
    shared_cost = plan_cost(shared, budget.target)
    parallel_cost = plan_cost(parallel, budget.target)
    if shared_cost.multipliers < parallel_cost.multipliers or shared_cost.size < parallel_cost.size:
        return shared
    return parallel


def _parallel_plan(graph: Graph, budget: Budget) -> Plan:
    operations = operations_of(graph)
    whole = pipelined(operations, budget.adders_in_a_stage, budget.clocks_for_a_sample(graph.rate))
    # The output's rounding is placed with the rest, so that it can share a stage, and then gets a module of its own.
    output_operations = 2 if isinstance(operations[-1].function, Saturate) else 1
    datapath, output = inverted_early(whole).split(output_operations, EXACT)
    return Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=graph.rate,
        spacing=whole.spacing,
        output=output,
        datapath=datapath,
    )


def _work_for_units(system: list[Equation], spans: dict[str, Range]) -> tuple[list[Equation], int]:
    """The equations up to the filter's exact result, and the shift that the output's rounding gives that result."""
    *inner, output = system
    if inner and len(output.terms) == 1:
        source, delay, constant = output.terms[0]
        shift = trailing_zeros(constant)
        if source == inner[-1].name and delay == 0 and constant == 1 << shift:
            return inner, shift
    # The output is a sum of its own. A unit makes it, and drops nothing.
    bits = sum_range(replace(output, quantizer=replace(output.quantizer, rounding="floor")), spans).bits
    keep_all = Quantize(output.quantizer.operand, drop=0, rounding="floor", bits=bits, overflow=None)
    return [*inner, replace(output, quantizer=keep_all)], 0


def _time_shared_plan(graph: Graph, budget: Budget) -> Plan | None:
    """None if a loop cannot close within the budget, or if no kept output has any product to share."""
    spans = ranges(graph)
    system = equations(graph)
    work, shift = _work_for_units(system, spans)
    result = work[-1]
    if result.name == OUTPUT:
        spans[OUTPUT] = sum_range(result, spans)

    if convolution_taps(system):
        # With no loop, the program can carry out the change of rate, and compute only the outputs that are kept.
        clocks = budget.clocks_for_an_output(graph.rate)
        programs = [convolution_program(result, spans, graph.channels, graph.rate, clocks, budget.adders_in_a_stage)]
        rate_left = SAME_RATE
    else:
        programs = unit_chain(work, spans, graph.channels, budget.clocks_for_a_sample(graph.rate)) or []
        rate_left = graph.rate
    if not programs or not any(any(row.products) for row in programs[0].rows):
        return None

    exact = Operation(EXACT, Port(), (), result.quantizer.bits)
    quantizer = replace(graph.quantizer(OUTPUT), operand=Operand(EXACT, shift=shift))
    rounding = quantizer_operations(OUTPUT, quantizer, spans[result.name])
    return Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=rate_left,
        spacing=programs[0].clocks_for_an_input,
        output=pipelined([exact, *rounding], budget.adders_in_a_stage),
        units=tuple(Layout(program) for program in programs),
    )
