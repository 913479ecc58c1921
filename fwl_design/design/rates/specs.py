"""The spec of a chain at each of its rates."""

from fwl_design.design.spec import Spec
from fwl_design.errors import InputError
from fwl_design.spec.further_rates import all_rates, keys_at_rate, rate_key


def spec_at_rate(spec: Spec, rate: int) -> Spec:
    """The spec with one of its further rates for its own. Raises InputError if its keys cannot hold there."""
    try:
        return Spec(**keys_at_rate(spec, rate))
    except InputError as error:
        raise InputError(f"reload.{rate_key(spec)}: at {rate}, where the bands scale with the rate: {error}") from None


def specs_at_rates(spec: Spec) -> dict[int, Spec]:
    """The spec at each rate, in rising order."""
    return {rate: spec_at_rate(spec, rate) for rate in all_rates(spec)}
