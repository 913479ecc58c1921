"""What the names and remarks in a user's file say. Only whole words count: "firmware" says nothing about FIR."""

import re
from typing import Literal, TypeAlias

# "other" is anything that a file may hold beside a filter, such as its sample rate.
Role: TypeAlias = Literal["b", "a", "sos", "gain", "taps", "other"]

# A word in capitals, a word in lower case that may start with a capital, or a number such as 48k.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+(?:[kK](?![a-gi-z]))?")
# The first of two words with nothing between them, as in fircoeffs.
_RUN_TOGETHER = re.compile(r"(?i)(?<![a-z])(fir|iir|sos|biquad|filter|num|den|[abn])(?=coef|taps)")
# Words that are often written in two parts, as bi-quad is.
_SPLIT_APART = re.compile(
    r"(?i)(bi)[-_ ]?(quad)|(post)[-_ ]?(shift)|(half)[-_ ]?(band)(?![a-z])|(?<![a-z])([abk])[-_ ]?(weighting|weighted)"
)


def _vocabulary(words: str) -> frozenset[str]:
    return frozenset(words.split())


_NUMERATOR = _vocabulary("b num numerator numerators feedforward")
_DENOMINATOR = _vocabulary("a den denom denominator denominators feedback")
_GAIN = _vocabulary("g k gain gains scale scales scalevalues")
_TAPS = _vocabulary("h tap taps coef coefs coeff coeffs coefficient coefficients")
_FILTER = _vocabulary(
    "fir iir filter filt kernel impulse ir weights lowpass highpass bandpass bandstop halfband lp hp bp hb lpf hpf bpf "
    "rrc hilbert biquad biquads pass"
)
_COUNTS = _vocabulary("n num number length len")
_FREQUENCY = _vocabulary("frequency frequencies freq freqs")
# These may name a setting, or only say which filter is meant, as in fir_low_band.
_QUALIFIERS = _vocabulary(
    "band passband stopband ripple attenuation order time peak offset delay bits width shift channel decimation "
    "interpolation"
)
_SETTINGS = _vocabulary(
    "rate rates samplerate fs sr fc cutoff edges edge bands length len size count nl dl version interval index indices "
    "channels pin pins state states buffer buf history zeros poles total sum"
)
_OTHER = _FREQUENCY | _QUALIFIERS | _SETTINGS
_SECTIONS = _vocabulary("iir biquad biquads sos postshift denominator")


def _as_one_word(match: re.Match[str]) -> str:
    word = "".join(part for part in match.groups() if part)
    return f" {word.lower()} "


def words_of(text: str) -> list[str]:
    """The words of a name or a remark, in lower case: firCoeffs_lp2 has fir, coeffs, lp and 2."""
    joined = _SPLIT_APART.sub(_as_one_word, text)
    parted = _RUN_TOGETHER.sub(r"\1 ", joined)
    return [word.lower() for word in _WORD.findall(parted)]


def counts_taps(name: str) -> bool:
    """Whether a name is like NUM_TAPS or filter_length."""
    words = words_of(name)
    if words[-2:] == ["filter", "length"]:
        return True
    present = set(words)
    return bool(present & _COUNTS) and bool(present & (_TAPS - {"h"}))


def role_of(name: str) -> Role | None:
    """What a name says that its values are. None if it says nothing."""
    words = words_of(name)
    if not words:
        return None
    present = set(words)
    if words[-1] in _OTHER or counts_taps(name):
        return "other"
    ends_as_gain = words[-1] in _GAIN or words[-2:] == ["scale", "values"]
    if ends_as_gain and not present & _TAPS:
        return "gain"
    if "sos" in present:
        return "sos"
    if present & _NUMERATOR and not present & _DENOMINATOR:
        return "b"
    if present & _DENOMINATOR and not present & _NUMERATOR:
        return "a"
    if present & _TAPS:
        return "taps"
    if present & _OTHER and not present & _FILTER:
        return "other"
    return None


def as_name_of_list(name: str) -> str:
    """What is left of the name of several values once it is taken for a filter's: num_taps counts nothing then."""
    words = [word for word in words_of(name) if word not in _QUALIFIERS]
    return " ".join("numerator" if word == "num" else word for word in words)


def names_frequencies(name: str) -> bool:
    """Whether a name is that of an axis of frequencies."""
    words = set(words_of(name))
    return bool(words & _FREQUENCY) or words in ({"hz"}, {"f", "hz"})


def names_a_filter(name: str) -> bool:
    """Whether a name is like lowpass or fir2, which says less than a role does."""
    return bool(set(words_of(name)) & _FILTER)


def is_design_parameter(name: str) -> bool:
    """Whether a name is like fc or Q. A gain beside those is one that the coefficients were designed for."""
    return words_of(name) in (["fc"], ["f", "0"], ["freq"], ["frequency"], ["cutoff"], ["q"])


def stem_of(name: str) -> str:
    """What the arrays of one filter share: lp_b and lp_a both give lp."""
    roles = _NUMERATOR | _DENOMINATOR | _GAIN | {"sos", "values"}
    return "_".join(word for word in words_of(name) if word not in roles)


def short_name_of(name: str) -> str:
    """A filter's name without the word for its values: hp.taps and hp_coeffs both give hp."""
    return "_".join(word for word in words_of(stem_of(name)) if word not in _TAPS)


def says_hexadecimal(text: str) -> bool:
    return bool({"hex", "hexadecimal"} & set(words_of(text)))


def says_fir(text: str) -> bool:
    return "fir" in words_of(text)


def says_sections(text: str) -> bool:
    """Whether the text speaks of a recursive filter, in words or by listing b0 to a1."""
    return bool(set(words_of(text)) & _SECTIONS or re.search(r"(?i)\bb0\b[\w ,-]{0,40}\ba1\b", text))
