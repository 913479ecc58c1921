"""The record that holds all that fwl knows of one FPGA family."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from fwl_design.errors import InputError

LOGIC_FOR_A_BLOCK = 200  # Small FPGAs have about this many LUTs for each DSP block, and for each block RAM.


@dataclass(frozen=True)
class Device:
    """One part of a family."""

    name: str  # As `--device` takes it.
    label: str  # As results show it.
    synthesis: str  # The Yosys command.
    routing: tuple[str, ...] = ()  # The options that tell nextpnr which part it is.
    has_dsp: bool = True


@dataclass(frozen=True)
class DspBlock:
    """The multiplier in a family's DSP block, as Yosys uses it."""

    operand_bits: tuple[int, int]
    piece_bits: int  # A wider operand is cut into pieces of this width, from the bottom up.
    least_product_bits: int  # Yosys builds a narrower product from logic.
    has_registers: bool = False  # It takes in a register on each operand, and one on the product.
    has_pre_adder: bool = False  # It takes in an adder before the wider operand.
    has_post_adder: bool = False  # It takes in an adder or an accumulator after the product, and their registers.


@dataclass(frozen=True)
class CarryChain:
    """What a family's adders take, beyond a LUT for each bit of a sum."""

    inverts_an_operand: bool  # Otherwise a subtraction needs its operand inverted beforehand.
    increments_without_luts: bool = False


class MemoryShape(NamedTuple):
    depth: int
    bits: int


@dataclass(frozen=True)
class Memories:
    """The memories of a family, and the point at which Yosys moves from one kind to the next."""

    block_shapes: tuple[MemoryShape, ...]  # Of one block RAM, with one write port and one read port.
    rom_bits_in_logic: int  # A larger ROM becomes block RAM.
    lut_ram_shapes: tuple[MemoryShape, ...] = ()  # Of one cell of LUTs that can be written.
    luts_in_a_ram: int = 0  # What such a cell counts as.
    lut_rams_for_a_block: int = 0  # More such cells than this become a block RAM.
    shift_register_depth: int = 0  # The steps of a one-bit delay without a reset that fit into one LUT, if any do.

    @property
    def block_bits(self) -> int:
        return max(shape.depth * shape.bits for shape in self.block_shapes)


@dataclass(frozen=True)
class Cells:
    """What Yosys's cells count as. Each table maps a pattern for a cell's name to how much of the resource it takes."""

    luts: Mapping[str, int]  # With those that serve as memory.
    flip_flops: Mapping[str, int]
    dsp_blocks: Mapping[str, int]
    block_rams: Mapping[str, int]


@dataclass(frozen=True)
class Tool:
    """A program from a YoWASP package, which runs it with its function `run_<name>`."""

    name: str
    package: str


@dataclass(frozen=True)
class Router:
    """A family's nextpnr, and the names in its reports."""

    tool: Tool
    resources: Mapping[str, str]  # Each name in its table of utilization, in plain words.
    logic_cell: str | None = None  # The name of a cell that holds a LUT, its flip-flop or both, if there is one.


@dataclass(frozen=True)
class BitstreamFlow:
    """How the files that Amaranth writes for a board become a bitstream."""

    dsp_options: str  # What Yosys must be told before it uses DSP blocks.
    pin_options: tuple[str, ...]  # They give nextpnr Amaranth's file of pin constraints.
    output_option: str  # It comes before the name of the routed file that nextpnr is to write.
    packer: Tool
    packer_options: tuple[str, ...]
    suffix: str  # The ending of a bitstream's file name.


@dataclass(frozen=True)
class Target:
    """One FPGA family."""

    name: str  # As `--target` takes it.
    devices: tuple[Device, ...]  # The first that suits a core is its default.
    dsp: DspBlock
    lut_inputs: int
    carry_chain: CarryChain
    memories: Memories
    cells: Cells
    router: Router | None = None
    bitstream: BitstreamFlow | None = None

    @property
    def has_logic_cells(self) -> bool:
        """Whether it fills up by cells that each hold a LUT, its flip-flop, or both."""
        return self.router is not None and self.router.logic_cell is not None

    def size(self, *, logic_cells: int, luts: int, flip_flops: int, blocks: int) -> int:
        """The one figure that ranks cores. `blocks` counts DSP blocks and block RAMs together."""
        logic = logic_cells if self.has_logic_cells else max(luts, ceil(flip_flops / 2))
        return logic + LOGIC_FOR_A_BLOCK * blocks

    def device(self, name: str | None = None, *, needs_dsp: bool = False) -> Device:
        """The device of this name, or else the first that suits the core. Raises InputError for an unknown name."""
        if name is None or name == "":
            return next(device for device in self.devices if device.has_dsp or not needs_dsp)
        devices = {device.name: device for device in self.devices}
        if str(name) not in devices:
            raise InputError(f"device: got {name!r}; for {self.name} give one of {', '.join(devices)}")
        return devices[str(name)]
