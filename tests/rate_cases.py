"""Chains with further rates: random specs, and checks of each rate against scipy."""

from random import Random

import numpy as np
import pytest

import fwl
from chains_in_scipy import assert_within_one_lsb, chain_error, chain_response

RATE_LISTS = [
    [100, 200, 500],
    [8, 16, 32, 64, 128],
    [4, 8, 16, 32],
    [2, 4, 8],
    [6, 12, 18, 30],
    [10, 20, 50, 100],
    [24, 36, 60],
    [50, 52, 64],
    [96, 100],
    [15, 25, 35, 45],
    [32, 48, 64, 96, 128],
    list(range(8, 72, 8)),
    list(range(4, 132, 4)),
]


def rates_keys(key, rates, *, edge=0.35, ripple_db=0.4, attenuation_db=50, stop=None, **tables):
    """The keys of a spec whose own rate is the first. The edges are shares of the lower rate."""
    own, *further = rates
    lower_rate = 48_000
    passband = {"edges": [0, edge * lower_rate], "ripple_db": ripple_db, "gain": own if key == "interpolate" else 1}
    stopband = {"edges": [(stop or 1 - edge) * lower_rate, own * lower_rate / 2], "attenuation_db": attenuation_db}
    return tables | {
        "name": "dut",
        "structure": "chain",
        "sample_rate": own * lower_rate,
        "band": [passband, stopband],
        "design": {"effort": "quick"} | tables.get("design", {}),
        "hardware": {key: own} | tables.get("hardware", {}),
        "reload": {key: further},
    }


def random_rates_keys(seed):
    random = Random(seed)
    key = random.choice(["decimate", "decimate", "interpolate"])
    rates = random.choice(RATE_LISTS)
    edge = random.choice([0.1, 0.2, 0.3, 0.35, 0.4])
    data = {
        "input_bits": random.choice([8, 12, 16, 24]),
        "rounding": random.choice(["half-even", "half-even", "half-up", "faithful", "floor"]),
    }
    if random.random() < 0.3:
        data |= {"output_bits": data["input_bits"] + 4, "output_fraction_bits": 3}
    if key == "decimate" and random.random() < 0.15:
        data = {"input_format": "pdm", "output_bits": 16}
    has_room_for_loops = data.get("rounding") != "floor" and random.random() < 0.15
    keys = rates_keys(
        key,
        random.sample(rates, len(rates)),
        edge=edge,
        ripple_db=random.choice([0.02, 0.1, 0.5, 1]),
        attenuation_db=random.choice([40, 60, 80, 96]),
        stop=random.choice([None, None, 0.5]),
        data=data,
        design={"stages": ["cic", "fir", "lwd", "nth-band"]} if has_room_for_loops else {},
        hardware={
            "target": random.choice(["ice40", "ecp5", "xc7"]),
            "multiplier": random.choice(["dsp", "shift-add"]),
            "channels": random.choice([1, 1, 2, 2, 3, 8]),
            "clocks_per_sample": random.choice([1, 1, 1, 2, 8, 64]),
        },
    )
    if random.random() < 0.4:
        keys["band"][1]["aliases_only"] = True
    return keys


def at_rate(core, rate):
    return fwl.retune(core, {"hardware": {core.rates.key: rate}})


def level_db(design):
    """The gain at DC from the input to the output."""
    return 20 * np.log10(np.abs(chain_response(design, np.zeros(1)))[0] / design.hardware.interpolate)


def assert_holds_at(core, rates, count=400):
    """At each of these rates: the mask as it scales, the core's own gain, and the bound on the hardest inputs."""
    own = getattr(core.hardware, core.rates.key)
    for rate in rates:
        design = at_rate(core, rate)
        assert design.config == (rate,)
        assert np.prod([getattr(stage, core.rates.key) for stage in design.stages]) == rate
        assert level_db(design) == pytest.approx(level_db(core), abs=0.01)
        if core.spec.band:
            assert design.spec.band[0].edges[1] == pytest.approx(core.spec.band[0].edges[1] * own / rate)
            assert design.spec.band[-1].edges[1] == core.spec.sample_rate / 2
            assert chain_error(design, points=20_001) <= design.result.error * (1 + 1e-6) <= 1
        assert_within_one_lsb(design, count)
