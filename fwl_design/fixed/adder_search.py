"""The compiled searches for adder graphs. They find sets of odd values; sharing.py then connects one.

A state is (levels, values, sizes). levels[0, v >> 1] is the depth at which one more adder would make v, and
levels[1, v >> 1] its depth if it is made; 0 means neither. values[0] and values[1] list those v in the order in which
they came, so that steps can be undone, and `sizes` has their lengths and then the work done.
"""

from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled

State: TypeAlias = tuple[Array, Array, Array]

NO_LIMIT = 250
PARTNERS = 400  # With more values than this, nearly everything is one adder away.


def new_state(bits: int, most_values: int) -> State:
    """For constants of this many bits. Inner values may have one more."""
    most_near = min(1 << bits, most_values * min(most_values, PARTNERS) * (4 * bits + 8))
    return (
        np.zeros((2, 1 << bits), np.uint8),
        np.empty((2, max(most_near, most_values)), np.int64),
        np.zeros(3, np.int64),
    )


@compiled
def sums_of(first: int, second: int, limit: int, found: Array) -> int:
    """The odd values under the limit that one adder makes of two. Also those that make the first with the second."""
    count = 0
    for shifted, other in ((2 * first, second), (2 * second, first)):
        while shifted - other < limit:
            found[count], found[count + 1] = abs(shifted - other), shifted + other
            count += 1 + (shifted + other < limit)
            shifted *= 2
    for value in (first + second, abs(first - second)):
        while value and value % 2 == 0:
            value //= 2
        found[count] = value
        count += value > 0
    return count


@compiled
def _make(state: State, value: int, found: Array) -> None:
    levels, values, sizes = state
    levels[1, value >> 1], values[1, sizes[1]] = levels[0, value >> 1], value
    sizes[1] += 1
    for index in range(min(sizes[1], PARTNERS)):
        other = int(values[1, index])
        level = min(max(levels[1, value >> 1], levels[1, other >> 1]) + 1, NO_LIMIT - 1)
        count = sums_of(value, other, 2 * levels.shape[1], found)
        sizes[2] += count
        for near in found[:count]:
            if levels[0, near >> 1] == 0:
                values[0, sizes[0]] = near
                sizes[0] += 1
            if not 0 < levels[0, near >> 1] <= level:
                levels[0, near >> 1] = level


@compiled
def _undo(state: State, near: int, made: int) -> None:
    levels, values, sizes = state
    for kind, size in ((0, near), (1, made)):
        for index in range(size, sizes[kind]):
            levels[kind, values[kind, index] >> 1] = 0
        sizes[kind] = size


@compiled
def _restart(state: State, found: Array) -> None:
    """With the input alone. Its level is 1, so a level is a depth plus one."""
    levels, values, sizes = state
    _undo(state, 0, 0)
    levels[0, 0], values[0, 0], sizes[0] = 1, 1, 1
    _make(state, values[0, 0], found)


@compiled
def _close(state: State, wanted: Array, deepest: int, found: Array) -> int:
    """Makes every wanted value that is one adder away, shallowest first. Returns how many are left."""
    levels = state[0]
    while True:
        left, lowest = 0, deepest + 1
        for value in wanted:
            if levels[1, value >> 1] == 0:
                left += 1
                lowest = min(lowest, levels[0, value >> 1] or lowest)
        if lowest > deepest:
            return left
        for value in wanted:
            if levels[1, value >> 1] == 0 and 0 < levels[0, value >> 1] <= lowest:
                _make(state, value, found)


@compiled
def _sources(state: State, value: int, deepest: int, found: Array) -> int:
    """The values that would put this one an adder away, with repeats."""
    levels, values, sizes = state
    count = 0
    for index in range(min(sizes[1], PARTNERS)):
        if levels[1, values[1, index] >> 1] < deepest:
            count += sums_of(value, int(values[1, index]), 2 * levels.shape[1], found[count:])
    power = 4
    while power <= value:
        for factor in (power - 1, power + 1):
            found[count] = value // factor
            count += value % factor == 0
        power *= 2
    sizes[2] += count + 200
    return count


