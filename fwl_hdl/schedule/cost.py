"""What some hardware takes on its target, estimated before synthesis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

from fwl_design.fixed.word import odd_part, signed_bits
from fwl_hdl.targets.target import MemoryShape, Target

_RAM_BITS_IN_REGISTERS = 64  # Where LUTs cannot be written, Yosys builds a RAM of up to this size from flip-flops.


@dataclass(frozen=True)
class Cost:
    """The figures of a core, or of a part of one."""

    target: Target
    architecture: str = ""
    latency: int = 0  # Clocks from the one that takes an input to the first that can deliver its output.
    clocks: int = 1  # For each input, on average and rounded up.
    adders: int = 0
    multiplier_widths: tuple[tuple[int, int], ...] = ()  # The bits of the sample and of the coefficient, for each `*`.
    register_bits: int = 0  # In the datapath, as the RTL declares them.
    longest_path: int = 0  # Adders between registers.
    memory_bits: int = 0
    # The rest estimate what synthesis makes of it.
    luts: int = 0  # With those that serve as memory.
    flip_flops: int = 0  # Without those that a DSP block, a RAM or a shift-register LUT takes in.
    lone_flip_flops: int = 0  # Those of them with no LUT of their own. On an iCE40 each takes a whole cell.
    dsp_blocks: int = 0
    block_rams: int = 0

    @property
    def multipliers(self) -> int:
        return len(self.multiplier_widths)

    @property
    def logic_cells(self) -> int:
        return self.luts + self.lone_flip_flops

    @property
    def size(self) -> int:
        """The one figure by which cores are ranked."""
        blocks = self.dsp_blocks + self.block_rams
        return self.target.size(logic_cells=self.logic_cells, luts=self.luts, flip_flops=self.flip_flops, blocks=blocks)


def in_series(parts: Sequence[Cost]) -> Cost:
    """The cost of parts that a sample passes one after the other."""
    return Cost(
        target=parts[0].target,
        latency=sum(part.latency for part in parts),
        adders=sum(part.adders for part in parts),
        multiplier_widths=tuple(widths for part in parts for widths in part.multiplier_widths),
        register_bits=sum(part.register_bits for part in parts),
        longest_path=max(part.longest_path for part in parts),
        memory_bits=sum(part.memory_bits for part in parts),
        luts=sum(part.luts for part in parts),
        flip_flops=sum(part.flip_flops for part in parts),
        lone_flip_flops=sum(part.lone_flip_flops for part in parts),
        dsp_blocks=sum(part.dsp_blocks for part in parts),
        block_rams=sum(part.block_rams for part in parts),
    )


def side_by_side(cost: Cost, copies: int) -> Cost:
    """The cost of so many copies of one part."""
    return replace(in_series([cost] * copies), architecture=cost.architecture, latency=cost.latency, clocks=cost.clocks)


def choice_luts(target: Target, options: int) -> int:
    """The LUTs that pick one bit from this many."""
    options_in_a_lut = 4 if target.lut_inputs >= 6 else 2
    return ceil((options - 1) / (options_in_a_lut - 1))


def _tiles(shape: MemoryShape, depth: int, bits: int) -> int:
    return ceil(depth / shape.depth) * ceil(bits / shape.bits)


def block_ram_cost(target: Target, depth: int, bits: int) -> Cost:
    """A memory in the fewest block RAMs, with the logic that picks among those that lie at different addresses."""
    shape = min(target.memories.block_shapes, key=lambda shape: _tiles(shape, depth, bits))
    luts = bits * choice_luts(target, ceil(depth / shape.depth))
    return Cost(target, memory_bits=depth * bits, luts=luts, block_rams=_tiles(shape, depth, bits))


def ram_cost(target: Target, depth: int, bits: int) -> Cost:
    """A RAM with a registered read, in the kind of memory that Yosys picks for it."""
    memories = target.memories
    in_blocks = block_ram_cost(target, depth, bits)
    if memories.lut_ram_shapes:
        shape = min(memories.lut_ram_shapes, key=lambda shape: _tiles(shape, depth, bits))
        cells = _tiles(shape, depth, bits)
        if cells <= memories.lut_rams_for_a_block * in_blocks.block_rams:
            luts = cells * memories.luts_in_a_ram + bits * choice_luts(target, ceil(depth / shape.depth))
            return Cost(target, memory_bits=depth * bits, luts=luts, flip_flops=bits)
    elif depth * bits <= _RAM_BITS_IN_REGISTERS * in_blocks.block_rams:
        luts = depth + bits * choice_luts(target, depth)
        stored = depth * bits
        return Cost(target, memory_bits=stored, luts=luts, flip_flops=stored + bits, lone_flip_flops=stored)
    return in_blocks


def multiplier_cost(target: Target, sample_bits: int, coefficient_bits: int) -> Cost:
    """A `*`. Yosys cuts it into products that fit a DSP block, and builds the smallest of them from logic."""
    wide, narrow = sorted((sample_bits, coefficient_bits), reverse=True)
    most_wide, most_narrow = target.dsp.operand_bits
    blocks = 0
    luts = 0
    pieces = [
        (left, right) for left in _pieces(wide, most_wide, target) for right in _pieces(narrow, most_narrow, target)
    ]
    for left, right in pieces:
        if min(left, right) >= 2 and left + right >= target.dsp.least_product_bits:
            blocks += 1
        else:
            luts += min(left, right) * (left + right)
    if not target.dsp.has_post_adder:
        luts += (len(pieces) - 1) * min(wide, most_wide + narrow // 2)
    return Cost(target, multiplier_widths=((sample_bits, coefficient_bits),), luts=luts, dsp_blocks=blocks)


def constant_product_cost(target: Target, sample_bits: int, constant: int) -> Cost:
    """A `*` by a constant that synthesis can see. It drops the low zeros, and logic adds only for the ones."""
    odd = odd_part(constant)
    bits = signed_bits(odd)
    general = multiplier_cost(target, sample_bits, bits)
    if bits > min(target.dsp.operand_bits):
        return general
    pieces = _pieces(sample_bits, max(target.dsp.operand_bits), target)
    in_logic = [piece for piece in pieces if piece < 2 or piece + bits < target.dsp.least_product_bits]
    luts = sum((min(piece, odd.bit_count()) - 1) * (piece + bits) for piece in in_logic)
    if not target.dsp.has_post_adder:
        luts += sum(piece + bits for piece in pieces[1:])
    return replace(general, luts=luts)


def _pieces(bits: int, most_bits: int, target: Target) -> list[int]:
    """The widths into which an operand is cut."""
    pieces = []
    while bits > most_bits:
        pieces.append(target.dsp.piece_bits)
        bits -= target.dsp.piece_bits
    return [*pieces, bits]
