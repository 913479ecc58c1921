"""The scheduler: plans the hardware for any graph, within a budget of clocks.

It weighs two plans.

- In a parallel plan, each operation has logic of its own, and `pipeline.py` places it in a pipeline stage. The passes
  first bring the graph into a polyphase form where it has one.
- In a time-shared plan, which the manual calls folded, the graph is collapsed to its difference equations, and a few
  multipliers work through their products. `program.py` gives each product a clock and a multiplier. A convolution
  gets one unit, with as many multipliers as it needs; `units.py` divides a recursive filter among a chain of units.
  `layout.py` gives each value a place in memory.

For both, a pass stretches each delay to the number of channels. Both end in the same short pipeline, which rounds and
saturates the output. `cost.py` counts what a plan takes.
"""

from dataclasses import dataclass, replace

from fwl_design.fixed.word import trailing_zeros
from fwl_design.graph.equations import Equation, convolution_taps, equations
from fwl_design.graph.nodes import OUTPUT, SAME_RATE, Graph, Multiply, MultiplyByPhase, Operand, Quantize, Range, Rate
from fwl_design.graph.ranges import ranges
from fwl_hdl import passes
from fwl_hdl.schedule.layout import Layout
from fwl_hdl.schedule.operations import Operation, Port, quantizer_operations
from fwl_hdl.schedule.parallel import parallel_plan
from fwl_hdl.schedule.pipeline import pipelined
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.program import convolution_program, products_range
from fwl_hdl.schedule.units import unit_chain
from fwl_hdl.targets.target import Target

_RESULT = "result"  # The name of the filter's result before the output's rounding.


@dataclass(frozen=True)
class Budget:
    """What a filter's hardware must keep up with, and what it may use.

    A core gives at most one output in a clock. So an interpolator takes at least `interpolate` clocks for an input,
    whatever its budget, and the plan's cost says so.
    """

    channels: int
    clocks_for_an_input: int
    adders_in_a_stage: int  # The most between two registers. A loop, and a recursive unit, may need more.
    shares_multipliers: bool
    target: Target
    spreads_loops: bool = False  # Whether spare clocks may buy registers inside a parallel core's loops.

    def clocks_for_a_sample(self, rate: Rate) -> int:
        """The clocks for each sample at the filter's own rate, stuffed zeros included."""
        return max(self.clocks_for_an_input // rate.interpolate, 1)

    def clocks_for_an_output(self, rate: Rate) -> int:
        """The clocks for each output that is kept."""
        return max(self.clocks_for_an_input, rate.interpolate) * rate.decimate // rate.interpolate


def schedule(graph: Graph, budget: Budget) -> Plan:
    """The time-shared plan if there is one, and it has fewer multipliers or is smaller. Otherwise the parallel one.

    Fewer multipliers win even at the price of more logic and memory. Users who ask for DSP blocks and give spare
    clocks do so to save those blocks, and can have the parallel core by asking for one clock.
    """
    parallel_graph = passes.for_parallel(graph, budget.channels)
    shared = None
    if budget.shares_multipliers and budget.clocks_for_an_output(graph.rate) > 1:
        shared = _time_shared_plan(passes.for_time_sharing(graph, budget.channels), budget)
    if shared is None:
        return _parallel_plan(graph, budget)

    shared_cost = plan_cost(shared, budget.target)
    # The multipliers are counted on the graph, since a long filter's parallel plan takes seconds to make.
    parallel_multipliers = sum(isinstance(node, Multiply | MultiplyByPhase) for node in parallel_graph.nodes.values())
    if shared_cost.multipliers < parallel_multipliers:
        return shared
    parallel = _parallel_plan(graph, budget)
    return shared if shared_cost.size < plan_cost(parallel, budget.target).size else parallel


def _parallel_plan(graph: Graph, budget: Budget) -> Plan:
    adders_in_a_stage = budget.adders_in_a_stage if budget.spreads_loops else None
    clocks = budget.clocks_for_a_sample(graph.rate)
    return parallel_plan(graph, budget.channels, adders_in_a_stage, clocks, budget.target)


def _shift_of_last_state(system: list[Equation]) -> int | None:
    """If the output is just the state before it times a power of two, that power's exponent. Otherwise None."""
    *inner, output = system
    if not inner or len(output.terms) != 1:
        return None
    source, delay, constant = output.terms[0]
    shift = trailing_zeros(constant)
    is_last_state = source == inner[-1].name and delay == 0
    return shift if is_last_state and constant == 1 << shift else None


def _unrounded(equation: Equation, spans: dict[str, Range]) -> Equation:
    """The same sum with all its bits, in a word that holds it."""
    bits = products_range(equation, spans).bits
    keep_all = Quantize(equation.quantizer.operand, drop=0, rounding="floor", bits=bits, overflow=None)
    return replace(equation, quantizer=keep_all)


def _time_shared_plan(graph: Graph, budget: Budget) -> Plan | None:
    """None if a loop cannot close within the budget, or if no kept output has any product to share."""
    spans = ranges(graph)
    system = equations(graph)
    # The units stop short of the output's rounding, which has its own pipeline.
    *work, output = system
    shift = _shift_of_last_state(system)
    if shift is None:
        work.append(_unrounded(output, spans))
        spans[OUTPUT] = products_range(output, spans)
    result = work[-1]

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

    port = Operation(_RESULT, Port(), (), result.quantizer.bits)
    quantizer = replace(graph.quantizer(OUTPUT), operand=Operand(_RESULT, shift=shift or 0))
    rounding = quantizer_operations(OUTPUT, quantizer, spans[result.name])
    return Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=rate_left,
        spacing=programs[0].clocks_for_an_input,
        output=pipelined([port, *rounding], budget.adders_in_a_stage),
        units=tuple(Layout(program) for program in programs),
    )
