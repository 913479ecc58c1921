"""The specs that a sweep tries."""

from collections.abc import Iterator
from contextlib import suppress
from math import pi

from fwl_design.design import Design, Spec
from fwl_design.errors import InputError
from fwl_design.spec.rules import NOT_FOR
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits
from fwl_design.structures.coefficients import bits_of, transfer_of

STRUCTURES = ("lwd", "iir", "fir")  # The usual order of cost.
_DEMANDS = {"half_band", "symmetry"}  # A structure that cannot keep one of these is left out.
_MORE_BITS = 3


def with_options(spec: Spec, **options: object) -> Spec:
    keys = spec.model_dump(exclude_unset=True)
    return Spec(
        **keys
        | {"design": {key: value for key, value in (keys.get("design", {}) | options).items() if value is not None}}
    )


def _as_structure(spec: Spec, structure: str, **options: object) -> Spec:
    keys = spec.model_dump(exclude_unset=True)
    given = spec.design.model_dump(exclude_defaults=True)
    foreign = {*NOT_FOR[structure], *["order", "method"] * (spec.structure not in (structure, "auto"))} - _DEMANDS
    # A sweep runs many searches, so each gets one step less effort.
    effort = "normal" if spec.design.effort == "thorough" else "quick"
    keys["design"] = {key: value for key, value in given.items() if key not in foreign} | {"effort": effort} | options
    if structure == "fir":
        keys.get("data", {}).pop("state_fraction_bits", None)
    return Spec(**keys | {"structure": structure})


def first_variants(spec: Spec) -> Iterator[Spec]:
    """Each structure at the size that its search picks."""
    if spec.coefficients or not (target := Target.of(spec)).is_mask:
        raise InputError("comparing structures needs a mask: give every band a limit, and no [coefficients]")
    is_centred = (
        any(abs(low + high - pi) < 0.3 * (high - low) and low > 0 for low, high in target.gaps)
        and len(target.bands) == 2
    )
    for structure in STRUCTURES:
        for minimize in [spec.design.minimize] if spec.design.minimize else ["bits", "adders"]:
            for extra in [{}, {"half_band": True}][: 1 + (is_centred and not spec.design.half_band)]:
                with suppress(InputError):
                    yield _as_structure(spec, structure, minimize=minimize, **extra)


def larger(design: Design, asked: Spec) -> Spec | None:
    """The next size up, which may need a shorter word. None where the user has fixed the size, for "auto"."""
    spec, order = design.spec, transfer_of(design.coefficients).order
    if asked.structure == "auto" and (spec.design.order or spec.design.taps):
        return None
    with suppress(InputError):
        if design.structure == "fir":
            taps = order + 1 + 4 * (order // 24 + 1)
            return None if spec.design.minimize == "adders" else with_options(spec, taps=taps, order=None)
        return with_options(spec, order=order + (4 if design.structure == "lwd" and order % 2 == 0 else 2))
    return None


def longer_word(design: Design) -> Spec | None:
    """The same size with more bits, for a wider margin."""
    spec, order = design.spec, transfer_of(design.coefficients).order
    if spec.design.minimize != "bits" or not WordLimits.of(spec.design).is_open:
        return None
    with suppress(InputError):
        return with_options(spec, order=order, taps=None, coefficient_bits=bits_of(design.coefficients) + _MORE_BITS)
    return None
