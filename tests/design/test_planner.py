"""The planner of chains, against scipy and against trying every factoring."""

from itertools import product

import numpy as np
import pytest

import fwl
from chains_in_scipy import assert_within_one_lsb, chain_error, chain_response, random_chain_keys
from fwl._explore.budget import SIZE_OF, budget_for
from fwl._explore.variants import first_variants
from fwl_design.design import coefficient_bits
from fwl_design.design.chain.planner import Planner
from fwl_hdl.lowering import cost_of
from support import designed, mask, verify_quickly


def keys_for(interpolate, decimate, edge=0.3, attenuation_db=50, stages=("cic", "fir"), aliases_only=False, **hardware):
    """A mask whose passband ends at this share of the lower rate."""
    factor = max(interpolate, decimate)
    band = mask([0, edge], [1 - edge, factor / 2], 0.2, attenuation_db)
    band[0]["gain"] = interpolate
    band[1]["aliases_only"] = aliases_only
    return {
        "name": "dut",
        "structure": "chain",
        "sample_rate": factor,
        "band": band,
        "design": {"stages": stages, "effort": "quick"},
        "data": {"input_bits": 12},
        "hardware": {"interpolate": interpolate, "decimate": decimate, "target": "xc7", **hardware},
    }


def assert_holds(design):
    assert design.result.meets_spec is True
    assert chain_error(design) == pytest.approx(design.result.error, rel=2e-3)
    assert design.result.error <= 1
    assert_within_one_lsb(design, count=max(40 * design.hardware.decimate // design.hardware.interpolate, 40))


@pytest.mark.parametrize(
    ("keys", "structures"),
    [
        (keys_for(1, 60, aliases_only=True), {"cic", "fir"}),
        (keys_for(24, 1, clocks_per_sample=64), None),
        (keys_for(1, 13), None),
        (keys_for(10, 9, clocks_per_sample=32, channels=2), None),
        (keys_for(3, 50, edge=0.2), None),
        (keys_for(1, 12, stages=["fir"]), {"fir"}),
        (keys_for(1, 4, stages=["lwd"]), {"lwd"}),
        (keys_for(4, 1, stages=["lwd"], clocks_per_sample=200), {"lwd", "fir"}),
        (keys_for(1, 9, stages=["nth-band", "fir"], edge=0.45, aliases_only=True), None),
    ],
    ids=["down", "up", "prime", "fraction", "far fraction", "FIR alone", "LWD down", "LWD up", "Nth-band"],
)
def test_a_planned_chain_meets_its_mask_in_scipy_and_in_hardware(keys, structures, tmp_path):
    design = designed(**keys)
    assert_holds(design)
    assert structures in (None, {stage.structure for stage in design.stages})
    assert verify_quickly(design, tmp_path).verilog_simulated


def factorings(number):
    """Every way to write a number as an ordered product of factors above 1."""
    if number == 1:
        return [()]
    return [
        (first, *rest) for first in range(2, number + 1) if number % first == 0 for rest in factorings(number // first)
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [keys_for(1, 10, edge=0.2), keys_for(8, 1, edge=0.25, clocks_per_sample=32, target="ice40")],
    ids=["down", "up"],
)
def test_the_planner_does_as_well_as_trying_every_factoring(keys):
    spec = fwl.Spec(**keys | {"design": {}})
    planner = Planner(spec, budget_for(spec), SIZE_OF)
    outlines = planner.outliner.outlines(kept=10**6)
    tried = {(*(slot.place.factor for slot in outline.guards), outline.last.factor) for outline in outlines}
    factor = keys["sample_rate"]
    assert tried == {(*factors, *last) for factors, last in product(factorings(factor), [(), (1,)])}
    chains = filter(None, (planner.chain(outline, "quick") for outline in outlines))
    assert cost_of(fwl.design(spec)).size <= 1.02 * min(chain.size for chain in chains if planner.meets(chain))


def test_the_largest_factor_is_planned():
    design = designed(**keys_for(1, 65536, attenuation_db=70))
    assert design.result.meets_spec
    assert np.abs(design.response(np.linspace(0.7, 40, 100_001))).max() <= 10 ** (-70 / 20)
    assert design.run([1000] * 65536 * 40)[-1] == pytest.approx(1000 * abs(design.response(0)), abs=1)


def test_a_large_prime_factor_gets_one_long_stage():
    design = designed(**keys_for(1, 101, edge=0.4, attenuation_db=60))
    assert max(len(stage.coefficients.taps.values) for stage in design.stages) > 1000
    assert design.result.meets_spec
    assert chain_error(design, points=20_001) == pytest.approx(design.result.error, rel=5e-3)


def test_a_chain_follows_a_shaped_band():
    keys = keys_for(1, 16)
    keys["band"][0] |= {"edges": [0.1, 0.3], "gain": [0.5, 1]}
    design = designed(**keys)
    assert abs(design.response([0.1, 0.2, 0.3])) == pytest.approx([0.5, 0.75, 1], rel=0.024)


def test_a_chain_keeps_to_a_word():
    keys = keys_for(1, 16, attenuation_db=70)
    bits = coefficient_bits(designed(**keys)) - 1
    keys["design"]["coefficient_bits"] = bits
    design = designed(**keys)
    assert_holds(design)
    assert coefficient_bits(design) <= bits


def test_auto_takes_a_chain_where_that_is_smallest():
    keys = keys_for(1, 2048, attenuation_db=60) | {"structure": "auto"}
    design = designed(**keys)
    assert design.structure == "chain"
    assert "chose a chain" in design.result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_random_mask_gives_a_chain_that_holds_or_a_refusal(seed, tmp_path):
    keys = random_chain_keys(seed)
    try:
        design = designed(**keys)
    except (fwl.SpecNotMetError, fwl.InputError):
        assert keys["design"]["stages"] == ["lwd"]
        return
    assert_holds(design)
    assert verify_quickly(design, tmp_path, samples=20_000).verilog_simulated


@pytest.mark.parametrize(
    "lower_bands",
    [
        [{"edges": [0, 0.1], "attenuation_db": 30}, {"edges": [1, 18], "ripple_db": 0.5}],
        [
            {"edges": [0, 5], "ripple_db": 0.5},
            {"edges": [7, 10], "attenuation_db": 40},
            {"edges": [12, 18], "ripple_db": 1},
        ],
    ],
    ids=["band-pass", "two passbands"],
)
def test_a_narrow_transition_may_lie_below_the_highest_passband(lower_bands):
    band = [*lower_bands, {"edges": [30, 96], "attenuation_db": 60}]
    keys = {"structure": "chain", "sample_rate": 192, "design": {"effort": "quick"}, "hardware": {"decimate": 4}}
    design = designed(band=band, **keys)
    for limits in band:
        levels_db = 20 * np.log10(np.abs(chain_response(design, np.linspace(*limits["edges"], 3000))) + 1e-15)
        assert (
            np.ptp(levels_db) <= limits["ripple_db"]
            if "ripple_db" in limits
            else levels_db.max() <= -limits["attenuation_db"]
        )


def test_one_stage_gets_nearly_the_word_of_a_single_filter():
    """Plain rounding takes 17 bits here, and the FIR structure's own search 13."""
    band = [{"edges": [0, 3400], "ripple_db": 0.1, "gain": 6}, {"edges": [4600, 24000], "attenuation_db": 70}]
    design = designed(
        structure="chain", sample_rate=48000, band=band, hardware={"interpolate": 6, "clock": "12.288 MHz"}
    )
    assert coefficient_bits(design) <= 14


@pytest.mark.parametrize(
    ("changes", "stages"),
    [
        ({}, [("cic", "fir"), ("cic", "fir", "lwd")]),
        ({"design": {"stages": ["fir"]}}, [("fir",)]),
        ({"design": {"max_terms": 3}}, []),
        ({"hardware": {}}, []),
    ],
    ids=["default", "own stages", "a key that no chain keeps", "no change of rate"],
)
def test_a_sweep_tries_chains_beside_single_filters(changes, stages):
    variants = list(first_variants(fwl.Spec(**keys_for(1, 8) | {"structure": "auto", "design": {}} | changes)))
    assert [variant.design.stages for variant in variants if variant.structure == "chain"] == stages
    assert {"fir", "iir", "lwd"} <= {variant.structure for variant in variants}
