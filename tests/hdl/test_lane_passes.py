"""The passes for lanes keep the output bits, and do no more work than they must."""

from collections import Counter
from dataclasses import replace
from math import lcm

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from fwl_design.design import stages_of
from fwl_design.graph import nodes
from fwl_design.graph.model import Model
from fwl_hdl.lowering import cost_of
from fwl_hdl.passes.lanes import lane_forms, loop_delay, possible_lanes
from fwl_hdl.passes.polyphase import polyphase, resampling_polyphase
from hardware_cases import DSP, plain
from interpreter import Interpreter
from support import designed, random_samples, reloadable, with_cut_products, with_taps

LANES = st.sampled_from([2, 3, 4, 5, 6, 8, 12])
FACTORS = st.sampled_from([1, 1, 2, 3, 4, 6, 8])
RATES = st.builds(nodes.Rate, FACTORS, FACTORS)
TAPS = st.lists(st.integers(-250, 250) | st.integers(-2, 2), min_size=1, max_size=14).filter(any)
# No two of these share an odd part, and none is a power of two, so each needs a multiplier of its own.
UNRELATED = [2 * number + 101 for number in range(24)]


def graph_of(design, rate=nodes.SAME_RATE, use_dsp=False):
    (stage,) = stages_of(design)
    return replace(stage, rate=rate).core_graph(use_dsp)


def assert_same_bits(graph, lanes, model=None):
    assume(next(possible_lanes(graph, lanes), None) == lanes)
    low, high = graph.input_range
    block = lcm(lanes, graph.rate.decimate, 12)
    samples = [*[low] * 2 * block, *[high] * block, *random_samples(2 * block, graph.input_range.bits).tolist()]
    expected = (model or Model([graph], channels=1)).run(np.array(samples)).tolist()
    for form in lane_forms(graph, lanes):
        assert Interpreter(form).run(samples) == expected


def count_of(graph, *kinds):
    counts = Counter(map(type, graph.nodes.values()))
    return sum(counts[kind] for kind in kinds)


def adders_in(graph):
    return sum(isinstance(node, nodes.Add) and node.right is not None for node in graph.nodes.values())


def fewest_products(taps, lanes, rate=nodes.SAME_RATE):
    forms = lane_forms(graph_of(with_taps(taps), rate, use_dsp=True), lanes)
    return min(count_of(form, nodes.Multiply, nodes.MultiplyByPhase) for form in forms)


@given(taps=TAPS, mirror=st.sampled_from([0, 1, -1]), is_odd=st.booleans(), lanes=LANES, rate=RATES, dsp=st.booleans())
@settings(max_examples=50)
def test_every_form_of_a_convolution_keeps_its_bits(taps, mirror, is_odd, lanes, rate, dsp):
    taps = taps + [mirror * tap for tap in reversed(taps[: len(taps) - is_odd])]
    assert_same_bits(graph_of(with_taps(taps, 3, input_bits=6, output_bits="full"), rate, dsp), lanes)


