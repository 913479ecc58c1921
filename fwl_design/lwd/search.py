"""LWD design from a mask: the order, then the fewest bits or adders, then the lowest error."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.coefficients import Lwd, transfer_of
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import Word
from fwl_design.lwd.candidates import adders_of, candidates
from fwl_design.lwd.mask import PhaseMask
from fwl_design.lwd.real import Box, box_of
from fwl_design.lwd.start import DENSITY, Start, best_start, elliptic_for
from fwl_design.lwd.tree import ANY_ADDERS, Tree
from fwl_design.measure import Measurement, measure, shortfall
from fwl_design.outcome import Baseline, Outcome
from fwl_design.search.budget import Budget
from fwl_design.spec.model import Spec
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS, WordLimits

_TOLERANCE = 0.9991  # `optimal` promises that no error is lower by 0.1%.
_MOST_FRACTION_BITS = 40


@dataclass(frozen=True)
class Found:
    lwd: Lwd
    fraction_bits: int
    adders: int
    measured: Measurement


class Integers:
    """The searches at one order. `complete` holds until one of them is cut short."""

    def __init__(self, start: Start, options: Options, limits: WordLimits, budget: Budget) -> None:
        self.start, self.complete = start, True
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

    def rounded(self, word: Word) -> Found | None:
        gammas = csd.nearest(word, self.start.gammas / word.step) * word.step
        inside = all(self._branches.radii(s, row[None])[0] <= pole_limit(self._options) for s, row in enumerate(gammas))
        return self._found(gammas, word.fraction_bits) if inside else None

    @cached_property
    def rounding_bits(self) -> int | None:
        """The fewest of the fraction with which plain rounding meets the mask."""
        for bits in range(_MOST_FRACTION_BITS + 1):
            near = self._fine.holds(np.ldexp(np.rint(np.ldexp(self.start.gammas, bits)), -bits)[None], 1.0)[0]
            if near and (found := self.rounded(Word(1 - (1 << bits), (1 << bits) - 1, bits))) and found.measured.meets:
                return bits
        return None

    def explore(self, bits: int, aim: str, best: Found | None, box: Box) -> Found | None:
        """The aim is "any" filter that meets the mask, fewer "adders" than the best, or a lower "error"."""
        budget, word = self._budget, self.word(bits)
        so_far = f"; the best has {best.adders} adders and error {best.measured.error:.3f}" if best else ""
        budget.report(f"Searching {bits} fraction bits{so_far}")
        most = budget.pick(10_000, 60_000, 200_000)
        listed = candidates(self._branches, box, word, pole_limit(self._options), most, aim == "adders")
        if listed is None:
            return best
        work = budget.pick(0.1, 1, 5) * {"any": 2e10, "adders": 6e10, "error": 1.5e10}[aim]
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

    def _rounded_if_good(self, bits: int) -> Found | None:
        found = self.rounded(self.word(bits))
        return found if found and found.measured.meets else None

    def _shortest(self, most_bits: int) -> Found | None:
        """Section V-C's steps 1 to 3."""
        for bits in range(most_bits + 1):
            good = self._rounded_if_good(bits) if bits >= (self.rounding_bits or most_bits) else None
            if good or (not self._budget.stopped() and (good := self.explore(bits, "any", None, self.box))):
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
        best = self._rounded_if_good(given) if given is not None and not self._for_adders else None
        if (best := best or self._shortest(last)) is None:
            return None
        bits = best.fraction_bits if given is None else given
        if self._for_adders:
            more = range(best.fraction_bits, min(bits + self._budget.pick(1, 3, 4) * (given is None), last + 1) + 1)
            for bits in more:
                # Each word holds the shorter ones, so only the last search decides whether the result is proved.
                self.complete = given is not None
                best = self.explore(bits, "adders", best, self.box) or best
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


