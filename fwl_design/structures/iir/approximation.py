"""IIR design for weighted bands: the filter of a given order and word with the lowest error."""

from dataclasses import replace

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.search.budget import Budget
from fwl_design.search.closest import closest
from fwl_design.search.lattice import Lattice, penalized
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS, WordLimits
from fwl_design.structures.iir import descent
from fwl_design.structures.iir.arrange import arranged
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.dc_ties import with_dc_gain
from fwl_design.structures.iir.failures import nothing_stable
from fwl_design.structures.iir.fit import fitted_starts
from fwl_design.structures.iir.prototypes import factored
from fwl_design.structures.iir.quantizer import Candidate, Quantizer, better
from fwl_design.structures.iir.scaling import wants_scale
from fwl_design.structures.outcome import Outcome

_LARGEST_FITTED_RADIUS = 0.9995
_LARGEST_COEFFICIENT = 2**12  # That a proof allows for, where the word sets no limit.
_QUICK_NODES = 20_000_000


def _proved(quantizer: Quantizer, best: Candidate) -> tuple[Candidate, bool]:
    """The best filter by enumeration, and whether that came to its end.

    It works because the "wmls" error of a direct form is exactly quadratic (Nakamoto et al., eq. 6).
    """
    grid = best.point.grid
    start = best.point.integers
    budget = quantizer.budget
    budget.report("Enumerating")
    rows, misses = descent.model_at(grid, quantizer.objective, start.astype(float))
    # This penalty changes no error within the words by more than a part in 10^9.
    reach = 2.0 * min(max(word.high for word in grid.words[1:]), _LARGEST_COEFFICIENT / grid.steps.min())
    penalty = np.sqrt(1e-9 * best.error / len(start)) / reach + 1e-30
    factor, move = penalized(rows, -misses, np.full(len(start), penalty))

    def are_stable(points: Array) -> Array:
        stable = grid.usable(points)
        stable[stable] = [grid.stored(point) is not None for point in points[stable]]
        return stable

    nodes = budget.pick(1, 5, 100) * _QUICK_NODES
    if quantizer.options.method == "exact":
        nodes *= 10
    radius = float(np.sum((factor @ move) ** 2)) * (1 + 1e-6) + 1e-300  # It just holds the start.
    lattice = Lattice.reduced(factor)
    nearest = closest(lattice, start + move, accept=are_stable, radius=radius, most_nodes=nodes, budget=budget)
    winner = descent.first_stable(descent.ranked(grid, quantizer.objective, nearest.points))
    return better(best, quantizer.measured(winner)), nearest.finished


def _with_complex_stopbands(target: Target) -> Target:
    """A stopband's phase means nothing, so it may as well have a complex target like the passbands."""
    return replace(target, bands=tuple(band if band.gain else replace(band, delay=0.0) for band in target.bands))


def _starts(target: Target, order: int, limits: WordLimits, options: Options, budget: Budget) -> list[Cascade]:
    # Without a binary point, the word is taken to reach ±4.
    step = 4 / limits.word(0).high if limits.fraction_bits is None else 2.0**-limits.fraction_bits
    radius = min(pole_limit(options), _LARGEST_FITTED_RADIUS) * (1 - 1e-3)
    direct_forms = fitted_starts(target, order, radius, step, budget)
    if options.form == "sos":
        return [factored(*start.sections[0]) for start in direct_forms]
    if options.method == "round":
        return direct_forms
    # A filter without poles is always stable, however coarse the word.
    impulse = np.eye(order + 1)[0]
    return [*direct_forms, Cascade.direct(impulse * target.top_gain / 2, impulse)]


def approximate(target: Target, options: Options, budget: Budget) -> Outcome:
    """The best filter found. It is proved optimal only for "wmls" in a direct form."""
    if options.order is None:
        raise InputError("design.order: bands with weights set no limit to meet, so give the order")
    if all(band.delay is not None for band in target.bands if band.gain):
        target = _with_complex_stopbands(target)
    elif options.criterion == "wmls":
        raise InputError('design.criterion: "wmls" aims at a complex response; give each passband a delay')
    limits = WordLimits.of(options)
    if limits.is_open:
        limits = limits.with_bits(DEFAULT_BITS)

    real_valued = _starts(target, options.order, limits, options, budget)
    starts = [with_dc_gain(start, target.dc_gain, options) for start in real_valued]
    quantizer = Quantizer.for_target(target, starts, options, budget)
    budget.report("Searching the integers")
    best = quantizer.best(limits)
    if best is None:
        raise nothing_stable(limits, options)
    optimal = False
    is_quadratic = options.criterion == "wmls" and options.form != "sos" and not wants_scale(options)
    if is_quadratic and options.method != "round" and not options.free_gain and not options.exact_dc:
        best, optimal = _proved(quantizer, best)
    return Outcome(arranged(best.iir, options), optimal, baseline=quantizer.baseline(limits, rounding_bits=None))
