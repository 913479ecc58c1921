"""The public functions that make and check hardware."""

from dataclasses import dataclass
from pathlib import Path

from fwl._api.designs import AnyPath, as_spec, checked_design, searched
from fwl._report import page
from fwl_design.design import Design, Spec, as_json
from fwl_design.errors import InputError, MismatchError
from fwl_design.formats.output import check_folder, staged
from fwl_design.formats.text import as_path
from fwl_design.samples.reading import Reading
from fwl_design.search.budget import Progress, silent
from fwl_hdl.elaborate.core import Core
from fwl_hdl.ip.folder import ip_files
from fwl_sim import verilator
from fwl_sim.benches import write_benches
from fwl_sim.verify import Simulator, Verification, verify_folder


@dataclass(frozen=True)
class Build:
    design: Design
    folder: Path
    verification: Verification


def component(design: Design | AnyPath) -> Core:
    """The core as an Amaranth `wiring.Component`, with `amaranth.lib.stream` ports `i` and `o`."""
    return Core(checked_design(design))


def folder_for(name: str, output: AnyPath | None) -> Path:
    return Path("build", name) if output is None else as_path(output, "the path of a folder")


def design_in(folder: AnyPath) -> tuple[Design, Path]:
    path = as_path(folder, "the path of an IP folder")
    if not (path / "design.json").is_file():
        raise InputError(f"{path}: is not an IP folder, as it holds no design.json; `fwl build` makes one")
    return checked_design(path), path


def _write_folder(design: Design, folder: Path, report: Progress) -> None:
    report("Writing the Verilog")
    files = {"design.json": as_json(design), **ip_files(design)}
    report("Drawing the report")
    for name, text in (files | {"report.html": page.report(design)}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text.encode())
    write_benches(folder / "tb", design)


def generate(design: Design | AnyPath, output: AnyPath | None = None, *, progress: Progress | None = None) -> Path:
    """Writes a design's IP folder, build/NAME by default, and returns its path. Never searches."""
    loaded = checked_design(design)
    folder = folder_for(loaded.name, output)
    with staged(folder) as staging:
        _write_folder(loaded, staging, progress or silent)
    return folder


def verify(
    folder: AnyPath,
    *,
    simulator: Simulator = "verilator",
    cocotb: bool = False,
    input: AnyPath | None = None,
    waves: bool = False,
    radix: int | None = None,
    column: str | None = None,
    scale: float | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Simulates the Verilog that is in the folder now against the model, and notes the result in its report.

    Raises MismatchError at the first difference, and ToolError if the simulator did not run.
    """
    design, path = design_in(folder)
    samples = None if input is None else as_path(input, "the path of a sample file")
    try:
        result = verify_folder(
            design,
            path,
            simulator,
            cocotb=cocotb,
            samples=samples,
            reading=Reading(radix, column, scale),
            waves=waves,
            report=progress or silent,
        )
    except MismatchError as error:
        page.update(path, "verification", "verification", result=None, failure=str(error).splitlines()[0])
        raise
    page.update(path, "verification", "verification", result=result, failure=None)
    return result


def build(spec: Spec | AnyPath, output: AnyPath | None = None, *, progress: Progress | None = None) -> Build:
    """Designs, generates, verifies and reports. The folder, build/NAME by default, changes only if all succeed.

    Without a C++ compiler Amaranth's simulator stands in, and `verification.verilog_simulated` is false.
    """
    folder, report = folder_for(as_spec(spec).name, output), progress or silent
    check_folder(folder)
    design, interrupted = searched(spec, report)
    if interrupted:
        raise KeyboardInterrupt(f"The best design so far is in {_keep(design, folder, 'interrupted')}")
    try:
        with staged(folder) as staging:
            _write_folder(design, staging, report)
            result = verify(staging, simulator="amaranth" if verilator.missing() else "verilator", progress=report)
    except MismatchError as error:
        kept = _keep(design, folder, "failed")
        hint = f"For a waveform, run `fwl generate` on {kept}, then `fwl verify --waves`."
        raise MismatchError(f"{str(error).splitlines()[0]}\n{hint}") from None
    return Build(design, folder, result)


def _keep(design: Design, folder: Path, why: str) -> Path:
    """Saves a design beside the folder that it did not reach, under a name that is not taken."""
    stem = folder.absolute().parent / f"{design.name}-{why}"
    path = next(p for p in (Path(f"{stem}{f'-{k}' if k else ''}.json") for k in range(10**6)) if not p.exists())
    design.save(path)
    return path
