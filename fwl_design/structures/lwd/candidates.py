"""The integer coefficients of each section that lie in the box."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.structures.lwd.branches import Branches
from fwl_design.structures.lwd.real import Box

_MOST_VALUES = 1 << 16  # Of one coefficient.


class Candidates(NamedTuple):
    """The choices for all sections. Each array has a row for each candidate, with those of a section together."""

    gammas: Array
    sections: Array  # The index of the section that it is for.
    adders: Array  # On γ in CSD (eq. 6).
    complete: bool  # False if there were too many, and some were left out.


def adders_of(integers: Array) -> Array:
    """The CSD adders of each element."""
    return np.asarray(np.maximum(csd.terms_of(integers) - 1, 0))


def _values(low: float, high: float, word: Word) -> tuple[Array, bool]:
    """The word's integers between two real values, and whether they are all there. Too many are thinned out."""
    first = max(ceil(low / word.step), word.low)
    last = min(floor(high / word.step), word.high)
    stride = 1 << (max(last - first, 0) // _MOST_VALUES).bit_length()
    table = csd.allowed_values(word) if stride > 1 else None
    if table is not None:
        return table[(first <= table) & (table <= last)], True
    values = np.arange(first + -first % stride, last + 1, stride)
    return values[csd.fits(word, values[:, None])], stride == 1


def _better_half(values: Array, cheap_first: bool) -> Array:
    """The half that is cheapest, or else on the coarsest grid."""
    lowest_set_bit = np.where(values, values & -values, 1 << 62)
    keys = (-lowest_set_bit, adders_of(values)) if cheap_first else (-lowest_set_bit,)
    return np.sort(values[np.lexsort(keys)[: (len(values) + 1) // 2]])


def _pairs(low: Array, high: Array, word: Word, most: int, cheap_first: bool) -> tuple[Array, bool]:
    """At most so many pairs (γA, γB) of integers within one section's bounds, and whether they are all there."""
    gamma_a, has_every_a = _values(low[0], high[0], word)
    gamma_b, has_every_b = _values(low[1], high[1], word)
    complete = has_every_a and has_every_b and len(gamma_a) * len(gamma_b) <= most
    while len(gamma_a) * len(gamma_b) > most:
        if len(gamma_b) > len(gamma_a):
            gamma_b = _better_half(gamma_b, cheap_first)
        else:
            gamma_a = _better_half(gamma_a, cheap_first)
    return np.stack(np.meshgrid(gamma_a, gamma_b, indexing="ij"), axis=-1).reshape(-1, 2), complete


def candidates(
    branches: Branches, box: Box, word: Word, radius: float, most: int, cheap_first: bool
) -> Candidates | None:
    """At most `most` candidates for each section, with poles inside the radius. None if a section has none at all."""
    lists = []
    complete = True
    for section in range(len(branches.orders)):
        pairs, has_every_pair = _pairs(box.low[section], box.high[section], word, most, cheap_first)
        lists.append(pairs[branches.radii(section, pairs * word.step) <= radius])
        complete &= has_every_pair
    counts = [len(pairs) for pairs in lists]
    if not all(counts):
        return None
    integers = np.vstack(lists)
    return Candidates(
        gammas=integers * word.step,
        sections=np.repeat(np.arange(len(lists)), counts),
        adders=adders_of(integers).sum(axis=1),
        complete=complete,
    )
