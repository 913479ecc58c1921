"""What a time-shared unit takes."""

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.cost import Cost
from fwl_hdl.schedule.layout import Bank, Layout
from fwl_hdl.targets.target import Target

_SEQUENCER_LUTS = 60
_READ_PORT_LUTS = 25
_UNIT_STAGES = 6


def _memory_bits(layout: Layout) -> int:
    """The bits of a unit's RAMs, delay lines and tables. A column that never changes takes none."""
    input_bits = layout.bank_bits.get(Bank.INPUT, 0)
    windows = layout.windows.values()
    inputs = sum(window.depth for window in windows) + max((window.start for window in windows), default=0)
    result_bits = sum(layout.bank_bits[bank] for port in layout.ports for bank in port.banks if bank != Bank.INPUT)
    table_bits = 0
    for table in layout.tables:
        for column in table[0]:
            values = {row[column] for row in table}
            if len(values) > 1:
                table_bits += len(table) * signed_bits(*values)
    return inputs * input_bits + layout.results_depth * result_bits + table_bits


def unit_cost(layout: Layout, target: Target) -> Cost:
    program = layout.program
    sum_bits = program.sum_bits
    paired = [ports[1] for ports in layout.lane_ports if len(ports) == 2]
    operand_bits = sum(layout.operand_bits(port) for port in layout.ports)
    pair_bits = sum(layout.operand_bits(port) + 1 for port in paired)
    # Each lane has an adder, and a choice of shifts that takes a LUT a bit for every two. Each equation adds about a
    # LUT a bit to the choices of the start value and of the result to store.
    wide_operations = sum(1 + len(shifts) // 2 for shifts in layout.shifts) + len(program.equations)
    control_luts = _SEQUENCER_LUTS + _READ_PORT_LUTS * len(layout.ports)

    pre_adder_stages = 1 if program.pre_adder else 0
    # A coefficient waits in the stages of the address, the memory, the operand and the pre-adder.
    coefficient_bits = sum(map(layout.coefficient_bits, range(program.lanes))) * (3 + pre_adder_stages)
    sums = program.lanes + (program.lanes if program.tree_stages else 1)
    last_row = max(number for number, row in enumerate(program.jobs[0]) if row.is_last)
    return Cost(
        target,
        latency=1 + last_row + _UNIT_STAGES + pre_adder_stages + program.tree_stages,
        adders=program.lanes + len(paired),
        luts=control_luts + operand_bits + pair_bits + wide_operations * sum_bits,
        multiplier_widths=((16, 16),) * program.lanes,
        dsp_blocks=program.lanes,
        register_bits=operand_bits + pair_bits + coefficient_bits + sums * sum_bits,
        longest_path=max(2, program.tree_depth if program.tree_stages else program.lanes + 1),
        memory_bits=_memory_bits(layout),
    )
