"""An IIR filter's integers."""

from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from fwl_design import limits
from fwl_design.fixed.stability import is_stable
from fwl_design.fixed.word import Fixed, fixed
from fwl_design.record import Record
from fwl_design.response.transfer import Transfer
from fwl_design.structures.coefficients import Coefficients

ONE = fixed([1], 0)
INTEGRATOR = fixed([1, -1], 0)  # The denominator of an integrator's section.


class Section(Record):
    """B / A, with scipy's signs. `a` and `error_feedback` start with their 1."""

    b: Fixed
    a: Fixed
    error_feedback: Fixed | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        monic = [self.a, self.error_feedback] if self.error_feedback else [self.a]
        for word in monic:
            if word.fraction_bits < 0 or word.values[0] != 1 << word.fraction_bits:
                raise ValueError("a and error_feedback must start with 1")
        if max(len(word.values) for word in (self.b, *monic)) > limits.IIR_ORDER + 1:
            raise ValueError(f"is over the limit of order {limits.IIR_ORDER}")
        if not any(self.b.values) or not (self.a == INTEGRATOR or is_stable(self.a.values)):
            raise ValueError("the section is unstable, or passes nothing")
        return self


class Iir(Coefficients):
    """H = scale · Π B / A. A direct form is one section. Integrators come after all other sections."""

    scale: Fixed
    sections: Annotated[tuple[Section, ...], Field(min_length=1, max_length=2 * limits.IIR_ORDER)]

    @field_validator("scale")
    @classmethod
    def _check(cls, scale: Fixed) -> Fixed:
        if len(scale.values) != 1 or not scale.values[0]:
            raise ValueError("must be one value, not zero")
        return scale

    @field_validator("sections")
    @classmethod
    def _check_order(cls, sections: tuple[Section, ...]) -> tuple[Section, ...]:
        if any(first.a == INTEGRATOR != second.a for first, second in pairwise(sections)):
            raise ValueError("integrators must come last")
        return sections

    def _transfer(self) -> Transfer:
        """Zeros that only fill up a section are left out, since they add nothing to the order."""
        sections = [(np.trim_zeros(each.b.real, "b"), np.trim_zeros(each.a.real, "b")) for each in self.sections]
        return Transfer.cascade(float(self.scale.real[0]), sections)

    def _words(self) -> list[Fixed]:
        """A denominator's leading 1 is a wire, so it is left out."""
        numerators = [section.b for section in self.sections]
        denominators = [section.a for section in self.sections if len(section.a.values) > 1]
        return numerators + [fixed(a.values[1:], a.fraction_bits) for a in denominators]
