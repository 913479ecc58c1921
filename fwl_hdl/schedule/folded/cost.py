"""What a folded unit takes. Each function follows a part of `elaborate/folded/`."""

from dataclasses import replace

from fwl_design.fixed.word import signed_bits
from fwl_design.graph.nodes import SAME_RATE
from fwl_hdl.schedule.cost import Cost, block_ram_cost, choice_luts, in_series, multiplier_cost, ram_cost
from fwl_hdl.schedule.folded.lanes import Lane
from fwl_hdl.schedule.folded.layout import Layout
from fwl_hdl.schedule.folded.memories import backlog
from fwl_hdl.schedule.folded.multipliers import DspMultiplier, LogicMultiplier, joined, leaves, tree_stages
from fwl_hdl.targets.target import Target

_HANDSHAKE_LUTS = 8  # Those that say when a row starts, a job ends and an input is taken.
# The rows of one bit of a table that Yosys gets into a LUT, by its inputs. Further LUTs choose among those.
_ROWS_FOR_A_LUT = {4: 9, 6: 30}
_SHORTEST_SHIFT_REGISTER = 3  # Yosys leaves fewer steps in flip-flops.


def _logic(target: Target, bits: int, luts_for_a_bit: int = 1) -> Cost:
    """A register with logic in front of each bit."""
    if luts_for_a_bit == 0:
        return _delay(target, bits, 1)
    return Cost(target, luts=bits * luts_for_a_bit, flip_flops=bits, register_bits=bits)


def _delay(target: Target, bits: int, clocks: int) -> Cost:
    """Registers without logic or a reset."""
    count = bits * max(clocks, 0)
    if target.memories.shift_register_depth and clocks >= _SHORTEST_SHIFT_REGISTER:
        return Cost(target, luts=bits, register_bits=count)
    return Cost(target, flip_flops=count, lone_flip_flops=count, register_bits=count)


def _count(target: Target, bits: int) -> Cost:
    """A counter."""
    return replace(_logic(target, bits), luts=min(bits, 2) if target.carry_chain.increments_without_luts else bits)


def _bit_columns(values: list[int]) -> set[tuple[bool, ...]]:
    """The different bits of a column that ever change, each as its value in every row."""
    bits = {tuple(bool(value >> place & 1) for value in values) for place in range(signed_bits(*values))}
    return {bit for bit in bits if any(bit) and not all(bit)}


def _column_luts(target: Target, bit: tuple[bool, ...]) -> float:
    rarer_value = min(sum(bit), len(bit) - sum(bit))
    return max(min(len(bit) / _ROWS_FOR_A_LUT[target.lut_inputs], 2 + rarer_value), 1)


def _table(layout: Layout, lane: Lane) -> Cost:
    target = layout.target
    rows = len(layout.program.rows)
    bits = [bit for values in layout.tables[lane.number].values() for bit in _bit_columns(values)]
    in_blocks = block_ram_cost(target, rows, max(len(bits), 1))
    if rows * len(bits) > target.memories.rom_bits_in_logic * in_blocks.block_rams:
        return in_blocks
    luts = round(sum(_column_luts(target, bit) for bit in set(bits)))
    return Cost(target, luts=luts, flip_flops=len(set(bits)), memory_bits=rows * len(bits))


def _waiting_column(layout: Layout, lane: Lane, column: str, clocks: int) -> Cost:
    """The registers in which a column, if the table has it, waits for the stage that needs it."""
    values = layout.tables[lane.number].get(column, [0])
    return _delay(layout.target, len(_bit_columns(values)), clocks)


def _operands(layout: Layout, lane: Lane) -> list[Cost]:
    """The addresses, the memories and the pre-adder."""
    target = layout.target
    in_dsp = isinstance(lane.multiplier, DspMultiplier)
    parts = [_delay(target, layout.number_bits + 1, 1)]
    for port in lane.ports:
        parts.append(Cost(target, luts=layout.number_bits + 2, flip_flops=1))
        parts.append(ram_cost(target, 1 << layout.address_bits(port), layout.word_bits))
        if port in layout.takers:
            parts += [_delay(target, layout.place_bits(port) + 1, 1), Cost(target, luts=1)]
        if lane.registers_operand and not (in_dsp and target.dsp.has_pre_adder):
            parts.append(_delay(target, layout.word_bits, 1))
    if lane.has_pre_adder:
        is_absorbed = in_dsp and target.dsp.has_pre_adder and layout.operand_bits(lane) <= target.dsp.operand_bits[0]
        inverts = layout.program.pre_adder < 0 and not target.carry_chain.inverts_an_operand
        parts.append(Cost(target, adders=1))
        if not is_absorbed:
            parts.append(_logic(target, layout.operand_bits(lane), 2 if inverts else 1))
    return parts


def _dsp_multiplier(layout: Layout, lane: Lane, multiplier: DspMultiplier) -> list[Cost]:
    target = layout.target
    product = multiplier_cost(target, layout.operand_bits(lane), multiplier.coefficient_bits)
    clocks_in_the_block = target.dsp.has_registers + target.dsp.has_pre_adder
    parts = [product, _waiting_column(layout, lane, "coefficient", lane.latency - 2 - clocks_in_the_block)]
    if not target.dsp.has_registers or product.dsp_blocks != 1:
        parts.append(_delay(target, layout.product_bits(lane), 1))
    parts.append(Cost(target, luts=layout.product_bits(lane) * choice_luts(target, len(multiplier.shifts))))
    return parts


