"""Whether two designs are settings of one reloadable core."""

from typing import Any

from fwl_design.design.rate_table import RateTable
from fwl_design.errors import InputError
from fwl_design.record import Record


def _keys_at_every_rate(design: Record) -> dict[str, Any]:
    """The keys of a chain with further rates, without what its table of rates sets. Any other design has none."""
    table: RateTable | None = getattr(design, "rates", None)
    if table is None:
        return {}
    keys = design.model_dump(include={"rates", "hardware", "stages"}, exclude_defaults=True)
    for key in (table.key, "clocks_per_sample", "clock"):
        keys["hardware"].pop(key, None)
    stages = keys["stages"]
    cic = stages[table.cic_index(len(stages))]
    cic["coefficients"] = (cic["coefficients"]["order"], cic["coefficients"]["length"] // cic.pop(table.key))
    cic.pop("cuts", None)
    for index in table.tap_indices(len(stages)):
        del stages[index]["coefficients"]["taps"]["values"]
    return keys


def core_keys(design: Record) -> dict[str, Any]:
    """The keys of a design that all settings of its core have in common.

    Those at their defaults are left out, so that a key which a later release adds does not change a core's identity.
    """
    keys = design.model_dump(include={"structure", "data", "reload", "hardware"}, exclude_defaults=True)
    keys["hardware"].pop("clock", None)  # A setting may be for another sample rate.
    states = design.model_dump(include={"formats"})["formats"]
    keys["formats"] = {name: (word["bits"], word["fraction_bits"]) for name, word in states.items()}
    return keys | _keys_at_every_rate(design)


def check_reloadable(design: Record) -> None:
    """Raises InputError unless the design's core takes settings."""
    keys = design.model_dump(include={"name", "config"})
    if not keys["config"]:
        raise InputError(
            f"the core {keys['name']} takes no new settings; design it again with a [reload] table, "
            "such as reload.coefficients = true"
        )


def check_same_core(core: Record, setting: object) -> None:
    """Raises InputError unless `setting` is a design that can be loaded into the core of the design `core`."""
    check_reloadable(core)
    if not isinstance(setting, type(core)):
        raise InputError(f"expected a Design from fwl.retune or fwl.load, got {type(setting).__name__}")
    own = core_keys(core)
    other = core_keys(setting)
    if differing := [key for key in own | other if own.get(key) != other.get(key)]:
        raise InputError(
            f'the setting is for another core, as its "{differing[0]}" differs; make it with `fwl retune` on this one'
        )
