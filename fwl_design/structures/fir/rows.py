"""Collecting the rows of a filter's linear program."""

import numpy as np

from fwl_design.arrays import Array


class Rows:
    """Inequalities on (gain, windows' tops, taps), whose right sides are all 0."""

    def __init__(self, window_count: int) -> None:
        self._no_tops = np.zeros(window_count)
        self._blocks: list[Array] = []
        self._gives: list[Array] = []

    def add(
        self,
        taps: Array,
        *,
        gain: float | Array = 0,
        tops: Array | None = None,
        unit: float | Array,
        give: float | Array = 0,
    ) -> None:
        """Adds (taps @ h + gain · g + tops @ t) / unit ≤ 0. A unit more of error relaxes it by `give`.

        `gain`, `unit` and `give` are each one number, or one for each row of `taps`.
        """
        count = len(taps)
        on_tops = np.tile(self._no_tops if tops is None else tops, (count, 1))
        block = np.column_stack([np.broadcast_to(gain, count), on_tops, taps])
        self._blocks.append(block / np.reshape(unit, (-1, 1)))
        self._gives.append(np.broadcast_to(give, count))

    def stacked(self) -> tuple[Array, Array]:
        """All the rows, and how far each gives."""
        return np.vstack(self._blocks), np.concatenate(self._gives)


def as_real(rows: Array) -> Array:
    """Rows with the same sum of squares, in which the imaginary parts of complex ones follow their real parts."""
    return np.concatenate([rows.real, rows.imag]) if np.iscomplexobj(rows) else rows


def along(basis: Array, angles: float | Array) -> Array:
    """The rows that give the part of a complex response that points in a direction: one angle, or one for each row."""
    return np.asarray((basis * np.reshape(np.exp(-1j * np.asarray(angles)), (-1, 1))).real)
