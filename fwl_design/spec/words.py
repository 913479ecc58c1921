"""What [design] says about the coefficients' words."""

from dataclasses import dataclass, replace

from fwl_design import limits
from fwl_design.fixed.word import Word, signed_bits, signed_range
from fwl_design.spec.tables import Options

DEFAULT_BITS = 16  # Where the error is to be least and no word length is given.
AMPLE_BITS = 24  # For a search that has no better guess, or that shows how near a mask can be missed.
SPARE_BITS = 3  # A word whose terms are limited may need this many more bits than plain rounding does.
_ENOUGH_TERMS = 32  # No coefficient has this many.


@dataclass(frozen=True)
class WordLimits:
    """The limits on a coefficient's integer. None means that there is no limit, or that the search is to choose."""

    span: tuple[int, int] | None = None  # The least and the greatest integer.
    fraction_bits: int | None = None
    max_terms: int | None = None
    depth: int | None = None  # The max_adder_depth, where that is what limits the terms.

    @classmethod
    def of(cls, options: Options) -> "WordLimits":
        span = None
        if options.coefficient_bits is not None:
            span = signed_range(options.coefficient_bits)
        elif options.coefficient_limit is not None:
            span = -options.coefficient_limit, options.coefficient_limit
        depth = options.max_adder_depth
        # A tree of adders sums at most 2^depth terms.
        if depth is not None and 2**depth < (options.max_terms or _ENOUGH_TERMS):
            return cls(span, options.fraction_bits, max_terms=2**depth, depth=depth)
        return cls(span, options.fraction_bits, options.max_terms)

    @property
    def is_open(self) -> bool:
        """Whether the word length is left to the search."""
        return self.span is None and self.fraction_bits is None

    def with_bits(self, bits: int) -> "WordLimits":
        return replace(self, span=signed_range(bits))

    def word(self, fraction_bits: int) -> Word:
        """The word with these limits and this binary point."""
        low, high = self.span or signed_range(limits.COEFFICIENT_BITS)
        return Word(low, high, fraction_bits, self.max_terms)

    def __str__(self) -> str:
        parts = []
        if self.span:
            parts.append(f"{signed_bits(*self.span)} bits")
        if self.fraction_bits is not None:
            parts.append(f"{self.fraction_bits} fraction bits")
        if self.max_terms is not None:
            parts.append(f"max_adder_depth = {self.depth}" if self.depth else f"max_terms = {self.max_terms}")
        return ", ".join(parts) or f"{limits.COEFFICIENT_BITS} bits"


def bits_cure(bits: int, limits: WordLimits) -> str:
    """Words for a word length that meets a mask which these limits do not, with any number of terms."""
    word = f"{bits} bits without max_terms" if limits.max_terms else f"{bits} bits"
    return f"{word} would meet it"
