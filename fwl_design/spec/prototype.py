"""One [[prototype]] table: a filter that is asked for by name."""

import difflib
import reprlib
from dataclasses import dataclass
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, StrictInt, StrictStr, model_validator

from fwl_design import limits
from fwl_design.record import Record
from fwl_design.spec.band import Frequency, Real

Family: TypeAlias = Literal["classic", "equaliser", "analogue", "pulse", "controller"]


@dataclass(frozen=True)
class Kind:
    """One value of `kind`, and the keys that it takes beside those that all do."""

    family: Family
    needs: tuple[str, ...]
    may_have: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.needs + self.may_have


def _classic(*ripples: str) -> Kind:
    return Kind("classic", needs=("order", "cutoff", *ripples), may_have=("type",))


KINDS = {
    "butterworth": _classic(),
    "chebyshev1": _classic("ripple_db"),
    "chebyshev2": _classic("attenuation_db"),
    "elliptic": _classic("ripple_db", "attenuation_db"),
    "bessel": _classic(),
    "linkwitz-riley": _classic(),
    "peaking": Kind("equaliser", ("frequency", "q", "gain_db")),
    "low-shelf": Kind("equaliser", ("frequency", "gain_db"), may_have=("q",)),
    "high-shelf": Kind("equaliser", ("frequency", "gain_db"), may_have=("q",)),
    "notch": Kind("equaliser", ("frequency", "q")),
    "all-pass": Kind("equaliser", ("frequency",), may_have=("q",)),
    "low-pass": Kind("equaliser", ("frequency",), may_have=("q",)),
    "high-pass": Kind("equaliser", ("frequency",), may_have=("q",)),
    "band-pass": Kind("equaliser", ("frequency", "q")),
    "a-weighting": Kind("analogue", ()),
    "de-emphasis": Kind("analogue", ("time_constant",)),
    "dc-blocker": Kind("analogue", ("cutoff",)),
    "root-raised-cosine": Kind("pulse", ("roll_off", "symbol_rate", "taps")),
    "raised-cosine": Kind("pulse", ("roll_off", "symbol_rate", "taps")),
    "gaussian": Kind("pulse", ("bt", "symbol_rate", "taps")),
    "moving-average": Kind("pulse", ("taps",)),
    "pi": Kind("controller", ("kp", "ki")),
}
_KEYS_OF_ALL = ("kind", "gain", "source")
_OTHER_NAMES = {
    "rrc": "root-raised-cosine",
    "srrc": "root-raised-cosine",
    "rc": "raised-cosine",
    "cauer": "elliptic",
    "boxcar": "moving-average",
    "bell": "peaking",
    "peq": "peaking",
    "integrator": "pi",
    "pid": "pi",
}
_GAIN_RANGE = (1e-9, 1e9)


def _known_kind(name: object) -> str:
    if isinstance(name, str) and name in KINDS:
        return name
    text = str(name)[:40].lower()
    nearest = [_OTHER_NAMES[text]] if text in _OTHER_NAMES else difflib.get_close_matches(text, KINDS, n=1, cutoff=0.5)
    guess = f'did you mean "{nearest[0]}"? ' if nearest else ""
    raise ValueError(f"got {reprlib.repr(name)}; {guess}the kinds are {', '.join(KINDS)}")


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _as_one_word(value: object) -> object:
    """Kinds are spelled as "high-pass", so a type may be too."""
    return value.replace("-", "") if isinstance(value, str) else value


_Type: TypeAlias = Annotated[Literal["lowpass", "highpass", "bandpass", "bandstop"], BeforeValidator(_as_one_word)]
_Cutoffs: TypeAlias = Annotated[
    tuple[Annotated[Frequency, Field(gt=0)], ...], Field(min_length=1, max_length=2), BeforeValidator(_as_list)
]


