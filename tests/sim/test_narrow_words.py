"""A word that is one bit short must not pass: in the model, in a stored design, or in the Verilog."""

import json

import numpy as np
import pytest

import fwl
from fwl_hdl.ip.sources import rtl_files
from fwl_sim.stimulus import runs
from support import DATA, designed, mask, verify_quickly, with_hardware

STORED = {name: fwl.load(DATA / f"format1/{name}.json") for name in ("lwd_lowpass", "iir_sections")}
DESIGNS = {name: with_hardware(design) for name, design in STORED.items()}
# Left out: a state whose bound passes a power of two only by its margin, so that no input reaches its top bit.
STATES = [
    (name, state)
    for name, design in DESIGNS.items()
    for state, word in design.formats.items()
    if word.peak * 2.0**word.fraction_bits > 1.001 * 2 ** (word.bits - 2)
]


def narrowed(design, state):
    word = design.formats[state]
    shorter = word.model_copy(update={"bits": word.bits - 1, "peak": 0.0})
    return design.model_copy(update={"formats": design.formats | {state: shorter}})


def overflows(design, count=200_000):
    """Under the stimulus for the states alone."""
    model = design.model()
    model.run(np.concatenate([run.samples for run in runs(design, count) if "each state" in run.label]))
    return model.overflows


@pytest.mark.parametrize(("name", "state"), STATES)
def test_the_stimulus_drives_each_state_into_its_top_bit_and_the_model_sees_it(name, state):
    assert overflows(DESIGNS[name]) == 0
    assert overflows(narrowed(DESIGNS[name], state)) > 0


def test_the_compiled_model_checks_too():
    design = narrowed(DESIGNS["lwd_lowpass"], STATES[0][1])
    model = design.model()
    model.run(np.zeros(200_000, dtype=int))
    model.run(np.concatenate([run.samples for run in runs(design, 200_000)]))
    assert model.overflows > 0


def test_the_stimulus_allows_for_an_interpolators_zeros():
    band, hardware = mask([0, 0.02], [0.06, 0.5], 1, 30), {"interpolate": 2, "channels": 2}
    design = designed(structure="iir", band=band, hardware=hardware, design={"effort": "quick"})
    state = next(iter(design.formats))
    assert overflows(narrowed(narrowed(design, state), state)) > 0  # Half of its inputs are zero.


@pytest.mark.parametrize(("name", "state"), [STATES[2], STATES[-1]])
def test_verilog_with_a_short_state_fails(name, state, tmp_path):
    (tmp_path / "rtl").mkdir()
    for path, text in rtl_files(narrowed(DESIGNS[name], state)).items():
        (tmp_path / path).write_text(text)
    with pytest.raises(fwl.MismatchError, match="the model gives"):
        verify_quickly(DESIGNS[name], tmp_path, samples=100_000)


def test_verify_and_run_fail_where_the_model_leaves_a_proved_range(in_tmp):
    design = narrowed(DESIGNS["lwd_lowpass"], STATES[0][1])
    with pytest.raises(fwl.MismatchError, match="own claims"):
        verify_quickly(design, in_tmp)
    np.savetxt("x.txt", np.concatenate([run.samples for run in runs(design, 5000)]), fmt="%d")
    with pytest.raises(fwl.MismatchError, match="own claims"):
        fwl.run(design, "x.txt", "y.txt")


@pytest.mark.parametrize(
    ("path", "change", "says"),
    [
        ("formats.a1s2a.bits", -1, "needs"),
        ("formats.a1s2a.fraction_bits", 1, "needs"),
        ("formats.a1s2a.fraction_bits", -2, "allow an error"),
        ("data.input_bits", 1, "needs"),
    ],
)
@pytest.mark.parametrize("keeps_peaks", [True, False])
def test_a_stored_design_whose_words_do_not_hold_is_refused(in_tmp, path, change, says, keeps_peaks):
    stored = json.loads((DATA / "format1/lwd_lowpass.json").read_text())
    *tables, key = path.split(".")
    table = stored
    for each in tables:
        table = table[each]
    table[key] += change
    for word in () if keeps_peaks else stored["formats"].values():
        del word["peak"]
    (in_tmp / "design.json").write_text(json.dumps(stored))
    for use in (fwl.generate, fwl.component, lambda _: fwl.verify(".")):
        with pytest.raises(fwl.InputError, match=f"damaged.*{says}"):
            use("design.json")
