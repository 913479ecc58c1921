"""How the words at a port, and in a sample file, stand for a filter's values."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.fixed.word import signed_range

SampleFormat: TypeAlias = Literal["signed", "offset-binary", "pdm"]

_OFFSET_BINARY_BITS = 63  # Arrays of samples are int64, which holds no wider unsigned word.


@dataclass(frozen=True)
class SampleWord:
    """A signed word is its value. Offset binary is the value + 2^(bits − 1). A PDM bit is 1 for +1 and 0 for −1."""

    bits: int
    format: SampleFormat = "signed"

    def check(self) -> None:
        """Raises ValueError unless an input of this format can have this width."""
        if self.format == "pdm" and self.bits != 1:
            raise ValueError(f'input_format = "pdm" is one bit, not input_bits = {self.bits}; remove input_bits')
        if self.format != "pdm" and self.bits == 1:
            raise ValueError('input_bits: got 1; it must be at least 2, or for one bit set input_format = "pdm"')
        if self.format == "offset-binary" and self.bits > _OFFSET_BINARY_BITS:
            raise ValueError(f"input_bits: {self.bits} is over offset binary's limit of {_OFFSET_BINARY_BITS}")

    @property
    def is_signed(self) -> bool:
        return self.format == "signed"

    @property
    def full_scale(self) -> int:
        """The largest magnitude of a value."""
        return 1 << (self.bits - 1)

    @property
    def word_range(self) -> tuple[int, int]:
        """The least and the greatest word."""
        return signed_range(self.bits) if self.is_signed else (0, (1 << self.bits) - 1)

    @property
    def value_range(self) -> tuple[int, int]:
        """The least and the greatest value. It holds 0, which a reset and an interpolator put in, also for PDM."""
        return (-1, 1) if self.format == "pdm" else signed_range(self.bits)

    def values(self, words: Array) -> Array:
        """The values that these words stand for."""
        if self.format == "pdm":
            return np.asarray(2 * words - 1)
        return words if self.is_signed else words - self.full_scale

    @property
    def meaning(self) -> str:
        """What a word stands for, in plain ASCII. It is empty for a signed word."""
        if self.format == "pdm":
            return "1 is +1, and 0 is -1"
        return "" if self.is_signed else f"the value is the word - {self.full_scale}"

    def out_of_range(self, index: int, word: int) -> str:
        """The start of a message about a sample that is no such word."""
        low, high = self.word_range
        if self.format == "pdm":
            return f"sample {index} is {word}, and a PDM input takes only 0 and 1"
        kind = "" if self.is_signed else "offset-binary "
        return f"sample {index} is {word}, outside the {self.bits}-bit {kind}input's range of {low} to {high}"

    @property
    def cure_for_values(self) -> str:
        """How to make words of a signal's values, where the two differ."""
        if self.format == "pdm":
            return "give one bit for each sample, 1 for +1 and 0 for -1"
        return f"give the converter's words, each a signed integer + {self.full_scale}"
