"""The integer coefficients at one order: the fewest bits or adders, then the lowest error."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.response.measure import Measurement, measure
from fwl_design.search.budget import Budget
from fwl_design.search.closest import closest
from fwl_design.search.lattice import Lattice, triangular
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.lwd.candidates import adders_of, candidates
from fwl_design.structures.lwd.coefficients import Lwd
from fwl_design.structures.lwd.mask import PhaseMask
from fwl_design.structures.lwd.real import Box, box_of
from fwl_design.structures.lwd.start import DENSITY, Start
from fwl_design.structures.lwd.tree import ANY_ADDERS, Tree
from fwl_design.structures.outcome import Baseline

_TOLERANCE = 0.9991  # `optimal` promises that no error is lower by 0.1%.
_MOST_FRACTION_BITS = 40
_FEW_VALUES = 70


@dataclass(frozen=True)
class Found:
    lwd: Lwd
    fraction_bits: int
    adders: int
    measured: Measurement


class Integers:
    """The searches at one order. `complete` holds until one of them is cut short.

    A complete search proves something only if the solver converged on every bound of its box: `has_sound_boxes`.
    """

    def __init__(self, start: Start, options: Options, limits: WordLimits, budget: Budget) -> None:
        self.start, self.complete = start, True
        self.has_sound_boxes = True
        self._options, self._limits, self._budget = options, limits, budget
        self._target, self._branches = start.mask.target, start.mask.branches
        self._fine = PhaseMask.near(self._target, self._branches, start.gammas, 8 * DENSITY)
        self._for_adders = options.minimize == "adders"

    @cached_property
    def box(self) -> Box:
        self._budget.report("Bounding the coefficients")
        return self._box_within(1.0)

    def _box_within(self, level: float) -> Box:
        starts = [self.start, *(other for other in self.start.others if other.error < level)]
        boxes = [box_of(start.mask, start.gammas, level, self._budget) for start in starts]
        self.has_sound_boxes &= all(box.has_converged for box in boxes)
        return Box(np.min([box.low for box in boxes], axis=0), np.max([box.high for box in boxes], axis=0))

    @property
    def given_bits(self) -> int | None:
        """Of the fraction. Every γ is within ±1."""
        span = self._limits.span
        bits = (
            self._limits.fraction_bits
            if span is None or self._limits.fraction_bits is not None
            else (span[1] - 1).bit_length()
        )
        return None if bits is None else min(max(bits, 0), _MOST_FRACTION_BITS)

    def word(self, fraction_bits: int) -> Word:
        word, top = self._limits.word(fraction_bits), (1 << fraction_bits) - 1
        coarser = (self.given_bits or 0) - fraction_bits if self._limits.span else 0
        return replace(word, low=max(-(-word.low >> coarser), -top), high=min(word.high >> coarser, top))

    def _found(self, gammas: Array, fraction_bits: int) -> Found:
        lwd, integers = self._branches.stored(gammas, fraction_bits), np.rint(np.ldexp(gammas, fraction_bits))
        return Found(lwd, fraction_bits, int(adders_of(integers).sum()), measure(self._target, transfer_of(lwd)))

    def _inside(self, filters: Array) -> Array:
        radii = [self._branches.radii(section, filters[:, section]) for section in range(filters.shape[1])]
        return np.asarray(np.max(radii, axis=0) <= pole_limit(self._options))

    def rounded(self, word: Word) -> Found | None:
        gammas = csd.nearest(word, self.start.gammas / word.step) * word.step
        return self._found(gammas, word.fraction_bits) if self._inside(gammas[None])[0] else None

    @cached_property
    def rounding_bits(self) -> int | None:
        """The fewest of the fraction with which plain rounding meets the mask."""
        for bits in range(_MOST_FRACTION_BITS + 1):
            near = self._fine.holds(np.ldexp(np.rint(np.ldexp(self.start.gammas, bits)), -bits)[None], 1.0)[0]
            if near and (found := self.rounded(Word(1 - (1 << bits), (1 << bits) - 1, bits))) and found.measured.meets:
                return bits
        return None

    def explore(self, bits: int, aim: str, best: Found | None, box: Box, share: float = 1.0) -> Found | None:
        """The aim is "any" filter that meets the mask, fewer "adders" than the best, or a lower "error"."""
        budget, word = self._budget, self.word(bits)
        so_far = f"; the best has {best.adders} adders and error {best.measured.error:.3f}" if best else ""
        budget.report(f"Searching {bits} fraction bits{so_far}")
        most = int(budget.pick(10_000, 60_000, 200_000) * min((10 / sum(self._branches.orders)) ** 4, 1))
        listed = candidates(self._branches, box, word, pole_limit(self._options), most, aim == "adders")
        if listed is None:
            return best
        work = share * budget.pick(0.1, 1, 5) * {"any": 2e10, "adders": 6e10, "error": 1.5e10}[aim]
        work /= 4 if aim == "any" and not self.complete else 1  # The proof is lost, and longer words are easier.
        tree = Tree(self.start.mask, self.start.gammas, listed, work, budget)

        def limits_after(found: Found | None) -> tuple[float, int]:
            if found is None:
                return 1.0, ANY_ADDERS
            if aim == "adders":
                return 1.0, found.adders - 1
            return found.measured.error * _TOLERANCE, found.adders if self._for_adders else ANY_ADDERS

        tree.level, tree.most_adders = limits_after(best)
        for batch in tree.filters(aim == "adders"):
            while len(batch := batch[self._fine.holds(batch, tree.level)]):
                found, batch = self._found(batch[0], bits), batch[1:]
                tree.work_left -= 1e7
                if found.measured.meets and found.measured.error <= tree.level and found.adders <= tree.most_adders:
                    if aim == "any":
                        return found
                    best, (tree.level, tree.most_adders) = found, limits_after(found)
        self.complete &= tree.complete
        return best

    def _explore_widely(self, bits: int, aim: str, best: Found | None) -> Found | None:
        """In the box; and for a word with few values, then outside it too, where a cheaper arrangement may lie."""
        best = self.explore(bits, aim, best, self.box)
        word, complete, free = self.word(bits), self.complete, self._branches.free
        is_short = bits <= 8 and csd.fits(word, np.arange(word.low, word.high + 1)[:, None]).sum() <= _FEW_VALUES
        if (
            is_short
            and complete
            and free.sum() <= 11
            and (best is None or aim != "any")
            and not len(self.start.mask.timed)
        ):
            best = self.explore(bits, aim, best, Box(-1.0 * free, 1.0 * free), 0.15)
            self.complete = complete
        return best

    def _rounded_if_good(self, bits: int) -> Found | None:
        word = self.word(bits)
        near = self._fine.holds(csd.nearest(word, self.start.gammas / word.step)[None] * word.step, 1.0)[0]
        found = self.rounded(word) if near else None
        return found if found and found.measured.meets else None

    def _near_start(self, bits: int) -> Found | None:
        """The best of the closest vectors of a linear model. It is quick at any order, and proves nothing."""
        mask, word, free = self.start.mask, self.word(bits), self._branches.free
        if not free.any():
            return self._rounded_if_good(bits)
        rows = np.column_stack([mask.slopes, mask.jacobian(self.start.gammas) * word.step]) / mask.widths(1.0)[:, None]
        factor = triangular(np.vstack([rows, 1e-3 * np.eye(rows.shape[1])]))[-free.sum() :, -free.sum() :]
        points = closest(
            Lattice.reduced(factor), self.start.gammas[free] / word.step, keep=300, most_nodes=10**6
        ).points
        filters = np.zeros((len(points), *free.shape))
        filters[:, free] = points * word.step
        filters = filters[csd.fits(word, points) & self._inside(filters)]
        good = [self._found(gammas, bits) for gammas in filters[self._fine.holds(filters, 1.0)][:8]]
        met = [found for found in [*good, self._rounded_if_good(bits)] if found and found.measured.meets]
        return min(met, key=lambda found: found.measured.error, default=None)

    def _shortest(self, most_bits: int) -> Found | None:
        """Section V-C's steps 1 to 3."""
        for bits in range(most_bits + 1):
            good = self._near_start(bits)
            if good or (not self._budget.stopped() and (good := self._explore_widely(bits, "any", None))):
                return good
        return None

    def _least_error(self, bits: int, best: Found) -> Found:
        """A lower error has a smaller box, so a search that was cut short is worth another try."""
        complete = self.complete
        for _ in range(1 if self._for_adders else 3):
            before, self.complete = best.measured.error, complete
            box = self.box if before > 0.8 else self._box_within(before)
            best = self.explore(bits, "error", best, box) or best
            if self.complete or best.measured.error > 0.97 * before or self._budget.stopped():
                break
        return best

    def search(self) -> Found | None:
        given = self.given_bits
        last = min((self.rounding_bits or _MOST_FRACTION_BITS) + 3, _MOST_FRACTION_BITS) if given is None else given
        if self._options.method == "round":
            self.complete = False
            return next(filter(None, map(self._rounded_if_good, range(given or 0, last + 1))), None)
        best = self._near_start(given) if given is not None and not self._for_adders else None
        if (best := best or self._shortest(last)) is None:
            return None
        bits = best.fraction_bits if given is None else given
        if self._for_adders:
            more = range(best.fraction_bits, min(bits + self._budget.pick(1, 3, 4) * (given is None), last + 1) + 1)
            for bits in more:
                # Each word holds the shorter ones, so only the last search decides whether the result is proved.
                self.complete = given is not None
                best = self._explore_widely(bits, "adders", best) or best
            proved = self.complete
            best = self._least_error(best.fraction_bits, best)
            self.complete = proved
            return best
        self.complete |= given is not None
        return self._least_error(bits, best)

    def baseline(self, found: Found) -> Baseline:
        rounded, bits = self.rounded(self.word(found.fraction_bits)), self.rounding_bits
        bits = None if bits is None else bits + 1
        return (
            Baseline(coefficients=rounded.lwd, error=rounded.measured.error, bits=bits)
            if rounded
            else Baseline(bits=bits)
        )
