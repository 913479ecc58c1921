import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from fwl_design.search import lattice
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices, closest
from fwl_design.search.lattice import Lattice
from fwl_design.search.polytope import Polytope, deepest, fitted_ellipsoid

seeds = st.integers(0, 10**6)


def problem(seed, size):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(size + 6, size)), rng.uniform(-2, 2, size)


def distances(matrix, centre, points):
    return np.sort((((np.array(points) - centre) @ matrix.T) ** 2).sum(axis=1))


@given(seeds, st.integers(1, 4), st.integers(1, 6))
def test_closest_points_agree_with_brute_force(seed, size, keep):
    matrix, centre = problem(seed, size)
    found = closest(Lattice.reduced(matrix), centre, keep=keep)
    assert found.finished
    wanted = distances(matrix, centre, list(itertools.product(range(-7, 8), repeat=size)))[:keep]
    assert found.distances == pytest.approx(wanted)
    assert distances(matrix, centre, found.points) == pytest.approx(wanted)


@given(seeds)
def test_a_filter_and_a_table_give_the_same_points(seed):
    matrix, centre = problem(seed, 4)
    table = np.array([-4, -1, 0, 2])
    wanted = distances(matrix, centre, list(itertools.product(table, repeat=4)))[:3]
    filtered = closest(Lattice.reduced(matrix), centre, keep=3, accept=lambda z: np.isin(z, table).all(axis=1))
    listed = closest(Lattice.plain(matrix, np.array([2, 0, 3, 1])), centre, keep=3, choices=Choices(table=table))
    assert filtered.distances == pytest.approx(wanted)
    assert listed.distances == pytest.approx(wanted)


def test_a_search_that_is_cut_says_so():
    matrix, centre = problem(1, 60)
    assert not closest(Lattice.reduced(matrix), centre, most_nodes=500).finished


def test_reduction_keeps_the_lattice_and_shortens_it():
    skewed = np.eye(8) + np.triu(np.random.default_rng(0).integers(-5, 6, (8, 8)), 1)
    lattice = Lattice.reduced(skewed)
    assert abs(np.linalg.det(lattice.basis)) == pytest.approx(1)
    assert np.linalg.norm(skewed @ lattice.basis, axis=0) == pytest.approx(np.ones(8))


@given(seeds)
def test_deepest_point_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    rows, limits = rng.normal(size=(60, 5)), rng.normal(size=60)
    wanted = optimize.linprog(np.eye(6)[5], np.column_stack([rows, -np.ones(60)]), limits, bounds=(None, None)).fun
    x, excess = deepest(Polytope(rows, limits), np.ones(60), np.zeros(5))
    assert excess == pytest.approx(wanted, abs=1e-5)
    assert (rows @ x - limits).max() == pytest.approx(wanted, abs=1e-5)


def test_contradictory_rows_are_told_from_a_large_error():
    polytope = Polytope(np.array([[1.0], [-1.0], [1.0], [-1.0]]), np.array([-1.0, -1.0, 0.0, 0.0]))
    assert deepest(polytope, np.array([0.0, 0.0, 1.0, 1.0]), np.zeros(1))[1] == np.inf


def test_beam_finds_every_point_of_a_small_polytope():
    rows, centre = np.random.default_rng(3).normal(size=(40, 4)), np.array([0.3, -0.4, 0.2, 0.45])
    polytope = Polytope(rows, rows @ centre + 2.2)
    inside = {z for z in itertools.product(range(-5, 6), repeat=4) if polytope.slack(np.array(z)).min() >= 0}
    found = Region.of(polytope, fitted_ellipsoid(polytope, centre)).search(1.0, 200, Budget())
    assert len(inside) > 3
    assert inside <= set(map(tuple, found.tolist()))


def test_a_reduction_that_loses_its_way_leaves_a_usable_basis(monkeypatch):
    def lose_the_way(columns, basis, depth, most_steps):
        basis -= 3 * np.tri(len(basis), k=-1)  # Its determinant is 1, but its inverse is beyond floating point.

    monkeypatch.setattr(lattice, "_lll", lose_the_way)
    centre = np.linspace(-3.2, 7.1, 60)
    assert closest(Lattice.reduced(np.eye(60)), centre).points[0].tolist() == np.rint(centre).tolist()
