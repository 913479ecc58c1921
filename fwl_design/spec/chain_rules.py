"""Checks of a change of rate, and of the keys of a chain. Each raises ValueError."""

from fwl_design import limits
from fwl_design.spec.aliases import aliases, passbands, rate_factor
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.rules import rate_advice, refuse_keys
from fwl_design.spec.tables import Options

_LEEWAY = 1e-9  # Of the sample rate. An edge that was meant to meet an alias may miss it by a rounding error.
_SEARCH_KEYS = ("effort", "time_limit", "free_gain")
_PLANNER_KEYS = (*_SEARCH_KEYS, "stages", "coefficient_bits")


def check_one_stage(spec: FilterSpec) -> None:
    """Checks the keys of a spec that is not for a chain."""
    refuse_keys(spec, ("stages",), 'a single filter, only to structure = "chain" and "auto"')
    for key in ("interpolate", "decimate"):
        factor = getattr(spec.hardware, key)
        if factor > limits.RATE_CHANGE:
            raise ValueError(
                f"hardware.{key}: {factor:,} is over a single filter's limit of {limits.RATE_CHANGE:,}; "
                'use structure = "chain"'
            )


def _check_below_the_fold(spec: FilterSpec) -> None:
    fold = spec.sample_rate / rate_factor(spec) / 2
    top = max(band.edges[1] for band in passbands(spec))
    if top < fold:
        return
    bottom = min(band.edges[0] for band in passbands(spec))
    if bottom // fold == top // fold:
        raise ValueError(
            f"a chain passes only what lies below half its lower rate, where it folds at {fold:.12g}; "
            'for band-pass sampling use structure = "fir"'
        )
    raise ValueError(
        f"a passband reaches {top:.12g}, so it aliases onto itself: the change of rate folds at {fold:.12g}. "
        f"End it below that, or change the rate by less. Or correct sample_rate: {rate_advice(spec)}"
    )


def check_aliases_only(spec: FilterSpec) -> None:
    """Checks that each band with `aliases_only` holds some alias."""
    for number, band in enumerate(spec.band, 1):
        if not band.aliases_only:
            continue
        if rate_factor(spec) == 1:
            raise ValueError(
                f"band {number}: aliases_only needs hardware.decimate or interpolate; set one, or remove it"
            )
        if not len(aliases(spec, *band.edges)):
            raise ValueError(f"band {number}: nothing in it folds onto a passband; remove aliases_only, or the band")


def _check_aliases_stopped(spec: FilterSpec) -> None:
    stopbands = sorted(band.edges for band in spec.band if band not in passbands(spec))
    starts = [0.0, *(high for _, high in stopbands)]
    ends = [*(low for low, _ in stopbands), spec.sample_rate / 2]
    for start, end in zip(starts, ends, strict=True):
        for low, high in aliases(spec, start, end):
            if high - low > _LEEWAY * spec.sample_rate:
                first = aliases(spec, 0, spec.sample_rate / 2)[0, 0]
                raise ValueError(
                    f"the mask lets its own passband alias: no stopband covers {low:.12g} to {high:.12g}, which the "
                    f"change of rate folds onto it. Give a stopband from {first:.12g} to {spec.sample_rate / 2:.12g}; "
                    "with aliases_only = true it holds only where it must"
                )


def _refuse_all_but(spec: FilterSpec, allowed: tuple[str, ...], what: str) -> None:
    refuse_keys(spec, [key for key in Options.model_fields if key not in allowed], what)


def _check_planned(spec: FilterSpec) -> None:
    if spec.coefficients or spec.prototype:
        raise ValueError('structure: a "chain" comes from bands, or from [[stage]] tables; move the filter into one')
    if spec.band[0].weight is not None:
        raise ValueError('structure = "chain" is planned for a mask; give the bands limits, not weights')
    if rate_factor(spec) == 1:
        raise ValueError('structure = "chain" splits a change of rate; set hardware.decimate or interpolate')
    _refuse_all_but(spec, _PLANNER_KEYS, "a chain")
    _check_below_the_fold(spec)
    _check_aliases_stopped(spec)


def check_chain(spec: FilterSpec) -> None:
    """Checks the keys of a chain, whether it is planned, given by hand, or a lone CIC filter."""
    if spec.data.state_fraction_bits is not None:
        raise ValueError("data.state_fraction_bits does not apply to a chain, whose error bound sets it; remove it")
    if spec.stage and (spec.coefficients or spec.prototype):
        raise ValueError("[[stage]] tables stand in place of [coefficients] and [[prototype]]; move that into a stage")
    if spec.stage and spec.structure not in (None, "auto", "chain"):
        raise ValueError(f'structure: [[stage]] tables make a "chain", not "{spec.structure}"; remove it')
    if spec.coefficients and spec.coefficients.cic and (spec.prototype or spec.structure in ("fir", "iir", "lwd")):
        raise ValueError(
            "coefficients.cic is a whole filter; remove structure and [[prototype]], or use [[stage]] tables"
        )
    if not spec.stage and not (spec.coefficients and spec.coefficients.cic):
        _check_planned(spec)
        return
    what = "a chain that is given; a [[stage]] takes its own design keys" if spec.stage else "a CIC filter"
    _refuse_all_but(spec, _SEARCH_KEYS if spec.band else ("effort", "time_limit"), what)
