"""Taps designed elsewhere. Integers are kept; real values go to the integers whose response is nearest."""

from dataclasses import dataclass
from functools import cached_property
from math import log2, pi

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.fixed.word import Fixed, Word, fixed, most_fraction_bits, signed_bits
from fwl_design.response.measure import Measurement, measure, shortfall
from fwl_design.response.transfer import Transfer
from fwl_design.search.beam import Region
from fwl_design.search.budget import Budget
from fwl_design.search.closest import Choices
from fwl_design.search.lattice import triangular
from fwl_design.search.polytope import Ellipsoid, Polytope
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import sections_of
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.fir.coefficients import Fir
from fwl_design.structures.outcome import Baseline, Outcome

_SEARCH_UP_TO = 400  # Free taps. Beyond, they are rounded, which is already nearest in the mean square.


def _kept(spec: FilterSpec, taps: list[int], target: Target | None) -> Outcome:
    limits = WordLimits.of(spec.design)
    for index, tap in enumerate(taps):
        too_large = limits.span and not limits.span[0] <= tap <= limits.span[1]
        if too_large or csd.terms(tap) > (limits.max_terms or 99):
            raise InputError(
                f"coefficients.taps[{index}]: integer taps are kept exactly, and {tap} does not fit {limits}; "
                "remove that limit, or write the taps as real values"
            )
    fraction_bits = limits.fraction_bits
    if fraction_bits is None:
        peak = Transfer.fir(np.array(taps, dtype=float)).peak()
        fraction_bits = round(log2(peak / (target.top_gain if target else 1)))
    word = fixed(taps, fraction_bits)
    if target and target.is_mask and not (measured := measure(target, Transfer.fir(word.real))).meets:
        raise SpecNotMetError(
            f"The given taps, with {fraction_bits} fraction bits, miss the mask: {shortfall(target, measured)}. "
            "If only their gain is off, set design.free_gain = true; remove [coefficients] to have taps designed."
        )
    return Outcome(Fir(taps=word))


