"""One filter of an equaliser file, and the [[prototype]] that has its response.

The defaults are Equalizer APO's, which follow REW's. The formulas for a width are the Audio EQ Cookbook's.
"""

import re
from dataclasses import dataclass
from math import atan, log, pi, sin, sinh, sqrt
from typing import Any

from fwl_design.errors import InputError
from fwl_design.formats.numbers import number

_KINDS = {
    "peaking": ("PK", "PEQ", "MODAL"),
    "low-shelf": ("LS", "LSC", "LSQ"),
    "high-shelf": ("HS", "HSC", "HSQ"),
    "low-pass": ("LP", "LPQ"),
    "high-pass": ("HP", "HPQ"),
    "band-pass": ("BP",),
    "notch": ("NO", "NOTCH", "NOQ"),
    "all-pass": ("AP", "AP2"),
    "butterworth": ("LP1", "HP1"),
}
_KIND_OF_TYPE = {name: kind for kind, names in _KINDS.items() for name in names}
_SHELVES = ("low-shelf", "high-shelf")
_DEFAULT_Q = {"low-pass": sqrt(0.5), "high-pass": sqrt(0.5), "band-pass": sqrt(0.5), "notch": 30}
_DEFAULT_SLOPE = 0.9
_STEEPEST_DB = 12  # For each octave: a shelf with a slope of 1.
_LARGEST_GAIN_DB = 120
_WIDEST = 20  # The argument of sinh, beyond which Q is as good as 0.

_NUMBER = r"([-+]?[\d.,]{1,30})"
_START = re.compile(rf"(?i)(on|off)\b *(\w*)(?: +Q(?= +Fc))?(?: +{_NUMBER} *dB)?")
_PARAMETERS = {
    "frequency": re.compile(rf"(?i)\bFc *{_NUMBER} *(k?)(?:H ?z)?"),
    "gain_db": re.compile(rf"(?i)\bGain *{_NUMBER} *(?:dB)?"),
    "q": re.compile(rf"(?i)\bQ *{_NUMBER}"),
    "octaves": re.compile(rf"(?i)\bBW *Oct *{_NUMBER}"),
    "decay": re.compile(rf"(?i)\bT60 *(?:target)? *{_NUMBER} *ms"),  # What REW chose a modal filter's Q for.
}
_GROUPED = re.compile(r"[1-9]\d?[.,]\d{3}")


@dataclass(frozen=True)
class Setting:
    """A filter as its line gives it. Its width is a `q`, a number of `octaves`, a shelf's `slope_db`, or a default."""

    type: str
    frequency: float
    gain_db: float | None
    q: float | None
    octaves: float | None
    slope_db: float | None

    @property
    def is_doubtful_shelf(self) -> bool:
        """Whether the tools differ on what its frequency means."""
        return self.type in ("LS", "HS") and self.q is not None


def decimal(text: str) -> float:
    """A number with a decimal point or a decimal comma."""
    return float(number(text))


def _hertz(digits: str, prefix: str) -> float:
    """REW writes a kilohertz as 1,000 or 1.000, by the locale, and Equalizer APO reads both so."""
    if prefix:
        return 1000 * decimal(digits)
    if _GROUPED.fullmatch(digits):
        return decimal(re.sub(r"[.,]", "", digits))
    return decimal(digits)


def setting_of(text: str) -> Setting | None:
    """The filter in the text after `Filter:`. None if it is off, or an empty slot."""
    start = _START.match(text)
    if start is None:
        raise InputError("a filter starts with ON or OFF, and its type")
    state, written_type, slope = start.groups()
    filter_type = written_type.upper().replace("_", "")
    if state.upper() == "OFF" or filter_type == "NONE":
        return None
    if filter_type not in _KIND_OF_TYPE:
        raise InputError(f"the types are {', '.join(_KIND_OF_TYPE)}; give any other filter as coefficients.sos")
    if start[0].upper().endswith(" Q"):  # REW's `LS Q` is `LSQ`.
        filter_type += "Q" if filter_type + "Q" in _KIND_OF_TYPE else ""

    rest = text[start.end() :]
    values = {}
    for key, pattern in _PARAMETERS.items():
        if match := pattern.search(rest):
            values[key] = _hertz(*match.groups()) if key == "frequency" else decimal(match[1])
            rest = rest.replace(match[0], " ", 1)
    if rest.strip(" ,;"):
        raise InputError(f"{rest.strip()[:30]!r} is no part of a filter; its parameters are Fc, Gain, and Q or BW Oct")
    if "frequency" not in values:
        raise InputError("has no Fc; the file may be cut off")
    return Setting(
        type=filter_type,
        frequency=values["frequency"],
        gain_db=values.get("gain_db"),
        q=values.get("q"),
        octaves=values.get("octaves"),
        slope_db=decimal(slope) if slope else None,
    )