class Prototype(Record):
    """A real-valued filter by its name and its parameters. docs/spec.md explains the keys."""

    kind: Annotated[str, BeforeValidator(_known_kind)]
    gain: Real = 1.0
    source: Annotated[StrictStr, Field(max_length=1000)] | None = None
    order: Annotated[StrictInt, Field(ge=1, le=limits.IIR_ORDER)] | None = None
    cutoff: _Cutoffs | None = None
    type: _Type = "lowpass"
    ripple_db: Annotated[Real, Field(ge=1e-6, le=40)] | None = None
    attenuation_db: Annotated[Real, Field(ge=0.1, le=limits.ATTENUATION_DB)] | None = None
    frequency: Annotated[Frequency, Field(gt=0)] | None = None
    q: Annotated[Real, Field(ge=1e-3, le=1e6)] | None = None
    gain_db: Annotated[Real, Field(ge=-120, le=120)] | None = None
    time_constant: Annotated[Real, Field(gt=0)] | None = None
    roll_off: Annotated[Real, Field(ge=0, le=1)] | None = None
    bt: Annotated[Real, Field(ge=1e-3, le=1e3)] | None = None
    symbol_rate: Annotated[Frequency, Field(gt=0)] | None = None
    taps: Annotated[StrictInt, Field(ge=1, le=limits.GIVEN_TAPS)] | None = None
    kp: Annotated[Real, Field(ge=-1e9, le=1e9)] | None = None
    ki: Annotated[Real, Field(ge=-1e20, le=1e20)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_keys(self)
        if not _GAIN_RANGE[0] <= abs(self.gain) <= _GAIN_RANGE[1]:
            raise ValueError(f"gain {self.gain:g} is outside the limits of 1e-9 and 1e9; it is linear, not in dB")
        if family_of(self) == "classic":
            _check_classic(self)
        elif self.cutoff and len(self.cutoff) > 1:
            raise ValueError(f'kind = "{self.kind}" has one cutoff; give a single frequency')
        if self.ki == 0:
            raise ValueError("ki = 0 leaves only a gain; give it as coefficients.taps, or set ki")
        return self


def family_of(prototype: Prototype) -> Family:
    return KINDS[prototype.kind].family


def is_recursive(prototypes: tuple[Prototype, ...]) -> bool:
    """Whether a cascade of prototypes has feedback."""
    return any(family_of(prototype) != "pulse" for prototype in prototypes)


def classic_degree(prototype: Prototype) -> float:
    """The order of the analogue low-pass filter that a classic prototype is made from. It must be whole."""
    assert prototype.order is not None
    assert prototype.cutoff is not None
    copies = 2 if prototype.kind == "linkwitz-riley" else 1
    return prototype.order / len(prototype.cutoff) / copies


def _check_keys(prototype: Prototype) -> None:
    kind = KINDS[prototype.kind]
    given = [key for key, value in prototype if value != Prototype.model_fields[key].default]
    for key in given:
        if key not in kind.keys + _KEYS_OF_ALL:
            takers = [name for name, other in KINDS.items() if key in other.keys]
            raise ValueError(
                f'kind = "{prototype.kind}" does not take {key}; remove it. '
                f"Its keys are {', '.join([*kind.keys, 'gain'])}; {key} is for {', '.join(takers)}"
            )
    if missing := [key for key in kind.needs if key not in given]:
        raise ValueError(f'kind = "{prototype.kind}" needs {" and ".join(missing)}; add that')


def _check_classic(prototype: Prototype) -> None:
    assert prototype.order is not None
    assert prototype.cutoff is not None
    is_band_filter = prototype.type.startswith("band")
    if is_band_filter and len(prototype.cutoff) == 1:
        raise ValueError(f'type = "{prototype.type}" has two cutoffs; give cutoff = [low, high]')
    if not is_band_filter and len(prototype.cutoff) == 2:
        raise ValueError('has two cutoffs; set type = "bandpass" or "bandstop", or give one frequency')
    if is_band_filter and prototype.cutoff[0] >= prototype.cutoff[1]:
        raise ValueError("cutoff must be two rising frequencies")
    degree = classic_degree(prototype)
    if not degree.is_integer():
        step = round(prototype.order / degree)
        raise ValueError(
            f"order is that of the whole filter, which for a {prototype.kind} {prototype.type} is a multiple of "
            f"{step}; use {step * (int(degree) + 1)}"
        )
    if prototype.ripple_db and prototype.attenuation_db and prototype.attenuation_db <= prototype.ripple_db:
        raise ValueError("attenuation_db must be more than ripple_db; are they swapped?")
