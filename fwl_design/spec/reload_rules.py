"""Checks of [reload] against the rest of a spec. Each raises ValueError."""

from fwl_design import limits
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.reload import given_keys
from fwl_design.spec.rules import refuse_keys

# They make constants cheaper, and a reloadable core has a whole multiplier whatever its coefficients are.
_KEYS_FOR_CONSTANTS = ("coefficient_limit", "max_terms", "max_adder_depth", "free_gain")


def loads_coefficients(spec: FilterSpec) -> bool:
    """Whether the spec asks for a core that takes new coefficients."""
    return spec.reload is not None and spec.reload.coefficients


def refuse_reload_keys(spec: FilterSpec, keys: tuple[str, ...], what: str) -> None:
    """Refuses a spec that has changed any of these keys of [reload], which do not apply to `what`."""
    if spec.reload and (given := given_keys(spec.reload, keys)):
        raise ValueError(f"reload.{given[0]} does not apply to {what}; remove it")


def check_coefficients(spec: FilterSpec) -> None:
    """Checks the keys that every core with `reload.coefficients` has."""
    if spec.hardware.multiplier != "dsp":
        raise ValueError(
            'reload.coefficients: shift-add multipliers are wired for their constants; set hardware.multiplier = "dsp"'
        )
    refuse_keys(spec, _KEYS_FOR_CONSTANTS, "a reloadable core, which has whole multipliers")
    if spec.design.minimize == "adders":
        raise ValueError('design.minimize: a reloadable core has no adders to save; use "bits" or "error"')
    if (spec.design.coefficient_bits or 0) > limits.PACKET_WORD_BITS:
        raise ValueError(
            f"design.coefficient_bits: a reloadable coefficient has at most {limits.PACKET_WORD_BITS} bits, "
            "which is one word of a packet; lower it"
        )


def check_reload(spec: FilterSpec, is_chain: bool) -> None:
    """Checks that a chain asks only for further rates, and a single filter only for new coefficients."""
    if spec.reload is None:
        return
    if spec.reload.coefficients and is_chain:
        raise ValueError(
            'reload.coefficients is for one filter; use structure = "fir", which can change the rate too. '
            "A chain takes further rates, in reload.decimate or reload.interpolate"
        )
    if (rates := given_keys(spec.reload, ("decimate", "interpolate"))) and not is_chain:
        raise ValueError(f'reload.{rates[0]}: only a chain has further rates; set structure = "chain"')
    if rates and spec.hardware.samples_per_clock > 1:
        raise ValueError(
            f"reload.{rates[0]}: a chain with further rates takes one sample a clock; remove it or "
            "hardware.samples_per_clock, or put a fixed chain with lanes at the faster end of this one"
        )
