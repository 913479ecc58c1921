"""IIR design from bands: masks, and approximations of a complex target."""

from dataclasses import replace

import numpy as np

from fwl_design import limits as size_limits
from fwl_design.arrays import Array
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.response.measure import measure, shortfall
from fwl_design.search.budget import Budget
from fwl_design.search.closest import closest
from fwl_design.search.lattice import Lattice
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Options, pole_limit
from fwl_design.spec.target import Target
from fwl_design.spec.words import DEFAULT_BITS, WordLimits
from fwl_design.structures.coefficients import bits_of, transfer_of
from fwl_design.structures.iir import descent
from fwl_design.structures.iir.arrange import arranged
from fwl_design.structures.iir.cascade import Cascade
from fwl_design.structures.iir.coefficients import Iir
from fwl_design.structures.iir.fewest import fewest_adders
from fwl_design.structures.iir.mask_starts import MaskStarts
from fwl_design.structures.iir.objective import Objective
from fwl_design.structures.iir.prototypes import factored, fitted_starts
from fwl_design.structures.iir.quantizer import Found, Quantizer
from fwl_design.structures.iir.scaling import wants_scale
from fwl_design.structures.outcome import Baseline, Outcome


def quantizer_for(target: Target, starts: list[Cascade], options: Options, budget: Budget) -> Quantizer:
    def error_of(iir: Iir) -> float:
        return measure(target, transfer_of(iir)).rank

    return Quantizer(starts, Objective.of(target, starts[0].transfer), error_of, options, budget)


def baseline_of(quantizer: Quantizer, limits: WordLimits, bits: int | None) -> Baseline:
    rounded = quantizer.rounded(limits)
    return Baseline(coefficients=rounded.iir, error=rounded.error, bits=bits) if rounded else Baseline(bits=bits)


def nothing_stable(limits: WordLimits, options: Options) -> SpecNotMetError:
    cures = ["allow more bits", *['use form = "sos"'] * (options.form != "sos")]
    cures += ["raise scale_fraction_bits"] * (options.scale_fraction_bits is not None)
    cures += ["raise max_pole_radius"] * (options.max_pole_radius is not None)
    return SpecNotMetError(
        f"With {limits}, no filter was found whose poles are all within the radius; {', or '.join(cures)}."
    )


def _other_cure(options: Options) -> str:
    if options.form != "sos":
        return 'Use form = "sos", which needs far fewer bits'
    return 'Raise max_pole_radius, or try structure = "lwd"' if options.max_pole_radius else "Raise the order"


def missed(target: Target, quantizer: Quantizer, limits: WordLimits, nearest: Found | None) -> SpecNotMetError:
    """How near the search came to the mask, and what would meet it."""
    if nearest is None:
        return nothing_stable(limits, quantizer.options)
    enough = quantizer.fewest_bits(WordLimits(), 1.0, quantizer.rounding_bits(1.0))
    cure = (
        f"{enough[0]} bits{' without max_terms' * bool(limits.max_terms)} would meet it"
        if enough
        else _other_cure(quantizer.options)
    )
    return SpecNotMetError(
        f"No filter of order {quantizer.starts[0].transfer.order} with {limits} was found that meets the mask: "
        f"{shortfall(target, measure(target, transfer_of(nearest.iir)))}. {cure}."
    )


def _too_low(target: Target, starts: MaskStarts, order: int, nearest: Cascade | None) -> SpecNotMetError:
    """The word "cannot" is kept for what is proved."""
    is_proved = order < starts.proved_order
    verdict = (
        f"Order {order} cannot meet the mask"
        if is_proved
        else f"No filter of order {order} was found that meets the mask"
    )
    if nearest is not None:
        verdict += f", even with real coefficients: {shortfall(target, measure(target, nearest.transfer))}"
    if starts.lowest_order > size_limits.IIR_ORDER:
        return SpecNotMetError(f"{verdict}. Order {size_limits.IIR_ORDER} is the limit; relax the mask.")
    return SpecNotMetError(f"{verdict}. Order {starts.lowest_order} would meet it.")


def _mask_orders(target: Target, starts: MaskStarts, options: Options) -> range:
    """Those worth trying, lowest first."""
    step = starts.elliptic.step
    if options.order is not None:
        if options.order % step:
            raise InputError(
                f"design.order: a {starts.elliptic.kind} filter has an even order; use {options.order + 1}"
            )
        return range(options.order, options.order + 1)
    if starts.lowest_order > size_limits.IIR_ORDER:
        raise _too_low(target, starts, size_limits.IIR_ORDER, None)
    return range(starts.lowest_order, min(starts.elliptic.lowest_order + 3 * step, size_limits.IIR_ORDER) + 1, step)


def _mask_quantizer(target: Target, starts: MaskStarts, order: int, options: Options, budget: Budget) -> Quantizer:
    cascades = starts.of_order(order)
    is_hopeless = order < starts.elliptic.lowest_order and not measure(target, cascades[0].transfer).meets
    if options.order and is_hopeless and order < starts.lowest_order:
        raise _too_low(target, starts, order, cascades[0])
    if options.form != "sos":
        cascades = [cascade.expanded() for cascade in cascades]
    return quantizer_for(target, cascades, options, budget)


