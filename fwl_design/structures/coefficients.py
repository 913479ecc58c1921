"""The integers of each structure, as design.json stores them."""

from functools import lru_cache
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fwl_design import limits
from fwl_design.arrays import Array
from fwl_design.fixed.stability import is_stable
from fwl_design.fixed.word import Fixed, fixed, signed_bits
from fwl_design.record import Record
from fwl_design.response.transfer import Transfer

Kind: TypeAlias = Literal["fir", "iir", "lwd"]


class Fir(Record):
    """H = Σ taps[k] z^−k."""

    taps: Fixed

    @field_validator("taps")
    @classmethod
    def _check(cls, taps: Fixed) -> Fixed:
        if not any(taps.values) or len(taps.values) > limits.GIVEN_TAPS:
            raise ValueError(f"must be at most {limits.GIVEN_TAPS} taps, not all zero")
        return taps

    def _transfer(self) -> Transfer:
        return Transfer.fir(self.taps.real)

    def _words(self) -> list[Fixed]:
        return [self.taps]


class Section(Record):
    """B / A, with scipy's signs. `a` and `error_feedback` start with their 1."""

    b: Fixed
    a: Fixed
    error_feedback: Fixed | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for word in (self.a, self.error_feedback or self.a):
            if word.fraction_bits < 0 or word.values[0] != 1 << word.fraction_bits:
                raise ValueError("a and error_feedback must start with 1")
        if max(len(word.values) for word in (self.b, self.a, self.error_feedback or self.a)) > limits.IIR_ORDER + 1:
            raise ValueError(f"is over the limit of order {limits.IIR_ORDER}")
        if not any(self.b.values) or not is_stable(self.a.values):
            raise ValueError("the section is unstable, or passes nothing")
        return self


class Iir(Record):
    """H = scale · Π B / A. A direct form is one section."""

    scale: Fixed
    sections: Annotated[tuple[Section, ...], Field(min_length=1, max_length=2 * limits.IIR_ORDER)]

    @field_validator("scale")
    @classmethod
    def _check(cls, scale: Fixed) -> Fixed:
        if len(scale.values) != 1 or not scale.values[0]:
            raise ValueError("must be one value, not zero")
        return scale

    def _transfer(self) -> Transfer:
        return Transfer(((float(self.scale.real[0]), tuple((s.b.real, s.a.real) for s in self.sections)),))

    def _words(self) -> list[Fixed]:
        """A denominator's leading 1 is a wire, so it is left out."""
        below = [fixed(s.a.values[1:], s.a.fraction_bits) for s in self.sections if len(s.a.values) > 1]
        return [section.b for section in self.sections] + below


class Lwd(Record):
    """H = (A1 + sign · A2) / 2, where each all-pass branch is a cascade of sections [γ0] or [γA, γB]."""

    branches: tuple[tuple[Fixed, ...], tuple[Fixed, ...]]
    sign: Literal[1, -1]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < sum(len(word.values) for word in self._words()) <= limits.LWD_ORDER:
            raise ValueError(f"the order is outside the limits of 1 and {limits.LWD_ORDER}")
        if any(
            len(word.values) > 2 or word.fraction_bits < 0 or np.abs(word.real).max() >= 1 for word in self._words()
        ):
            raise ValueError("a section must be one or two coefficients between −1 and 1")
        return self

    def _transfer(self) -> Transfer:
        def all_pass(gammas: Array) -> tuple[Array, Array]:
            a = np.array([1, *gammas[1:] * (gammas[0] - 1), -gammas[0]])
            return a[::-1], a

        first, second = (tuple(all_pass(word.real) for word in branch) for branch in self.branches)
        return Transfer(((0.5, first), (0.5 * self.sign, second)))

    def _words(self) -> list[Fixed]:
        return [*self.branches[0], *self.branches[1]]


def _kind(value: object) -> Kind:
    keys = value if isinstance(value, dict) else getattr(value, "__dict__", {})
    return "iir" if "sections" in keys else "lwd" if "branches" in keys else "fir"


Coefficients: TypeAlias = Annotated[
    Annotated[Fir, Tag("fir")] | Annotated[Iir, Tag("iir")] | Annotated[Lwd, Tag("lwd")], Discriminator(_kind)
]


def structure_name(coefficients: Coefficients) -> Kind:
    return _kind(coefficients)


def transfer_of(coefficients: Coefficients) -> Transfer:
    return coefficients._transfer()


@lru_cache(maxsize=4)
def peak_of(coefficients: Coefficients) -> float:
    """The highest |H|. Kept, since it takes seconds for a long filter, and every description asks for it."""
    return transfer_of(coefficients).peak()


def words_of(coefficients: Coefficients) -> list[Fixed]:
    """The vectors that a word length applies to."""
    return coefficients._words()


def bits_of(coefficients: Coefficients) -> int:
    return signed_bits(*(value for word in words_of(coefficients) for value in word.values))
