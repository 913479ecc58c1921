"""The folded plans that keep up with a budget, for the scheduler to choose from."""

from collections.abc import Iterator
from dataclasses import replace

from fwl_design.fixed.word import trailing_zeros
from fwl_design.graph.equations import Equation, convolution_taps, loadable_equations
from fwl_design.graph.nodes import INPUT, OUTPUT, SAME_RATE, Graph, Operand, Quantize, Range, Rate
from fwl_design.graph.ranges import ranges
from fwl_hdl.schedule.budget import Budget
from fwl_hdl.schedule.folded.convolution import convolution_programs
from fwl_hdl.schedule.folded.digits import DIGIT_BITS
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.program import Arithmetic, Program
from fwl_hdl.schedule.folded.units import unit_chain
from fwl_hdl.schedule.operations import Operation, Port, quantizer_operations
from fwl_hdl.schedule.pipeline import Pipeline, pipelined
from fwl_hdl.schedule.plan import RESULT, Plan

_PLANE_BITS: tuple[int, ...] = (12, 10, 8, 6, 4, 2)  # For multipliers of adders. Wider ones would seldom save a digit.


def arithmetics(system: list[Equation], budget: Budget) -> list[Arithmetic]:
    """The ways to multiply that are worth trying. Planes keep long coefficients from taking a further DSP block."""
    terms = [term for equation in system for term in equation.terms]
    loaded_bits = [term.loaded.bits - 2 for term in terms if term.loaded]  # The most that leave a second plane.
    longest = max(loaded_bits or [term.constant.bit_length() for term in terms], default=0)
    plane_bits = _PLANE_BITS
    if budget.uses_dsp:
        below_the_sign = min(budget.target.dsp.operand_bits) - 1
        plane_bits = (below_the_sign - below_the_sign % DIGIT_BITS,)
    return [Arithmetic(budget.uses_dsp, bits) for bits in (0, *plane_bits) if bits <= longest]


def _shift_of_last_state(system: list[Equation]) -> int | None:
    """If the output is just the state before it times a power of two, that power's exponent. Otherwise None."""
    *inner, output = system
    if not inner or len(output.terms) != 1:
        return None
    source, delay, constant, _ = output.terms[0]
    shift = trailing_zeros(constant)
    is_last_state = source == inner[-1].name and delay == 0
    return shift if is_last_state and constant == 1 << shift else None


def _output_quantizer(graph: Graph, last_unit: Layout, shift: int | None) -> Quantize:
    """The output's rounding, from the last unit's result, which is either a state or the whole word of a sum."""
    quantizer = graph.quantizer(OUTPUT)
    if shift is not None:
        return replace(quantizer, operand=Operand(RESULT, shift=shift))
    return replace(quantizer, operand=Operand(RESULT), drop=last_unit.accumulator.drop(last_unit.program.equations[-1]))


def output_pipeline(quantizer: Quantize, span: Range, budget: Budget) -> Pipeline:
    """The rounding and the saturation of a unit's result, which lies within `span`."""
    port = Operation(RESULT, Port(), (), span.bits)
    return pipelined([port, *quantizer_operations(OUTPUT, quantizer, span)], budget.adders_in_a_stage)


def _plan(graph: Graph, budget: Budget, programs: list[Program], rate_left: Rate, shift: int | None) -> Plan:
    units = tuple(Layout(program, budget.target) for program in programs)
    return Plan(
        input_bits=graph.input_bits,
        channels=graph.channels,
        rate=rate_left,
        spacing=programs[0].clocks_for_an_input,
        output=output_pipeline(_output_quantizer(graph, units[-1], shift), units[-1].output_range, budget),
        units=units,
        loaded=tuple(graph.loaded),
    )


def _taking_input_when_idle(layout: Layout) -> Program:
    """The unit's program, with a job that lasts until its last result has been stored."""
    program = layout.program
    last_row = max(number for number, row in enumerate(program.rows) if row.is_last)
    return replace(program.padded(last_row + layout.accumulator_stage + 2), takes_input_when_idle=True)


def _burst(graph: Graph, budget: Budget) -> int | None:
    """A convolution's `Program.burst`. It needs no queue if its inputs come evenly and each output follows its own."""
    place = budget.place
    if place is None or (place.burst == 0 and graph.channels == 1 and graph.rate.interpolate == 1):
        return None
    return place.burst


def folded_plans(graph: Graph, budget: Budget) -> Iterator[Plan]:
    """A plan for each way to multiply and to pair samples, on the fewest lanes. The graph has its channels."""
    system = loadable_equations(graph)
    spans = ranges(graph)
    # The units stop short of the output's rounding, which has its own pipeline.
    shift = _shift_of_last_state(system)
    work = tuple(system if shift is None else system[:-1])
    is_convolution = convolution_taps(system) is not None
    for arithmetic in arithmetics(system, budget):
        blank = Program(INPUT, work, (), spans, graph.channels, arithmetic)
        if is_convolution:
            convolution = replace(blank, rate=graph.rate, burst=_burst(graph, budget))
            for program in convolution_programs(convolution, budget.clocks_for_an_input):
                yield _plan(graph, budget, [program], SAME_RATE, shift)
        elif blank.stores_results and (programs := unit_chain(blank, budget.clocks_for_a_sample(graph.rate))):
            plan = _plan(graph, budget, programs, graph.rate, shift)
            yield plan
            unhurried = _taking_input_when_idle(plan.units[0])
            if len(programs) == 1 and unhurried.clocks_for_an_input <= budget.clocks_for_a_sample(graph.rate):
                yield _plan(graph, budget, [unhurried], graph.rate, shift)
