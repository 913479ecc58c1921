"""Chains by hand and CIC filters: their models and their one bound, against scipy stage by stage."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fwl
from chains_in_scipy import assert_within_one_lsb, chain_response, hard_values, ideal_chain
from fwl_design.design import stages_of
from fwl_design.design.chain.bounds import inner_error
from fwl_design.graph import model as model_module
from fwl_design.record import updated
from support import designed, mask, random_samples

HALF_BAND = {"taps": [2, 0, -9, 0, 39, 64, 39, 0, -9, 0, 2]}
LATTICE = {"branches": [[[-0.125, 0]], [[0], [-0.5625, 0]]]}


def cic(order, length, **rate):
    return {"coefficients": {"cic": {"order": order, "length": length}}, **rate}


CHAINS = {
    "down": [cic(3, 8, decimate=8), {"coefficients": HALF_BAND, "decimate": 2}],
    "up": [{"coefficients": HALF_BAND, "interpolate": 2, "design": {"fraction_bits": 6}}, cic(4, 5, interpolate=5)],
    "fraction": [{"coefficients": HALF_BAND, "interpolate": 2}, cic(2, 3, interpolate=3, decimate=5)],
    "two CIC filters": [cic(2, 6, decimate=3), cic(4, 5, decimate=5), {"coefficients": {"taps": [-1, 10, -1]}}],
    "lattice": [
        cic(2, 4, decimate=4),
        {"coefficients": LATTICE, "decimate": 2},
        {"coefficients": LATTICE, "decimate": 2},
    ],
    "prototypes": [
        {"prototype": {"kind": "moving-average", "taps": 6}, "decimate": 3},
        {"prototype": {"kind": "butterworth", "order": 2, "cutoff": 0.03}, "decimate": 2},
    ],
}


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(
    "data",
    [{}, {"rounding": "faithful", "output_bits": 20, "output_fraction_bits": 3}, {"input_format": "pdm"}],
    ids=["plain", "faithful", "pdm"],
)
def test_a_chain_is_within_one_lsb_of_its_stages_in_scipy(name, data):
    design = designed(stage=CHAINS[name], data=data, hardware={"clocks_per_sample": 16})
    assert_within_one_lsb(design)
    frequencies = np.linspace(0, 0.5, 301)
    assert design.response(frequencies) == pytest.approx(chain_response(design, frequencies), abs=1e-9)


@given(st.integers(1, 6), st.integers(2, 24), st.integers(1, 6), st.integers(1, 12), st.sampled_from([3, 16, 48]))
@settings(max_examples=40)
def test_any_cic_filter_keeps_its_bound_and_its_gain(order, length, interpolate, decimate, bits):
    hardware = {"interpolate": interpolate, "decimate": decimate, "clocks_per_sample": interpolate}
    design = designed(**cic(order, length), data={"input_bits": bits}, hardware=hardware)
    assert 0.5 < abs(design.response(0)) / interpolate <= 1 + 1e-12
    if bits < 40:
        assert_within_one_lsb(design, count=order * length + 10)
    else:  # Floats would lose the last bits.
        samples = random_samples(60, bits).astype(object)
        stuffed = np.zeros(60 * interpolate, dtype=object)
        stuffed[::interpolate] = samples
        for _ in range(order):
            stuffed = np.convolve(stuffed, np.ones(length, dtype=object))[: 60 * interpolate]
        step = 2 ** design.stages[0].coefficients.fraction_bits
        exact = np.clip(stuffed[::decimate], -step * 2 ** (bits - 1), step * (2 ** (bits - 1) - 1))
        assert np.abs(design.run(samples).astype(object) * step - exact).max() <= step


def test_a_cic_decimator_is_pruned_until_no_register_can_lose_a_bit():
    design = designed(**cic(4, 25), hardware={"decimate": 25})
    (stage,) = stages_of(design)
    drops = stage.cuts.register_drops
    # Hogenauer's example drops 1, 6, 9, 13, 14, 15, 16 and 17 bits, for a bound on the variance alone.
    assert all(
        published - 4 <= drop <= published for drop, published in zip(drops, [1, 6, 9, 13, 14, 15, 16, 17], strict=True)
    )
    for section in range(8):
        more = tuple(max(drop, drops[section] + 1) if later >= section else drop for later, drop in enumerate(drops))
        pruned = type(stage)(**vars(stage) | {"cuts": updated(stage.cuts, register_drops=more)})
        assert inner_error([pruned]).magnitude > 0.495
    assert assert_within_one_lsb(design, count=20_000) > 0.6


@pytest.mark.parametrize("bits", [4, 16])
def test_bits_dropped_before_the_combs_let_a_link_be_narrower_than_the_output(bits):
    low_pass = {"taps": np.rint(signal.firwin(64, 0.04, window=("kaiser", 9)) * 2**16).astype(int).tolist()}
    design = designed(
        stage=[cic(4, 6, decimate=6), {"coefficients": low_pass, "decimate": 8}], data={"input_bits": bits}
    )
    assert design.stages[0].output.bits <= max(bits - 3, 8)
    assert_within_one_lsb(design, count=5000)


@pytest.mark.parametrize("rounding", ["floor", "toward-zero"])
def test_a_rounding_that_takes_the_whole_lsb_leaves_the_stages_exact(rounding):
    design = designed(stage=CHAINS["down"], data={"rounding": rounding})
    samples = random_samples(800, 16)
    rounded = {"floor": np.floor, "toward-zero": np.trunc}[rounding](np.round(ideal_chain(design, samples), 8))
    assert design.run(samples).tolist() == rounded.tolist()
    assert design.result.error_bound_lsb < 1
    assert "half-even" in design.result.notes[0]


def test_a_full_output_is_exact():
    design = designed(stage=CHAINS["down"], data={"output_bits": "full"})
    values = hard_values(design, 200)
    assert design.run(values) == pytest.approx(ideal_chain(design, values) * 2.0**16, abs=1e-3)
    assert (design.result.error_bound_lsb, design.result.output_can_overflow) == (0, False)


@pytest.mark.parametrize("name", CHAINS)
def test_blocks_channels_and_compiled_loops_give_the_same_bits(name, monkeypatch):
    samples = random_samples(3 * 700, 16)
    single = designed(stage=CHAINS[name], hardware={"clocks_per_sample": 16})
    expected = np.column_stack([single.run(samples[channel::3]) for channel in range(3)]).ravel()
    model = updated(single, hardware=updated(single.hardware, channels=3)).model()
    monkeypatch.setattr(model_module, "_COMPILE_AFTER", 200)
    blocks = np.split(samples, [0, 1, 5, 6, 100, 101, 1033])
    assert np.concatenate([model.run(block) for block in blocks]).tolist() == expected.tolist()


def test_a_stage_reads_its_file_beside_the_spec(tmp_path):
    (tmp_path / "half.csv").write_text("\n".join(map(str, HALF_BAND["taps"])))
    first = "[[stage]]\ncoefficients.cic = { order = 3, length = 8 }\ndecimate = 8\n"
    text = first + '[[stage]]\ncoefficients.file = "half.csv"\ndecimate = 2'
    (tmp_path / "down.toml").write_text(text)
    design = fwl.design(tmp_path / "down.toml")
    assert design.hardware.decimate == 16
    assert design.stages == designed(stage=CHAINS["down"]).stages


def test_a_given_chain_is_judged_by_its_bands():
    band = mask([0, 0.005], [0.056, 0.5], 0.6, 35)
    assert designed(stage=CHAINS["down"], band=band).result.meets_spec
    with pytest.raises(fwl.SpecNotMetError, match=r"miss the mask.*band 2"):
        designed(stage=CHAINS["down"], band=mask([0, 0.005], [0.056, 0.5], 0.6, 80))


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda keys: keys["stages"][0]["output"].update(bits=12), "stage 1 has 12 output bits"),
        (lambda keys: keys["stages"][0]["output"].update(fraction_bits=0), "allow an error"),
        (lambda keys: keys["stages"][0]["cuts"].update(register_drops=[6] * 6), "allow an error"),
        (lambda keys: keys["stages"][0]["cuts"].update(register_drops=[1, 0]), "register_drops"),
        (lambda keys: keys["stages"][0].update(decimate=4), "do not decimate"),
        (lambda keys: keys["stages"][0].update(output=None), "each but the last"),
        (lambda keys: keys["stages"][1].update(structure="cic"), "not those of"),
        (lambda keys: keys.update(stages=[]), "has stages"),
    ],
)
def test_a_damaged_chain_gives_no_hardware(change, says, tmp_path):
    path = tmp_path / "design.json"
    design = designed(stage=CHAINS["down"])
    design.save(path)
    assert fwl.load(path) == design
    keys = json.loads(path.read_text())
    change(keys)
    path.write_text(json.dumps(keys))
    with pytest.raises(fwl.InputError, match=says):
        fwl.component(path)


def test_a_cic_filter_whose_sums_nearly_fill_64_bits_runs_without_compiling():
    design = designed(
        coefficients={"cic": {"order": 8, "length": 25}},
        data={"input_bits": 24, "output_bits": "full"},
        hardware={"decimate": 25},
    )
    assert design.run([2**23 - 1] * 500)[-1] == (2**23 - 1) * 25**8


def test_a_stage_that_gives_only_zeros_is_refused():
    dead = {"coefficients": {"taps": [0, 0.5]}, "interpolate": 2, "decimate": 2}
    with pytest.raises(fwl.InputError, match=r"stage 1 .* gives only zeros"):
        designed(stage=[dead, {"coefficients": {"taps": [0.5, 0.5]}}], hardware={"clocks_per_sample": 4})
