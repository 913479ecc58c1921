"""LWD design from a mask: which order, and what to say if there is none."""

from dataclasses import replace

from fwl_design import limits as size_limits
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.fixed import csd
from fwl_design.response.measure import measure, shortfall
from fwl_design.response.order_bound import least_order
from fwl_design.search.budget import Budget
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS, WordLimits
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.lwd.integers import Integers
from fwl_design.structures.lwd.start import Start, best_start, elliptic_for
from fwl_design.structures.outcome import Outcome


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
    lowest = 3 if options.half_band else least_order(target)
    if lowest > size_limits.LWD_ORDER:
        raise SpecNotMetError(
            f"The mask needs order {lowest} or more, over the limit of {size_limits.LWD_ORDER}; "
            'relax it, or use structure = "iir".'
        )
    if step == 2:
        # The proved bound sees one transition at a time. Uneven transitions may save some order, but not that much.
        lowest = max(lowest, min(elliptic.lowest_order - 2, size_limits.LWD_ORDER - 1))
    lowest = min(lowest + (step - lowest) % (2 * step), size_limits.LWD_ORDER + 1 - step)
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
    word = "" if limits == WordLimits() else f" with {limits}"
    return SpecNotMetError(f"No filter of order {order}{word} was found that meets the mask. {cure}.")


def search(spec: FilterSpec, budget: Budget) -> Outcome:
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
            is_optimal = integers.complete and integers.has_sound_boxes and not budget.cut_short
            return Outcome(found.lwd, is_optimal, baseline=integers.baseline(found))
        feasible.append(start)
        if len(feasible) == (3 if options.max_pole_radius else 2) or budget.stopped():
            break
    if feasible:
        raise _too_coarse(feasible[0], options, limits, budget)
    assert nearest is not None
    raise _too_low(target, options, nearest, orders if options.order else range(0), budget)
