"""The real-valued filter that a design is quantized from."""

from fwl_design.design.exact_dc import scaled_to_dc
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Given


def original_filter(spec: FilterSpec) -> Given | None:
    """The spec's prototypes or its given coefficients, at the gain that it asks for. None if it has only bands."""
    given = spec.coefficients
    if spec.prototype:
        from fwl_design.prototypes.cascade import real_filter  # It is slow to import.

        given = real_filter(spec)
    return scaled_to_dc(given, spec) if given else None
