"""The record that holds all that fwl knows of one FPGA family."""

from collections.abc import Mapping
from dataclasses import dataclass

from fwl_design.errors import InputError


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
    least_product_bits: int  # Yosys builds a narrower product from logic.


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
    block_ram_bits: int  # The size of what `cells` counts as one block RAM.
    cells: Cells
    router: Router | None = None
    bitstream: BitstreamFlow | None = None

    def device(self, name: str | None = None, *, needs_dsp: bool = False) -> Device:
        """The device of this name, or else the first that suits the core. Raises InputError for an unknown name."""
        if name is None or name == "":
            return next(device for device in self.devices if device.has_dsp or not needs_dsp)
        devices = {device.name: device for device in self.devices}
        if str(name) not in devices:
            raise InputError(f"device: got {name!r}; for {self.name} give one of {', '.join(devices)}")
        return devices[str(name)]
