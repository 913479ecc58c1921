"""What `phase`, `symmetry`, `half_band` and the bands' delays ask of the taps, and where they contradict each other."""

from math import isclose, pi

import numpy as np

from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target, TargetBand, dc_gain
from fwl_design.structures.fir.layout import MOST_TAPS_WITHOUT_SYMMETRY, Layout, MinimumPhase, Unmirrored

_MIRROR_POINTS = 101


def given_length(options: Options) -> int | None:
    return options.taps if options.order is None else options.order + 1


def _is_mirror_image(band: TargetBand, other: TargetBand) -> bool:
    """Whether two bands are each other's image about a quarter of the rate."""
    w = np.concatenate([np.linspace(band.low, band.high, _MIRROR_POINTS), band.corners])
    has_edges = isclose(band.low + other.high, pi) and isclose(band.high + other.low, pi)
    has_limit = band.floating == other.floating and isclose(band.tolerance, other.tolerance)
    return has_edges and has_limit and np.allclose(band.gain_at(w), other.gain_at(pi - w), rtol=1e-9, atol=0)


def _delayed_bands(target: Target) -> list[TargetBand]:
    return [band for band in target.bands if band.gain and band.delay is not None]


def _needs_no_symmetry(target: Target, length: int | None) -> bool:
    return any(2 * (band.delay or 0) + 1 != length for band in _delayed_bands(target))


def layout_of(target: Target, options: Options, length: int) -> Layout:
    """The layout of a filter of this length."""
    if options.phase == "minimum":
        return MinimumPhase(length)
    if options.phase == "hilbert":
        # With mirrored bands, the taps at even distances from the middle can only add to the error.
        are_mirrored = all(map(_is_mirror_image, target.bands, reversed(target.bands)))
        return Layout(length, odd=True, half_band=options.half_band or are_mirrored, hilbert=True)
    if _needs_no_symmetry(target, length):
        return Unmirrored(length, centre=float(np.mean([band.delay or 0 for band in _delayed_bands(target)])))
    return Layout(length, options.symmetry == "odd", options.half_band)


def _check_without_symmetry(options: Options, cause: str) -> None:
    if "symmetry" in options.model_fields_set:
        raise ValueError(f"design.symmetry: {cause} gives taps without symmetry; remove one of them")
    if options.half_band:
        raise ValueError(f"design.half_band needs symmetric taps, which {cause} rules out; remove one of them")
    if (given_length(options) or 0) > MOST_TAPS_WITHOUT_SYMMETRY:
        raise ValueError(f"design.taps: with {cause} the limit is {MOST_TAPS_WITHOUT_SYMMETRY} taps; use fewer")


def _check_minimum_phase(options: Options, target: Target) -> None:
    from fwl_design.structures.fir.spectral_factor import DEEPEST_DB, least_level

    cause = 'phase = "minimum"'
    _check_without_symmetry(options, cause)
    if options.criterion != "minimax":
        raise ValueError(f'design.criterion: {cause} is designed for the least peak error; use "minimax"')
    if options.method == "exact":
        raise ValueError(f'design.method: no proof covers {cause}, whose phase is not known beforehand; use "auto"')
    for band in target.bands:
        if band.phase_error_deg:
            raise ValueError(f"band {band.number}: with {cause} the phase follows the gain; remove phase_error_deg")
    if target.is_mask and least_level(target) > 1 + 1e-6:
        raise ValueError(
            f"design.phase: a minimum-phase mask is limited to {DEEPEST_DB} dB below its largest gain; "
            'relax the limits, or use phase = "linear"'
        )


def _check_hilbert(options: Options) -> None:
    if options.symmetry == "even" and "symmetry" in options.model_fields_set:
        raise ValueError('design.symmetry: phase = "hilbert" has odd symmetry; remove symmetry')
    length = given_length(options)
    if length is not None and length % 2 == 0:
        raise ValueError(
            f'design.taps: phase = "hilbert" has an odd length, so that a plain delay matches it; use {length + 1} taps'
        )


def _check_delays(options: Options, target: Target) -> None:
    delayed = _delayed_bands(target)
    if delayed and (options.phase != "linear" or options.symmetry == "odd"):
        key = 'symmetry = "odd"' if options.phase == "linear" else f'phase = "{options.phase}"'
        raise ValueError(f"band {delayed[0].number}: delay sets the phase, and so does {key}; remove one of them")
    length = given_length(options)
    if length is None or not _needs_no_symmetry(target, length):
        return
    _check_without_symmetry(options, f"a delay other than (taps − 1) / 2 = {(length - 1) / 2:g}")
    for band in target.bands:
        if band.gain and band.delay is None:
            raise ValueError(f"band {band.number}: taps without symmetry need a delay in every passband; give it one")
        if band.gain and (band.delay or 0) > length - 1:
            raise ValueError(
                f"band {band.number}: delay {band.delay:g} is past the last of {length} taps; shorten it, or use about "
                f"{round(2 * (band.delay or 0)) + 1} taps"
            )


def check_phase(spec: FilterSpec) -> None:
    """Raises ValueError if no taps can have the phase that a spec with bands asks for."""
    options = spec.design
    target = Target.of(spec)
    _check_delays(options, target)
    if options.phase == "minimum":
        _check_minimum_phase(options, target)
    if options.phase == "hilbert":
        _check_hilbert(options)
    is_odd = options.phase == "hilbert" or options.symmetry == "odd"
    if options.exact_dc and is_odd and dc_gain(spec):
        raise ValueError("design.exact_dc: taps with odd symmetry have no gain at 0; remove it, or use even symmetry")
    if options.half_band and target.is_shaped and not is_odd:
        raise ValueError("design.half_band: its passband mirrors its stopband, so it cannot be shaped; remove it")


def phase_warnings(target: Target, options: Options) -> list[str]:
    """A warning for a differentiator's slope that has been left with the default symmetry."""
    lowest = target.bands[0]
    rises_from_dc = lowest.is_shaped and lowest.low == 0 and lowest.gain_at(np.zeros(1))[0] == 0
    is_even_by_default = options.phase == "linear" and "symmetry" not in options.model_fields_set
    if rises_from_dc and is_even_by_default and lowest.delay is None:
        return ['Warning: with even symmetry this slope does not differentiate; for that, set design.symmetry = "odd".']
    return []
