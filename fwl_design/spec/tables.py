"""The spec's tables, each with the checks that need no other table."""

from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    StrictBool,
    StrictInt,
    StrictStr,
    model_serializer,
    model_validator,
)

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.band import Frequency, Real

Effort: TypeAlias = Literal["quick", "normal", "thorough"]
Form: TypeAlias = Literal["sos", "direct1", "direct2"]
Scaling: TypeAlias = Literal["l1", "l2", "linf", "none"]
CoefficientBits: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.COEFFICIENT_BITS)]
FractionBits: TypeAlias = Annotated[StrictInt, Field(ge=-limits.FRACTION_BITS, le=limits.FRACTION_BITS)]
Numbers: TypeAlias = Annotated[tuple[StrictInt | Real, ...], Field(min_length=1, max_length=limits.GIVEN_TAPS)]
Factor: TypeAlias = Annotated[StrictInt, Field(ge=1, le=limits.CHAIN_RATE_CHANGE)]
CicOrder: TypeAlias = Annotated[StrictInt, Field(ge=1, le=limits.CIC_ORDER)]
CicLength: TypeAlias = Annotated[StrictInt, Field(ge=2, le=limits.CIC_LENGTH)]

MOST_CLOCKS = 10**9

# The keys of [design] that limit the coefficients' word.
WORD_KEYS = ("coefficient_bits", "coefficient_limit", "fraction_bits", "max_terms", "max_adder_depth")


class GivenCic(Record):
    """coefficients.cic: `order` running sums, each of `length` samples at the higher rate."""

    order: CicOrder
    length: CicLength


class Given(Record):
    """[coefficients]: a filter designed elsewhere."""

    file: StrictStr | None = None  # A Spec reads it, and keeps only what it holds.
    format: StrictStr | None = None
    word_bits: Annotated[StrictInt, Field(ge=1, le=limits.INPUT_BITS)] | None = None
    select: StrictStr | StrictInt | None = None
    source: Annotated[StrictStr, Field(max_length=1000)] | None = None
    taps: Numbers | None = None
    sos: Annotated[tuple[Numbers, ...], Field(min_length=1, max_length=2 * limits.IIR_ORDER + 1)] | None = None
    b: Numbers | None = None
    a: Numbers | None = None
    branches: tuple[tuple[Numbers, ...], tuple[Numbers, ...]] | None = None
    sign: Literal[1, -1] | None = None
    cic: GivenCic | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = [key for key in ("file", "taps", "sos", "b", "a", "branches", "cic") if getattr(self, key) is not None]
        if keys not in (["taps"], ["sos"], ["b", "a"], ["branches"], ["cic"]):
            raise ValueError(f"has {' and '.join(keys) or 'no filter'}; give one of file, taps, sos, cic, or b with a")
        if self.format or self.word_bits or self.select is not None or (self.sign and not self.branches):
            raise ValueError("format, word_bits and select go with file, and sign with branches")
        if self.branches:
            _check_branches([section for branch in self.branches for section in branch])
        elif not self.cic:
            _check_cascade(self)
        return self


def _check_branches(sections: list[tuple[float, ...]]) -> None:
    if any(len(section) > 2 or max(map(abs, section)) >= 1 for section in sections):
        raise ValueError("each section of a branch is [γ0] or [γA, γB], all between −1 and 1")
    if not 0 < sum(map(len, sections)) <= limits.LWD_ORDER:
        raise ValueError(f"the branches' order is outside the limits of 1 and {limits.LWD_ORDER}")


def _check_cascade(given: Given) -> None:
    for number, row in enumerate(given.sos or (), 1):
        if len(row) != 6:
            raise ValueError(f"sos row {number} has {len(row)} numbers; give b0, b1, b2, a0, a1, a2")
    for b, a in sections_of(given):
        if not any(b):
            raise ValueError("every tap is zero" if given.taps else "a numerator is all zeros")
        if not a[0]:
            raise ValueError("a denominator starts with 0; its first coefficient is usually 1")
        if max(map(abs, b + a)) > 2**63 or not 1e-40 < max(map(abs, b)) / abs(a[0]) < 1e20:
            raise ValueError("the values are outside the limits of 1e-40 and 2^63; scale them")


def sections_of(given: Given) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    """A given filter as a cascade of (b, a)."""
    if given.sos is not None:
        return [(row[:3], row[3:]) for row in given.sos]
    numerator = given.taps or given.b or ()
    return [(numerator, given.a or (1,))]