@pytest.mark.parametrize("lanes", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_the_fast_algorithms_stay_in_range_on_the_worst_input(lanes, mirror):
    """Their sums cancel, so their ranges are narrower than those of their terms."""
    half = random_samples(10, 8, seed=lanes).tolist()
    taps = half + [mirror * tap for tap in reversed(half)]
    worst = [-32 if tap > 0 else 31 for tap in reversed(taps)]
    samples = [*worst, *(~sample for sample in worst), 0] * lanes
    forms = lane_forms(graph_of(with_taps(taps, input_bits=6, output_bits="full")), lanes)
    assert mirror == 0 or any(form.proved_ranges for form in forms)
    for form in forms:
        assert Interpreter(form).run(samples) == np.convolve(taps, samples)[: len(samples)].tolist()


@given(
    taps=TAPS,
    make=st.sampled_from([lambda taps: with_cut_products(taps, 9, input_bits=6), reloadable]),
    lanes=LANES,
    rate=RATES,
)
@settings(max_examples=25)
def test_cut_products_and_loaded_taps_keep_their_bits(taps, make, lanes, rate):
    assert_same_bits(graph_of(make(taps), rate, use_dsp=make is reloadable), lanes)


@given(
    order=st.integers(1, 4),
    factor=st.sampled_from([2, 3, 4, 6, 8, 12]),
    delay=st.integers(1, 2),
    direction=st.sampled_from(["decimate", "interpolate"]),
    output_bits=st.sampled_from([6, "full"]),
    lanes=LANES,
)
def test_a_cic_filter_keeps_its_bits_pruned_or_exact(order, factor, delay, direction, output_bits, lanes):
    design = designed(
        coefficients={"cic": {"order": order, "length": factor * delay}},
        data={"input_bits": 6, "output_bits": output_bits},
        hardware={direction: factor},
    )
    assert_same_bits(stages_of(design)[0].graph(), lanes, model=design)


@pytest.mark.parametrize("rate", [(1, 1), (1, 2), (2, 1), (1, 4), (4, 2)])
@pytest.mark.parametrize("use_dsp", [False, True])
def test_a_half_band_lattice_keeps_its_bits_in_two_lanes(rate, use_dsp):
    graph = graph_of(plain("half-band"), nodes.Rate(*rate), use_dsp)
    samples = random_samples(96, 16).tolist()
    (form,) = lane_forms(graph, 2)
    assert Interpreter(form).run(samples) == Model([graph], channels=1).run(np.array(samples)).tolist()


@pytest.mark.parametrize("rate", [nodes.Rate(decimate=2), nodes.Rate(interpolate=2)])
def test_a_half_band_lattice_that_changes_the_rate_takes_no_more_adders_in_two_lanes(rate):
    graph = graph_of(plain("half-band"), rate)
    (form,) = lane_forms(graph, 2)
    assert adders_in(form) <= adders_in(graph)


@pytest.mark.parametrize(("name", "delay"), [("lwd", 1), ("feedback", 1), ("half-band", 2), ("long", np.inf)])
def test_the_shortest_loop_limits_the_lanes(name, delay):
    assert loop_delay(graph_of(plain(name))) == delay


def test_a_fast_algorithm_takes_three_products_for_four():
    assert fewest_products(UNRELATED, 2) <= 2 * len(UNRELATED) * 3 // 4
    assert fewest_products(UNRELATED, 4) <= 4 * len(UNRELATED) * 9 // 16


@pytest.mark.parametrize("lanes", [2, 3, 7])
def test_mirrored_taps_still_share_their_products(lanes):
    assert fewest_products(UNRELATED + UNRELATED[::-1], lanes) <= lanes * len(UNRELATED)


@pytest.mark.parametrize(("lanes", "rate"), [(4, (1, 4)), (4, (4, 1)), (6, (3, 2)), (6, (2, 3))])
def test_no_product_is_of_a_stuffed_zero_or_for_a_discarded_output(lanes, rate):
    interpolate, decimate = rate
    assert fewest_products(UNRELATED, lanes, nodes.Rate(*rate)) <= len(UNRELATED) * lanes / interpolate / decimate


def test_lanes_share_their_multipliers_among_the_beats_of_a_longer_decimation():
    """The second lane's taps start in the middle of a group, so it has one group more."""
    assert fewest_products(UNRELATED, 2, nodes.Rate(decimate=8)) <= len(UNRELATED) * 2 // 8 + 1


@pytest.mark.parametrize("rate", [(3, 2), (2, 3), (4, 3)])
def test_a_resampler_with_one_lane_computes_only_its_kept_outputs(rate):
    interpolate, decimate = rate
    graph = graph_of(with_taps(UNRELATED), nodes.Rate(*rate), use_dsp=True)
    products = len(UNRELATED) // interpolate // decimate
    assert count_of(resampling_polyphase(graph), nodes.MultiplyByPhase) == products
    assert count_of(polyphase(graph), nodes.MultiplyByPhase) == products * decimate
    core = with_taps(UNRELATED, hardware=DSP | {"interpolate": interpolate, "decimate": decimate, "target": "xc7"})
    assert cost_of(core).multipliers <= products
