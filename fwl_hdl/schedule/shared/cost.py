"""What a shared unit takes. Each function follows a part of `elaborate/shared/`."""

from dataclasses import replace

from fwl_hdl.schedule.cost import Cost, choice_luts, in_series, ram_cost
from fwl_hdl.schedule.folded.engine_cost import count_cost, delay_cost, engine_cost, logic_cost, table_cost
from fwl_hdl.schedule.pipeline_cost import counter_cost
from fwl_hdl.schedule.shared.layout import SharedLayout

_FLAGS = 6  # The registers that say whether a job runs, has just started or is due, and whether there is room.
_FLAG_LUTS = 14


def _sequencer(layout: SharedLayout) -> list[Cost]:
    target = layout.target
    workload = layout.workload
    return [
        Cost(target, luts=_FLAG_LUTS, flip_flops=_FLAGS),
        table_cost(target, layout.call_table),
        counter_cost(target, len(workload.period.calls)),
        logic_cost(target, (len(layout.steps) - 1).bit_length(), 2 if target.lut_inputs == 4 else 1),
        *[counter_cost(target, workload.channels)] * 2,
        delay_cost(target, layout.channel_bits, 2),
        count_cost(target, layout.count_bits[0]),
        logic_cost(target, layout.count_bits[0] + 1, 3),
    ]


def _memory(layout: SharedLayout) -> list[Cost]:
    """The counts of the later stages, the addresses, and the RAM for each operand."""
    target = layout.target
    bits = max(layout.count_bits) + 1
    parts = [count_cost(target, count_bits + 2) for count_bits in layout.count_bits[1:]]
    parts.append(Cost(target, luts=bits * choice_luts(target, len(layout.count_bits))))
    for _ in layout.lane.ports:
        parts.append(Cost(target, luts=2 * bits, flip_flops=1))
        parts.append(ram_cost(target, layout.depth, layout.word_bits))
    return parts


def _write_port(layout: SharedLayout) -> list[Cost]:
    """The rounding of results, and the choice between a result and an input."""
    target = layout.target
    parts = [Cost(target, luts=layout.word_bits + (layout.depth - 1).bit_length())]
    if layout.roundings != ["floor"]:
        parts.append(Cost(target, luts=count_cost(target, layout.word_bits).luts + len(layout.roundings)))
    if layout.workload.registers_input:
        parts.append(delay_cost(target, layout.input_bits + 1, 1))
    return parts


def shared_unit_cost(layout: SharedLayout) -> Cost:
    parts = [*_sequencer(layout), *_memory(layout), engine_cost(layout), *_write_port(layout)]
    return replace(in_series(parts), latency=layout.latency)
