"""Reloadable cores: their sizes beside fixed ones, and retuned settings beside plain rounding."""

import tomllib
from typing import Any

import numpy as np

import fwl
from chains import HERMES_LITE
from common import designed, table, timed
from fwl_design.prototypes.cascade import real_filter
from fwl_design.response.tolerance import Tolerance
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import sections_of
from fwl_design.structures.coefficients import transfer_of
from fwl_hdl.lowering import cost_of
from size import measured


def _mask(passband: list[float], stopband: list[float], ripple_db: float, attenuation_db: float) -> list[Any]:
    return [{"edges": passband, "ripple_db": ripple_db}, {"edges": stopband, "attenuation_db": attenuation_db}]


def _peaking(*bands: tuple[float, float, float]) -> list[Any]:
    return [{"kind": "peaking", "frequency": hertz, "gain_db": gain_db, "q": q} for hertz, gain_db, q in bands]


FIR = {
    "sample_rate": 48000,
    "band": _mask([0, 9600], [12000, 24000], 0.1, 60),
    "design": {"taps": 63, "coefficient_bits": 16},
}
DECIMATOR = FIR | {"band": _mask([0, 3840], [8160, 24000], 0.1, 60)}
EQUALISER = {
    "sample_rate": 48000,
    "prototype": _peaking((100, 3, 1), (1000, -3, 1), (8000, 3, 1)),
    "design": {"coefficient_bits": 24},
}
JOBS = {
    "63 taps, 1 clock": (FIR, {}),
    "63 taps, 40 clocks": (FIR, {"clocks_per_sample": 40}),
    "63 taps, 4 clocks, 2 channels": (FIR, {"clocks_per_sample": 4, "channels": 2}),
    "63 taps, ÷4, 1 clock": (DECIMATOR, {"decimate": 4}),
    "3 sections, 64 clocks, 2 channels": (EQUALISER, {"clocks_per_sample": 64, "channels": 2}),
}
MASKS = {
    "High-pass, 80 dB": _mask([9000, 24000], [0, 4000], 0.05, 80),
    "Low-pass, 90 dB": _mask([0, 3000], [8000, 24000], 0.1, 90),
}
EQUALISERS = {
    "Three bands from 60 Hz": _peaking((60, -8, 2), (900, 9, 0.7), (7000, -3, 4)),
    "Three bands from 30 Hz": _peaking((30, 6, 1), (120, -6, 4), (12000, 4, 1)),
}
# The rates, the passband's edge as a share of the lower rate, the ripple and the attenuation.
RATES = {
    "÷100, 200 or 500; 61.4 dB on aliases": ("decimate", [100, 200, 500], 0.35, 0.42, 61.4),
    "÷32 to 256 in steps of 8; 80 dB on aliases": ("decimate", [*range(32, 257, 8)], 0.4, 0.1, 80),
    "×16, 32, 64 or 128; 80 dB on images": ("interpolate", [16, 32, 64, 128], 0.4, 0.1, 80),
}


def _core(keys: dict[str, Any], hardware: dict[str, Any], **more: Any) -> fwl.Design:
    return designed(**keys, hardware={"multiplier": "dsp", "target": "xc7"} | hardware, **more)


def sizes() -> str:
    rows = []
    for job, (keys, hardware) in JOBS.items():
        design = _core(keys, hardware, reload={"coefficients": True})
        result = measured(design)
        resources = [result.luts, result.flip_flops, result.dsp_blocks, result.block_rams]
        rows.append([job, *resources, result.size, cost_of(design).size, measured(_core(keys, hardware)).size])
    return table(["Job", "LUTs", "Flip-flops", "DSP blocks", "RAMs", "Size", "Estimate", "With constants"], rows)


def _rates_row(job: str, keys: dict[str, Any], hardware: dict[str, Any], reload: dict[str, Any]) -> list[object]:
    design, seconds = timed(_core, keys, hardware, reload=reload)
    result = measured(design)
    sizes = [result.size, cost_of(design).size, measured(_core(keys, hardware)).size]
    return [job, round(seconds), result.dsp_blocks, *sizes]


def rates() -> str:
    rows = []
    for job, (key, (lowest, *further), edge, ripple_db, attenuation_db) in RATES.items():
        passband, stopband = _mask([0, edge], [1 - edge, lowest / 2], ripple_db, attenuation_db)
        passband["gain"] = lowest if key == "interpolate" else 1
        keys = {"structure": "chain", "sample_rate": lowest, "band": [passband, stopband | {"aliases_only": True}]}
        rows.append(_rates_row(job, keys, {key: lowest}, {key: further}))
    shipped = tomllib.loads(HERMES_LITE)
    hardware = shipped.pop("hardware")
    job = "Hermes-Lite 2's ÷200, 400, 800 or 1,600, I and Q"
    rows.append(_rates_row(job, shipped, hardware, {"decimate": [400, 800, 1600]}))
    return table(["Job", "Seconds", "DSP blocks", "Size", "Estimate", "At one rate"], rows)


def _shares(setting: fwl.Design) -> tuple[float, float]:
    """The share of its mask or its tolerance that a setting uses, and that of plain rounding in the same word."""
    assert setting.baseline and setting.baseline.coefficients and setting.coefficients
    if setting.spec.band:
        assert setting.result.error and setting.baseline.error
        return setting.result.error, setting.baseline.error
    sections = [(np.array(b), np.array(a)) for b, a in sections_of(real_filter(setting.spec))]
    tolerance = Tolerance.of(setting.spec, Transfer.cascade(1.0, sections))
    assert tolerance
    searched = tolerance.share(transfer_of(setting.coefficients))
    rounded = tolerance.share(transfer_of(setting.baseline.coefficients))
    return searched, rounded


def settings() -> str:
    rows = []
    for keys, key, specs in ((FIR, "band", MASKS), (EQUALISER, "prototype", EQUALISERS)):
        core = _core(keys, {}, reload={"coefficients": True})
        for name, value in specs.items():
            setting, seconds = timed(fwl.retune, core, {key: value})
            rows.append([name, *_shares(setting), round(seconds, 1)])
    return table(["Setting", "fwl retune", "Plain rounding", "Seconds"], rows)
