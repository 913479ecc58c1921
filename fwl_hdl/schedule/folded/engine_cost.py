"""What the arithmetic of a unit takes, and the registers, counters and tables of which all units are made."""

from collections.abc import Mapping
from dataclasses import replace

from fwl_design.fixed.word import signed_bits
from fwl_hdl.schedule.cost import Cost, block_ram_cost, choice_luts, in_series, multiplier_cost
from fwl_hdl.schedule.folded.engine import Engine
from fwl_hdl.schedule.folded.lanes import Lane
from fwl_hdl.schedule.folded.multipliers import DspMultiplier, LogicMultiplier, joined, leaves, tree_stages
from fwl_hdl.targets.target import Target

# The rows of one bit of a table that Yosys gets into a LUT, by its inputs. Further LUTs choose among those.
_ROWS_FOR_A_LUT = {4: 9, 6: 30}
_SHORTEST_SHIFT_REGISTER = 3  # Yosys leaves fewer steps in flip-flops.


def logic_cost(target: Target, bits: int, luts_for_a_bit: int = 1) -> Cost:
    """A register with logic in front of each bit."""
    if luts_for_a_bit == 0:
        return delay_cost(target, bits, 1)
    return Cost(target, luts=bits * luts_for_a_bit, flip_flops=bits, register_bits=bits)


def delay_cost(target: Target, bits: int, clocks: int) -> Cost:
    """Registers without logic or a reset."""
    count = bits * max(clocks, 0)
    if target.memories.shift_register_depth and clocks >= _SHORTEST_SHIFT_REGISTER:
        return Cost(target, luts=bits, register_bits=count)
    return Cost(target, flip_flops=count, lone_flip_flops=count, register_bits=count)


def count_cost(target: Target, bits: int) -> Cost:
    """A counter."""
    return replace(logic_cost(target, bits), luts=min(bits, 2) if target.carry_chain.increments_without_luts else bits)


def _bit_columns(values: list[int]) -> set[tuple[bool, ...]]:
    """The different bits of a column that ever change, each as its value in every row."""
    distinct = set(values)
    places = range(signed_bits(min(distinct), max(distinct)))
    bits_of = {value: [bool(value >> place & 1) for place in places] for value in distinct}
    bits = set(zip(*map(bits_of.__getitem__, values), strict=True))
    return {bit for bit in bits if any(bit) and not all(bit)}


def _column_luts(target: Target, bit: tuple[bool, ...]) -> float:
    rarer_value = min(sum(bit), len(bit) - sum(bit))
    return max(min(len(bit) / _ROWS_FOR_A_LUT[target.lut_inputs], 2 + rarer_value), 1)


def table_cost(target: Target, columns: Mapping[str, list[int]]) -> Cost:
    """A ROM with a registered read."""
    rows = max(map(len, columns.values()))
    bits = [bit for values in columns.values() for bit in _bit_columns(values)]
    in_blocks = block_ram_cost(target, rows, max(len(bits), 1))
    if rows * len(bits) > target.memories.rom_bits_in_logic * in_blocks.block_rams:
        return in_blocks
    luts = round(sum(_column_luts(target, bit) for bit in set(bits)))
    return Cost(target, luts=luts, flip_flops=len(set(bits)), memory_bits=rows * len(bits))


def _waiting_column(engine: Engine, lane: Lane, column: str, clocks: int) -> Cost:
    """The registers in which a column, if the table has it, waits for the stage that needs it."""
    values = engine.tables[lane.number].get(column, [0])
    return delay_cost(engine.target, len(_bit_columns(values)) if clocks > 0 else 0, clocks)


def _operand_registers(engine: Engine, lane: Lane) -> list[Cost]:
    """The registers after the memories, and the pre-adder."""
    target = engine.target
    is_in_dsp = isinstance(lane.multiplier, DspMultiplier) and target.dsp.has_pre_adder
    parts = []
    if lane.registers_operand and not is_in_dsp:
        parts += [delay_cost(target, engine.word_bits, 1)] * len(lane.ports)
    if lane.has_pre_adder:
        is_absorbed = is_in_dsp and engine.operand_bits(lane) <= target.dsp.operand_bits[0]
        inverts = engine.program.pre_adder < 0 and not target.carry_chain.inverts_an_operand
        parts.append(Cost(target, adders=1))
        if not is_absorbed:
            parts.append(logic_cost(target, engine.operand_bits(lane), 2 if inverts else 1))
    return parts


