"""FIR design from bands: the length, then the word, then the taps."""

from dataclasses import dataclass, replace
from math import ceil, log2

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed.word import fixed, signed_bits
from fwl_design.response.measure import shortfall
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS, WordLimits
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.fir.exact import TOLERANCE, prove
from fwl_design.structures.fir.layout import Layout
from fwl_design.structures.fir.least_squares import LeastSquares
from fwl_design.structures.fir.lengths import Lengths, checked_layout
from fwl_design.structures.fir.methods import Methods
from fwl_design.structures.fir.problem import Problem
from fwl_design.structures.fir.scales import Candidate, Scale, scales
from fwl_design.structures.outcome import Baseline, Outcome

# The shares of a mask that the real-valued filter may use; the rest is left for the integers.
_SHARES_FOR_FEWEST_BITS = (0.97, 0.85, 0.7)
_SHARES_FOR_A_GIVEN_WORD = (0.99, 0.9, 0.75, 0.5, 0.25, 0.08)
_LONG = 300


def stored(layout: Layout, candidate: Candidate, free_gain: bool, fraction_bits: int | None) -> Fir:
    """A free gain comes out above 1/2 and at most 1, unless the binary point is given."""
    if not free_gain:
        fraction_bits = candidate.scale.word.fraction_bits
    elif fraction_bits is None:
        fraction_bits = ceil(log2(candidate.measured.gain / candidate.scale.step) - 1e-9)
    return Fir(taps=fixed(layout.taps(layout.padded(candidate.taps)), fraction_bits))


@dataclass(frozen=True)
class _Trial:
    """The best taps found for one length."""

    methods: Methods
    limits: WordLimits
    best: Candidate | None

    @property
    def rank(self) -> float:
        return self.best.measured.rank if self.best else np.inf

    @property
    def bits(self) -> int:
        return signed_bits(*self.methods.problem.layout.taps(self.best.taps).tolist()) if self.best else 0

    @property
    def length(self) -> int:
        return self.methods.problem.layout.length


