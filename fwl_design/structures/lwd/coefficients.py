"""A lattice wave digital filter's integers."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from fwl_design import limits
from fwl_design.fixed.word import Fixed
from fwl_design.response.all_pass_branches import mean_of_branches
from fwl_design.response.transfer import Transfer
from fwl_design.structures.coefficients import Coefficients


class Lwd(Coefficients):
    """H = (A1 + sign · A2) / 2, where each all-pass branch is a cascade of sections [γ0] or [γA, γB]."""

    branches: tuple[tuple[Fixed, ...], tuple[Fixed, ...]]
    sign: Literal[1, -1]

    @model_validator(mode="after")
    def _check(self) -> Self:
        sections = self._words()
        if not 0 < sum(len(section.values) for section in sections) <= limits.LWD_ORDER:
            raise ValueError(f"the order is outside the limits of 1 and {limits.LWD_ORDER}")
        for section in sections:
            if len(section.values) > 2 or section.fraction_bits < 0 or np.abs(section.real).max() >= 1:
                raise ValueError("a section must be one or two coefficients between −1 and 1")
        return self

    def _transfer(self) -> Transfer:
        first, second = ([section.real for section in branch] for branch in self.branches)
        return mean_of_branches(first, second, self.sign)

    def _words(self) -> list[Fixed]:
        return [*self.branches[0], *self.branches[1]]
