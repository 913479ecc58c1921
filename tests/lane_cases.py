"""Random designs with several samples in a clock."""

from random import Random

import fwl
from fwl_hdl.lowering import planned_stages
from hardware_cases import FILTERS, SOS
from support import designed, reloadable, with_cut_products, with_hardware, with_taps

_LANES = [2, 2, 3, 4, 4, 5, 6, 8, 12, 16]
_FACTORS = [1, 1, 1, 2, 2, 3, 4, 5, 8]
_SECTIONS = FILTERS["half-band"]["coefficients"]["branches"]


def _hardware(random):
    return {
        "samples_per_clock": random.choice(_LANES),
        "clocks_per_sample": random.choice([1, 1, 1, 2, 3, 8]),
        "channels": random.choice([1, 1, 1, 2, 2, 3, 4]),
        "multiplier": random.choice(["dsp", "shift-add"]),
        "target": random.choice(["ice40", "xc7", "ecp5"]),
        "pipeline": random.choice(["auto", "auto", 3]),
    }


def _rate(random):
    keys = random.choice([[], ["decimate"], ["interpolate"], ["decimate", "interpolate"]])
    return {key: random.choice(_FACTORS) for key in keys}


def _data(random):
    return {
        "input_bits": random.choice([4, 7, 8, 12]),
        "input_format": random.choice(["signed", "signed", "offset-binary"]),
        "output_bits": random.choice([6, 9, 16, "full"]),
    }


def _taps(random):
    half = [random.choice([0, 1, random.randint(-120, 120), random.randint(-120, 120)]) for _ in range(12)]
    half = [*half[: random.choice([0, 1, 3, 6, 12])], 77]
    return random.choice([half, half + half[::-1], half + half[-2::-1], half + [-tap for tap in half[::-1]]])


def _fir(random):
    return with_taps(_taps(random), 8, _hardware(random) | _rate(random), **_data(random))


def _faithful_fir(random):
    hardware = _hardware(random) | _rate(random)
    fwl.Spec(coefficients={"taps": [1]}, hardware=hardware)  # A spec checks the lanes, and `with_hardware` does not.
    return with_hardware(with_cut_products(_taps(random), 8, input_bits=8), **hardware)


def _reloadable_fir(random):
    return reloadable(_taps(random), hardware=_hardware(random) | _rate(random) | {"multiplier": "dsp"}, input_bits=7)


def _recursive(random):
    keys = FILTERS[random.choice(["half-band", "half-band", "lwd", "feedback"])]
    return designed(name="dut", **keys, data={"input_bits": 8}, hardware=_hardware(random) | _rate(random))


def _reloadable_cascade(random):
    hardware = _hardware(random) | {"multiplier": "dsp"}
    keys = {"coefficients": {"sos": SOS[:2]}, "reload": {"coefficients": True}, "data": {"input_bits": 8}}
    return designed(name="dut", **keys, hardware=hardware)


def _given_chain(random):
    direction = random.choice(["decimate", "interpolate"])
    stages = []
    for _ in range(random.choice([2, 2, 3])):
        factor = random.choice([2, 3, 4, 6, 8, 10])
        shape = {"order": random.randint(1, 4), "length": random.choice([factor, factor, 2 * factor, 5])}
        cic = {"coefficients": {"cic": shape}, direction: factor}
        half_band = {"coefficients": {"branches": _SECTIONS}, direction: 2}
        taps = {"coefficients": {"taps": [tap / 256 for tap in _taps(random)]}, direction: random.choice(_FACTORS)}
        stages.append(random.choice([cic, half_band, taps]))
    return designed(name="dut", stage=stages, data={"input_bits": 8, "output_bits": 10}, hardware=_hardware(random))


KINDS = {
    "fir": _fir,
    "faithful": _faithful_fir,
    "reloadable": _reloadable_fir,
    "recursive": _recursive,
    "reloadable cascade": _reloadable_cascade,
    "chain": _given_chain,
}


def random_design(kind, seed):
    """The first design of this kind, from this seed on, whose lanes are not refused."""
    random = Random(seed)
    while True:
        try:
            design = KINDS[kind](random)
            planned_stages(design)
            return design
        except fwl.InputError as error:
            if "hardware.samples_per_clock" not in str(error):
                raise
