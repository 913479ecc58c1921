"""Each pass keeps the output bits. A plain interpreter of graphs is held against the model, with no simulator."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fwl_design.design import graphs_of
from fwl_hdl.passes import parallel_forms
from fwl_hdl.passes.channels import interleaved
from fwl_hdl.passes.half_band import half_band
from fwl_hdl.passes.polyphase import polyphase
from fwl_hdl.passes.running_sum import running_sum
from hardware_cases import FILTERS, plain
from interpreter import Interpreter
from support import designed, random_samples, with_cut_products, with_hardware, with_taps

RATES = {"interpolate": st.integers(1, 5), "decimate": st.integers(1, 5), "channels": st.integers(1, 3)}


def assert_same_bits(design, use_dsp):
    bits, channels = design.data.input_bits, design.hardware.channels
    extremes = [-(2 ** (bits - 1))] * 12 * channels + [2 ** (bits - 1) - 1] * 12 * channels
    samples = [*extremes, *random_samples(24 * channels, bits).tolist()]
    (graph,) = graphs_of(design, use_dsp)
    expected = design.run(samples).tolist()
    for form in parallel_forms(graph, channels):
        assert Interpreter(form).run(samples) == expected


@given(
    taps=st.lists(st.integers(-300, 300) | st.integers(-2, 2), min_size=1, max_size=12).filter(any),
    mirror=st.sampled_from([0, 1, -1]),
    fraction_bits=st.integers(-1, 9),
    use_dsp=st.booleans(),
    **RATES,
)
@settings(max_examples=60)
def test_the_passes_keep_a_convolutions_bits(taps, mirror, fraction_bits, use_dsp, **hardware):
    taps = taps + [mirror * tap for tap in reversed(taps[:-1])]
    assert_same_bits(with_taps(taps, fraction_bits, hardware, input_bits=6, output_bits="full"), use_dsp)


@given(
    runs=st.lists(st.tuples(st.sampled_from([0, 1, -1, 6, -75, 128]), st.integers(1, 9)), max_size=3),
    long_run=st.tuples(st.sampled_from([1, -4, 6, -75]), st.integers(14, 20)),
    place=st.integers(0, 3),
    make=st.sampled_from([with_taps, with_cut_products]),
    use_dsp=st.booleans(),
    **RATES,
)
@settings(max_examples=40)
def test_a_running_sum_keeps_the_bits_with_fewer_adders(runs, long_run, place, make, use_dsp, **hardware):
    runs.insert(place, long_run)
    taps = [tap for tap, length in runs for _ in range(length)]
    design = with_hardware(make(taps, 9, input_bits=6), **hardware)
    (graph,) = graphs_of(design, use_dsp)
    summed = running_sum(graph)
    samples = [*[-32] * 50 * hardware["channels"], *random_samples(30 * hardware["channels"], 6).tolist()]
    assert Interpreter(interleaved(summed, hardware["channels"])).run(samples) == design.run(samples).tolist()
    assert len(summed.nodes) < len(graph.nodes)


@pytest.mark.parametrize("name", ["feedback", "direct2", "lwd", "half-band"])
@given(use_dsp=st.booleans(), **RATES)
@settings(max_examples=8)
def test_the_passes_keep_a_recursive_filters_bits(name, use_dsp, **hardware):
    assert_same_bits(with_hardware(plain(name), **hardware), use_dsp)


@pytest.mark.parametrize("rate", [{"decimate": 2}, {"interpolate": 2}, {"interpolate": 3, "decimate": 4}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_half_band_is_known_by_its_shape_whichever_branch_has_the_delay(rate, sign):
    for branches in ([[[0.0]], [[-0.375, 0.0]]], [[[-0.125, 0.0]], [[0.0], [-0.625, 0.0]]]):
        design = designed(coefficients={"branches": branches, "sign": sign}, hardware=rate | {"channels": 2})
        assert half_band(graphs_of(design)[0]).enables
        assert_same_bits(design, use_dsp=False)


@pytest.mark.parametrize("name", FILTERS)
def test_a_pass_leaves_a_graph_alone_where_it_does_not_apply(name):
    (same_rate,) = graphs_of(plain(name))
    (decimator,) = graphs_of(with_hardware(plain(name), decimate=2))
    *others, last = parallel_forms(same_rate, channels=1)
    assert last is same_rate
    assert bool(others) == (plain(name).structure == "fir")
    assert (polyphase(decimator) is not decimator) == (plain(name).structure == "fir")
    assert (half_band(polyphase(decimator)).enables != {}) == (name == "half-band")
