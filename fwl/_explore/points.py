"""What a sweep measures of each design, and which designs no other beats."""

from dataclasses import dataclass
from math import log10
from pathlib import Path

import numpy as np

from fwl_design.design import Design
from fwl_design.response.measure import phase_line
from fwl_design.spec.target import Target
from fwl_design.structures.coefficients import bits_of, transfer_of
from fwl_hdl.lowering import cost_of


@dataclass(frozen=True)
class Point:
    label: str
    structure: str
    order: int
    bits: int
    multiplier: str
    luts: int  # Estimated, unless the sweep synthesized.
    multipliers: int  # DSP blocks, if the sweep synthesized.
    clock_mhz: float | None
    delay: float  # The largest group delay in a passband, in samples.
    phase_error_deg: float
    margin_db: float
    folder: Path | None = None  # That holds its design.json.

    def _costs(self) -> tuple[float, ...]:
        return self.luts, self.multipliers, -(self.clock_mhz or 0), self.delay, self.phase_error_deg, -self.margin_db


def point_of(design: Design) -> Point:
    transfer, cost = transfer_of(design.coefficients), cost_of(design)
    passbands = [(band.low, band.high) for band in Target.of(design.spec).bands if band.gain]
    delay = max(float(transfer.group_delay(np.linspace(*band, 300)).max()) for band in passbands)
    phase = 0.0 if design.structure == "fir" else max(phase_line(transfer, *band)[1] for band in passbands)
    size, bits = transfer.order + (design.structure == "fir"), bits_of(design.coefficients)
    tags = [f"{design.structure}{size}", f"{bits}bit", *["halfband"] * design.spec.design.half_band]
    tags += ["adders"] * (design.spec.design.minimize == "adders") + ["dsp"] * (design.hardware.multiplier == "dsp")
    margin = -20 * log10(max(design.result.error or 0, 1e-15))
    shape = design.structure, transfer.order, bits, design.hardware.multiplier
    return Point(
        "_".join(tags), *shape, cost.luts, cost.multipliers, None, round(delay, 1), round(phase, 1), round(margin, 1)
    )


def front_of(points: list[Point]) -> list[Point]:
    """Cheapest first. Of points that are equal in everything, the first stays."""

    def is_beaten(index: int) -> bool:
        own = points[index]._costs()
        rivals = (other._costs() for k, other in enumerate(points) if k < index or other._costs() != own)
        return any(all(a <= b for a, b in zip(rival, own, strict=True)) for rival in rivals)

    return sorted((point for k, point in enumerate(points) if not is_beaten(k)), key=Point._costs)
