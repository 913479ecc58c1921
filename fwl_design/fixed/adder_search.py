"""The compiled searches for adder graphs. They find sets of odd values; sharing.py then connects one.

A state is (levels, values, sizes). levels[0, v >> 1] is the depth at which one more adder would make v, and
levels[1, v >> 1] its depth if it is made; 0 means neither. values[0] and values[1] list those v in the order in which
they came, so that steps can be undone, and `sizes` has their lengths and then the work done.

Plain loops, and constants cast to int64, keep the time to compile short.
"""

from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled

State: TypeAlias = tuple[Array, Array, Array]
_Integer: TypeAlias = int | np.int64

NO_LIMIT = 250
PARTNERS = 400  # With more values than this, nearly everything is one adder away.
_MOST_HELPERS = 4096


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
def _undo(state: State, near: _Integer, made: _Integer) -> None:
    levels, values, sizes = state
    for kind, size in ((0, near), (1, made)):
        for index in range(size, sizes[kind]):
            levels[kind, values[kind, index] >> 1] = 0
        sizes[kind] = size


@compiled
def _restart(state: State, found: Array) -> None:
    """With the input alone. Its level is 1, so a level is a depth plus one."""
    levels, values, sizes = state
    _undo(state, np.int64(0), np.int64(0))
    levels[0, 0], values[0, 0], sizes[0] = 1, 1, 1
    _make(state, values[0, 0], found)


@compiled
def _close(state: State, wanted: Array, deepest: _Integer, found: Array) -> int:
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
def _sources(state: State, value: int, deepest: _Integer, found: Array) -> int:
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
def _helpers(state: State, wanted: Array, deepest: _Integer, found: Array, helpers: Array) -> int:
    """Lists the values one adder away that would bring a wanted one to one adder away. Returns how many there are.

    The second row gets the number of wanted values that each would bring.
    """
    levels, count = state[0], 0
    for value in wanted:
        for index in range(_sources(state, value, deepest, found) if levels[1, value >> 1] == 0 else 0):
            source, place = found[index], 0
            if 0 < levels[0, source >> 1] < deepest and levels[1, source >> 1] == 0:
                while place < count and helpers[0, place] != source:
                    place += 1
                state[2][2] += place // 8
                if place == count < helpers.shape[1]:
                    helpers[0, place], helpers[1, place], helpers[2, place] = source, 0, 0
                    count += 1
                if place < count and helpers[2, place] != value:
                    helpers[1, place], helpers[2, place] = helpers[1, place] + 1, value
    return count


@compiled
def _terms(value: int) -> int:
    marks, count = 3 * value ^ value, 0
    while marks:
        marks, count = marks & marks - 1, count + 1
    return count


@compiled
def _nearer(state: State, value: int, found: Array, helpers: Array) -> int:
    """For a value that is three or more adders away: one that is an adder nearer."""
    sources = np.empty(len(found), np.int64)
    count, best, least = _sources(state, value, np.int64(NO_LIMIT), sources), 1, 1e9
    start = int(np.random.random() * count)
    for step in range(count):
        index = (start + step) % count
        cost = _terms(sources[index]) + 0.9 * np.random.random()
        if step < 400 and _helpers(state, sources[index : index + 1], np.int64(NO_LIMIT), found, helpers):
            return int(sources[index])
        if cost < least:
            best, least = sources[index], cost
    return best


@compiled
def greedy(state: State, targets: Array, depth: int, seed: int) -> int:
    """Adds the helper that brings most targets near, with noise from the seed (Voronenko and Püschel 2007).

    Returns the number of values made. Under a limit on depth it may stop short of some targets.
    """
    np.random.seed(seed)
    found, helpers = np.empty(PARTNERS * 128, np.int64), np.empty((3, _MOST_HELPERS), np.int64)
    wanted, count, deepest = np.empty(state[1].shape[1], np.int64), len(targets), min(depth + 1, NO_LIMIT)
    for index in range(count):
        wanted[index] = targets[index]
    _restart(state, found)
    while _close(state, wanted[:count], deepest, found):
        best, most = 0, -1.0
        for index in range(_helpers(state, wanted[:count], deepest, found, helpers)):
            score = helpers[1, index] + np.random.random() * (0.5 + seed % 3)
            if score > most:
                best, most = helpers[0, index], score
        if best:
            _make(state, best, found)
        elif depth < NO_LIMIT:
            break
        else:
            # The latest stepping stone if it is still to be made, and otherwise any value that is.
            index = count - 1 if count > len(targets) else int(np.random.random() * count)
            while state[0][1, wanted[index] >> 1]:
                index = int(np.random.random() * count)
            wanted[count] = _nearer(state, wanted[index], found, helpers)
            count += 1
    return int(state[2][1])


@compiled
def exhaustive(state: State, targets: Array, most_helpers: int, most_work: int) -> tuple[int, bool]:
    """The number of values made, if a graph is found within the helpers; and whether the search came to its end."""
    (levels, values, sizes), deepest = state, np.int64(NO_LIMIT)
    found, helpers = np.empty(PARTNERS * 128, np.int64), np.empty((3, _MOST_HELPERS), np.int64)
    _restart(state, found)
    # For each helper: the sizes before it, and its place among the near values. They are tried in the order in which
    # they came near, so that each set is tried once.
    marks, level, entering, is_whole = np.empty((3, most_helpers + 2), np.int64), 0, True, len(targets) < PARTNERS // 2
    marks[2, 0] = 0
    while level >= 0 and sizes[2] < most_work:
        if entering:
            if _close(state, targets, deepest, found) == 0:
                return int(sizes[1]), True
            marks[0, level], marks[1, level] = sizes[0], sizes[1]
            count = _helpers(state, targets, deepest, found, helpers) if level == most_helpers - 1 else 0
            is_whole &= count < _MOST_HELPERS
            for index in range(count):
                _make(state, helpers[0, index], found)
                if _close(state, targets, deepest, found) == 0:
                    return int(sizes[1]), True
                _undo(state, marks[0, level], marks[1, level])
        _undo(state, marks[0, level], marks[1, level])
        while marks[2, level] < sizes[0] and levels[1, values[0, marks[2, level]] >> 1]:
            marks[2, level] += 1
        entering = level < most_helpers - 1 and marks[2, level] < sizes[0]
        if entering:
            _make(state, values[0, marks[2, level]], found)
            marks[2, level] = marks[2, level + 1] = marks[2, level] + 1
        level += 1 if entering else -1
    return 0, level < 0 and is_whole
