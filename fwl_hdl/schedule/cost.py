"""What a plan takes, counted before synthesis."""

from collections.abc import Sequence
from dataclasses import dataclass

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.layout import Bank, Layout
from fwl_hdl.schedule.operations import Counter, Invert, Operation, Product, Sum
from fwl_hdl.schedule.pipeline import Pipeline, Register
from fwl_hdl.schedule.plan import Plan
from fwl_hdl.targets.target import Target

_LUTS_A_MULTIPLIER = 200  # Small FPGAs have about this many LUTs for each DSP block.
# The control logic, as synthesis counts it on typical cores.
_HANDSHAKE_LUTS = 20
_SEQUENCER_LUTS = 60
_READ_PORT_LUTS = 25

# A unit's pipeline stages that every program has: the table, addresses, memories, operands, products and the sum.
_UNIT_STAGES = 6


@dataclass(frozen=True)
class Cost:
    """The figures of a core, or of a part of one."""

    architecture: str = ""
    latency: int = 0  # Clocks from the one that takes an input to the first that can deliver its output.
    clocks: int = 1  # For each input, on average and rounded up.
    adders: int = 0
    luts: int = 0  # An estimate, beside the DSP blocks and the memory.
    multipliers: int = 0
    register_bits: int = 0
    longest_path: int = 0  # Adders between registers.
    memory_bits: int = 0

    @property
    def size(self) -> int:
        """One figure by which to rank cores."""
        return self.luts + _LUTS_A_MULTIPLIER * self.multipliers


def in_series(parts: Sequence[Cost], architecture: str, clocks: int) -> Cost:
    """The cost of parts that a sample passes one after the other."""
    return Cost(
        architecture=architecture,
        latency=sum(part.latency for part in parts),
        clocks=clocks,
        adders=sum(part.adders for part in parts),
        luts=sum(part.luts for part in parts),
        multipliers=sum(part.multipliers for part in parts),
        register_bits=sum(part.register_bits for part in parts),
        longest_path=max(part.longest_path for part in parts),
        memory_bits=sum(part.memory_bits for part in parts),
    )


def _adder_luts(operation: Operation, function: Sum) -> int:
    """One for each bit, but for those below a shifted operand, where an added operand passes straight through."""
    passing = 0
    if len(operation.operands) > 1:
        left, right = operation.operands[:2]
        passing = right.shift if right.negate else max(left.shift, right.shift)
    return max(operation.bits + function.drop - passing, 0)


def _multiplier_luts(operand_bits: int, constant_bits: int, target: Target) -> int:
    """Synthesis splits a wide operand, and builds a small upper product from adders, one for each of its rows."""
    upper_bits = operand_bits - target.dsp.operand_bits[0]
    product_bits = upper_bits + constant_bits
    if upper_bits == 1 or (upper_bits > 1 and product_bits < target.dsp.least_product_bits):
        return min(upper_bits, constant_bits) * product_bits
    return 0


def _operation_luts(operation: Operation, bits: dict[str, int], target: Target) -> int:
    match function := operation.function:
        case Sum():
            return _adder_luts(operation, function)
        case Invert():
            return operation.bits
        case Product(constants):
            return _multiplier_luts(bits[operation.operands[0].node], signed_bits(*constants), target)
    return operation.bits * operation.depth


def _complement_luts(pipeline: Pipeline, bits: dict[str, int]) -> int:
    """A subtracted operand is inverted first. Adders share that only if they read the same wire or register."""
    widths: dict[tuple[str, Register | None], int] = {}
    for operation in pipeline.operations:
        if not isinstance(operation.function, Sum) or operation.function.subtracts_complement:
            continue
        for operand in operation.operands:
            if operand.negate:
                source = (operand.node, pipeline.register_for(operand, pipeline.stage[operation.name]))
                widths[source] = max(widths.get(source, 0), min(bits[operand.node], operation.bits))
    return sum(widths.values())


def _pipeline_cost(pipeline: Pipeline, target: Target) -> Cost:
    operations = pipeline.operations
    bits = {operation.name: operation.bits for operation in operations}
    logic = sum(_operation_luts(operation, bits, target) for operation in operations)
    return Cost(
        latency=pipeline.last_stage,
        adders=sum(isinstance(operation.function, Sum) for operation in operations),
        luts=logic + _complement_luts(pipeline, bits),
        multipliers=sum(isinstance(operation.function, Product) for operation in operations),
        register_bits=sum(bits[register.operation] for register in pipeline.registers()),
        longest_path=pipeline.longest_path,
    )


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


def _unit_cost(layout: Layout) -> Cost:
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
        latency=1 + last_row + _UNIT_STAGES + pre_adder_stages + program.tree_stages,
        adders=program.lanes + len(paired),
        luts=control_luts + operand_bits + pair_bits + wide_operations * sum_bits,
        multipliers=program.lanes,
        register_bits=operand_bits + pair_bits + coefficient_bits + sums * sum_bits,
        longest_path=max(2, program.tree_depth if program.tree_stages else program.lanes + 1),
        memory_bits=_memory_bits(layout),
    )


def _architecture(plan: Plan) -> str:
    if plan.datapath is None:
        return "folded, with pre-adders" if plan.units[0].program.pre_adder else "folded"
    has_phases = any(isinstance(operation.function, Counter) for operation in plan.datapath.operations)
    kind = "parallel polyphase" if has_phases else "fully parallel"
    return f"{kind}, with registers in its loops" if plan.spacing > 1 else kind


def plan_cost(plan: Plan, target: Target) -> Cost:
    """The cost of a whole plan, with its handshake."""
    skid_buffer = Cost(latency=1, luts=_HANDSHAKE_LUTS + plan.output_bits)
    parts = [*map(_unit_cost, plan.units), _pipeline_cost(plan.output, target), skid_buffer]
    if plan.datapath:
        parts.append(_pipeline_cost(plan.datapath, target))
    if plan.has_feeder:
        parts.append(Cost(latency=1))
    return in_series(parts, _architecture(plan), clocks=plan.spacing * plan.rate.interpolate)
