import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fwl
from fwl_design.fixed.adder_graph import depths, fault
from fwl_design.fixed.loop_graphs import for_a_loop
from fwl_design.fixed.sharing import shared
from fwl_hdl.lowering import cost_of
from support import DATA, assert_meets, designed, mask, verify_quickly, with_taps


def odd(value):
    return abs(value) // (value & -value)


def evaluated(graph):
    """The depth of each value, from carrying out the adders on an input."""
    x = 12345
    signals, depth = {1: x}, {1: 0}
    for value, left, left_shift, right, right_shift, drop in graph:
        total = sum(
            (signals[abs(v)] << shift) * (1 if v > 0 else -1) for v, shift in ((left, left_shift), (right, right_shift))
        )
        signals[value], depth[value] = total >> drop, 1 + max(depth[abs(left)], depth[abs(right)])
        assert total == value * x << drop
    return depth


def csd_adders(constants):
    return sum((3 * v ^ v).bit_count() - 1 for v in {odd(c) for c in constants if c})


@given(
    st.lists(st.integers(-(2**12), 2**12) | st.integers(-(2**18), 2**18) | st.integers(-(2**50), 2**50), max_size=12)
)
def test_graphs_make_their_constants(constants):
    graph, bound = shared(constants, work=300_000)
    assert {odd(c) for c in constants if c} <= evaluated(graph).keys()
    assert bound <= len(graph) <= csd_adders(constants)


@given(
    st.lists(st.integers(1, 2**14) | st.integers(1, 2**14).map(lambda v: v + 2**30), min_size=1, max_size=20),
    st.integers(0, 1),
)
@settings(max_examples=25)
def test_a_limit_on_depth_holds(constants, spare):
    limit = max(max(((3 * c ^ c).bit_count() - 1).bit_length() for c in constants), 1) + spare
    depth = evaluated(shared(constants, limit, 300_000).graph)
    assert {odd(c) for c in constants} <= depth.keys()
    assert max(depth.values()) <= limit


@pytest.mark.slow
def test_single_constants_agree_with_an_exhaustive_search():
    def sums(values):
        found = {odd(v) for a in values for b in values for s in range(15) for v in ((a << s) + b, (a << s) - b) if v}
        return {v for v in found if v < 2**14}

    fewest, graphs = {1: 0}, {frozenset([1])}
    for adders in (1, 2, 3):
        graphs = {graph | {value} for graph in graphs for value in sums(graph) - graph}
        fewest = dict.fromkeys(frozenset().union(*graphs), adders) | fewest
    for constant in range(3, 2**12, 2):
        graph, bound = shared([constant])
        assert constant in evaluated(graph)
        assert len(graph) == bound == fewest.get(constant, 4)


def test_the_smallest_constant_that_needs_five_adders():
    assert [len(shared([14709]).graph), shared([14709]).lower_bound] == [5, 5]


def test_sharing_reaches_the_design_and_its_hardware(tmp_path):
    design = with_taps([1132, -815, 556, 815, 1132], 12)
    assert len(design.adder_graph) == design.result.adder_lower_bound == 6
    assert cost_of(design).adders == 6 + 4
    assert verify_quickly(design, tmp_path, "amaranth", 300).samples


def test_a_recursive_filter_records_its_graphs():
    design = designed(coefficients={"b": [683 / 1024, 0.5], "a": [1, -1367 / 2048, 45 / 256]})
    assert {name: len(graph) for name, graph in design.adder_graphs.items()} == {"s1_b": 4, "s1_a": 4}


def test_a_design_without_graphs_still_generates(tmp_path):
    keys = json.loads((DATA / "format1/fir_csd.json").read_text())
    del keys["adder_graph"]
    (tmp_path / "design.json").write_text(json.dumps(keys))
    assert verify_quickly(fwl.load(tmp_path / "design.json"), tmp_path, "amaranth", 100).samples


def test_too_low_a_depth_is_refused():
    with pytest.raises(fwl.InputError, match="max_adder_depth = 1"):
        designed(coefficients={"taps": [11]}, design={"max_adder_depth": 1})


@pytest.mark.slow
@pytest.mark.parametrize(("edges", "deviation", "published"), [((0.1, 0.4), 0.0001, 13), ((0.1, 0.25), 0.01, 15)])
def test_fewest_adders_reach_shi_and_yus_figures(edges, deviation, published):
    band = [
        {"edges": [0, edges[0]], "deviation": deviation},
        {"edges": [edges[1], 0.5], "gain": 0, "deviation": deviation},
    ]
    design = designed(band=band, design={"free_gain": True, "minimize": "adders", "effort": "quick"})
    assert_meets(design)
    assert len(design.adder_graph) + np.count_nonzero(design.coefficients.taps.values) - 1 <= published


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"structure": "fir"}, {"structure": "iir"}])
def test_asking_for_adders_gives_fewer_than_asking_for_bits(keys):
    band = mask([0, 0.1], [0.17, 0.5], 0.3, 50)
    by_bits, by_adders = (
        designed(band=band, design={"minimize": m, "effort": "quick"}, **keys) for m in ("bits", "adders")
    )
    assert_meets(by_adders)
    assert cost_of(by_adders).adders < cost_of(by_bits).adders


@given(st.lists(st.integers(-1023, 1023), min_size=1, max_size=2))
@settings(max_examples=40)
def test_a_loops_graph_is_no_deeper_and_has_at_most_one_adder_more(constants):
    smallest = shared(constants, None, 100_000).graph
    graph = for_a_loop(constants, None, 100_000).graph
    assert fault(graph, constants) is None
    assert max(depths(graph).values()) <= max(depths(smallest).values())
    assert len(graph) <= len(smallest) + 1


def test_a_loops_graph_does_not_subtract_a_value_from_itself_where_it_need_not():
    for constant in (3, 11, 27):
        assert all(adder.left != -adder.right for adder in for_a_loop([constant], None, 100_000).graph)
