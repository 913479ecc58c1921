"""The adder graph with the fewest adders that can be found for some constants, and a bound on the fewest of all.

`targets` are always the constants' distinct odd magnitudes above 1, in rising order. A unit of `work` is one sum tried.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed.adder_graph import Adder, AdderGraph, csd_graph, depths, fault, fundamentals, joining, least_depth
from fwl_design.fixed.adder_search import MADE, NO_LIMIT, PARTNERS, WORK, State, exhaustive, greedy, new_state

QUICK_WORK = 100_000  # Enough to compare the candidates of a search for coefficients.
_TABLE_BITS = 23  # The searches index tables by value, so wider constants are made from pieces.
_TIE_RESTARTS = 12  # Made even once the count of adders cannot fall, to find narrower adders.
_MOST_GRAPHS = 200
_WORK_A_RESTART = 10_000  # For what happens outside the compiled search.


class Shared(NamedTuple):
    """The best adder graph found, and how far it may be from the best of all."""

    graph: AdderGraph
    lower_bound: int  # No graph for these constants has fewer adders.


def _adder_bits(graph: AdderGraph) -> int:
    """The adder cells in a graph, without the input's own width, which each adder has."""
    total = 0
    for adder in graph:
        total += adder.value.bit_length() + adder.drop
        # Below a shifted operand, the bits of the other pass straight through, unless it is subtracted.
        if adder.right > 0:
            total -= adder.left_shift
        if adder.left > 0:
            total -= adder.right_shift
    return total


def _depth(graph: AdderGraph) -> int:
    return max(depths(graph).values())


def _pruned(graph: Iterable[Adder], targets: Iterable[int]) -> AdderGraph:
    """The graph without the adders that no target needs."""
    needed = set(targets)
    kept = []
    for adder in reversed(list(graph)):
        if adder.value in needed:
            kept.append(adder)
            needed |= {abs(adder.left), abs(adder.right)}
    return tuple(reversed(kept))


def _odd_and_shift(values: Array) -> tuple[Array, Array]:
    """Each value as odd · 2^shift, where the odd part keeps the sign."""
    shift = np.bitwise_count((values & -values) - 1).astype(np.int64)
    return values >> shift, shift


def _ways_to_make(unmade: Array, made: Array) -> Array:
    """The adders that give an unmade value from two made ones, shortest first. Each row holds an Adder's fields."""
    partners = made[: 2 * PARTNERS]
    signed = np.concatenate([partners, -partners])

    # value = odd · 2^shift + signed
    odd, shift = _odd_and_shift(unmade[:, None] - signed)
    row, column = np.nonzero(np.isin(np.abs(odd), made))
    zeros = np.zeros_like(row)
    shifting = np.column_stack([unmade[row], odd[row, column], shift[row, column], signed[column], zeros, zeros])

    # value · 2^drop = partner + signed
    odd, drop = _odd_and_shift(partners[:, None] + signed)
    row, column = np.nonzero(np.isin(odd, unmade))
    zeros = np.zeros_like(row)
    dropping = np.column_stack([odd[row, column], partners[row], zeros, signed[column], zeros, drop[row, column]])

    adders = np.vstack([shifting, dropping])
    _, _, left_shift, right, _, drop = adders.T
    extra_bits = drop - np.where(right > 0, left_shift, 0)
    return np.asarray(adders[np.argsort(extra_bits, kind="stable")])


def _wired(values: Array, targets: Array) -> AdderGraph:
    """Connects a set of values that starts with 1. Each gets its least depth, and at that depth its shortest adder."""
    made = np.ones(1, dtype=np.int64)
    unmade = values[1:]
    graph: list[Adder] = []
    while len(unmade):
        adders = _ways_to_make(unmade, made)
        if not len(adders):
            break
        new_values, first_rows = np.unique(adders[:, 0], return_index=True)
        graph += [Adder(*row) for row in adders[first_rows].tolist()]
        made = np.concatenate([made, new_values])
        unmade = unmade[~np.isin(unmade, new_values)]
    return _pruned(graph, targets.tolist())