class _Search:
    def __init__(self, spec: FilterSpec, budget: Budget) -> None:
        self.options, self.target, self.budget = spec.design, Target.of(spec), budget
        self.limits = WordLimits.of(spec.design)
        if self.limits.is_open and (self.options.minimize == "error" or not self.target.is_mask):
            self.limits = self.limits.with_bits(DEFAULT_BITS)

    def _stored(self, layout: Layout, candidate: Candidate) -> Fir:
        return stored(layout, candidate, self.target.free_gain, self.options.fraction_bits)

    def _baseline(self, layout: Layout, rounded: Candidate | None, bits: int | None = None) -> Baseline:
        if rounded is None or not rounded.taps.any():
            return Baseline(bits=bits)
        return Baseline(coefficients=self._stored(layout, rounded), error=rounded.measured.error, bits=bits)

    def _nothing_left(self) -> InputError:
        return InputError(f"design: with {self.limits} every tap is zero; allow more bits")

    def least_squares(self, layout: Layout) -> Outcome:
        solver = LeastSquares(Problem(self.target, layout), self.budget)
        tame = np.clip(solver.real_taps, -self.target.top_gain, self.target.top_gain)
        choices = scales(tame, self.limits, self.target.free_gain, 1.004)
        rounded = solver.rounded(choices)
        best, optimal = (rounded, False) if self.options.method == "round" else solver.search(choices)
        if not best.taps.any():
            raise self._nothing_left()
        bound = best.measured.error if optimal else min(solver.floor, best.measured.error)
        return Outcome(self._stored(layout, best), optimal, bound, self._baseline(layout, rounded))

    def _trial(self, problem: Problem, limits: WordLimits) -> _Trial:
        methods, method = Methods(problem.sharpened(), self.budget), self.options.method
        if not self.target.is_mask:
            return _Trial(methods, limits, methods.least_error(method, limits))
        if not limits.is_open:
            return _Trial(methods, limits, methods.attempt(method, limits))
        if found := methods.fewest_bits(method, limits):
            return _Trial(methods, limits.with_bits(found[0]), found[1])
        limits = limits.with_bits(methods.rounding_bits or DEFAULT_BITS + 8)
        return _Trial(methods, limits, methods.attempt(method, limits))

    def _order(self, trial: _Trial) -> tuple[int, float]:
        by_bits = self.limits.is_open and trial.rank <= 1
        return trial.bits if by_bits else size_limits.COEFFICIENT_BITS + 1, trial.rank

    def at_length(self, layout: Layout) -> tuple[_Trial, Methods]:
        """Also the methods at the full length.

        Each free tap brings rounding noise, so with far more taps than the word can use, a shorter filter with zeros
        at both ends is the better one (Kodek and Krisper 2007, eq. 28).
        """
        problem = Problem(self.target, layout)
        if self.target.is_mask and problem.real.error > 1:
            raise self._too_short(problem)
        best = self._trial(problem, self.limits)
        full, length = best.methods, layout.length
        while self.options.method in ("auto", "exact") and length > 20 and problem.real.error < 0.2 * best.rank:
            if self.budget.stopped():
                break
            length -= 4 * ceil(length / 16)
            problem = Problem(self.target, layout.resized(length))
            if problem.real.error < (1 if self.limits.is_open else best.rank):
                best = min(best, self._trial(problem, self.limits), key=self._order)
        return best, full

    def _too_short(self, problem: Problem) -> SpecNotMetError:
        needed = Lengths(self.target, self.options, self.budget).shortest(0.99)
        cure = f"{needed} taps would meet it" if needed else "widen the transition bands or relax the limits"
        return SpecNotMetError(
            f"No {problem.layout.length} taps with linear phase were found that meet the mask, even with real values: "
            f"{shortfall(self.target, problem.measured(problem.real.taps))}. {cure[0].upper()}{cure[1:]}."
        )

    def at_any_length(self) -> _Trial:
        """With the word left open, the length with the fewest coefficient bits in all; otherwise the shortest."""
        lengths = Lengths(self.target, self.options, self.budget)
        is_open, best, tried = self.limits.is_open, None, set()
        shares: tuple[float, ...] = (*_SHARES_FOR_FEWEST_BITS, 0.4, 0.1) if is_open else _SHARES_FOR_A_GIVEN_WORD
        if lengths.estimate > _LONG:
            shares = (0.8, 0.4, 0.99)
        for share in shares:
            if best and (
                self.budget.stopped() or (best.rank <= 1 and (not is_open or share < 0.7 or best.length > _LONG))
            ):
                break
            length = lengths.shortest(share)
            if length is None or length in tried:
                continue
            tried.add(length)
            trial = self._trial(lengths.problem(length), self.limits)
            best = min(best or trial, trial, key=lambda t: (t.length * t.bits if t.rank <= 1 else np.inf, t.rank))
        if best is None:
            raise SpecNotMetError(
                f"The mask needs about {max(lengths.estimate, size_limits.DESIGNED_TAPS + 1):.0f} taps or more, over "
                f"the limit of {size_limits.DESIGNED_TAPS}. Widen the transition bands or relax the limits."
            )
        return best

    def _too_coarse(self, trial: _Trial) -> SpecNotMetError:
        nearest = shortfall(self.target, trial.best.measured) if trial.best else "every tap is zero"
        cure = "Allow more taps, or relax the limits."
        options = [WordLimits(max_terms=self.limits.max_terms)] * (not self.limits.is_open)
        for limits in options + [WordLimits()] * (self.limits.max_terms is not None):
            if found := trial.methods.fewest_bits(self.options.method.replace("exact", "auto"), limits):
                point = "" if self.target.free_gain else f" ({found[1].scale.word.fraction_bits} fraction bits)"
                terms = " without max_terms" if limits.max_terms != self.limits.max_terms else ""
                cure = f"{found[0]} bits{point}{terms} would meet it."
                break
        return SpecNotMetError(
            f"No {trial.length} taps with {trial.limits} were found that meet the mask: {nearest}. {cure}"
        )

    def _proved(self, trial: _Trial, full: Methods) -> tuple[Candidate, bool, float]:
        """For a mask whose word was left open, the proof also covers every shorter word."""
        assert trial.best is not None
        problem, word = full.problem, trial.best.scale.word
        best: Candidate | None = replace(trial.best, taps=problem.layout.padded(trial.best.taps))
        assert best is not None
        proof = prove(problem, best.scale, best, best.measured.rank * TOLERANCE, self.budget)
        best, finished = proof.best or best, proof.finished
        if finished and self.limits.is_open and trial.bits > 2:
            shorter = trial.limits.with_bits(trial.bits - 1).word(word.fraction_bits)
            step = best.scale.step
            rivals = [Scale(shorter, step * 2)]
            if not self.target.free_gain:
                # Any shorter word has a coarser binary point, this one, or a finer one and so less room for the taps.
                coarser = replace(trial.limits, span=None).word(word.fraction_bits - 1)
                rivals = [Scale(coarser, 2 * step), Scale(shorter, step)]
                finished = replace(problem, is_relaxation=True).solve(Scale(shorter, step / 2).bounds).error > 1
            for rival in rivals:
                other = prove(problem, rival, None, 1.0, self.budget)
                if other.best and other.best.measured.meets:
                    smaller = _Trial(full, trial.limits, other.best)
                    if smaller.bits < trial.bits:
                        limits = trial.limits.with_bits(smaller.bits)
                        scale = Scale(limits.word(rival.word.fraction_bits), rival.step)
                        return self._proved(_Trial(full, limits, replace(other.best, scale=scale)), full)
                    finished = False
                finished = finished and other.finished
        return best, finished, proof.lower_bound

    def _fewest_adders(self, methods: Methods, start: Candidate, is_fixed: bool) -> Outcome:
        from fwl_design.structures.fir.fewest import fewest_adders

        layout = methods.problem.layout
        lengths = [layout.length] if is_fixed else Lengths(self.target, self.options, self.budget).worth_trying()
        layout, best = fewest_adders(methods.problem, start, lengths, self.options, self.budget)
        taps = self._stored(layout, best).taps
        taps = taps if is_fixed else fixed(np.trim_zeros(taps.values), taps.fraction_bits)
        return Outcome(Fir(taps=taps), baseline=Baseline(bits=methods.rounding_bits))

    def minimax(self, layout: Layout | None) -> Outcome:
        is_fixed = layout is not None
        if layout is None:
            trial = self.at_any_length()
            full = trial.methods
        else:
            trial, full = self.at_length(layout)
        layout, method = full.problem.layout, self.options.method
        if self.target.is_mask:
            trial = replace(trial, best=trial.methods.least_error(method, trial.limits, trial.best))
        if trial.best is None:
            raise self._too_coarse(trial) if self.target.is_mask else self._nothing_left()
        best, optimal, bound = trial.best, False, None
        if method == "exact":
            best, optimal, bound = self._proved(trial, full)
        if self.target.is_mask and not best.measured.meets:
            raise self._too_coarse(replace(trial, best=best))
        if self.options.minimize == "adders":
            return self._fewest_adders(full, best, is_fixed)
        rounded = full.rounded(trial.limits.with_bits(trial.bits) if self.limits.is_open else trial.limits)
        baseline = self._baseline(layout, rounded, full.rounding_bits if self.target.is_mask else None)
        return Outcome(self._stored(layout, best), optimal, bound, baseline)


def search(spec: FilterSpec, budget: Budget) -> Outcome:
    options, job = spec.design, _Search(spec, budget)
    length = options.taps or (None if options.order is None else options.order + 1)
    if length is None and not job.target.is_mask:
        raise InputError("design.taps: bands with weights set no limit to meet, so give the length")
    for band in job.target.bands:
        if band.delay is not None and band.gain and (options.symmetry == "odd" or 2 * band.delay + 1 != length):
            raise InputError(
                f"band {band.number}: delay: a designed FIR filter has linear phase, with a delay of (taps − 1) / 2; "
                'remove delay, or use structure = "iir"'
            )
    layout = None if length is None else checked_layout(job.target, options, length)
    if layout is not None and options.criterion == "least-squares":
        if options.method.startswith("telescope"):
            raise InputError('design.method: telescoping is for criterion = "minimax"; use "auto", which is exact')
        return job.least_squares(layout)
    return job.minimax(layout)
