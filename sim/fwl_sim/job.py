"""What a simulator is given, and what it makes of that."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from fwl_design.design import Design
from fwl_design.search.budget import Progress
from fwl_hdl.ip.sources import sources_in
from fwl_hdl.tools import run_tool

# A bench that is compiled and ready. It is called with the clocks to trace, if the job asks for waves and the
# simulator can trace part of a run. It returns all that the bench printed.
Simulation: TypeAlias = Callable[[range], str]


@dataclass(frozen=True)
class Job:
    """One IP folder to simulate."""

    design: Design
    folder: Path
    work: Path  # A scratch folder that holds the vectors.
    waves: bool  # Whether the simulator is to leave a waveform in `work`.
    report: Progress

    def copy_sources(self) -> list[str]:
        """Copies the RTL to `work`, and returns its paths there, which tools take whatever the folder is called."""
        sources = sources_in(self.folder)
        (self.work / "rtl").mkdir(exist_ok=True)
        for source in sources:
            shutil.copyfile(source, self.work / "rtl" / source.name)
        return [f"rtl/{source.name}" for source in sources]

    def run_bench(self, label: str, command: list[object]) -> str:
        """Runs a compiled bench in `work`, and returns all that it printed. Its verdict is in that text."""
        process = run_tool(label, command, cwd=self.work, check=False)
        return process.stdout + process.stderr
