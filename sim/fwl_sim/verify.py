"""Holding a folder's Verilog against the bit-true model."""

import shlex
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError, MismatchError, ToolError
from fwl_design.formats.output import replacing
from fwl_design.samples.read import read_samples
from fwl_design.samples.reading import Reading
from fwl_design.search.budget import Progress, silent
from fwl_hdl.lowering import cost_of
from fwl_sim import amaranth_runner, cocotb_runner, icarus, verilator
from fwl_sim.job import Job
from fwl_sim.stimulus import Run, runs
from fwl_sim.vectors import verdict, write_vectors

Simulator: TypeAlias = Literal["verilator", "icarus", "amaranth"]

# The most samples, and the most operations (adders times clocks), that keep each run to seconds.
_SIZES = {"verilator": (1_000_000, 2e9), "icarus": (20_000, 3e6), "amaranth": (3_000, 3e5), "cocotb": (3_000, 3e6)}


@dataclass(frozen=True)
class Verification:
    """A simulation in which every output matched the model. A mismatch raises MismatchError instead."""

    simulator: str
    samples: int  # Outputs compared.
    verilog_simulated: bool  # False for Amaranth's simulator, which runs the component that the Verilog was made from.
    stimulus: tuple[str, ...]
    waves: Path | None = None


def _sample_count(design: Design, bench: str) -> int:
    most, operations = _SIZES[bench]
    cost = cost_of(design)
    return min(
        most // design.hardware.interpolate, int(operations / (cost.adders + cost.multipliers + 20) / cost.clocks)
    )


def _whole_frames(path: Path, design: Design, reading: Reading) -> Iterator[Array]:
    for block in read_samples(path, design, reading):
        yield np.pad(block, (0, -len(block) % design.hardware.channels))


def verify_folder(
    design: Design,
    folder: Path,
    simulator: Simulator = "verilator",
    cocotb: bool = False,
    samples: Path | None = None,
    waves: bool = False,
    report: Progress = silent,
    count: int | None = None,
    reading: Reading | None = None,
) -> Verification:
    if str(simulator) not in get_args(Simulator):
        raise InputError(f"simulator: got {simulator!r}; give one of {', '.join(get_args(Simulator))}")
    if cocotb and simulator == "amaranth":
        raise InputError("--cocotb needs a Verilog simulator; use --simulator verilator or icarus")
    report("Running the model")
    stimulus = runs(design, count or _sample_count(design, "cocotb" if cocotb else simulator))
    if samples is not None:
        stimulus = [Run(samples.name, _whole_frames(samples, design, reading or Reading()), 10, 10)]
    with tempfile.TemporaryDirectory(prefix="fwl-") as scratch:
        job = Job(design, folder, Path(scratch), waves, report)
        vectors = write_vectors(job.work, design, stimulus)
        if cocotb:
            log = cocotb_runner.simulate(job, simulator)
        else:
            log = {"verilator": verilator, "icarus": icarus, "amaranth": amaranth_runner}[simulator].simulate(job)
        kept = None
        for trace in job.work.glob("waves.*"):
            with replacing(kept := folder / trace.name) as copy:
                shutil.copyfile(trace, copy)
    try:
        compared = verdict(log, vectors, design)
    except MismatchError as error:
        again = ["fwl", "verify", str(folder), *["--simulator", simulator] * (simulator != "verilator")]
        again += [*["--cocotb"] * cocotb, *["--input", str(samples)] * bool(samples), "--waves"]
        hint = f"The waveform is in {kept}." if kept else f"For a waveform: {shlex.join(again)}"
        raise MismatchError(f"{error}\n{hint}") from None
    if compared is None:
        raise ToolError("\n".join(["The simulation ended without a verdict:", *log.strip().splitlines()[-12:]]))
    label = simulator.title() + " through cocotb" * cocotb
    return Verification(label, compared, simulator != "amaranth", tuple(dict.fromkeys(vectors.labels)), kept)