def _greedy_values(state: State, targets: Array, depth: int, seed: int) -> Array:
    """A set of values that holds every target, from the greedy search."""
    wanted = targets
    while True:
        size = greedy(state, wanted, depth, seed)
        values = state.values[MADE, :size].copy()
        missing = np.setdiff1d(targets, values)
        if not len(missing):
            return values
        # The limit on depth stopped it. Some targets get a balanced tree of CSD digits, which is as shallow as can be.
        chosen = np.random.default_rng(seed).permutation(missing)[: len(missing) // 8 + 1]
        wanted = np.union1d(wanted, [adder.value for adder in csd_graph(chosen.tolist())])


def _restarts(state: State, targets: Array, depth: int, work: int) -> Iterator[Array]:
    """The greedy search's sets of values for one seed after another, until the work is spent."""
    state.counts[WORK] = 0
    for seed in count():
        yield _greedy_values(state, targets, depth, seed)
        state.counts[WORK] += _WORK_A_RESTART
        if state.counts[WORK] > work:
            return


def _raised_bound(state: State, targets: Array, known_adders: int, work: int) -> tuple[int, AdderGraph | None]:
    """Rules out one count of adders after another. Returns the first that is not, and its graph if one was found."""
    for adders in range(len(targets), known_adders):
        size, finished = exhaustive(state, targets, adders - len(targets), work)
        if size:
            return adders, _wired(state.values[MADE, :size], targets)
        if not finished:
            return adders, None
    return known_adders, None


def _searched(targets: Array, depth: int, work: int) -> Shared:
    """The best of plain CSD, the exhaustive search and the greedy one."""
    bits = int(targets.max()).bit_length()
    state = new_state(bits, most_values=(len(targets) + 2) * bits + 16)
    graphs = [csd_graph(targets.tolist())]
    bound, optimum = _raised_bound(state, targets, len(graphs[0]), work)
    if optimum and _depth(optimum) <= depth:
        graphs.append(optimum)

    fewest = min(map(len, graphs))
    has_helpers = bound > len(targets)  # Without any, every restart would give the same values.
    for restart, values in enumerate(_restarts(state, targets, depth, work)):
        adders = len(values) - 1
        # Unused helpers fall away in the wiring, so at first a set that is a little too large is still worth it.
        most_adders = fewest + 1 if restart < _TIE_RESTARTS else fewest
        if adders < fewest or (adders <= most_adders and len(graphs) < _MOST_GRAPHS):
            graph = _wired(values, targets)
            if not fault(graph, targets.tolist()) and _depth(graph) <= depth:
                graphs.append(graph)
                fewest = min(fewest, len(graph))
        if fewest == bound and (restart >= _TIE_RESTARTS or not has_helpers):
            break
    return Shared(min(graphs, key=lambda graph: (len(graph), _adder_bits(graph))), bound)


def _low_bits(value: int) -> int:
    """The part of the value that fits the tables, as a signed number."""
    half = 1 << (_TABLE_BITS - 1)
    return (value + half) % (2 * half) - half


def _in_pieces(targets: tuple[int, ...], depth: int, work: int) -> AdderGraph:
    """Makes each wide constant as its low bits plus the rest."""
    joins = [joining(value, _low_bits(value)) for value in targets if value >> _TABLE_BITS]
    pieces = [value for value in targets if not value >> _TABLE_BITS]
    for join in joins:
        pieces += [join.left, join.right]
    if any(least_depth(piece) >= depth for piece in pieces):
        return csd_graph(targets)
    inner_depth = depth - 1 if depth < NO_LIMIT else NO_LIMIT
    inner = _shared(tuple(fundamentals(pieces)), inner_depth, work).graph
    made = {adder.value for adder in inner}
    return _pruned([*inner, *(join for join in joins if join.value not in made)], targets)


@lru_cache(maxsize=4096)
def _shared(targets: tuple[int, ...], depth: int, work: int) -> Shared:
    if not targets:
        return Shared((), 0)
    # The first target to be made needs as many adders as its depth, and each other target one more.
    simple_bound = min(map(least_depth, targets)) + len(targets) - 1
    plain = csd_graph(targets)
    if len(plain) == simple_bound and len(targets) <= 2:
        return Shared(plain, simple_bound)
    if targets[-1] >> _TABLE_BITS:
        return Shared(min(plain, _in_pieces(targets, depth, work), key=len), simple_bound)
    graph, bound = _searched(np.array(targets), depth, work)
    return Shared(graph, max(bound, simple_bound))


def shared(constants: Iterable[int], max_depth: int | None = None, work: int = 100_000_000) -> Shared:
    """An adder graph that multiplies by all the constants. The same arguments always give the same graph."""
    targets = tuple(fundamentals(constants))
    for value in targets:
        if max_depth is not None and least_depth(value) > max_depth:
            raise InputError(
                f"design.max_adder_depth: the constant {value} needs a depth of {least_depth(value)}; "
                f"raise the limit, or set max_terms = {1 << max_depth}"
            )
    return _shared(targets, min(max_depth or NO_LIMIT, NO_LIMIT), work)
