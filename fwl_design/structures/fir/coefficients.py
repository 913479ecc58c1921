"""An FIR filter's integers."""

from pydantic import field_validator

from fwl_design import limits
from fwl_design.fixed.word import Fixed
from fwl_design.response.transfer import Transfer
from fwl_design.structures.coefficients import Coefficients


class Fir(Coefficients):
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
