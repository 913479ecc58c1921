"""The integers of each structure, as design.json stores them."""

from typing import TypeAlias

from pydantic import field_validator

from fwl_design import limits
from fwl_design.fixed.word import Fixed, signed_bits
from fwl_design.record import Record
from fwl_design.response import Transfer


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

    def _words(self) -> dict[str, Fixed]:
        return {"taps": self.taps}


Coefficients: TypeAlias = Fir


def transfer_of(coefficients: Coefficients) -> Transfer:
    return coefficients._transfer()


def words_of(coefficients: Coefficients) -> dict[str, Fixed]:
    """The vectors that a word length applies to, each under a name for tables."""
    return coefficients._words()


def bits_of(coefficients: Coefficients) -> int:
    return signed_bits(*(value for word in words_of(coefficients).values() for value in word.values))