@compiled
def _helpers(state: State, wanted: Array, deepest: int, found: Array) -> Array:
    """Sorted: each value that is one adder away, once for each wanted value that it would bring to one adder away."""
    levels, helpers = state[0], [np.int64(0)]
    for value in wanted:
        if levels[1, value >> 1] == 0:
            start = len(helpers)
            for source in found[: _sources(state, value, deepest, found)]:
                if (
                    0 < levels[0, source >> 1] < deepest
                    and levels[1, source >> 1] == 0
                    and source not in helpers[start:]
                ):
                    helpers.append(source)
    return np.sort(np.array(helpers))[1:]


@compiled
def _terms(value: int) -> int:
    marks, count = 3 * value ^ value, 0
    while marks:
        marks, count = marks & marks - 1, count + 1
    return count


@compiled
def _nearer(state: State, value: int, found: Array) -> int:
    """For a value that is three or more adders away: one that is an adder nearer."""
    sources = found[: _sources(state, value, NO_LIMIT, found)].copy()
    best, least = 1, np.inf
    for index, source in enumerate(np.random.permutation(sources)):
        cost = _terms(source) + 0.9 * np.random.random()
        if index < 400 and len(_helpers(state, np.full(1, source), NO_LIMIT, found)):
            return int(source)
        if cost < least:
            best, least = source, cost
    return best


@compiled
def greedy(state: State, targets: Array, depth: int, seed: int) -> Array:
    """Adds the helper that brings most targets near, with noise from the seed (Voronenko and Püschel 2007).

    Under a limit on depth it may stop short of some targets.
    """
    np.random.seed(seed)
    found, wanted, deepest = np.empty(PARTNERS * 128, np.int64), targets, min(depth + 1, NO_LIMIT)
    _restart(state, found)
    while _close(state, wanted, deepest, found):
        helpers = _helpers(state, wanted, deepest, found)
        best, most, votes = 0, -1.0, 0.0
        for index, helper in enumerate(helpers):
            votes = 1.0 + votes * (index > 0 and helper == helpers[index - 1])
            score = votes + np.random.random() * (0.5 + seed % 3)
            if score > most:
                best, most = helper, score
        if best:
            _make(state, best, found)
        elif depth < NO_LIMIT:
            break
        else:
            left = wanted[state[0][1][wanted >> 1] == 0]
            value = left[-1] if len(wanted) > len(targets) and left[-1] == wanted[-1] else np.random.choice(left)
            wanted = np.append(wanted, _nearer(state, value, found))
    return state[1][1, : state[2][1]].astype(np.int64)


@compiled
def exhaustive(state: State, targets: Array, helpers: int, most_work: int) -> tuple[Array, bool]:
    """The values of a graph with at most this many helpers, if one is found; and whether the search came to its end."""
    (levels, values, sizes), found = state, np.empty(PARTNERS * 128, np.int64)
    _restart(state, found)
    # Helpers are tried in the order in which they came near, so that each set is tried once.
    marks, places, level, entering = np.zeros((helpers + 1, 2), np.int64), np.zeros(helpers + 2, np.int64), 0, True
    while level >= 0 and sizes[2] < most_work:
        if entering:
            if _close(state, targets, NO_LIMIT, found) == 0:
                return values[1, : sizes[1]].astype(np.int64), True
            marks[level, 0], marks[level, 1] = sizes[0], sizes[1]
            for helper in _helpers(state, targets, NO_LIMIT, found) if level == helpers - 1 else found[:0]:
                _make(state, helper, found)
                if _close(state, targets, NO_LIMIT, found) == 0:
                    return values[1, : sizes[1]].astype(np.int64), True
                _undo(state, marks[level, 0], marks[level, 1])
        _undo(state, marks[level, 0], marks[level, 1])
        while places[level] < sizes[0] and levels[1, values[0, places[level]] >> 1]:
            places[level] += 1
        entering = level < helpers - 1 and places[level] < sizes[0]
        if entering:
            _make(state, int(values[0, places[level]]), found)
            places[level] += 1
            places[level + 1] = places[level]
        level += 1 if entering else -1
    return found[:0], level < 0 and sizes[1] <= PARTNERS
