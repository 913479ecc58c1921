"""Cores with an offset-binary or PDM input, or with an integrator, against their models."""

import numpy as np
import pytest

from fwl_design.graph.model import check_proved_ranges
from fwl_hdl.ip.sources import rtl_files
from fwl_hdl.lowering import cost_of
from fwl_sim.stimulus import runs
from hardware_cases import DSP, FILTERS, SOS, lint, written
from support import designed, verify_briefly, verify_quickly

PDM = {"input_format": "pdm", "output_bits": 10}
OFFSET = {"input_format": "offset-binary", "input_bits": 9}
# Their gains are high, so that a short run reaches the clamp.
PI = {"coefficients": {"b": [0.71, -0.4], "a": [1, -1]}}
FILTERED_PI = {"coefficients": {"sos": [[0.71, -0.4, 0, 1, -1, 0], *SOS[:2] * [9, 9, 9, 1, 1, 1]]}}
# The architecture that each must get, its filter, its [data] and its [hardware].
CORES = {
    "pdm": ("fully parallel", FILTERS["symmetric"], PDM, {"channels": 2}),
    "pdm interpolator": ("parallel polyphase", FILTERS["long"], PDM, DSP | {"interpolate": 12}),
    "folded pdm": ("folded", FILTERS["long"], PDM, {"clocks_per_sample": 16, "decimate": 8}),
    "pdm lattice": ("fully parallel", FILTERS["lwd"], PDM, {"interpolate": 3}),
    "offset binary": ("fully parallel", FILTERS["cascade"], OFFSET, {"interpolate": 2}),
    "pi": ("fully parallel", PI, OFFSET, {"channels": 3}),
    "filtered pi": ("fully parallel", FILTERED_PI, {"input_bits": 10}, {"decimate": 2}),
    "folded pi": ("folded", FILTERED_PI, PDM, DSP | {"clocks_per_sample": 40, "channels": 2, "target": "xc7"}),
}


def core(name):
    _, keys, data, hardware = CORES[name]
    return designed(name="dut", **keys | {"data": data, "hardware": hardware})


@pytest.mark.parametrize("name", CORES)
def test_the_verilog_gives_the_models_bits_and_passes_lint(name, tmp_path):
    design = core(name)
    assert cost_of(design).architecture.startswith(CORES[name][0])
    assert verify_briefly(design, tmp_path).verilog_simulated
    lint(tmp_path, "rtl/dut.v", "rtl/dut_core.v")


@pytest.mark.parametrize("name", ["pdm", "pi"])
@pytest.mark.parametrize(("simulator", "language"), [("ghdl", "vhdl"), ("amaranth", "verilog")])
def test_the_other_simulators_agree(name, simulator, language, tmp_path):
    design = core(name)
    written(rtl_files(design, language), tmp_path)
    assert verify_quickly(design, tmp_path, simulator, 100).samples > 100


def test_the_stimulus_drives_a_pdm_filter_to_its_worst_case():
    taps = FILTERS["antisymmetric"]["coefficients"]["taps"]
    design = designed(coefficients={"taps": taps}, data=PDM | {"output_bits": "full"})
    outputs = design.run(next(run.samples for run in runs(design, 1000) if run.label == "worst-case signs"))
    assert outputs.max() == -outputs.min() == np.abs(taps).sum()


def test_the_states_before_an_integrator_hold_their_worst_cases():
    design = core("filtered pi")
    model = design.model()
    for run in runs(design, 20_000):
        model.run(run.samples)
    check_proved_ranges(model)
    assert model.overflows  # The clamp's.