def _check(target: Target) -> None:
    if not target.is_mask:
        raise InputError(
            'band weight: an LWD filter is designed for a mask; give the bands limits, or use structure = "iir"'
        )
    for band in target.bands:
        reaches_one = band.gain >= 1 - band.tolerance and band.gain <= 1
        if band.gain and not (band.gain == target.top_gain if target.free_gain else reaches_one):
            raise InputError(
                f"band {band.number}: gain: an LWD filter's passbands peak at exactly 1, so it cannot have a gain of "
                f'{band.gain:g}; use structure = "iir" or "fir", or shift the output with data.output_fraction_bits'
            )


def _orders(target: Target, options: Options) -> range:
    """Those that might meet the mask, lowest first."""
    elliptic = elliptic_for(target, options.half_band, strict=False)
    step, order = elliptic.step, options.order
    if order is not None and order % (2 * step) != step:
        rule = "an odd order" if step == 1 else "twice an odd order"
        raise InputError(
            f"design.order: a {elliptic.kind} LWD filter has {rule}; "
            f'use {order + (step - order) % (2 * step)}, or structure = "iir"'
        )
    lowest = 3 if options.half_band else elliptic.lowest_order
    lowest += (step - lowest) % (2 * step)
    if lowest > size_limits.LWD_ORDER:
        raise SpecNotMetError(
            f"The mask needs order {lowest}, over the limit of {size_limits.LWD_ORDER}; "
            'relax it, or use structure = "iir".'
        )
    return range(lowest, size_limits.LWD_ORDER + 1, 2 * step)


def _too_low(target: Target, options: Options, start: Start, orders: range, budget: Budget) -> SpecNotMetError:
    order = sum(start.mask.branches.orders)
    higher = [each for each in orders if each > order][:4]
    enough = next((each for each in higher if best_start(target, each, options.half_band, budget).error <= 1), None)
    nearest = measure(target, transfer_of(start.mask.branches.stored(start.gammas, 50)))
    return SpecNotMetError(
        f"No filter of order {order} was found that meets the mask, even with real coefficients: "
        f"{shortfall(target, nearest)}. " + (f"Order {enough} would meet it." if enough else "Relax the mask.")
    )


def _too_coarse(start: Start, options: Options, limits: WordLimits, budget: Budget) -> SpecNotMetError:
    free = Integers(
        start, Options(max_pole_radius=options.max_pole_radius), WordLimits(), replace(budget, effort="quick")
    )
    cure = "Raise the order" + ", or max_pole_radius" * bool(options.max_pole_radius)
    if found := free.search():
        terms = max(csd.terms(value) for branch in found.lwd.branches for word in branch for value in word.values)
        cure = (
            f"{found.fraction_bits} fraction bits{f' with max_terms = {terms}' * bool(limits.max_terms)} would meet it"
        )
    order = sum(start.mask.branches.orders)
    return SpecNotMetError(f"No filter of order {order} with {limits} was found that meets the mask. {cure}.")


def search(spec: Spec, budget: Budget) -> Outcome:
    target, options, limits = Target.of(spec), spec.design, WordLimits.of(spec.design)
    _check(target)
    limits = limits.with_bits(DEFAULT_BITS) if limits.is_open and options.minimize == "error" else limits
    orders, feasible, nearest = _orders(target, options), list[Start](), None
    for order in [options.order] if options.order else orders:
        start = best_start(target, order, options.half_band, budget)
        if start.error > 1:
            nearest = min(nearest or start, start, key=lambda each: each.error)
            continue
        integers = Integers(start, options, limits, budget)
        if found := integers.search():
            return Outcome(found.lwd, integers.complete and not budget.cut_short, baseline=integers.baseline(found))
        feasible.append(start)
        if len(feasible) == 2 or budget.stopped():
            break
    if feasible:
        raise _too_coarse(feasible[0], options, limits, budget)
    assert nearest is not None
    raise _too_low(target, options, nearest, orders if options.order else range(0), budget)
