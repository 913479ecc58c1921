"""`minimize = "adders"` for an IIR mask: many filters that meet it are listed, and the cheapest is kept."""

from dataclasses import replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed import csd
from fwl_design.fixed.sharing import shared
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import bits_of, words_of
from fwl_design.structures.iir import descent
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.descent import Point
from fwl_design.structures.iir.quantizer import Found, Quantizer

_QUICK_GRAPH = 100_000


def _adders(iir: Iir) -> int:
    """In the multiplier blocks, and one for each product."""
    words = [iir.scale, *words_of(iir)]
    return sum(
        len(shared(word.values, None, _QUICK_GRAPH).graph) + int(np.count_nonzero(word.values)) for word in words
    )


def _terms(points: Array) -> Array:
    """A quick stand-in for the adders."""
    return np.asarray(csd.terms_of(points).sum(axis=-1))


def _cheap_neighbours(quantizer: Quantizer, start: Point) -> list[Point]:
    """Walks to the cheapest neighbour that meets the mask on the grid, until none is cheaper."""
    grid, objective, best = start.grid, quantizer.objective, [start]
    while not quantizer.budget.stopped():
        place, keep = best[0].integers.astype(float), quantizer.budget.pick(100, 500, 3000)
        points = np.vstack([descent.neighbours(grid, objective, place, (0.03,), keep, stay) for stay in (False, True)])
        met = [
            p
            for p in descent.ranked(grid, objective, points[_terms(points) <= _terms(best[0].integers)])
            if p.cost <= 0.995
        ]
        before, best = _terms(best[0].integers), sorted(met, key=lambda point: int(_terms(point.integers)))[:6] or best
        if _terms(best[0].integers) >= before:
            break
    return best


def fewest_adders(quantizer: Quantizer, limits: WordLimits, best: Found) -> Found:
    """A longer word has more filters to choose from, so the next two are tried as well."""
    budget, shortest, fewest = quantizer.budget, bits_of(best.iir), _adders(best.iir)
    for word in [limits.with_bits(shortest + more) for more in range(3)] if limits.is_open else [limits]:
        budget.report(f"Searching {word}; the best has about {fewest} adders")
        starts = quantizer.first_points(word) + quantizer.first_points(
            replace(word, max_terms=min(word.max_terms or 3, 3))
        )
        for start in sorted(starts, key=lambda point: point.cost)[: budget.pick(4, 16, 80)]:
            point = descent.descend(start, quantizer.objective, budget, 0.98)
            for each in _cheap_neighbours(quantizer, point) if point.cost <= 1 else ():
                iir = each.grid.stored(each.integers)
                if iir and _adders(iir) < fewest and (found := quantizer.finished(each, word)) and found.error <= 1:
                    best, fewest = found, _adders(found.iir)
    return best