def _logic_multiplier(layout: Layout, lane: Lane, multiplier: LogicMultiplier) -> list[Cost]:
    target = layout.target
    sums = leaves(multiplier, layout.operand_bits(lane))
    parts = []
    for digit, leaf in zip(multiplier.digits, sums, strict=True):
        # A choice between one positive multiple and 0 is just the register's reset.
        needs_luts = digit.can_be_negative or sum(multiple > 0 for multiple in digit.multiples) > 1
        parts.append(_logic(target, leaf.bits + digit.can_be_negative, int(needs_luts)))
        parts.append(_waiting_column(layout, lane, digit.name, lane.latency - multiplier.stages - 1))
    for groups in tree_stages(sums):
        for total, *higher in groups:
            for high in higher:
                total = joined(total, high)
                adder_bits = total.bits - (high.shift - total.shift)
                parts.append(Cost(target, adders=1, luts=adder_bits + bool(high.carry), flip_flops=adder_bits))
            parts.append(_delay(target, higher[0].shift - total.shift + bool(total.carry), 1))
    return parts


def _lane(layout: Layout, lane: Lane) -> list[Cost]:
    parts = [_table(layout, lane), *_operands(layout, lane)]
    parts += [_waiting_column(layout, lane, column, lane.latency - 1) for column in layout.control_columns(lane)]
    if isinstance(lane.multiplier, DspMultiplier):
        return parts + _dsp_multiplier(layout, lane, lane.multiplier)
    return parts + _logic_multiplier(layout, lane, lane.multiplier)


def _sums_in_its_block(layout: Layout, lane: Lane) -> bool:
    """Whether the adder after a lane's product lies inside a DSP block."""
    multiplier = lane.multiplier
    if not isinstance(multiplier, DspMultiplier) or not layout.target.dsp.has_post_adder:
        return False
    blocks = multiplier_cost(layout.target, layout.operand_bits(lane), multiplier.coefficient_bits).dsp_blocks
    return blocks == 1 and multiplier.shifts == [0]


def _sums(layout: Layout) -> list[Cost]:
    """The chain of adders through the lanes, and the accumulator."""
    target = layout.target
    accumulator = layout.accumulator
    first, *rest = layout.summed_lanes
    parts = [Cost(target, adders=1 + len(rest))]
    parts += [_logic(target, layout.chain_bits(lane)) for lane in rest if not _sums_in_its_block(layout, lane)]
    if rest or not _sums_in_its_block(layout, first):
        # A four-input LUT has no room for the choice that comes before the adder.
        parts.append(_logic(target, accumulator.bits, 2 if target.lut_inputs == 4 else 1))
    return [*parts, _logic(target, accumulator.word_bits - accumulator.bits + 1)]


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
        _count(target, row_bits),
        _count(target, layout.number_bits + 1),
        _count(target, place_bits),
        _logic(target, waiting_bits, 2 if program.rate == SAME_RATE else 4),
    ]
    parts += [_delay(target, row_bits + layout.number_bits + 1, 1)] * max(lane.skew for lane in layout.lanes)
    if program.rate != SAME_RATE:
        parts.append(_logic(target, (program.channels - 1).bit_length(), 3))
    if len(program.jobs) > 1:
        parts.append(_logic(target, row_bits + (program.rate.interpolate - 1).bit_length(), 2))
    return parts


def _results(layout: Layout) -> list[Cost]:
    """The rounding of stored results, and the write port that they share with the input."""
    target = layout.target
    stored = layout.program.stored_equations
    bits = layout.result_bits
    roundings = {equation.quantizer.rounding for equation in stored}
    limits = {equation.quantizer.bits for equation in stored if equation.quantizer.overflow}
    residues = any(equation.residue for equation in stored)
    incrementers = len(roundings - {"floor"}) * _count(target, bits).luts
    choices = bits * (len(limits) + choice_luts(target, len(roundings) + len(limits) + residues))
    address_bits = layout.address_bits(layout.lanes[0].ports[0])
    parts = [Cost(target, luts=incrementers + choices + layout.word_bits + address_bits), _count(target, address_bits)]
    if not layout.program.takes_input_when_idle:
        parts += [_delay(target, layout.input_bits, 1), Cost(target, luts=_HANDSHAKE_LUTS)]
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
    parts = [*_control(layout), *_sums(layout)]
    for lane in layout.lanes:
        parts += _lane(layout, lane)
    if layout.program.stores_results:
        parts += _results(layout)
    if layout.program.echo_lag:
        parts.append(Cost(layout.target, luts=layout.word_bits))
    is_deep = any(
        isinstance(lane.multiplier, DspMultiplier) or len(lane.multiplier.digits) > 2 for lane in layout.lanes
    )
    return replace(in_series(parts), latency=layout.latency, longest_path=2 if is_deep else 1)
