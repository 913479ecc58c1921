"""The bit-true models beside scipy's floating point, and the commands."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

import fwl
from common import ROOT, command, designed, table, target, timed

SAMPLES = 10_000_000


def models() -> str:
    samples = np.random.default_rng(0).integers(-(2**15), 2**15, SAMPLES)
    floats = samples.astype(float)
    fir = fwl.design(ROOT / "examples/lowpass.toml")
    cases = [("FIR, 61 taps", fir, "lfilter", lambda: signal.lfilter(fir.coefficients.taps.real, 1, floats), 2)]
    cascade = designed(coefficients={"sos": (sos := signal.ellip(8, 0.1, 60, 0.4, output="sos"))})
    lwd, order7 = fwl.design(ROOT / "examples/lwd_lowpass.toml"), signal.ellip(7, 0.2, 60, 0.4, output="sos")
    cases.append(("Cascade, order 8", cascade, "sosfilt", lambda: signal.sosfilt(sos, floats), 3))
    cases.append(("LWD, order 7", lwd, "sosfilt", lambda: signal.sosfilt(order7, floats), 3))
    rows = []
    for label, design, peer_name, peer, most in cases:
        first, ours, theirs = (
            timed(design.run, samples)[1],
            timed(design.run, samples, repeat=3)[1],
            timed(peer, repeat=3)[1],
        )
        rows.append(
            [label, first, ours, f"`{peer_name}`", theirs, ours / theirs, f"≤ {most}: {target(ours <= most * theirs)}"]
        )
    return table(["Model", "First call (s)", "Later calls (s)", "Peer", "Peer (s)", "Ratio", "Target"], rows)


def commands() -> str:
    with tempfile.TemporaryDirectory() as folder:
        build = min(command("build", ROOT / "examples/lowpass.toml", "-o", folder)[0] for _ in range(2))
        iir = min(command("design", ROOT / "examples/iir_scaled.toml", "-o", f"{folder}/iir.json")[0] for _ in range(2))
    usage = min(command("--help")[0] for _ in range(3))
    rows = [
        ["`fwl build examples/lowpass.toml`, warm, a million samples verified", build, f"< 30: {target(build < 30)}"],
        ["`fwl design examples/iir_scaled.toml`, order 12", iir, f"< 10: {target(iir < 10)}"],
        ["`fwl --help`", usage, f"< 0.5: {target(usage < 0.5)}"],
    ]
    return table(["Command", "Seconds", "Target"], rows)


def long_files() -> str:
    rows, million = [], np.random.default_rng(0).integers(-(2**15), 2**15, 1_000_000)
    with tempfile.TemporaryDirectory() as scratch:
        folder, text = Path(scratch), "".join(f"{sample}\n" for sample in million.tolist())
        fwl.design(ROOT / "examples/lowpass.toml").save(folder / "design.json")
        for suffix in (".txt", ".npy"):
            figures = []
            for millions in (10, 100):
                source = folder / f"x{suffix}"
                if suffix == ".npy":
                    np.save(source, np.tile(million.astype(np.int16), millions))
                else:
                    with source.open("w") as file:
                        file.writelines(text for _ in range(millions))
                figures += command("run", folder / "design.json", source, "-o", folder / f"y{suffix}")
            ratio = figures[3] / figures[1]
            rows.append([f"`{suffix}`", *figures, ratio, f"≤ 1.5: {target(ratio <= 1.5)}"])
    return table(["`fwl run` on", "10 million (s)", "MiB", "100 million (s)", "MiB", "Ratio of memory", "Target"], rows)
