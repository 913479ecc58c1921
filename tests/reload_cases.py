"""Reloadable cores for tests, and a reference for their output that uses none of fwl's arithmetic."""

from fractions import Fraction
from functools import cache

import fwl
from support import ROUNDINGS, designed, fitted, mask

DSP = {"multiplier": "dsp"}
RELOAD = {"coefficients": True}


def peaking(frequency, gain_db, q=1):
    return {"kind": "peaking", "frequency": frequency, "gain_db": gain_db, "q": q}


def reloadable(reload=None, hardware=None, **keys):
    return designed(name="dut", reload=RELOAD | (reload or {}), hardware=DSP | (hardware or {}), **keys)


@cache
def lowpass_core():
    options = {"taps": 31, "coefficient_bits": 14, "effort": "quick"}
    return reloadable(sample_rate=48000, band=mask([0, 6000], [12000, 24000], 0.2, 50), design=options)


@cache
def equaliser_core():
    bands = [peaking(100, 3), peaking(1000, -3), peaking(8000, 3)]
    return reloadable(sample_rate=48000, prototype=bands, design={"effort": "quick"})


def with_sections(core, sos):
    return fwl.retune(core, {"coefficients": {"sos": sos}})


def _fir_sum(design, past):
    taps = design.coefficients.taps
    total = sum(tap * value for tap, value in zip(taps.values, reversed(past["x"]), strict=False))
    return Fraction(total) / Fraction(2) ** taps.fraction_bits


def _cascade_sum(design, past):
    source = past["x"]
    for number, section in enumerate(design.coefficients.sections, 1):
        word = design.formats[f"s{number}"]
        step = Fraction(2) ** -word.fraction_bits
        state = past.setdefault(number, [])
        total = sum(b * value for b, value in zip(section.b.values, reversed(source), strict=False))
        total -= sum(a * value for a, value in zip(section.a.values[1:], reversed(state), strict=False))
        steps = ROUNDINGS["half-up"](Fraction(total, section.a.values[0]) / step)
        state.append(fitted(steps, word.bits, "saturate") * step)
        source = state
    return source[-1]


def plain_outputs(first, samples, loads):
    """What a core gives, where `loads[k]` is the setting whose packet ends just before input k."""
    hardware, data = first.hardware, first.data
    channels = hardware.channels
    pasts = [{"x": []} for _ in range(channels)]
    rounding = {"faithful": "floor" if first.structure == "fir" else "half-up"}.get(data.rounding, data.rounding)
    settings = [first]
    for index in range(len(samples)):
        settings.append(loads.get(index, settings[-1]))
    outputs = []
    for frame in range(len(samples) // channels * hardware.interpolate):
        newest, phase = divmod(frame, hardware.interpolate)
        for channel, past in enumerate(pasts):
            design = settings[1 + newest * channels + (channel if hardware.interpolate == 1 else 0)]
            past["x"].append(0 if phase else int(samples[newest * channels + channel]))
            total = (_fir_sum if first.structure == "fir" else _cascade_sum)(design, past)
            if frame % hardware.decimate == 0:
                value = ROUNDINGS[rounding](total * Fraction(2) ** data.output_fraction_bits)
                outputs.append(fitted(value, data.output_bits, data.overflow))
    return outputs


def modelled(first, samples, loads):
    model, outputs, start = first.model(), [], 0
    for index, setting in sorted(loads.items()):
        outputs += model.run(samples[start:index]).tolist()
        model.load(setting)
        start = index
    return outputs + model.run(samples[start:]).tolist()
