"""The complete search of the candidates (the paper's Section V-C).

After each choice, every open section loses the candidates that can no longer be completed, and the section with the
fewest left is chosen next. Under a phase limit the lists are halved instead, since the bounds on phase need short
ones. Memory is that of the lists.
"""

from collections.abc import Iterator

import numpy as np

from fwl_design.arrays import Array
from fwl_design.search.budget import Budget
from fwl_design.structures.lwd.candidates import Candidates
from fwl_design.structures.lwd.completion import narrowed
from fwl_design.structures.lwd.mask import PhaseMask

ANY_ADDERS = 1 << 20
_WORK_A_NODE = 20_000  # A unit of work is about one multiplication.


class Tree:
    """While `filters` runs, its caller may lower `level` and `most_adders`."""

    def __init__(self, mask: PhaseMask, start: Array, listed: Candidates, work: float, budget: Budget) -> None:
        self.level, self.most_adders, self.work_left = 1.0, ANY_ADDERS, work
        self.complete = listed.complete
        self._mask, self._listed, self._budget = mask, listed, budget
        branches, size = mask.branches, len(mask.w)
        second = np.array(branches.sides)[:, None] < 0
        phasors, changes = branches.phasors(start, mask.w), branches.changes(start, mask.w)
        cosine, sine = branches.circle(mask.w)
        self._sections = (
            np.where(second[:, None], changes.conj(), changes),
            branches.free,
            1 / np.where(second, phasors.conj(), phasors),
            np.stack([cosine, np.where(second, -sine, sine)], axis=1),
        )
        self._root = np.exp(1j * mask.misses(start)[:size])
        self._room, self._chosen = np.zeros(len(listed.gammas)), np.zeros(start.shape)
        self._table = listed.gammas, listed.owners, listed.adders
        self._steep, self._steep_level = np.zeros(size), 0.0

    def _stopped(self) -> bool:
        stopped = self.work_left < 0 or self._budget.stopped()
        self.complete &= not stopped
        return stopped

    def _narrowed(self, known: Array, alive: Array, spent: int) -> Array:
        if self._steep_level != self.level:
            self._steep, self._steep_level = 1 / np.tan(self._mask.widths(self.level)[: len(known)]), self.level
        spare = self.most_adders - spent
        alive, work = narrowed(known, self._sections, self._steep, self._table, alive, spare, self._room)
        self.work_left -= work + _WORK_A_NODE
        return alive

    def _by_sections(self, known: Array, alive: Array, spent: int, cheap_first: bool) -> Iterator[Array]:
        listed, (_, _, reciprocals, circles) = self._listed, self._sections
        owners = listed.owners[alive]
        counts = np.bincount(owners)
        section = int(np.where(counts, counts, 1 << 60).argmin())
        own, rest = alive[owners == section], alive[owners != section]
        own = own[np.lexsort((-self._room[own], listed.adders[own] * cheap_first))]
        if not len(rest):
            filters = np.repeat(self._chosen[None], len(own), axis=0)
            filters[:, section] = listed.gammas[own]
            self.work_left -= 10 * _WORK_A_NODE
            yield filters
            return
        for index in own.tolist():
            if self._stopped():
                return
            first, second = self._chosen[section] = listed.gammas[index]
            phasor = (1 - first) * (circles[section, 0] - second) + 1j * (1 + first) * circles[section, 1]
            product, cost = known * phasor * reciprocals[section], spent + int(listed.adders[index])
            if len(left := self._narrowed(product, rest, cost)):
                yield from self._by_sections(product, left, cost, cheap_first)

    def _by_halves(self, alive: Array) -> Iterator[Array]:
        from fwl_design.structures.lwd.phase_bounds import halves

        mask, listed, sections = self._mask, self._listed, len(self._chosen)
        rows = np.arange(len(mask.aims)) % 2 == 0
        widths = mask.widths(self.level)[rows]
        shares = [mask.shares(section, listed.gammas[listed.owners == section])[:, rows] for section in range(sections)]
        terms, across = (
            np.vstack([*shares, -mask.aims[rows]]) / widths,
            np.linalg.qr(mask.slopes[rows] / widths[:, None])[0],
        )
        terms = np.ascontiguousarray(terms - terms @ across @ across.T)
        waiting = [alive]
        while waiting and not self._stopped():
            first, second, work = halves(terms[-1], terms, self._table, waiting.pop(), self.most_adders)
            self.work_left -= work
            if len(second):
                waiting += [second, first]
            elif len(first):
                yield listed.gammas[first][None]

    def filters(self, cheap_first: bool) -> Iterator[Array]:
        """In batches. Among them is every filter within the limits, if `complete` still holds at the end."""
        if len(alive := self._narrowed(self._root, np.arange(len(self._room)), 0)):
            yield from (
                self._by_halves(alive)
                if len(self._mask.timed)
                else self._by_sections(self._root, alive, 0, cheap_first)
            )
