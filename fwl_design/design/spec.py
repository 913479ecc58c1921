"""The public spec: the keys of a filter, checked against each other and against its structure."""

from pathlib import Path
from typing import Any, Self

from pydantic import field_validator, model_validator

from fwl_design.formats.text import naming
from fwl_design.spec import rules
from fwl_design.spec.curve_file import with_curves_read
from fwl_design.spec.given_file import with_file_read
from fwl_design.spec.messages import checked_choice, explained, plain
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.prototype import KINDS
from fwl_design.spec.prototype_rules import check_prototypes, check_tolerance
from fwl_design.spec.read import read_keys
from fwl_design.structures.registry import AUTO, foreign_keys, structure_named, structure_names, structure_of


class Spec(FilterSpec):
    """A filter specification. The arguments are the keys of a spec file; tables and bands are dicts.

    Raises InputError, which names the key and the cure.
    """

    def __init__(self, /, **keys: Any) -> None:
        with explained(Spec):
            super().__init__(**with_curves_read(with_file_read(plain(keys))))

    @field_validator("structure", mode="before")
    @classmethod
    def _check_structure(cls, name: object) -> str | None:
        if isinstance(name, str) and name in KINDS:
            raise ValueError(f'got "{name}", which is a prototype; give it as kind = "{name}" in [[prototype]]')
        return None if name is None else checked_choice(name, [*structure_names(), AUTO])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.band and not self.prototype and self.coefficients is None:
            raise ValueError(
                "nothing to design: add [[band]] tables, a [[prototype]] for a filter that has a name, "
                "or [coefficients] for a filter designed elsewhere"
            )
        name = structure_of(self)
        if self.prototype:
            check_prototypes(self, name)
        if self.band:
            rules.check_bands(self)
        check_tolerance(self)
        rules.check_exact_dc(self)
        rules.check_binary_dc(self)
        if self.coefficients is not None:
            rules.check_given(self, name)
        if name != AUTO:  # There, each structure's own rules apply once it is tried.
            structure = structure_named(name)
            rules.refuse_keys(self, foreign_keys(structure), f'structure = "{name}"')
            structure.check_spec(self)
        return self


def read_spec(path: Path) -> Spec:
    """The spec in a TOML file, or the spec that quantizes the filter in a coefficient file."""
    with naming(path):
        return Spec(**read_keys(path))
