"""The public functions for real FPGAs."""

from dataclasses import dataclass, replace
from pathlib import Path

from fwl._api.arguments import AnyPath, as_design, checked_design, ip_folder, output_folder, sample_file
from fwl._report import page
from fwl_boards import host, protocol
from fwl_boards.bitstream import build_bitstream
from fwl_boards.boards import board_named
from fwl_boards.synthesis import Synthesis, synthesize
from fwl_design.design import Design, as_json
from fwl_design.design.same_core import check_same_core
from fwl_design.errors import InputError
from fwl_design.formats.output import check_folder, staged
from fwl_design.samples.read import read_samples
from fwl_design.samples.reading import Reading
from fwl_design.search.budget import Progress, silent
from fwl_design.wording import in_hertz
from fwl_hdl.ip.sources import check_module_copies, rtl_files, sources_in
from fwl_hdl.targets import planned_for, target_named
from fwl_sim.languages import edited_source, sole_language


@dataclass(frozen=True)
class BoardBuild:
    """What `board` has made."""

    bitstream: Path
    clock_mhz: float  # The board's clock.
    reached_mhz: float  # The fastest clock that the routed design could take.


def synth(
    folder: AnyPath, target: str | None = None, *, device: str | None = None, progress: Progress | None = None
) -> Synthesis:
    """Measures the area and clock rate of the Verilog that is in the folder now, and notes them in its report.

    The target is by default the one that the core was planned for.

    Yosys reads no VHDL. For a VHDL folder this measures the Verilog of the same description, and the result's `note`
    says so. Raises SpecNotMetError if the core does not fit.
    """
    path = ip_folder(folder)
    design = checked_design(path)
    check_module_copies(design, path)
    family = planned_for(design.hardware.target) if target is None else target_named(target)
    part = family.device(device, needs_dsp=design.hardware.multiplier == "dsp")
    sources, note = _verilog_to_measure(design, path)
    result = synthesize(sources, design.name, family, part, progress or silent)
    result = replace(result, note=" ".join(filter(None, [note, _clock_note(design, result)])) or None)
    page.update(path, "synthesis", family.name, result=result)
    return result


def _clock_note(design: Design, result: Synthesis) -> str | None:
    """Whether the routed core reaches `hardware.clock`, if both are known."""
    clock = design.hardware.clock
    if clock is None or result.clock_mhz is None:
        return None
    if result.clock_mhz * 1e6 >= clock:
        return f"That is fast enough for hardware.clock, {in_hertz(clock)}."
    return f"Warning: that is too slow for hardware.clock, {in_hertz(clock)}; use a faster device, or a slower clock."


def _verilog_to_measure(design: Design, folder: Path) -> tuple[dict[str, bytes], str | None]:
    """The text of each source, and a note if they are not the folder's own."""
    if sole_language(design, folder) == "verilog":
        return {source.name: source.read_bytes() for source in sources_in(folder)}, None
    edited = edited_source(design, folder)
    if edited:
        raise InputError(
            f"{edited}: is not what design.json generates, and Yosys cannot read VHDL to measure the change; "
            "use your FPGA vendor's tools, or make the folder again with `fwl generate`"
        )
    sources = {name: text.encode() for name, text in rtl_files(design, "verilog").items()}
    return sources, "Measured on the same core in Verilog, since Yosys cannot read VHDL."


def board(
    design: Design | AnyPath, board: str, output: AnyPath | None = None, *, progress: Progress | None = None
) -> BoardBuild:
    """Builds the filter behind a serial link to a bitstream, in build/NAME_BOARD by default."""
    loaded = checked_design(design)
    chosen_board = board_named(board)
    folder = output_folder(output, f"{loaded.name}_{board.lower()}")
    check_folder(folder)
    if (folder / "rtl").is_dir():
        raise InputError(f"{folder}: is an IP folder; write the bitstream to another one")
    built = build_bitstream(loaded, chosen_board, progress or silent)
    with staged(folder) as staging:
        (staging / built.file_name).write_bytes(built.content)
        (staging / "README.md").write_bytes(built.readme.encode())
        (staging / "design.json").write_bytes(as_json(loaded).encode())
    return BoardBuild(folder / built.file_name, built.clock_mhz, built.reached_mhz)


def stream(
    design: Design | AnyPath,
    input: AnyPath,
    port: str,
    *,
    setting: Design | AnyPath | None = None,
    radix: int | None = None,
    column: str | None = None,
    scale: float | None = None,
    progress: Progress | None = None,
) -> int:
    """Streams a sample file through a board on a serial port. Returns the outputs compared; a mismatch raises.

    A core that reloads first gets `setting`, which is a design from `retune`, or else the design's own.
    """
    loaded = as_design(design)
    if setting is not None:
        core = loaded
        loaded = as_design(setting)
        check_same_core(core, loaded)
    protocol.check_one_lane(loaded)
    source = sample_file(input)
    reading = Reading(radix, column, scale)
    for _ in read_samples(source, loaded, reading):
        pass  # A fault in the file shows now, and not in mid-stream.
    with host.opened(port) as link:
        return host.stream(loaded, link, read_samples(source, loaded, reading), progress or silent)