def _dsp_multiplier(engine: Engine, lane: Lane, multiplier: DspMultiplier) -> list[Cost]:
    target = engine.target
    product = multiplier_cost(target, engine.operand_bits(lane), multiplier.coefficient_bits)
    clocks_in_the_block = target.dsp.has_registers + target.dsp.has_pre_adder
    parts = [product, _waiting_column(engine, lane, "coefficient", lane.latency - 2 - clocks_in_the_block)]
    if not target.dsp.has_registers or product.dsp_blocks != 1:
        parts.append(delay_cost(target, engine.product_bits(lane), 1))
    parts.append(Cost(target, luts=engine.product_bits(lane) * choice_luts(target, len(multiplier.shifts))))
    return parts


def _logic_multiplier(engine: Engine, lane: Lane, multiplier: LogicMultiplier) -> list[Cost]:
    target = engine.target
    sums = leaves(multiplier, engine.operand_bits(lane))
    parts = []
    for digit, leaf in zip(multiplier.digits, sums, strict=True):
        # A choice between one positive multiple and 0 is just the register's reset.
        needs_luts = digit.can_be_negative or sum(multiple > 0 for multiple in digit.multiples) > 1
        parts.append(logic_cost(target, leaf.bits + digit.can_be_negative, int(needs_luts)))
        parts.append(_waiting_column(engine, lane, digit.name, lane.latency - multiplier.stages - 1))
    for groups in tree_stages(sums):
        for total, *higher in groups:
            for high in higher:
                total = joined(total, high)
                adder_bits = total.bits - (high.shift - total.shift)
                parts.append(Cost(target, adders=1, luts=adder_bits + bool(high.carry), flip_flops=adder_bits))
            parts.append(delay_cost(target, higher[0].shift - total.shift + bool(total.carry), 1))
    return parts


def _lane(engine: Engine, lane: Lane) -> list[Cost]:
    parts = [table_cost(engine.target, engine.tables[lane.number]), *_operand_registers(engine, lane)]
    parts += [_waiting_column(engine, lane, column, lane.latency - 1) for column in engine.control_columns(lane)]
    if isinstance(lane.multiplier, DspMultiplier):
        return parts + _dsp_multiplier(engine, lane, lane.multiplier)
    return parts + _logic_multiplier(engine, lane, lane.multiplier)


def _sums_in_its_block(engine: Engine, lane: Lane) -> bool:
    """Whether the adder after a lane's product lies inside a DSP block."""
    multiplier = lane.multiplier
    if not isinstance(multiplier, DspMultiplier) or not engine.target.dsp.has_post_adder:
        return False
    blocks = multiplier_cost(engine.target, engine.operand_bits(lane), multiplier.coefficient_bits).dsp_blocks
    return blocks == 1 and multiplier.shifts == [0]


def _sums(engine: Engine) -> list[Cost]:
    """The chain of adders through the lanes, and the accumulator."""
    target = engine.target
    accumulator = engine.accumulator
    first, *rest = engine.summed_lanes
    parts = [Cost(target, adders=1 + len(rest))]
    parts += [logic_cost(target, engine.chain_bits(lane)) for lane in rest if not _sums_in_its_block(engine, lane)]
    if rest or not _sums_in_its_block(engine, first):
        # A four-input LUT has no room for the choice that comes before the adder.
        parts.append(logic_cost(target, accumulator.bits, 2 if target.lut_inputs == 4 else 1))
    return [*parts, logic_cost(target, accumulator.word_bits - accumulator.bits + 1)]


def engine_cost(engine: Engine) -> Cost:
    """The tables, the multipliers and the accumulator."""
    parts = _sums(engine)
    for lane in engine.lanes:
        parts += _lane(engine, lane)
    is_deep = any(
        isinstance(lane.multiplier, DspMultiplier) or len(lane.multiplier.digits) > 2 for lane in engine.lanes
    )
    return replace(in_series(parts), longest_path=2 if is_deep else 1)
