import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fwl
from support import ROUNDINGS, ideal_output, plain_fir, random_samples, with_taps


@given(
    taps=st.lists(st.integers(-(2**45), 2**45) | st.integers(-9, 9), min_size=1, max_size=9).filter(any),
    fraction_bits=st.integers(-2, 46),
    input_bits=st.sampled_from([2, 8, 17, 40, 64]),
    output_bits=st.sampled_from([2, 9, 64, 100, "full"]),
    rounding=st.sampled_from(sorted(ROUNDINGS)),
    overflow=st.sampled_from(["saturate", "wrap"]),
)
def test_model_equals_the_plain_sum_at_any_width(taps, fraction_bits, **data):
    design = with_taps(taps, fraction_bits, **data)
    top = 2 ** (data["input_bits"] - 1)
    worst = [-top if tap > 0 else top - 1 for tap in reversed(taps)]
    samples = [*worst, *(-1 - v for v in worst), *random_samples(30, data["input_bits"]).tolist()]
    model = design.model()
    assert model.run(samples).tolist() == plain_fir(design, samples)
    assert design.result.output_can_overflow == bool(model.clipped)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("overflow", ["saturate", "wrap"])
def test_compiled_and_plain_paths_agree_across_blocks(rounding, overflow):
    design = with_taps([5, -3, 0, 14, 7], 4, rounding=rounding, overflow=overflow)
    samples, model = random_samples(150_000, 16), design.model()
    blocks = [model.run(block) for block in np.split(samples, [0, 1, 3, 90_000, 120_001])]
    whole = design.run(samples)
    assert np.array_equal(np.concatenate(blocks), whole)
    assert whole[:500].tolist() == plain_fir(design, samples[:500])


def test_model_stays_within_its_bound_of_scipy(lowpass):
    samples = random_samples(20_000, 14)
    assert np.abs(lowpass.run(samples) - ideal_output(lowpass, samples)).max() == lowpass.result.error_bound_lsb == 0.5


def test_reset_clears_the_state(lowpass):
    model, samples = lowpass.model(), random_samples(100, 16)
    first = model.run(samples)
    model.reset()
    assert np.array_equal(model.run(samples), first)


@pytest.mark.parametrize(
    ("samples", "says"),
    [
        ([0, 0.5], "sample 1 is 0.5.*multiply by 32767"),
        ([0, 0, 32768], "sample 2 is 32768.*input_bits"),
        ([2**70], "outside"),
        (np.array([2**63], dtype=np.uint64), "outside"),
        ([float("nan")], "not an integer"),
        (["1"], "integers"),
        ([1j], "integers"),
        ([[1, 2], [3, 4]], "shape"),
    ],
)
def test_bad_samples_are_refused(lowpass, samples, says):
    with pytest.raises(fwl.InputError, match=says):
        lowpass.run(samples)
