"""What cores take: against their clocks, beside shipped cores, and beside fwl's own estimate."""

from functools import cache, partial
from random import Random
from typing import Any

import numpy as np
from scipy import signal

import fwl
from common import ROOT, designed, table
from fwl._report.figures import SERIES, drawn
from fwl_boards.synthesis import Synthesis, synthesize
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import cost_of
from fwl_hdl.targets import TARGETS
from hardware import MASK

BUDGETS = (1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
STRUCTURES = {"FIR": {}, "IIR": {"minimize": "adders"}, "LWD": {"minimize": "adders"}}  # Each with its [design].

# Each job's spec, and the size of the core that an open project ships for it. Those sizes were measured elsewhere.
SHIPPED = {
    "UHD's half-band decimator": (
        699,
        {
            "band": [{"edges": [0, 0.175], "ripple_db": 0.0016}, {"edges": [0.325, 0.5], "attenuation_db": 80.9}],
            "design": {"half_band": True},
            "data": {"input_bits": 17, "output_bits": 24, "output_fraction_bits": 7},
            "hardware": {"target": "xc7", "multiplier": "dsp", "clocks_per_sample": 2, "decimate": 2},
        },
    ),
    "Phaser's half-band interpolator": (
        732,
        {
            "band": [{"edges": [0, 0.2], "ripple_db": 0.0062, "gain": 2}, {"edges": [0.3, 0.5], "attenuation_db": 69}],
            "design": {"half_band": True},
            "data": {"input_bits": 24},
            "hardware": {"target": "xc7", "multiplier": "dsp", "clocks_per_sample": 10, "interpolate": 2},
        },
    ),
    "Bedrock's four-channel half-band, which has no handshake or reset": (
        328,
        {
            "coefficients": {"taps": [2, 0, -9, 0, 39, 64, 39, 0, -9, 0, 2]},
            "data": {"input_bits": 20, "rounding": "faithful"},
            "hardware": {"target": "xc7", "decimate": 2, "channels": 4},
        },
    ),
}

FIRST_SEED = 5000  # The estimate's constants were set on other designs.
DESIGNS_ON_A_TARGET = 24


@cache
def _synthesized(sources: tuple[tuple[str, str], ...], top: str, family: str, needs_dsp: bool) -> Synthesis:
    target = TARGETS[family]
    encoded = {name: text.encode() for name, text in sources}
    # Only where a family fills up by cells does its size depend on the router.
    return synthesize(encoded, top, target, target.device(needs_dsp=needs_dsp), route=target.has_logic_cells)


def measured(design: fwl.Design) -> Synthesis:
    """On the design's own target. Budgets that give the same core share one run."""
    hardware = design.hardware
    return _synthesized(tuple(rtl_files(design).items()), design.name, hardware.target, hardware.multiplier == "dsp")


def _draw(sizes: dict[str, list[int]], figure: Any) -> None:
    axes = figure.subplots()
    for (structure, values), colour in zip(sizes.items(), SERIES, strict=False):
        axes.step(BUDGETS, values, "o-", where="post", color=colour, markersize=3.5, label=structure)
    axes.set_xscale("log", base=2)
    ticks = [clocks for clocks in BUDGETS if clocks.bit_count() == 1]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Clocks per sample")
    axes.set_ylabel("Size: logic cells + 200 for each block RAM")
    axes.set_title("The demo's mask on an iCE40 HX8K, without multipliers", loc="left")
    axes.legend()


def against_clocks() -> str:
    rows = []
    sizes: dict[str, list[int]] = {}
    for structure, options in STRUCTURES.items():
        before = None
        for clocks in BUDGETS:
            hardware = {"target": "ice40", "clocks_per_sample": clocks}
            design = designed(**MASK, structure=structure.lower(), design=options, hardware=hardware)
            core = measured(design)
            sizes.setdefault(structure, []).append(core.size)
            if core != before:
                figures = [core.logic_cells, core.block_rams, core.size, core.clock_mhz]
                rows.append([structure, clocks, cost_of(design).architecture, *figures])
            before = core
    (ROOT / "docs/size.png").write_bytes(drawn(partial(_draw, sizes), 3.6, "png"))
    heads = ["Filter", "From clocks", "Architecture", "Logic cells", "Block RAMs", "Size", "MHz"]
    return "![Size against clocks per sample](size.png)\n\n" + table(heads, rows)


def shipped() -> str:
    rows = []
    for job, (their_size, keys) in SHIPPED.items():
        core = measured(designed(**keys))
        rows.append([job, core.luts, core.flip_flops, core.dsp_blocks, core.size, their_size])
    return table(["Job", "LUTs", "Flip-flops", "DSP blocks", "Size", "Shipped size, measured elsewhere"], rows)


def _random_filter(random: Random) -> dict[str, Any]:
    kind = random.choice(["fir", "fir", "iir", "lwd"])
    cutoff = random.uniform(0.1, 0.6)
    if kind == "fir":
        bits = random.choice([8, 11, 14])
        taps = np.rint(signal.firwin(random.randint(12, 56), cutoff) * 2**bits).astype(int)
        return {"coefficients": {"taps": taps}, "design": {"fraction_bits": bits}}
    if kind == "iir":
        sos = signal.ellip(random.randint(2, 7), 0.5, 50, cutoff, output="sos")
        return {"coefficients": {"sos": sos}, "design": {"coefficient_bits": random.choice([10, 14])}}

    def sections(count: int) -> list[list[float]]:
        return [[random.randint(-115, -40) / 128, random.randint(12, 100) / 128] for _ in range(count)]

    first_order = [random.randint(25, 90) / 128]
    return {
        "coefficients": {"branches": [[first_order, *sections(random.randint(0, 1))], sections(random.randint(1, 2))]}
    }


def _random_design(family: str, seed: int) -> fwl.Design:
    random = Random(f"{family} {seed}")
    hardware = {
        "target": family,
        "multiplier": random.choice(["shift-add", "dsp"]),
        "clocks_per_sample": random.choice([1, 1, 1, 2, 4, 16, 48, 200]),
        "channels": random.choice([1, 1, 1, 2, 8]),
    }
    hardware |= random.choice([{}, {}, {}, {"decimate": random.randint(2, 5)}, {"interpolate": random.randint(2, 4)}])
    return designed(**_random_filter(random), data={"input_bits": random.choice([12, 16, 24])}, hardware=hardware)


def estimates() -> str:
    rows = []
    for family in TARGETS:
        errors = []
        seed = FIRST_SEED
        while len(errors) < DESIGNS_ON_A_TARGET:
            design = _random_design(family, seed)
            seed += 1
            try:
                errors.append(abs(cost_of(design).size / measured(design).size - 1))
            except fwl.SpecNotMetError:
                continue  # It does not fit the device.
        rows.append([family, len(errors), *(f"{figure(errors):.1%}" for figure in (np.mean, np.median, np.max))])
    return table(["Target", "Designs", "Mean error", "Median", "Largest"], rows)
