"""What [design] says about the coefficients' words."""

from dataclasses import dataclass, replace

from fwl_design import limits
from fwl_design.fixed.word import Word, signed_bits, signed_range
from fwl_design.spec.tables import Options

DEFAULT_BITS = 16  # Where the error is to be least and no word length is given.


@dataclass(frozen=True)
class WordLimits:
    """None: not limited, or to be chosen."""

    span: tuple[int, int] | None = None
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
        if depth is not None and 1 << depth < (options.max_terms or 32):
            return cls(span, options.fraction_bits, 1 << depth, depth)  # More terms would need a deeper tree of adders.
        return cls(span, options.fraction_bits, options.max_terms)

    @property
    def is_open(self) -> bool:
        """Is the word length left to the search?"""
        return self.span is None and self.fraction_bits is None

    def with_bits(self, bits: int) -> "WordLimits":
        return replace(self, span=signed_range(bits))

    def word(self, fraction_bits: int) -> Word:
        return Word(*(self.span or signed_range(limits.COEFFICIENT_BITS)), fraction_bits, self.max_terms)

    def __str__(self) -> str:
        parts = [f"{signed_bits(*self.span)} bits"] if self.span else []
        parts += [f"{self.fraction_bits} fraction bits"] * (self.fraction_bits is not None)
        parts += [f"max_adder_depth = {self.depth}" if self.depth else f"max_terms = {self.max_terms}"] * (
            self.max_terms is not None
        )
        return ", ".join(parts) or f"{limits.COEFFICIENT_BITS} bits"
