"""The sweep of the example: its time, and its estimate of cost beside synthesis."""

import csv
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import fwl
from common import ROOT, command, table, target
from fwl_boards.synthesis import DEVICES, synthesize
from fwl_hdl.folder import sources_in


def sweep() -> str:
    rows, unrouted = [], DEVICES["ice40"]["up5k"]._replace(routing=[])
    with tempfile.TemporaryDirectory() as scratch:
        seconds, _ = command("explore", ROOT / "examples/lowpass.toml", "-o", scratch)
        for point in csv.DictReader(Path(scratch, "explore.csv").read_text().splitlines()):
            if point["on_front"] == "True":
                fwl.verify(folder := Path(scratch, point["label"]))
                sources = {path.name: path.read_bytes() for path in sources_in(folder)}
                luts = synthesize(sources, fwl.load(folder).name, "ice40", unrouted).luts
                figures = (point[key] for key in ("multipliers", "delay", "phase_error_deg", "margin_db"))
                rows.append([point["label"], int(point["luts"]), luts, *figures])
    text = table(["Design", "Estimated LUTs", "Synthesized", "Multipliers", "Delay", "Phase (°)", "Margin (dB)"], rows)
    text += f"\nThe sweep takes {seconds:.0f} s (target 180: {target(seconds < 180)}), "
    text += f"and all {len(rows)} designs pass `fwl verify`.\n\n"
    errors = []
    for label, own in (
        ("Shift-add", [r for r in rows if "dsp" not in r[0]]),
        ("DSP", [r for r in rows if "dsp" in r[0]]),
        ("All", rows),
    ):
        estimated, measured = np.array([row[1:3] for row in own]).T
        off, swapped = (
            np.abs(estimated / measured - 1),
            np.sum(np.subtract.outer(estimated, estimated) * np.subtract.outer(measured, measured) < 0) // 2,
        )
        pairs, rank = len(own) * (len(own) - 1) // 2, stats.spearmanr(estimated, measured).statistic
        errors.append([label, f"{off.mean():.1%}", f"{off.max():.1%}", f"{swapped} of {pairs}", f"{rank:.3f}"])
    return text + table(["Designs", "Mean error", "Largest", "Pairs in the wrong order", "Rank correlation"], errors)
