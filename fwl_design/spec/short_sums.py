"""A filter without poles as the setting of a reloadable cascade, such as one that is flat for now."""

from typing import Any

from fwl_design.spec.messages import explained
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import is_one_sum, sections_of

_BIQUAD = 3  # The coefficients of a section's numerator.
_PASSING_SECTION = [1, 0, 0, 1, 0, 0]


def with_a_short_sum_as_sections(keys: dict[str, Any]) -> dict[str, Any]:
    """The keys of a spec. If it asks for a reloadable cascade, a lone numerator gets a section that passes it on.

    Otherwise it would be taken for an FIR filter.
    """
    reload = keys.get("reload")
    if not isinstance(reload, dict) or not (reload.get("sections") or keys.get("structure") == "iir"):
        return keys
    with explained(FilterSpec):
        given = FilterSpec(coefficients=keys.get("coefficients")).coefficients
    if given is None or not is_one_sum(given):
        return keys
    ((b, a),) = sections_of(given)
    has_no_binary_point = given.taps and given.taps != (1,) and all(type(tap) is int for tap in b)
    if any(b[_BIQUAD:]) or has_no_binary_point:
        return keys
    numerator = [*b, 0, 0][:_BIQUAD]
    return keys | {"coefficients": {"sos": [[*numerator, a[0], 0, 0], _PASSING_SECTION]}}
