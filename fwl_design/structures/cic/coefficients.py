"""A CIC filter's integers."""

from typing import Annotated

from pydantic import Field, StrictInt

from fwl_design import limits
from fwl_design.fixed.word import Fixed, StoredFractionBits
from fwl_design.response.multirate import RunningMeans
from fwl_design.response.transfer import Transfer
from fwl_design.spec.tables import CicOrder
from fwl_design.structures.coefficients import Coefficients


class Cic(Coefficients):
    """H = (Σ z^−k, for k < length)^order / 2^fraction_bits."""

    order: CicOrder
    length: Annotated[StrictInt, Field(ge=1, le=limits.CIC_LENGTH)]  # It is 1 only at the lowest of several rates.
    fraction_bits: StoredFractionBits

    def _transfer(self) -> Transfer:
        gain = self.length**self.order * 2.0**-self.fraction_bits
        return RunningMeans((), gain, self.length, self.order)

    def _words(self) -> list[Fixed]:
        return [Fixed(values=(1,), fraction_bits=self.fraction_bits)]


def scaled_cic(order: int, length: int, interpolate: int) -> Cic:
    """The filter with the power of two that brings its gain, after the interpolation, into (1/2, 1]."""
    fraction_bits = (length**order).bit_length() - interpolate.bit_length() - 1
    while length**order * 2 ** max(-fraction_bits, 0) > interpolate * 2 ** max(fraction_bits, 0):
        fraction_bits += 1
    return Cic(order=order, length=length, fraction_bits=fraction_bits)