def _check_width(setting: Setting, kind: str) -> None:
    widths = [width for width in (setting.q, setting.octaves, setting.slope_db) if width is not None]
    misplaced = setting.octaves if kind in _SHELVES else setting.slope_db
    if len(widths) > 1 or misplaced is not None or min(widths, default=1) <= 0:
        raise InputError("give one width above 0: Q; or a slope in dB for a shelf, and BW Oct for the others")
    if not widths and kind in ("peaking", "all-pass"):
        raise InputError("has no Q; the file may be cut off")


def _shelf(setting: Setting, kind: str, gain_db: float) -> tuple[float, float]:
    """The middle frequency, and the Q."""
    if setting.q:
        return setting.frequency, setting.q
    slope = setting.slope_db / _STEEPEST_DB if setting.slope_db else _DEFAULT_SLOPE
    amplitude = 10 ** (gain_db / 40)
    damping_squared = (amplitude + 1 / amplitude) * (1 / slope - 1) + 2
    if damping_squared <= 0 or slope < 0.01:
        raise InputError(f"no shelf of {gain_db:g} dB has that slope; give one from 1 to {_STEEPEST_DB} dB")
    frequency = setting.frequency
    if setting.slope_db and setting.type in ("LS", "HS"):  # Fc is then the corner, where the slope starts.
        half_rise = 10 ** (abs(gain_db) / 80 / slope)
        frequency = frequency * half_rise if kind == "low-shelf" else frequency / half_rise
    return frequency, 1 / sqrt(damping_squared)


def _q(setting: Setting, kind: str, w: float) -> float:
    """The prototype's Q, for any filter but a shelf. `w` is its frequency in radians."""
    q = setting.q or _DEFAULT_Q.get(kind, 1)
    if setting.octaves:
        q = 1 / (2 * sinh(min(log(2) / 2 * setting.octaves * w / sin(w), _WIDEST)))
    if kind == "notch":  # The cookbook's has sin(w) / 2Q where scipy's has tan(w / 2Q).
        return w / (2 * atan(sin(w) / (2 * q)))
    return q


def as_prototype(setting: Setting, sample_rate: float) -> dict[str, Any] | None:
    """The keys of a [[prototype]]. None for a filter that changes nothing."""
    kind = _KIND_OF_TYPE[setting.type]
    _check_width(setting, kind)
    keys: dict[str, Any] = {"kind": kind}
    if kind in ("peaking", *_SHELVES):
        if setting.gain_db is None or abs(setting.gain_db) > _LARGEST_GAIN_DB:
            raise InputError(f"needs a Gain within ±{_LARGEST_GAIN_DB} dB; the file may be cut off")
        if setting.gain_db == 0:
            return None
        keys["gain_db"] = setting.gain_db
    if not 0 < setting.frequency < sample_rate / 2:
        raise InputError(
            f"Fc {setting.frequency:g} Hz is not between 0 and the Nyquist frequency {sample_rate / 2:g}; "
            "raise sample_rate, or turn that filter OFF"
        )
    if kind == "butterworth":
        pass_type = "lowpass" if setting.type == "LP1" else "highpass"
        return keys | {"order": 1, "cutoff": setting.frequency, "type": pass_type}
    if kind in _SHELVES:
        frequency, q = _shelf(setting, kind, keys["gain_db"])
        return keys | {"frequency": frequency, "q": q}
    return keys | {"frequency": setting.frequency, "q": _q(setting, kind, 2 * pi * setting.frequency / sample_rate)}
