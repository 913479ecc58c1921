"""A recursive Nth-band filter's integers."""

from typing import Self

import numpy as np
from pydantic import model_validator

from fwl_design.arrays import Array
from fwl_design.fixed.word import Fixed
from fwl_design.response.transfer import Transfer
from fwl_design.structures.coefficients import Coefficients

FACTORS = range(3, 9)
MOST_ADAPTORS = 42


def _all_pass(gamma: float, delay: int) -> tuple[Array, Array]:
    """The numerator and the denominator of (−γ + z^−delay) / (1 − γ z^−delay)."""
    denominator = np.zeros(delay + 1)
    denominator[0] = 1
    denominator[delay] = -gamma
    return denominator[::-1], denominator


class NthBand(Coefficients):
    """H = sum_scale · Σ z^−n A_n(z^N), where A_n is the cascade `all_passes[n]` of first-order sections [γ]."""

    all_passes: tuple[tuple[Fixed, ...], ...]
    sum_scale: Fixed

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.all_passes) not in FACTORS:
            raise ValueError(f"all_passes must have {FACTORS[0]} to {FACTORS[-1]} branches")
        sections = sections_of(self)
        if not 0 < len(sections) <= MOST_ADAPTORS:
            raise ValueError(f"the count of sections is outside the limits of 1 and {MOST_ADAPTORS}")
        for section in sections:
            if len(section.values) > 1 or section.fraction_bits < 0 or abs(section.real[0]) >= 1:
                raise ValueError("a section must be one coefficient between −1 and 1")
        if len(self.sum_scale.values) > 1 or self.sum_scale.values[0] <= 0:
            raise ValueError("sum_scale must be one value above 0")
        return self

    def _transfer(self) -> Transfer:
        paths = []
        for delay, branch in enumerate(self.all_passes):
            delays = [_all_pass(0.0, delay)] if delay else []
            sections = [_all_pass(section.real[0], len(self.all_passes)) for section in branch]
            paths.append((float(self.sum_scale.real[0]), (*delays, *sections)))
        return Transfer(tuple(paths))

    def _words(self) -> list[Fixed]:
        return [*sections_of(self), self.sum_scale]


def sections_of(nth_band: NthBand) -> list[Fixed]:
    """The sections of all branches."""
    return [section for branch in nth_band.all_passes for section in branch]
