"""The adder graph with the fewest adders that can be found for some constants, and a bound on the fewest of all."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.fixed import csd
from fwl_design.fixed.adder_graph import Adder, AdderGraph, csd_graph, depths, fault, fundamentals
from fwl_design.fixed.adder_search import NO_LIMIT, PARTNERS, State, exhaustive, greedy, new_state
from fwl_design.fixed.word import trailing_zeros

_TABLE_BITS = 23  # The searches index tables by value, so wider constants are made from pieces.
_TIE_RESTARTS = 12


class Shared(NamedTuple):
    graph: AdderGraph
    lower_bound: int


def adder_bits(graph: AdderGraph) -> int:
    """Adder cells, without the input's own width, which each adder has."""
    return sum(
        a.value.bit_length() + a.drop - a.left_shift * (a.right > 0) - a.right_shift * (a.left > 0) for a in graph
    )


def _pruned(graph: Iterable[Adder], targets: Iterable[int]) -> AdderGraph:
    needed, kept = set(targets), []
    for adder in reversed(list(graph)):
        if adder.value in needed:
            kept.append(adder)
            needed |= {abs(adder.left), abs(adder.right)}
    return tuple(reversed(kept))


def _split(values: Array) -> tuple[Array, Array]:
    """Odd parts with their signs, and powers of two."""
    shift = np.bitwise_count((values & -values) - 1).astype(np.int64)
    return values >> shift, shift


def _wired(values: Array, targets: Array) -> AdderGraph:
    """Each value gets its least depth, and at that depth its shortest adder."""
    made, left, graph = np.ones(1, dtype=np.int64), values[1:], list[Adder]()
    while len(left):
        signed = np.concatenate([made[: 2 * PARTNERS], -made[: 2 * PARTNERS]])
        # value = odd · 2^shift + signed, or value · 2^drop = made + signed.
        odd, shift = _split(left[:, None] - signed)
        k, j = np.nonzero(np.isin(np.abs(odd), made))
        rows = np.column_stack([left[k], odd[k, j], shift[k, j], signed[j], 0 * j, 0 * j])
        odd, drop = _split(made[: 2 * PARTNERS, None] + signed)
        k, j = np.nonzero(np.isin(odd, left))
        rows = np.vstack([rows, np.column_stack([odd[k, j], made[k], 0 * j, signed[j], 0 * j, drop[k, j]])])
        rows = rows[np.argsort(rows[:, 5] - rows[:, 2] * (rows[:, 3] > 0), kind="stable")]
        new, first = np.unique(rows[:, 0], return_index=True)
        if not len(new):
            break
        graph += [Adder(*row) for row in rows[first].tolist()]
        made, left = np.concatenate([made, new]), left[~np.isin(left, new)]
    return _pruned(graph, targets.tolist())


def _restarts(state: State, targets: Array, depth: int, work: int) -> Iterator[Array]:
    for seed in count():
        wanted = targets
        while len(short := np.setdiff1d(targets, values := state[1][1, : greedy(state, wanted, depth, seed)].copy())):
            # A balanced tree of CSD digits is as shallow as a constant can be.
            chosen = np.random.default_rng(seed).permutation(short)[: len(short) // 8 + 1]
            wanted = np.union1d(wanted, [adder.value for adder in csd_graph(chosen.tolist())])
        yield values
        state[2][2] += 10_000
        if state[2][2] > work:
            return


def _searched(targets: Array, depth: int, work: int) -> Shared:
    bits = int(targets.max()).bit_length()
    state, graphs = new_state(bits, (len(targets) + 2) * bits + 16), [csd_graph(targets.tolist())]
    bound, most = len(targets), len(graphs[0])
    while bound < most:
        size, finished = exhaustive(state, targets, bound - len(targets), work)
        values = state[1][1, :size]
        if len(values) and max(depths(graph := _wired(values, targets)).values()) <= depth:
            graphs.append(graph)
        if len(values) or not finished:
            break
        bound += 1
    state[2][2], most = 0, min(map(len, graphs))
    for restart, values in enumerate(_restarts(state, targets, depth, work)):
        # Unused helpers fall away in the wiring, so a set that is a little too large is still worth it.
        if len(values) - 1 <= most + (restart < _TIE_RESTARTS) and (len(values) <= most or len(graphs) < 200):
            graph = _wired(values, targets)
            if not fault(graph, targets.tolist()) and max(depths(graph).values()) <= depth:
                graphs.append(graph)
                most = min(most, len(graph))
        if most == bound and restart >= _TIE_RESTARTS * (bound > len(targets)):
            break
    return Shared(min(graphs, key=lambda graph: (len(graph), adder_bits(graph))), bound)


def _in_pieces(targets: tuple[int, ...], depth: int, work: int) -> AdderGraph:
    """Each wide constant as its low bits, signed, plus the rest."""
    joins = []
    for value in (value for value in targets if value >> _TABLE_BITS):
        low = (value + (1 << _TABLE_BITS - 1)) % (1 << _TABLE_BITS) - (1 << _TABLE_BITS - 1)
        shift = trailing_zeros(value - low)
        joins.append(Adder(value, value - low >> shift, shift, low, 0, 0))
    parts = [v for v in targets if not v >> _TABLE_BITS] + [v for join in joins for v in (join.left, join.right)]
    if any(csd.terms(part) > 1 << depth - 1 for part in parts):
        return csd_graph(targets)
    inner = _shared(tuple(fundamentals(parts)), depth - (depth < NO_LIMIT), work).graph
    made = {adder.value for adder in inner}
    return _pruned([*inner, *(join for join in joins if join.value not in made)], targets)


@lru_cache(maxsize=4096)
def _shared(targets: tuple[int, ...], depth: int, work: int) -> Shared:
    if not targets:
        return Shared((), 0)
    # The first target to be made needs a depth of log2 of its terms, and each other target one adder more.
    plain = len(targets) - 1 + min((csd.terms(value) - 1).bit_length() for value in targets)
    if len(graph := csd_graph(targets)) == plain and len(targets) <= 2:
        return Shared(graph, plain)
    if targets[-1] >> _TABLE_BITS:
        return Shared(min(graph, _in_pieces(targets, depth, work), key=len), plain)
    graph, bound = _searched(np.array(targets), depth, work)
    return Shared(graph, max(bound, plain))


def shared(constants: Iterable[int], max_depth: int | None = None, work: int = 100_000_000) -> Shared:
    """The same for the same arguments. A unit of work is one sum tried."""
    targets = tuple(fundamentals(constants))
    for value in targets:
        if max_depth is not None and (least := (csd.terms(value) - 1).bit_length()) > max_depth:
            raise InputError(
                f"design.max_adder_depth: the constant {value} needs a depth of {least}; "
                f"raise the limit, or set max_terms = {1 << max_depth}"
            )
    return _shared(targets, min(max_depth or NO_LIMIT, NO_LIMIT), work)
