"""A spec from its TOML file."""

import tomllib
from pathlib import Path

from fwl_design import limits
from fwl_design.errors import InputError
from fwl_design.formats.text import naming, read_text
from fwl_design.spec.model import Spec
from fwl_design.spec.names import name_from


def read_spec(path: Path) -> Spec:
    with naming(path):
        text = read_text(path, limits.SPEC_BYTES)
        if text.lstrip().startswith("{"):
            raise InputError("this is JSON, not a TOML spec; for a saved design use `fwl generate`")
        try:
            keys = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return Spec(**{"name": name_from(path.stem), **keys})