def _mask(target: Target, options: Options, budget: Budget) -> Outcome:
    """The fewest sections that can meet the mask, and then the fewest bits."""
    if len({band.gain for band in target.bands} - {0}) > 1:
        raise InputError('band gain: an IIR mask\'s passbands share one gain; use weights, or structure = "fir"')
    limits = WordLimits.of(options)
    limits = limits.with_bits(DEFAULT_BITS) if limits.is_open and options.minimize == "error" else limits
    starts = MaskStarts(target, pole_limit(options), budget)
    quantizers = []
    met: list[tuple[int, int, Quantizer, WordLimits, Found]] = []
    for order in _mask_orders(target, starts, options):
        if met and (order > met[0][1] + met[0][1] % 2 or not limits.is_open or budget.stopped()):
            break
        if met and met[0][1] < starts.elliptic.lowest_order:
            break  # The order that optimizing against the mask has saved is not spent again on bits.
        quantizer = _mask_quantizer(target, starts, order, options, budget)
        quantizers.append(quantizer)
        if not limits.is_open:
            found, word = quantizer.best(limits, 1.0), limits
        elif fewest := quantizer.fewest_bits(limits, 1.0, quantizer.rounding_bits(1.0)):
            found, word = fewest[1], limits.with_bits(fewest[0])
        else:
            continue
        if found and found.error <= 1:
            met.append((bits_of(found.iir), order, quantizer, word, found))
    if not met:
        word = limits.with_bits(24) if limits.is_open else limits
        raise missed(target, quantizers[0], word, quantizers[0].best(word))
    _, _, quantizer, word, found = min(met, key=lambda item: item[:2])
    if options.minimize == "adders":
        found = fewest_adders(quantizer, limits, found)
    else:
        budget.report("Lowering the error")
        found = min(found, quantizer.best(word) or found, key=lambda each: each.error)
    return Outcome(arranged(found.iir, options), baseline=baseline_of(quantizer, word, quantizer.rounding_bits(1.0)))


def _proved(quantizer: Quantizer, found: Found) -> tuple[Found, bool]:
    """The "wmls" error of a direct form is exactly quadratic (Nakamoto et al., eq. 6), so enumeration can finish it."""
    grid, budget, start = found.point.grid, quantizer.budget, found.point.integers
    budget.report("Enumerating")
    rows, misses = descent.model_at(grid, quantizer.objective, start.astype(float))
    # This penalty changes no error within the words by more than a part in 10^9.
    reach = 2.0 * min(max(word.high for word in grid.words[1:]), 2**12 / grid.steps.min())
    factor, move = descent.penalized(
        rows, misses, np.full(len(start), np.sqrt(1e-9 * found.error / len(start)) / reach + 1e-30)
    )

    def accept(points: Array) -> Array:
        good = grid.usable(points)
        good[good] = [grid.stored(point) is not None for point in points[good]]
        return good

    nodes = budget.pick(1, 5, 100) * (10 if quantizer.options.method == "exact" else 1) * 20_000_000
    radius = float(np.sum((factor @ move) ** 2)) * (1 + 1e-6) + 1e-300
    nearest = closest(
        Lattice.reduced(factor), start + move, accept=accept, radius=radius, most_nodes=nodes, budget=budget
    )
    better = quantizer.measured(descent.first_stable(descent.ranked(grid, quantizer.objective, nearest.points)))
    return better if better and better.error < found.error else found, nearest.finished


def _approximation(target: Target, options: Options, budget: Budget) -> Outcome:
    if options.order is None:
        raise InputError("design.order: bands with weights set no limit to meet, so give the order")
    has_phase = all(band.delay is not None for band in target.bands if band.gain)
    if options.criterion == "wmls" and not has_phase:
        raise InputError('design.criterion: "wmls" aims at a complex response; give each passband a delay')
    limits = WordLimits.of(options)
    limits = limits.with_bits(DEFAULT_BITS) if limits.is_open else limits
    step = 2.0**-limits.fraction_bits if limits.fraction_bits is not None else 4 / limits.word(0).high
    # A stopband's phase means nothing, so it may as well have the passbands' kind of target.
    fitted = replace(
        target, bands=tuple(replace(b, delay=0.0) if has_phase and not b.gain else b for b in target.bands)
    )
    starts = fitted_starts(fitted, options.order, min(pole_limit(options), 0.9995) * (1 - 1e-3), step, budget)
    if options.form == "sos":
        starts = [factored(*start.polynomials[1:]) for start in starts]
    quantizer = quantizer_for(fitted, starts, options, budget)
    if options.method != "round":
        # A filter without poles is always stable, however coarse the word.
        flat = Cascade.direct(np.eye(options.order + 1)[0] * target.top_gain / 2, np.eye(options.order + 1)[0])
        quantizer.starts.extend([flat] * (options.form != "sos"))
    budget.report("Searching the integers")
    found, optimal = quantizer.best(limits), False
    if found is None:
        raise nothing_stable(limits, options)
    is_quadratic = options.criterion == "wmls" and options.form != "sos" and not wants_scale(options)
    if is_quadratic and options.method != "round" and not options.free_gain:
        found, optimal = _proved(quantizer, found)
    return Outcome(arranged(found.iir, options), optimal, baseline=baseline_of(quantizer, limits, None))


def search(spec: FilterSpec, budget: Budget) -> Outcome:
    target = Target.of(spec)
    return (_mask if target.is_mask else _approximation)(target, spec.design, budget)
