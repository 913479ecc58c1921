import itertools

import numpy as np
import pytest
from apytypes import APyFixed, QuantizationMode
from hypothesis import given
from hypothesis import strategies as st

from fwl_design.fixed import adder_graph, csd
from fwl_design.fixed.rounding import rounded, rounding_source
from fwl_design.fixed.word import Word

MODES = {
    "half-even": QuantizationMode.TIES_EVEN,
    "half-up": QuantizationMode.TIES_POS,
    "floor": QuantizationMode.TO_NEG,
    "toward-zero": QuantizationMode.TO_ZERO,
}


@pytest.mark.parametrize("mode", MODES)
def test_rounding_agrees_with_apytypes(mode):
    for value, dropped in itertools.product(range(-40, 41), range(5)):
        number = APyFixed(value % 2**12, bits=12, frac_bits=dropped)
        wanted = int(float(number.cast(int_bits=12, frac_bits=0, quantization=MODES[mode])))
        assert rounded(value, dropped, mode) == wanted
        assert eval(rounding_source("v", dropped, mode), {"v": value}) == wanted


@given(st.integers(-(2**70), 2**70))
def test_csd_digits_add_up_and_never_touch(value):
    digits = csd.digits(value)
    assert sum(sign << exponent for sign, exponent in digits) == value
    assert all(high[1] - low[1] > 1 for low, high in itertools.pairwise(digits))
    assert csd.terms(value) == len(digits)


@pytest.mark.parametrize("most_terms", [1, 2, 3])
def test_nearest_allowed_value_is_the_nearest_by_search(most_terms):
    word = Word(-256, 255, 0, most_terms)
    allowed = np.array([v for v in range(-256, 256) if len(csd.digits(v)) <= most_terms])
    assert csd.allowed_values(word).tolist() == allowed.tolist()
    values = np.linspace(-270, 270, 1201)
    chosen = csd.nearest(word, values)
    assert np.isin(chosen, allowed).all()
    assert np.abs(chosen - values) == pytest.approx(np.abs(allowed - values[:, None]).min(axis=1))


@given(st.lists(st.integers(-(2**40), 2**40), max_size=8))
def test_csd_graph_makes_its_constants(constants):
    graph = adder_graph.csd_graph(constants)
    assert adder_graph.fault(graph, constants) is None
    assert len(graph) <= adder_graph.csd_adders(constants)
    assert not graph or adder_graph.fault(graph[:-1], constants)
