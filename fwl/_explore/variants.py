"""The specs that a sweep tries."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from math import pi
from typing import Any

from fwl_design.design import Design, Spec, coefficient_bits, overall_transfer
from fwl_design.errors import InputError
from fwl_design.spec.aliases import rate_factor
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.registry import AUTO, CHAIN, STRUCTURES, foreign_keys, structure_named
from fwl_design.structures.structure import AnyStructure

_DEMANDS = {"half_band", "symmetry", "phase"}  # A structure that cannot keep one of these is left out.
_MORE_BITS = 3
_OFF_CENTRE = 0.15  # How far a half-band filter's transition may be from a quarter of the rate, over its width.


def with_options(spec: Spec, **options: object) -> Spec:
    """The spec with these keys of [design] replaced. A value of None removes its key."""
    keys = spec.model_dump(exclude_unset=True)
    merged = keys.get("design", {}) | options
    keys["design"] = {key: value for key, value in merged.items() if value is not None}
    return Spec(**keys)


def _variant_keys(spec: Spec, structure: str, dropped: set[str], options: dict[str, object]) -> dict[str, Any]:
    """The keys of the spec for another structure, with these keys of [design], and without the dropped ones."""
    given = spec.design.model_dump(exclude_defaults=True)
    kept = {key: value for key, value in given.items() if key not in dropped}
    # A sweep runs many searches, so each gets one step less effort.
    effort = "normal" if spec.design.effort == "thorough" else "quick"

    keys = spec.model_dump(exclude_unset=True)
    keys["structure"] = structure
    keys["design"] = kept | {"effort": effort} | options
    return keys


def _as_structure(spec: Spec, structure: AnyStructure, options: dict[str, object]) -> Spec:
    """The spec for a single filter of this structure, without the keys that do not carry over."""
    dropped = {"stages", *foreign_keys(structure)} - _DEMANDS
    if spec.structure not in (structure.name, AUTO):
        dropped |= {"order", "method"}
    keys = _variant_keys(spec, structure.name, dropped, options)
    if not structure.is_recursive:
        keys.get("data", {}).pop("state_fraction_bits", None)
    return Spec(**keys)


def _as_chains(spec: Spec) -> Iterator[Spec]:
    """The chain of the spec's own stages. Unless those were chosen, also one that may give up linear phase."""
    if rate_factor(spec) == 1 or spec.design.minimize == "error":
        return
    structure_keys = {key for structure in STRUCTURES for key in structure.keys}
    dropped = {"order", "method", "minimize", *structure_keys} - _DEMANDS
    choices: list[dict[str, object]] = [{}]
    if "stages" not in spec.design.model_fields_set:
        recursive = [each.name for each in STRUCTURES if each.guards and each.is_recursive and each.stands_alone]
        choices.append({"stages": [*spec.design.stages, *recursive]})
    for options in choices:
        with suppress(InputError):
            yield Spec(**_variant_keys(spec, CHAIN, dropped, options))


def _may_be_half_band(target: Target) -> bool:
    if len(target.bands) != 2:
        return False
    return any(low > 0 and abs(low + high - pi) / 2 < _OFF_CENTRE * (high - low) for low, high in target.gaps)


def first_variants(spec: Spec) -> Iterator[Spec]:
    """Each structure at the size that its search picks, starting with the one that is usually cheapest: a chain."""
    if spec.coefficients or spec.prototype or spec.stage or not Target.of(spec).is_mask:
        raise InputError("comparing structures needs a mask: give every band a limit, and no filter of your own")
    yield from _as_chains(spec)
    structures = [structure for structure in reversed(STRUCTURES) if structure.meets_masks]
    aims = [spec.design.minimize] if spec.design.minimize else ["bits", "adders"]
    shapes: list[dict[str, object]] = [{}]
    if _may_be_half_band(Target.of(spec)) and not spec.design.half_band:
        shapes.append({"half_band": True})
    for structure, aim, shape in product(structures, aims, shapes):
        with suppress(InputError):
            yield _as_structure(spec, structure, {"minimize": aim, **shape})


def larger(design: Design, asked: Spec) -> Spec | None:
    """The next size up, which may need a shorter word. None where the user has fixed the size, for "auto"."""
    spec = design.spec
    if design.stages or (asked.structure == AUTO and (spec.design.order or spec.design.taps)):
        return None
    size = structure_named(design.structure).next_size(spec, overall_transfer(design).order)
    if size is None:
        return None
    try:
        return with_options(spec, **size)
    except InputError:
        return None


def longer_word(design: Design) -> Spec | None:
    """The same size with more bits, for a wider margin. None unless the search chose the word."""
    spec = design.spec
    if spec.design.minimize != "bits" or not WordLimits.of(spec.design).is_open:
        return None
    bits = coefficient_bits(design) + _MORE_BITS
    try:
        return with_options(spec, order=overall_transfer(design).order, taps=None, coefficient_bits=bits)
    except InputError:
        return None
