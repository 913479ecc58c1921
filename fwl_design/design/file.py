"""Reading design.json."""

import json
from pathlib import Path

from fwl_design import limits
from fwl_design.design.record import FORMAT, Design
from fwl_design.design.stages import check_consistent
from fwl_design.design.stored_words import check_stated_peaks
from fwl_design.errors import InputError
from fwl_design.formats.text import naming, open_text
from fwl_design.spec.messages import explained

_CURE = "make it again with `fwl design`"


def read_design(path: Path) -> Design:
    with naming(path):
        with open_text(path, limits.DESIGN_BYTES) as file:
            text = file.read()
        if not text.lstrip().startswith("{"):
            what = "is not a design.json" if text.strip() else "is empty"
            raise InputError(f"{what}; `fwl design SPEC -o FILE` makes a design from a spec")
        try:
            keys = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"is cut off or damaged ({error}); {_CURE}") from None
        version = keys.get("format")
        if type(version) is not int or version < 1:
            raise InputError(f'has no valid "format" key, so it is damaged or not a design; {_CURE}')
        if version > FORMAT:
            raise InputError(f"has format {version}, newer than this fwl reads ({FORMAT}); upgrade fwl")
        try:
            with explained(Design):
                design = Design.model_validate(keys)
            check_consistent(design)
            check_stated_peaks(design)
        except InputError as error:
            raise InputError(f"is damaged ({'; '.join(str(error).splitlines())}); {_CURE}") from None
        return design