@dataclass(frozen=True)
class _Original:
    """Real taps, whose zeros and symmetry the integers keep."""

    taps: Array
    target: Target | None

    @cached_property
    def _spread(self) -> tuple[Array, Array, int]:
        """The indices of the free taps and of their mirror images, and the mirror's sign: 0 without symmetry."""
        tiny = 1e-9 * np.abs(self.taps).max()
        used = np.flatnonzero(np.abs(self.taps) > 1e-6 * tiny)
        span = self.taps[used[0] : used[-1] + 1]
        for sign in (1, -1):
            if np.abs(span - sign * span[::-1]).max() <= tiny:
                free = used[2 * used <= used[0] + used[-1] - (sign < 0)]
                return free, used[0] + used[-1] - free, sign
        return used, used, 0

    def whole(self, free: Array) -> Array:
        """All taps, for free ones along the last axis."""
        index, mirror, sign = self._spread
        taps = np.zeros((*free.shape[:-1], len(self.taps)), dtype=free.dtype)
        taps[..., mirror] = sign * free
        taps[..., index] = free
        return taps

    @property
    def free(self) -> Array:
        return np.asarray(self.taps[self._spread[0]])

    @cached_property
    def _points(self) -> int:
        return 1 << (8 * len(self.taps)).bit_length()

    @cached_property
    def _room(self) -> Array:
        """How far the response may move at each frequency of the FFT, up to a common factor."""
        w = np.linspace(0, pi, self._points // 2 + 1)
        room = np.ones(len(w))
        if self.target:
            heights = [band.height for band in self.target.bands]
            room *= max(heights) * 10
            for band, height in zip(self.target.bands, heights, strict=True):
                room[(band.low - w[1] < w) & (w < band.high + w[1])] = height
        return room

    @cached_property
    def _change(self) -> Array:
        """Rows whose largest value is about the largest move of the response, over its room."""
        index, mirror, sign = self._spread
        spectra = np.fft.rfft(self.whole(np.eye(len(index))), self._points).T / self._room[:, None]
        if sign:
            turn = np.exp(0.5j * np.linspace(0, pi, len(spectra)) * (index[0] + mirror[0])) * (1 if sign > 0 else 1j)
            sides = (spectra * turn[:, None]).real
        else:
            sides = np.vstack([(spectra[::2] * 1j ** (k / 2)).real for k in range(4)])
        return np.vstack([sides, -sides])

    def _search(self, word: Word, budget: Budget) -> Array:
        rounded = csd.nearest(word, self.free / word.step)[None]
        level = float(np.abs(self._change @ (rounded[0] * word.step - self.free)).max()) * 0.8
        if level == 0:
            return rounded
        rows, size = self._change / level, len(self.free)
        # The region is symmetric about the original, so its centre is known; a few faint rows keep it bounded.
        factor = triangular(np.vstack([rows * np.sqrt(6 * size / len(rows)), 1e-3 * np.eye(size) / word.step]))
        shape = Ellipsoid(self.free, factor, np.full(len(rows), 3 * size / len(rows)))
        table, width = csd.allowed_values(word), max(budget.pick(1, 6, 60) * 4000 // size, 8)
        plain = table is not None or self.target is None
        region = Region.of(Polytope(rows, 1 + rows @ self.free), shape, 0, np.arange(size) if plain else None)
        found = region.search(word.step, width, budget, Choices(word.low, word.high, table) if plain else None)
        return np.vstack([rounded, found[csd.fits(word, found)]])

    def quantized(self, word: Word, budget: Budget | None) -> Fixed:
        """By plain rounding if there is no budget."""
        word = (
            Word(max(word.low, -word.high), word.high, word.fraction_bits, word.max_terms)
            if self._spread[2] < 0
            else word
        )
        points = csd.nearest(word, self.free / word.step)[None]
        if budget is not None and len(self.free) <= _SEARCH_UP_TO and points.any():
            points = self._search(word, budget)[:2000]
        taps = self.whole(points)
        spectra = np.fft.rfft(taps * word.step, 2 * self._points)
        if self.target is None:
            costs = np.abs(spectra - np.fft.rfft(self.taps, 2 * self._points)).max(axis=1)
        else:
            w = np.linspace(0, pi, spectra.shape[1])
            inside = [
                np.abs(spectra[:, (band.low - w[1] / 2 <= w) & (w <= band.high + w[1] / 2)])
                for band in self.target.bands
            ]
            low, high = (np.array([f(band, axis=1) for band in inside]).T for f in (np.min, np.max))
            gain = self.target.best_gain(low, high)[:, None] if self.target.free_gain else 1.0
            costs = self.target.peak_error(low / gain, high / gain)
        finalists = dict.fromkeys([0, *np.argsort(costs, kind="stable")[:3].tolist()])
        words = [fixed(taps[index], word.fraction_bits) for index in finalists]
        return words[0] if len(words) == 1 else min(words, key=self.cost)

    @cached_property
    def _peak(self) -> float:
        return Transfer.fir(self.taps).peak()

    def moved(self, word: Fixed) -> float:
        """The largest change of the response, as a share of its peak."""
        return Transfer.fir(word.real - self.taps).peak() / self._peak

    def measured(self, taps: Array) -> Measurement:
        assert self.target is not None
        return measure(self.target, Transfer.fir(taps))

    def cost(self, word: Fixed) -> float:
        return self.measured(word.real).rank if self.target else self.moved(word)


class _Quantizer:
    def __init__(self, spec: FilterSpec, original: _Original, budget: Budget) -> None:
        self.original, self.limits = original, WordLimits.of(spec.design)
        self.budget = None if spec.design.method == "round" else budget
        self.is_mask = original.target is not None and original.target.is_mask
        self.allowed_move = 2.0 ** (1 - spec.data.input_bits)

    def word(self, limits: WordLimits) -> Word:
        if limits.fraction_bits is not None:
            return limits.word(limits.fraction_bits)
        assert limits.span is not None
        return limits.word(most_fraction_bits(self.original.taps, *limits.span))

    def good_enough(self, word: Fixed) -> bool:
        if self.is_mask:
            return any(word.values) and self.original.measured(word.real).meets
        return self.original.moved(word) < self.allowed_move

    def rounding_bits(self) -> int | None:
        taps, points = self.original.taps, 1 << (2 * len(self.original.taps)).bit_length()
        spectrum = np.fft.rfft(taps, points)
        # A filter that is good enough cannot have moved further than this, which spares most measurements.
        far = 2 * self.allowed_move * np.abs(spectrum).max() if not self.is_mask else np.inf
        for bits in range(2, size_limits.COEFFICIENT_BITS + 1):
            word = self.original.quantized(self.word(WordLimits().with_bits(bits)), None)
            if np.abs(np.fft.rfft(word.real, points) - spectrum).max() <= far and self.good_enough(word):
                return bits
        return None

    def fewest_bits(self, start: int) -> Fixed | None:
        best = None
        for bits in range(min(start + 3 * bool(self.limits.max_terms), size_limits.COEFFICIENT_BITS), 1, -1):
            if best and self.budget and self.budget.stopped():
                break
            word = self.original.quantized(self.word(self.limits.with_bits(bits)), self.budget)
            if not self.good_enough(word):
                break
            best = word
        return best

    def _missed(self, word: Fixed, bits: int | None) -> SpecNotMetError:
        target = self.original.target
        assert target is not None
        if not (real := self.original.measured(self.original.taps)).meets:
            return SpecNotMetError(
                f"The given taps miss the mask even before they are quantized: {shortfall(target, real)}. "
                "Relax the bands, or remove [coefficients] to have taps designed."
            )
        cure = (
            f"{bits} bits{' without max_terms' * bool(self.limits.max_terms)} would meet it." if bits else "Relax it."
        )
        nearest = shortfall(target, self.original.measured(word.real))
        return SpecNotMetError(f"With {self.limits} the given taps miss the mask: {nearest}. {cure}")

    def outcome(self) -> Outcome:
        original, limits = self.original, self.limits
        bits = self.rounding_bits() if limits.is_open or self.is_mask else None
        best = self.fewest_bits(bits) if limits.is_open and bits else None
        if best is None:
            word = self.word(limits.with_bits(bits or size_limits.COEFFICIENT_BITS) if limits.is_open else limits)
            steps = np.rint(original.taps / word.step)
            if steps.min() < word.low - 1 or steps.max() > word.high + 1:
                raise InputError(
                    f"design.fraction_bits: with {limits} the taps need "
                    f"{signed_bits(int(steps.min()), int(steps.max()))} bits; allow those, or lower fraction_bits"
                )
            best = original.quantized(word, self.budget)
        if not any(best.values):
            raise InputError(f"design.fraction_bits: with {limits} every tap rounds to zero; raise it, or leave it out")
        if self.is_mask and not self.good_enough(best):
            raise self._missed(best, bits)
        rounded = original.quantized(limits.word(best.fraction_bits), None)
        error = original.measured(rounded.real).error if original.target else None
        baseline = Baseline(coefficients=Fir(taps=rounded) if any(rounded.values) else None, error=error, bits=bits)
        note = f"The response moved by at most {original.moved(best):.3g} of its peak"
        note += "." if best == rounded else f"; plain rounding moves it by {original.moved(rounded):.3g}."
        return Outcome(Fir(taps=best), baseline=baseline, notes=(note,))


def quantize(spec: FilterSpec, budget: Budget) -> Outcome:
    assert spec.coefficients is not None
    ((taps, (divisor, *_)),) = sections_of(spec.coefficients)
    taps = taps if divisor == 1 and spec.coefficients.taps else tuple(tap / divisor for tap in taps)
    target = Target.of(spec) if spec.band else None
    if (length := spec.design.taps or (spec.design.order or len(taps) - 1) + 1) != len(taps):
        raise InputError(f"design.taps: asks for {length}, but {len(taps)} taps are given; remove it")
    if all(isinstance(tap, int) for tap in taps):
        return _kept(spec, [int(tap) for tap in taps], target)
    budget.report(f"Quantizing {len(taps)} taps")
    return _Quantizer(spec, _Original(np.array(taps, dtype=float), target), budget).outcome()
