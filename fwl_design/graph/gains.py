"""The gains from the input, and from each rounding error, to every quantizer.

A worst-case gain is the sum of |h[n]|. The sum is run until the state has died away, and the rest is bounded, not cut.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fwl_design.arrays import Array
from fwl_design.compiled import compiled
from fwl_design.errors import InputError
from fwl_design.graph.equations import equations, history
from fwl_design.graph.nodes import INPUT, Graph

_SAFETY = 1 + 1e-6  # Covers the floating-point error of the sums.
_TAIL_SHARE = 1e-5
_MOST_STEPS = 1 << 26
_STEPS_A_CALL = 1 << 20


@dataclass(frozen=True)
class Gains:
    """A row for each quantizer; a column for the input, then one for each quantizer's error. All in input LSBs."""

    names: list[str]
    worst: Array  # Σ |h|, an upper bound.
    energy: Array  # Σ h².


@compiled
def _advance(values: Array, terms: Array, weights: Array, shifts: Array, steps: int, sums: Array) -> None:
    """Free response. Adds up magnitudes in sums[0], and squares in sums[1]."""
    width = values.shape[1]
    for _ in range(steps):
        for shift in range(len(shifts)):
            into, source = values[shifts[shift, 0]], values[shifts[shift, 1]]
            for column in range(width):
                into[column] = source[column] if abs(source[column]) > 1e-150 else 0.0
        for row in range(len(values) - len(shifts)):
            for column in range(width):
                values[row, column] = 0.0
        for term in range(len(terms)):
            into, source, weight = values[terms[term, 0]], values[terms[term, 1]], weights[term]
            for column in range(width):
                into[column] += weight * source[column]
        for row in range(sums.shape[1]):
            for column in range(width):
                sums[0, row, column] += abs(values[row, column])
                sums[1, row, column] += values[row, column] ** 2


@compiled
def _record(values: Array, terms: Array, weights: Array, shifts: Array, responses: Array) -> None:
    """Free response of the first column, with a row for each step."""
    unused = np.zeros((2, 0, 1))
    for step in range(len(responses)):
        for row in range(responses.shape[1]):
            responses[step, row] = values[row, 0]
        _advance(values, terms, weights, shifts, 1, unused)


class LinearSystem:
    """The equations in real values, with each rounding as an error that is added."""

    def __init__(self, graph: Graph) -> None:
        system = equations(graph)
        self.names, self._past = [equation.name for equation in system], history(system)
        point = dict(graph.fraction_bits)
        point |= {e.residue: point[e.name] + e.quantizer.drop for e in system if e.residue}
        # The quantizers come first, then the other sources, then the past.
        self._keys = [(name, 0) for name in dict.fromkeys([*self.names, INPUT, *point])] + self._past
        self._row = row = {key: index for index, key in enumerate(self._keys)}
        terms = [(k, e, t) for k, e in enumerate(system) for t in e.terms]
        self._terms = np.array([(k, row[t.source, t.delay]) for k, _, t in terms], dtype=np.int64).reshape(-1, 2)
        self._weights = np.array(
            [t.constant * 2.0 ** (point[t.source] - point[e.name] - e.quantizer.drop) for _, e, t in terms]
        )
        # What a unit input, and a unit error at each quantizer, put into each source.
        self._injected = np.zeros((len(self._keys) - len(self._past), 1 + len(system)))
        self._injected[row[INPUT, 0], 0] = 1
        for index, equation in enumerate(system):
            self._injected[index, 1 + index] = 1
            if equation.residue:
                self._injected[row[equation.residue, 0], 1 + index] = -1

    def responses(self, w: Array) -> Array:
        """At each frequency, laid out as `Gains`."""
        size = len(self._injected)
        loop = np.zeros((len(w), size, size), dtype=complex)
        for (into, key), weight in zip(self._terms, self._weights, strict=True):
            source, delay = self._keys[key]
            loop[:, into, self._row[source, 0]] += weight * np.exp(-1j * w * delay)
        return np.asarray(np.linalg.solve(np.eye(size) - loop, self._injected[None])[:, : len(self.names)])

    @cached_property
    def _shifts(self) -> Array:
        """The rows (into, from) by which each delay takes the value before it, oldest first."""
        pairs = [(self._row[source, delay], self._row[source, delay - 1]) for source, delay in reversed(self._past)]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def _first_step(self, columns: int) -> Array:
        """The values just after the unit input and each unit error. Columns beyond those are left at 0."""
        live, driven = self._injected.shape
        values = np.zeros((len(self._keys), columns))
        values[:live, :driven] = self._injected[:, :columns]
        for (into, source), weight in zip(self._terms, self._weights, strict=True):
            values[into] += weight * values[source]
        return values

    def impulse_responses(self, length: int) -> dict[str, Array]:
        """From the input to each quantizer."""
        responses = np.zeros((length, len(self.names)))
        _record(self._first_step(1), self._terms, self._weights, self._shifts, responses)
        return dict(zip(self.names, responses.T, strict=True))

    def gains(self) -> Gains:
        count, (live, driven), states = len(self.names), self._injected.shape, len(self._past)
        shifts = self._shifts
        # One experiment in each column: the unit input and errors, then a unit in each state.
        values = self._first_step(driven + states)
        sums = np.array([np.abs(values[:count]), values[:count] ** 2])
        # The unit states are placed one shift early, so that they are in place when the next sample is computed.
        values[shifts[:, 1], driven + shifts[:, 0] - live] = 1

        steps, worst = 0, sums[0, :, :driven]
        while steps < _MOST_STEPS:
            more = min(max(steps // 2, 256), _STEPS_A_CALL)
            _advance(values, self._terms, self._weights, shifts, more, sums)
            steps += more
            left = np.zeros((states, values.shape[1]))
            left[shifts[:, 0] - live] = np.abs(values[shifts[:, 1]])
            decay = left[:, driven:]
            if states and np.abs(np.linalg.eigvals(decay)).max() > 0.5:
                continue
            # What a unit state adds in all, S, obeys S ≤ S_so_far + S · |decay|. The tail is S times the state left.
            tail = sums[0, :, driven:] @ np.abs(np.linalg.solve(np.eye(states) - decay, left[:, :driven]))
            if np.all(tail <= _TAIL_SHARE * worst + 1e-14 * worst.max(axis=1, keepdims=True)):
                return Gains(self.names, (worst + tail) * _SAFETY, sums[1, :, :driven])
        raise InputError(
            'the filter rings too long for its range to be bounded; lower design.max_pole_radius, or use form = "sos"'
        )
