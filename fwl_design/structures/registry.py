"""The list of structures. No other module knows which exist, or imports anything from a structure's folder."""

from fwl_design.spec.further_rates import rate_key
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.prototype import is_recursive
from fwl_design.structures.cic.structure import CicStructure
from fwl_design.structures.fir.structure import FirStructure
from fwl_design.structures.iir.structure import IirStructure
from fwl_design.structures.lwd.structure import LwdStructure
from fwl_design.structures.nth_band.structure import NthBandStructure
from fwl_design.structures.structure import AnyStructure

AUTO = "auto"  # In a spec, it asks for the cheapest structure.
CHAIN = "chain"  # Several stages, each of some structure.

# From the dearest to the cheapest, as their hardware usually is. The first is the default.
STRUCTURES: list[AnyStructure] = [
    FirStructure(),
    CicStructure(),
    IirStructure(),
    LwdStructure(),
    NthBandStructure(),
]


def structure_names() -> list[str]:
    return [structure.name for structure in STRUCTURES]


def filter_names() -> list[str]:
    """The structures that a design can be on its own."""
    return [structure.name for structure in STRUCTURES if structure.stands_alone]


def stage_names() -> list[str]:
    """The structures that the planner of a chain can use."""
    return [structure.name for structure in STRUCTURES if structure.guards]


def window_fitter() -> AnyStructure:
    """The structure that makes up for the gain and the passbands of a chain's other stages."""
    return next(structure for structure in STRUCTURES if structure.fits_windows)


def structure_named(name: str) -> AnyStructure:
    return STRUCTURES[structure_names().index(name)]


def structure_of(spec: FilterSpec) -> str:
    """The name of the structure that a spec asks for, or AUTO or CHAIN.

    Given coefficients and prototypes get the first that can build them, unless the one that is asked for can too.
    """
    if spec.stage or spec.structure == CHAIN or (spec.coefficients and spec.coefficients.cic):
        return CHAIN
    if rate_key(spec) and spec.structure in (None, AUTO) and not spec.coefficients and not spec.prototype:
        return CHAIN  # Nothing else has further rates.
    return sole_structure_of(spec)


def sole_structure_of(spec: FilterSpec) -> str:
    """The same for a spec of one filter, which may be a stage of a chain."""
    if spec.coefficients is not None:
        able = [structure.name for structure in STRUCTURES if structure.takes(spec.coefficients)]
    elif spec.prototype:
        able = [structure.name for structure in STRUCTURES if structure.is_recursive == is_recursive(spec.prototype)]
    else:
        return spec.structure or STRUCTURES[0].name
    return spec.structure if spec.structure in able else able[0]


def structure_with_keys(keys: set[str]) -> AnyStructure:
    """The structure whose record of coefficients is most like one with these keys."""
    return max(STRUCTURES, key=lambda structure: len(keys & structure.record.model_fields.keys()))


def foreign_keys(structure: AnyStructure) -> list[str]:
    """The keys of [design] that only other structures take."""
    return [key for other in STRUCTURES for key in other.keys if key not in structure.keys]
