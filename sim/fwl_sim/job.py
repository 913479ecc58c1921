"""What a simulator is given."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fwl_design.design import Design
from fwl_design.search.budget import Progress
from fwl_hdl.ip.folder import sources_in
from fwl_sim.vectors import failing_clock

_WAVE_CLOCKS = 4000


@dataclass(frozen=True)
class Job:
    """`work` is a scratch folder that holds the vectors. With `waves`, the simulator leaves waves.vcd there."""

    design: Design
    folder: Path
    work: Path
    waves: bool
    report: Progress

    def copy_sources(self) -> list[str]:
        """Returns their paths within `work`, which tools and makefiles take whatever the folder is called."""
        sources = sources_in(self.folder)
        (self.work / "rtl").mkdir(exist_ok=True)
        for source in sources:
            shutil.copyfile(source, self.work / "rtl" / source.name)
        return [f"rtl/{source.name}" for source in sources]

    def simulate(self, run: Callable[[int, int], str]) -> str:
        """`run` traces from one clock to another. Waves cover the clocks up to a failure, or else the first ones."""
        log = run(0, _WAVE_CLOCKS)
        clock = failing_clock(log) or 0
        return run(clock - _WAVE_CLOCKS, clock + 1) if self.waves and clock >= _WAVE_CLOCKS else log
