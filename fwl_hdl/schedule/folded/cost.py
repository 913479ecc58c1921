"""What a folded unit takes. Each function follows a part of `elaborate/folded/`."""

from dataclasses import replace

from fwl_design.graph.nodes import SAME_RATE
from fwl_hdl.schedule.cost import Cost, choice_luts, in_series, ram_cost
from fwl_hdl.schedule.folded.engine_cost import count_cost, delay_cost, engine_cost, logic_cost
from fwl_hdl.schedule.folded.lanes import Lane
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.memories import backlog

_HANDSHAKE_LUTS = 8  # Those that say when a row starts, a job ends and an input is taken.


def _operands(layout: Layout, lane: Lane) -> list[Cost]:
    """The addresses and the memories."""
    target = layout.target
    parts = [delay_cost(target, layout.number_bits + 1, 1)]
    for port in lane.ports:
        parts.append(Cost(target, luts=layout.number_bits + 2, flip_flops=1))
        parts.append(ram_cost(target, 1 << layout.address_bits(port), layout.word_bits))
        if port in layout.takers:
            parts += [delay_cost(target, layout.place_bits(port) + 1, 1), Cost(target, luts=1)]
    return parts


def _control(layout: Layout) -> list[Cost]:
    """The sequencer, the count of inputs, and the registers that bring a row's number to each lane."""
    target = layout.target
    program = layout.program
    row_bits = (len(program.rows) - 1).bit_length()
    waiting_bits = (backlog(program) + (0 if program.rate == SAME_RATE else 2 * program.stride)).bit_length()
    place_bits = max(memory.place_bits for memory in layout.memories.values())
    valid_stages = layout.accumulator_stage + 1
    parts = [
        Cost(target, luts=_HANDSHAKE_LUTS + row_bits // 2, flip_flops=valid_stages, lone_flip_flops=valid_stages),
        count_cost(target, row_bits),
        count_cost(target, layout.number_bits + 1),
        count_cost(target, place_bits),
        logic_cost(target, waiting_bits, 2 if program.rate == SAME_RATE else 4),
    ]
    parts += [delay_cost(target, row_bits + layout.number_bits + 1, 1)] * max(lane.skew for lane in layout.lanes)
    if program.rate != SAME_RATE:
        parts.append(logic_cost(target, (program.channels - 1).bit_length(), 3))
    if len(program.jobs) > 1:
        parts.append(logic_cost(target, row_bits + (program.rate.interpolate - 1).bit_length(), 2))
    return parts


def _results(layout: Layout) -> list[Cost]:
    """The rounding of stored results, and the write port that they share with the input."""
    target = layout.target
    stored = layout.program.stored_equations
    bits = layout.result_bits
    roundings = {equation.quantizer.rounding for equation in stored}
    limits = {equation.quantizer.bits for equation in stored if equation.quantizer.overflow}
    residues = any(equation.residue for equation in stored)
    incrementers = len(roundings - {"floor"}) * count_cost(target, bits).luts
    choices = bits * (len(limits) + choice_luts(target, len(roundings) + len(limits) + residues))
    address_bits = layout.address_bits(layout.lanes[0].ports[0])
    parts = [
        Cost(target, luts=incrementers + choices + layout.word_bits + address_bits),
        count_cost(target, address_bits),
    ]
    if not layout.program.takes_input_when_idle:
        parts += [delay_cost(target, layout.input_bits, 1), Cost(target, luts=_HANDSHAKE_LUTS)]
    return parts


def least_size(layout: Layout) -> int:
    """A quick floor on a unit's size: the samples that each operand reads, and a word of logic for each lane."""
    size = 0
    for lane in layout.lanes:
        for port in lane.ports:
            samples = layout.program.delays_of(port.lane, port.side)
            memory = ram_cost(layout.target, len(samples), layout.word_bits)
            size += replace(memory, flip_flops=0).size
        size += layout.word_bits
    return size


def unit_cost(layout: Layout) -> Cost:
    parts = [*_control(layout), engine_cost(layout)]
    for lane in layout.lanes:
        parts += _operands(layout, lane)
    if layout.program.stores_results:
        parts += _results(layout)
    if layout.program.echo_lag:
        parts.append(Cost(layout.target, luts=layout.word_bits))
    return replace(in_series(parts), latency=layout.latency)
