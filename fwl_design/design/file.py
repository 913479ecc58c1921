"""Reading design.json."""

import json
from pathlib import Path
from typing import Any

from fwl_design import limits
from fwl_design.design.rates.stored import check_rate_table
from fwl_design.design.record import FORMAT, Design, stages_of
from fwl_design.design.reload.packet import check_packet
from fwl_design.design.stored_words import check_stated_peaks
from fwl_design.errors import InputError
from fwl_design.formats.text import naming, open_text
from fwl_design.spec.messages import explained
from fwl_design.structures.structure import AnyStage

_CURE = "make it again with `fwl design`"


def _parsed(text: str) -> dict[str, Any]:
    """The keys of a design.json in a format that this release reads."""
    if not text.lstrip().startswith("{"):
        what = "is not a design.json" if text.strip() else "is empty"
        raise InputError(f"{what}; `fwl design SPEC -o FILE` makes a design from a spec")
    try:
        keys: dict[str, Any] = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is cut off or damaged ({error}); {_CURE}") from None
    version = keys.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f'has no valid "format" key, so it is damaged or not a design; {_CURE}')
    if version > FORMAT:
        raise InputError(f"has format {version}, newer than this fwl reads ({FORMAT}); upgrade fwl")
    if ("cuts" in keys or "stages" in keys) != (version > 1):
        raise InputError(f'is damaged (format 2 has the key "cuts" or "stages", and no earlier one does); {_CURE}')
    return keys


def _check_consistent(stage: AnyStage) -> None:
    """Raises InputError if the parts of a stored stage do not fit each other."""
    structure = stage.structure
    if not isinstance(stage.coefficients, structure.record):
        raise InputError(f'the coefficients are not those of structure "{structure.name}"')
    structure.check_stage(stage)
    if stage.cuts.register_drops and not stage.graph().integrator_comb:
        raise InputError("cuts.register_drops belongs to a CIC filter")
    states = stage.drawn().states
    if sorted(states) != sorted(stage.formats):
        raise InputError(f"formats must list exactly these states: {', '.join(states) or 'none'}")
    if not set(stage.cuts.products) <= set(states):
        raise InputError("cuts.products names a product that this filter does not have")


def read_design(path: Path) -> Design:
    """The design in a file. Raises InputError, which names the file, unless it is whole and consistent."""
    with naming(path):
        with open_text(path, limits.DESIGN_BYTES) as file:
            text = file.read()
        keys = _parsed(text)
        try:
            with explained(Design):
                design = Design.model_validate(keys)
            for stage in stages_of(design):
                _check_consistent(stage)
            check_stated_peaks(design)
            check_rate_table(design)
            check_packet(design)
        except InputError as error:
            raise InputError(f"is damaged ({'; '.join(str(error).splitlines())}); {_CURE}") from None
        return design