def is_one_sum(given: Given) -> bool:
    """Whether a given filter is a single numerator, without feedback."""
    sections = sections_of(given)
    _, denominator = sections[0]
    return not given.branches and not given.cic and len(sections) == 1 and not any(denominator[1:])


class ErrorFeedback(Record):
    """design.error_feedback: the size and the word of the filter that shapes a state's rounding error."""

    order: Annotated[StrictInt, Field(ge=1, le=limits.IIR_ORDER)]
    coefficient_bits: Annotated[StrictInt, Field(ge=2, le=24)] = 8
    fraction_bits: Annotated[StrictInt, Field(ge=0, le=24)] = 0


class Options(Record):
    """[design]: what is left out is searched for."""

    taps: Annotated[StrictInt, Field(ge=1, le=limits.DESIGNED_TAPS)] | None = None
    order: Annotated[StrictInt, Field(ge=0, lt=limits.DESIGNED_TAPS)] | None = None
    coefficient_bits: CoefficientBits | None = None
    coefficient_limit: Annotated[StrictInt, Field(ge=1, le=2 ** (limits.COEFFICIENT_BITS - 1))] | None = None
    fraction_bits: FractionBits | None = None
    max_terms: Annotated[StrictInt, Field(ge=1, le=limits.COEFFICIENT_BITS)] | None = None
    max_adder_depth: Annotated[StrictInt, Field(ge=1, le=100)] | None = None
    minimize: Literal["bits", "adders", "error"] | None = None
    criterion: Literal["minimax", "least-squares", "wmls"] = "minimax"
    method: Literal["auto", "round", "telescope", "telescope2", "exact"] = "auto"
    free_gain: StrictBool = False
    symmetry: Literal["even", "odd"] = "even"
    phase: Literal["linear", "minimum", "hilbert"] = "linear"
    half_band: StrictBool = False
    exact_dc: StrictBool = False
    tolerance_db: Annotated[Real, Field(ge=1e-6, le=6)] | None = None
    form: Form = "sos"
    scaling: Scaling = "l1"
    scale_fraction_bits: Annotated[StrictInt, Field(ge=0, le=limits.FRACTION_BITS)] | None = None
    max_pole_radius: Annotated[Real, Field(gt=0, le=1)] | None = None
    error_feedback: ErrorFeedback | Literal["auto", "none"] = "auto"
    stages: Annotated[tuple[StrictStr, ...], Field(min_length=1, max_length=limits.STAGES)] = ("cic", "fir")
    effort: Effort = "normal"
    time_limit: Annotated[Real, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coefficient_bits is not None and self.coefficient_limit is not None:
            raise ValueError("coefficient_bits and coefficient_limit say the same thing; keep one")
        if self.taps is not None and self.order not in (None, self.taps - 1):
            raise ValueError(f"{self.taps} taps make order {self.taps - 1}, not {self.order}; keep one of the keys")
        return self


def pole_limit(options: Options) -> float:
    """The radius that every pole must stay inside."""
    return min(options.max_pole_radius or 1.0, limits.POLE_RADIUS)


class Hardware(Record):
    """[hardware]: the architecture of the core."""

    target: Literal["generic", "ice40", "ecp5", "xc7"] = "generic"
    multiplier: Literal["shift-add", "dsp"] = "shift-add"
    clocks_per_sample: Annotated[StrictInt, Field(ge=1, le=MOST_CLOCKS)] = 1
    samples_per_clock: Annotated[StrictInt, Field(ge=1, le=limits.LANES)] = 1
    clock: Annotated[Frequency, Field(gt=0, le=1e15)] | None = None  # A Spec works out `clocks_per_sample` from it.
    channels: Annotated[StrictInt, Field(ge=1, le=limits.CHANNELS)] = 1
    decimate: Factor = 1
    interpolate: Factor = 1
    pipeline: Annotated[StrictInt, Field(ge=1, le=10_000)] | Literal["auto"] = "auto"

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Format 1 has no `clock` and no lanes, and a board knows its design by a checksum of these keys."""
        keys: dict[str, Any] = serialize(self)
        if self.clock is None:
            keys.pop("clock", None)
        if self.samples_per_clock == 1:
            keys.pop("samples_per_clock", None)
        return keys
