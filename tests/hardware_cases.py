"""Filters and architectures that the tests of hardware share, and ways to put their RTL before a tool."""

from functools import cache

import numpy as np
from hypothesis import strategies as st
from scipy import signal

from fwl_hdl.tools import run_tool
from fwl_sim import verilator
from support import designed, with_hardware

SOS = signal.ellip(5, 0.5, 40, 0.2, output="sos")
DIRECT = dict(zip("ba", signal.ellip(3, 0.5, 30, 0.2), strict=True))
FEEDBACK = {"coefficient_bits": 10, "error_feedback": {"order": 2, "fraction_bits": 2}}
FILTERS = {
    "symmetric": {"coefficients": {"taps": [0, 3, -11, 0, 45, 77, 128, 77, 45, 0, -11, 3, 0]}},
    "antisymmetric": {"coefficients": {"taps": [-5, 19, -83, 1, -1, 83, -19, 5]}, "data": {"input_bits": 9}},
    "uneven": {"coefficients": {"taps": [-7, 0, 0, 0, 0, 0, 0, 0, 300, -21, 2, 9]}, "data": {"output_bits": "full"}},
    "one tap": {"coefficients": {"taps": [-3]}},
    "long": {"coefficients": {"taps": np.rint(signal.firwin(90, 0.3) * 900).astype(int)}, "data": {"input_bits": 6}},
    "cascade": {"coefficients": {"sos": SOS}, "design": {"coefficient_bits": 12}},
    "feedback": {"coefficients": {"sos": SOS}, "design": FEEDBACK},
    "direct2": {"coefficients": DIRECT, "design": FEEDBACK | {"form": "direct2", "scaling": "l2"}},
    "lwd": {"coefficients": {"branches": [[[0.625], [-0.8125, 0.5625]], [[-0.5, 0.6875]]]}},
    "half-band": {"coefficients": {"branches": [[[0.0], [-0.375, 0.0], [-0.875, 0.0]], [[-0.125, 0.0]]], "sign": -1}},
}
ARCHITECTURES = st.fixed_dictionaries(
    {
        "multiplier": st.sampled_from(["dsp", "shift-add", "dsp"]),
        "clocks_per_sample": st.sampled_from([1, 2, 3, 6, 13, 40]),
        "pipeline": st.sampled_from(["auto", 3]),
        "channels": st.sampled_from([1, 2, 3, 6]),
        "target": st.sampled_from(["ice40", "xc7", "ecp5"]),
        "decimate": st.sampled_from([1, 1, 2, 3, 4]),
        "interpolate": st.sampled_from([1, 1, 2, 3]),
    }
)
DSP = {"multiplier": "dsp"}
# One core of each kind: the architecture that it must get, its filter, and its [hardware].
KINDS = {
    "transposed": ("fully parallel", "antisymmetric", {"channels": 3}),
    "direct form in memory": ("fully parallel", "symmetric", {"target": "xc7", "channels": 12}),
    "dsp chain": ("fully parallel", "symmetric", DSP | {"target": "xc7"}),
    "interleaved loops": ("fully parallel", "lwd", {"channels": 40}),
    "shared multipliers": ("folded, with parallel adders", "feedback", DSP | {"clocks_per_sample": 3}),
    "decimator": ("parallel polyphase", "long", {"decimate": 15, "channels": 2}),
    "interpolator": ("parallel polyphase", "long", DSP | {"interpolate": 12}),
    "shift-add interpolator": ("parallel polyphase", "long", {"interpolate": 12, "target": "xc7"}),
    "cascade": ("fully parallel", "feedback", {}),
    "spread loops": ("fully parallel, with registers in its loops", "lwd", {"clocks_per_sample": 4, "pipeline": 1}),
    "half-band": ("parallel polyphase", "half-band", {"interpolate": 2}),
    "folded": ("folded, with pre-adders", "long", DSP | {"clocks_per_sample": 6, "channels": 2, "target": "xc7"}),
    "resampler": ("folded", "uneven", DSP | {"clocks_per_sample": 6, "interpolate": 3, "decimate": 2}),
    "folded cascade": ("folded", "feedback", DSP | {"clocks_per_sample": 16, "decimate": 2, "target": "xc7"}),
    "folded direct form": ("folded", "direct2", DSP | {"clocks_per_sample": 64, "interpolate": 2, "target": "xc7"}),
    "one adder": ("folded onto 1 adder", "feedback", {"clocks_per_sample": 100, "target": "xc7"}),
    "multiplier of adders": ("folded onto 1 shift-add multiplier", "long", {"clocks_per_sample": 90}),
    "folded lattice": ("folded", "lwd", DSP | {"clocks_per_sample": 64, "channels": 2}),
}


@cache
def plain(name):
    return designed(name="dut", **FILTERS[name])


def of_kind(kind):
    _, name, hardware = KINDS[kind]
    return with_hardware(plain(name), **hardware)


def written(files, folder):
    """Writes the files into the folder, and returns their paths within it."""
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return list(files)


def lint(folder, *arguments):
    """Raises ToolError at any warning."""
    program, root = verilator.installation()
    command = [program, "--lint-only", "-Wall", *arguments]
    run_tool("Verilator", command, cwd=folder, env={"VERILATOR_ROOT": str(root)})
