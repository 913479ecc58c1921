"""The integer coefficients of each section that lie in the box."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.structures.lwd.branches import Branches
from fwl_design.structures.lwd.real import Box

_MOST_VALUES = 1 << 16


@dataclass(frozen=True)
class Candidates:
    """One row for each, with those of a section together."""

    gammas: Array
    owners: Array
    adders: Array  # On γ in CSD (eq. 6).
    complete: bool  # False if there were too many, and some were left out.


def adders_of(integers: Array) -> Array:
    return np.asarray(np.maximum(csd.terms_of(integers) - 1, 0))


def _values(low: float, high: float, word: Word) -> tuple[Array, bool]:
    first, last = max(ceil(low / word.step), word.low), min(floor(high / word.step), word.high)
    stride = 1 << (max(last - first, 0) // _MOST_VALUES).bit_length()
    if stride > 1 and (table := csd.allowed_values(word)) is not None:
        return table[(first <= table) & (table <= last)], True
    values = np.arange(-(-first // stride) * stride, last + 1, stride)
    return values[csd.fits(word, values[:, None])], stride == 1


def _thinned(values: Array, cheap_first: bool) -> Array:
    """The half that is cheapest, or else on the coarsest grid."""
    coarse_first = -np.where(values, values & -values, 1 << 62)
    return np.sort(values[np.lexsort((coarse_first, adders_of(values) * cheap_first))[: (len(values) + 1) // 2]])


def candidates(
    branches: Branches, box: Box, word: Word, radius: float, most: int, cheap_first: bool
) -> Candidates | None:
    """At most `most` for each section. None if a section has none at all."""
    lists, complete = [], True
    for section in range(len(branches.orders)):
        axes, whole = map(
            list,
            zip(*(_values(*ends, word) for ends in zip(box.low[section], box.high[section], strict=True)), strict=True),
        )
        complete &= all(whole)
        while len(axes[0]) * len(axes[1]) > most:
            longer, complete = int(len(axes[1]) > len(axes[0])), False
            axes[longer] = _thinned(axes[longer], cheap_first)
        pairs = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        lists.append(pairs[branches.radii(section, pairs * word.step) <= radius])
    if not all(map(len, lists)):
        return None
    integers, owners = np.vstack(lists), np.repeat(np.arange(len(lists)), [len(each) for each in lists])
    return Candidates(integers * word.step, owners, adders_of(integers).sum(axis=1), complete)
