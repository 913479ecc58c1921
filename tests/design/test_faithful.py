"""`rounding = "faithful"`: within 1 LSB of the exact filter, whatever is dropped inside."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwl
from fwl_design.design.stored_words import check_words
from support import (
    assert_within_bounds,
    designed,
    random_samples,
    verify_quickly,
    with_cut_products,
    with_hardware,
    with_taps,
)

TAPS = [9, -12, -18, 9, 28, -1, -38, 103, -368, 219, 1275, 1813, 1275, 219, -368, 103, -38, -1, 28, 9, -18, -12, 9]


def faithful(taps=TAPS, fraction_bits=12, **data):
    return with_cut_products(taps, fraction_bits, **data)


def worst_inputs(design, sign):
    """For each tap, the sample whose product's dropped bits move the sum furthest in this direction."""
    samples = []
    for tap, drop in zip(design.coefficients.taps.values, design.cuts.tap_drops, strict=False):
        loss = {sample: abs(tap) * sample % 2**drop for sample in range(-128, 128)}
        samples.append(max(loss, key=loss.get) if tap * sign < 0 else 0)
    return samples[::-1]


@given(
    taps=st.lists(st.integers(-3000, 3000) | st.integers(-2, 2), min_size=1, max_size=20).filter(any),
    fraction_bits=st.integers(0, 13),
    input_bits=st.sampled_from([8, 64]),
)
@settings(max_examples=60)
def test_an_fir_filter_keeps_its_bound_on_the_worst_inputs(taps, fraction_bits, input_bits):
    design = faithful(taps, fraction_bits, input_bits=input_bits, output_bits="full", output_fraction_bits=0)
    samples = [*worst_inputs(design, 1), *worst_inputs(design, -1), *random_samples(300, 8).tolist(), *[0] * 21]
    outputs = design.run(samples)
    miss = np.abs(outputs - np.convolve(samples, taps)[: len(samples)] / 2**fraction_bits).max()
    assert miss <= design.result.error_bound_lsb < 1
    assert outputs[-1] == 0


def test_the_products_lose_nearly_all_that_the_bound_allows():
    design = faithful()
    assert min(drop for drop in design.cuts.tap_drops if drop) >= 7
    samples = [*worst_inputs(design, -1), *worst_inputs(design, 1)]
    assert np.abs(design.run(samples) - np.convolve(samples, TAPS)[: len(samples)] / 2**12).max() > 0.2


def test_the_compiled_model_agrees_with_the_plain_one_across_blocks():
    design = faithful()
    samples = random_samples(150_000, 16)
    model = design.model()
    blocks = [model.run(block) for block in np.split(samples, [0, 1, 3, 90_000, 120_001])]
    assert np.array_equal(np.concatenate(blocks), design.run(samples))


def test_a_parallel_core_cuts_its_products_and_a_folded_one_only_its_sum():
    assert with_taps(TAPS, 12, rounding="faithful").cuts.tap_drops
    samples = random_samples(200, 16)
    folded = with_taps(TAPS, 12, {"clocks_per_sample": 200}, rounding="faithful")
    assert np.array_equal(folded.run(samples), with_taps(TAPS, 12, rounding="floor").run(samples))


@pytest.mark.parametrize("hardware", [{}, {"multiplier": "dsp", "clocks_per_sample": 24, "channels": 2, "decimate": 3}])
def test_every_architecture_makes_the_stored_cuts(hardware, tmp_path):
    design = faithful([39, -368, 1275, 39])
    assert design.cuts.tap_drops
    assert verify_quickly(with_hardware(design, **hardware), tmp_path, "amaranth", samples=40).samples


@pytest.mark.parametrize("given", [{"branches": [[[0.46875]], [[-0.375, 0.578125]]]}, {"b": [3, 3], "a": [16, -10]}])
def test_a_recursive_filter_may_be_faithful(given):
    assert_within_bounds(designed(coefficients=given, data={"rounding": "faithful"}))


def test_a_stored_design_with_deeper_cuts_is_refused(tmp_path):
    path = tmp_path / "design.json"
    faithful().save(path)
    keys = json.loads(path.read_text())
    keys["cuts"]["tap_drops"][10] += 2
    path.write_text(json.dumps(keys))
    with pytest.raises(fwl.InputError, match="its words allow an error"):
        check_words(fwl.load(path))
