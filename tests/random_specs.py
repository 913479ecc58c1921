"""Seeded random specs over the whole stated range of each key.

    python tests/random_specs.py FIRST COUNT

takes COUNT seeds through `design` and `generate`, and prints those that end in anything but a design or a refusal.
"""

import random
import sys
import tempfile
import traceback
from math import exp, log

import numpy as np
from scipy import signal

import fwl
from fwl_design import limits


class Dice(random.Random):
    def spread(self, low, high):
        """Even on a logarithmic scale."""
        return min(max(exp(self.uniform(log(low), log(high))), low), high)

    def whole(self, low, usual, high):
        """Mostly up to `usual`; sometimes anywhere in the range, or at one of its ends."""
        chance = self.random()
        if chance < 0.06:
            return self.choice([low, high])
        if chance < 0.2:
            return self.randint(low, high) if high < 1000 else round(self.spread(max(low, 1), high))
        return self.randint(max(low, -usual // 4), usual)

    def some(self, chance, **choices):
        """Each key with that chance."""
        return {key: value for key, value in choices.items() if self.random() < chance}


def _limit(dice, passes, is_mask, structure):
    is_extreme = dice.random() < 0.12
    gain = dice.some(
        0.02 if structure == "lwd" else 0.15, gain=dice.spread(1e-9, 1e6) if is_extreme else dice.spread(0.1, 10)
    )
    if not is_mask:
        weight = dice.spread(1e-9, 1e12) if is_extreme else dice.spread(0.1, 30)
        return {"weight": weight, **(gain if passes else {"gain": 0})}
    if dice.random() < 0.2:
        deviation = dice.spread(1e-11, 1e6) if is_extreme else dice.spread(1e-4, 0.3)
        return {"deviation": deviation, **(gain if passes else {"gain": 0})}
    if passes:
        return {"ripple_db": dice.spread(1e-9, 40) if is_extreme else dice.spread(0.01, 3), **gain}
    return {"attenuation_db": dice.uniform(0.01, limits.ATTENUATION_DB) if is_extreme else dice.uniform(10, 90)}


def _bands(dice, rate, structure):
    kinds = dice.choice(
        ["ps", "ps", "sp", "sps", "psp", "pss", "ssp", "ppss", "p", "spsps", "ps" * dice.randint(3, 32)]
    )
    shares = np.cumsum([0] + [dice.spread(0.02, 1) for _ in range(2 * len(kinds) - 1)])
    edges = shares / shares[-1] * rate / 2
    if dice.random() < 0.15:
        edges[:-1] *= dice.spread(1e-6, 1)
    is_mask = structure in ("lwd", "auto") or dice.random() < 0.7
    bands = [
        {"edges": edges[2 * index : 2 * index + 2].tolist(), **_limit(dice, kind == "p", is_mask, structure)}
        for index, kind in enumerate(kinds)
    ]
    passband = bands[kinds.index("p")]
    if is_mask and structure != "iir":
        passband |= dice.some(0.1, phase_error_deg=dice.spread(1e-6, 90))
    if not is_mask and structure == "iir":
        passband |= dice.some(0.6, delay=dice.whole(0, 12, limits.GIVEN_TAPS))
    return bands


def _given(dice, structure):
    if structure == "fir":
        taps = np.array([dice.gauss(0, 1) for _ in range(dice.whole(1, 40, limits.GIVEN_TAPS))])
        taps = taps + dice.choice([0, 1, -1]) * taps[::-1]
        if dice.random() < 0.5:
            return {"taps": [round(tap * 2 ** dice.whole(0, 14, 60)) for tap in taps]}
        return {"taps": (taps * (dice.spread(1e-39, 1e18) if dice.random() < 0.2 else 0.1)).tolist()}
    if structure == "lwd":
        one = 2 ** dice.whole(1, 10, 47)
        sections = [[dice.randint(1 - one, one - 1) / one for _ in range(dice.randint(1, 2))] for _ in range(11)]
        return {"branches": [sections[: dice.randint(0, 3)], sections[3 : dice.whole(3, 6, 11)]]}
    order, cutoff = dice.whole(1, 8, 2 * limits.IIR_ORDER), dice.spread(1e-4, 0.95)
    sections = signal.iirfilter(order, cutoff, 0.5, 60, dice.choice(["low", "high"]), output="sos", ftype=dice.choice(
        ["butter", "cheby1", "cheby2", "ellip"]
    ))  # fmt: skip
    if dice.random() < 0.15:
        sections[:, :3] = sections[:, :2:-1]  # All-pass.
    sections[0, :3] *= dice.spread(1e-20, 1e15) if dice.random() < 0.15 else 1
    if dice.random() < 0.3:
        return dict(zip("ba", signal.sos2tf(sections), strict=True))
    return {"sos": sections}


def _word(dice):
    bits = dice.whole(2, 18, limits.COEFFICIENT_BITS)
    keys = dice.choice([{}, {"coefficient_bits": bits}, {"coefficient_limit": dice.randint(1, 2 ** (bits - 1))}])
    return keys | dice.some(
        0.15,
        fraction_bits=dice.whole(-limits.FRACTION_BITS, 20, limits.FRACTION_BITS),
        max_terms=dice.whole(1, 5, limits.COEFFICIENT_BITS),
        max_adder_depth=dice.whole(1, 4, 100),
    )


def _options(dice, structure, is_given, is_mask):
    keys = _word(dice) | {"effort": "quick", "time_limit": 2}
    keys |= dice.some(0.15, method="round")
    if not is_given:
        keys |= dice.some(
            0.12, free_gain=True, minimize=dice.choice(["bits", "adders", "error"]) if is_mask else "error"
        )
        keys |= {} if is_mask else dice.some(0.5, criterion=dice.choice(["least-squares", "wmls"]))
    size_chance = 0 if is_given else 0.3 if is_mask else 1
    if structure == "fir":
        keys |= dice.some(size_chance, taps=dice.whole(1, 60, limits.DESIGNED_TAPS))
        method = dice.choice(["telescope", "telescope2", "exact"])
        keys |= {} if is_given else dice.some(0.12, symmetry="odd", half_band=True, method=method)
    if structure in ("iir", "lwd"):
        keys |= dice.some(size_chance, order=dice.whole(1, 9, limits.IIR_ORDER))
        keys |= dice.some(0.2, scaling=dice.choice(["l2", "linf", "none"]))
        keys |= dice.some(0.1, max_pole_radius=dice.choice([dice.uniform(0.01, 1), 0.99, 1.0]))
    if structure == "iir":
        feedback = {
            "order": dice.whole(1, 3, limits.IIR_ORDER),
            "coefficient_bits": dice.whole(2, 8, 24),
            "fraction_bits": dice.whole(0, 4, 24),
        }
        keys |= dice.some(0.3, form=dice.choice(["direct1", "direct2"]), error_feedback=dice.choice(["none", feedback]))
        keys |= dice.some(0.1, scale_fraction_bits=dice.whole(0, 12, limits.FRACTION_BITS))
    return keys


def _data(dice, structure):
    keys = dice.some(
        0.35,
        input_bits=dice.whole(2, 24, limits.INPUT_BITS),
        output_bits=dice.choice(["full", dice.whole(2, 32, limits.OUTPUT_BITS), dice.whole(2, 32, limits.OUTPUT_BITS)]),
        output_fraction_bits=dice.whole(-limits.FRACTION_BITS, 8, limits.FRACTION_BITS),
        rounding=dice.choice(["half-up", "floor", "toward-zero"]),
        overflow="wrap",
    )
    state_bits = dice.whole(-limits.FRACTION_BITS, 12, limits.FRACTION_BITS)
    return keys | ({} if structure in ("fir", "auto") else dice.some(0.2, state_fraction_bits=state_bits))


def _hardware(dice):
    keys = dice.some(0.55, multiplier="dsp", clocks_per_sample=dice.whole(1, 64, 10**9))
    return keys | dice.some(
        0.2,
        channels=dice.whole(1, 4, limits.CHANNELS),
        decimate=dice.whole(1, 6, limits.RATE_CHANGE),
        interpolate=dice.whole(1, 6, limits.RATE_CHANGE),
        pipeline=dice.whole(1, 4, 10_000),
    )


def _shape(dice, band):
    """Keys that shape a passband's gain."""
    frequencies = np.linspace(*band["edges"], dice.whole(2, 5, 3000))
    return dice.some(
        0.35,
        gain=[dice.choice([0, 1, dice.spread(0.1, 10)]), dice.spread(0.5, 2)],
        curve=[[frequency, dice.gauss(0, 1)] for frequency in frequencies.tolist()],
        compensate_cic={"order": dice.whole(1, 5, 16), "factor": dice.whole(2, 64, 2**24)},
    )


def _with_shapes_and_phases(dice, bands, options):
    """The bands and the options of an FIR filter, perhaps with shaped gains, another phase or an exact DC gain."""
    delay = dice.some(0.4 if "weight" in bands[0] else 0, delay=dice.uniform(0, options.get("taps", 1) - 1))
    shaped = []
    for band in bands:
        passes = "attenuation_db" not in band and band.get("gain") != 0
        shaped.append(band | _shape(dice, band) | delay if passes else band)
    phase = dice.some(0 if delay else 0.5, phase=dice.choice(["minimum", "minimum", "hilbert"]))
    return shaped, options | phase | dice.some(0.25, exact_dc=True)


def random_spec(seed):
    """The keys of a spec, which need not be one that fwl accepts."""
    dice = Dice(seed)
    structure = dice.choice(["fir", "iir", "lwd"] * 10 + ["auto"])
    keys = {"name": "dut", "data": _data(dice, structure), "hardware": _hardware(dice)}
    if structure != "auto" and dice.random() < 0.45:
        given = _given(dice, structure)
        is_kept = "branches" in given or type(given.get("taps", [0.0])[0]) is int
        options = {} if is_kept and dice.random() < 0.8 else _options(dice, structure, True, False)
        return keys | {"coefficients": given, "design": options}
    rate = dice.spread(1e-12, 1e15) if dice.random() < 0.2 else 1.0
    bands = _bands(dice, rate, structure)
    options = _options(dice, structure, False, "weight" not in bands[0])
    if structure == "fir" and dice.random() < 0.5:
        bands, options = _with_shapes_and_phases(dice, bands, options)
    return keys | {"structure": structure, "sample_rate": rate, "band": bands, "design": options}


def outcome(seed, folder):
    """The folder's design; or None, if the spec is refused or cannot be met. Any other end raises."""
    try:
        design = fwl.design(fwl.Spec(**random_spec(seed)))
        fwl.generate(design, folder)
    except (fwl.InputError, fwl.SpecNotMetError):
        return None
    return fwl.load(folder)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        with tempfile.TemporaryDirectory() as scratch:
            try:
                outcome(seed, scratch)
            except Exception:
                print(f"Seed {seed}: {traceback.format_exc()}", flush=True)
