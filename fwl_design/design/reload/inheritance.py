"""The spec of a new setting: the user's keys, and the core's wherever they leave one out."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fwl_design.design.record import Design
from fwl_design.design.spec import Spec
from fwl_design.errors import InputError, SpecNotMetError
from fwl_design.spec.given_file import with_file_read
from fwl_design.spec.messages import explained, plain
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.short_sums import with_a_short_sum_as_sections
from fwl_design.structures.registry import AUTO, structure_of

_FILTER_KEYS = ("band", "prototype", "coefficients", "stage")
_CORE_TABLES = ("data", "hardware", "reload")
# These keys of [design] were spent on sizing the core, or say nothing of it that a later filter must follow.
_NOT_INHERITED = ("taps", "order", "coefficient_bits", "fraction_bits", "half_band", "minimize")


def _table(keys: dict[str, Any], name: str) -> dict[str, Any]:
    """A table of a spec's keys, once it is known to be one."""
    with explained(FilterSpec):
        if not isinstance(keys.get(name, {}), dict):
            FilterSpec(**{name: keys[name]})
    return dict(keys.get(name) or {})


def check_same_table(core: Design, name: str, given: dict[str, Any]) -> None:
    """Raises InputError if a table would change what is built into the core."""
    own = getattr(core.spec, name)
    with explained(FilterSpec):
        changed = getattr(FilterSpec(**{name: own.model_dump(exclude_unset=True) | given}), name)
    for key in given:
        built = getattr(core.reload if name == "reload" else getattr(core, name), key, None)
        if getattr(changed, key) not in (getattr(own, key), built):
            value = getattr(own, key) if built is None else built
            setting = "left out" if value is None else json.dumps(value)
            raise InputError(f"{name}.{key} is built into the core, as {setting}; remove it, or design another core")


def _check_same_word(core: Design, keys: dict[str, Any]) -> None:
    """A search has the core's word. Only given coefficients may come with another, which says how to read them."""
    for key, value in _table(keys, "design").items():
        is_word = key in ("coefficient_bits", "fraction_bits") and "coefficients" not in keys
        if core.reload and is_word and value != getattr(core.reload, key):
            built = getattr(core.reload, key)
            raise InputError(f"design.{key} is built into the core, as {built}; remove it, or design another core")


def _check_same_structure(core: Design, keys: dict[str, Any]) -> None:
    """Raises SpecNotMetError if the filter is of a kind that the core cannot be."""
    with explained(FilterSpec):
        alone = FilterSpec(**{key: keys[key] for key in ("prototype", "coefficients", "stage") if key in keys})
    kind = structure_of(alone) if alone.prototype or alone.coefficients or alone.stage else AUTO
    if kind == AUTO and isinstance(keys.get("structure"), str):
        kind = keys["structure"]
    if kind not in (AUTO, core.structure):
        raise SpecNotMetError(
            f'The core has structure = "{core.structure}", and this filter is "{kind}". That needs a core of its own.'
        )


def _inherited_options(core: Design, keys: dict[str, Any]) -> dict[str, Any]:
    """The core's keys of [design] that a new filter follows, unless it says otherwise."""
    own = core.spec.design.model_dump(exclude_unset=True, exclude=set(_NOT_INHERITED))
    if "coefficients" in keys and not core.spec.coefficients:
        own.pop("exact_dc", None)  # It would scale the given values.
    if core.reload and core.reload.symmetry == "odd":
        own.setdefault("symmetry", "odd")
    return own


def _with_inherited_options(keys: dict[str, Any], inherited: dict[str, Any]) -> Spec:
    """The spec with each of the core's keys of [design] that applies to its own kind of filter."""
    spec = Spec(**keys)
    for key, value in inherited.items():
        own = spec.model_dump(exclude_unset=True)
        try:
            spec = Spec(**own | {"design": {key: value} | own.get("design", {})})
        except InputError:
            continue  # Such as a tolerance, where the new filter has bands.
    return spec


def setting_spec(core: Design, given: dict[str, Any]) -> Spec:
    """The spec that these keys stand for on this core. Raises InputError if they would change the core itself."""
    own = core.spec.model_dump(exclude_unset=True)
    keys = plain(given)
    if not any(key in keys for key in _FILTER_KEYS):
        keys |= {key: own[key] for key in _FILTER_KEYS if key in own}
    if "sample_rate" in own:
        keys.setdefault("sample_rate", own["sample_rate"])
    _check_same_word(core, keys)
    keys = with_file_read(keys)
    for name in _CORE_TABLES:
        check_same_table(core, name, _table(keys, name))
        keys[name] = dict(own.get(name, {}))
    if keys.get("sample_rate") != own.get("sample_rate"):
        keys["hardware"].pop("clock", None)  # The core has its clocks for a sample, whatever their rate is.
    keys = with_a_short_sum_as_sections({"structure": core.structure} | keys)
    _check_same_structure(core, keys)
    keys |= {"name": core.name, "structure": core.structure}
    return _with_inherited_options(keys, _inherited_options(core, keys))


@contextmanager
def naming_inherited_keys(spec: Spec, given: dict[str, Any]) -> Iterator[None]:
    """Where an error names a key of [design] that the user's own `given` keys lack, it says where that comes from."""
    try:
        yield
    except (InputError, SpecNotMetError) as error:
        inherited = spec.design.model_fields_set - set(given.get("design") or ())
        named = [key for key in sorted(inherited) if f"design.{key}:" in str(error) or f"design.{key} " in str(error)]
        if not named:
            raise
        raise type(error)(
            f"{error}\ndesign.{named[0]} comes from the core's spec; this one may give its own."
        ) from None
