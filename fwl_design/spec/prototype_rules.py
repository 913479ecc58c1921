"""Checks of [[prototype]] and `tolerance_db` against the rest of a spec. Each raises ValueError."""

from math import pi

from fwl_design.spec.model import FilterSpec
from fwl_design.spec.prototype import Prototype, is_recursive
from fwl_design.spec.rules import refuse_keys

_LEAST_AUDIO_RATE = 4000  # A-weighting is defined by its gain at 1 kHz, and peaks at 2.5 kHz.


def check_prototypes(spec: FilterSpec, structure: str) -> None:
    """Checks the keys that stand beside prototypes, which are built as this structure."""
    if spec.band or spec.coefficients:
        other = "[[band]]" if spec.band else "[coefficients]"
        raise ValueError(f"[[prototype]] stands in place of {other}; keep one of them")
    if spec.structure not in (None, "auto", structure):
        what = "recursive" if is_recursive(spec.prototype) else "an FIR filter"
        raise ValueError(f'structure: the prototype is {what}, so not "{spec.structure}"; remove it')
    for key in ("order", "taps"):
        if getattr(spec.design, key) is not None:
            raise ValueError(f"design.{key}: a prototype has its own size; give {key} in [[prototype]]")
    refuse_keys(spec, ("symmetry", "phase", "half_band", "free_gain", "criterion", "minimize"), "a prototype")
    if spec.design.method not in ("auto", "round"):
        raise ValueError('design.method: a prototype is quantized by "auto" or "round"')
    for number, prototype in enumerate(spec.prototype, 1):
        try:
            _check_frequencies(prototype, spec)
        except ValueError as error:
            raise ValueError(f"prototype {number}: {error}") from None


def _check_frequencies(prototype: Prototype, spec: FilterSpec) -> None:
    nyquist = spec.sample_rate / 2
    has_rate = "sample_rate" in spec.model_fields_set

    def refuse(fault: str, cure: str) -> ValueError:
        ending = f"{cure}, or raise sample_rate" if has_rate else "set sample_rate"
        return ValueError(f"{fault} the Nyquist frequency {nyquist:.12g}; {ending}")

    if prototype.cutoff and prototype.cutoff[-1] >= nyquist:
        raise refuse(f"cutoff {prototype.cutoff[-1]:.12g} is not below", "lower it")
    if prototype.frequency and prototype.frequency >= nyquist:
        raise refuse(f"frequency {prototype.frequency:.12g} is not below", "lower it")
    if prototype.time_constant and (corner := 1 / (2 * pi * prototype.time_constant)) >= nyquist:
        raise refuse(f"time_constant puts the corner at {corner:.6g}, which is not below", "raise it")
    if prototype.symbol_rate and (edge := prototype.symbol_rate * (1 + (prototype.roll_off or 0)) / 2) > nyquist:
        raise refuse(f"with this symbol_rate the pulse's spectrum reaches {edge:.12g}, above", "lower symbol_rate")
    if prototype.kind == "a-weighting" and spec.sample_rate < _LEAST_AUDIO_RATE:
        raise ValueError(f"a-weighting is a curve in hertz; set sample_rate, to at least {_LEAST_AUDIO_RATE}")


def check_tolerance(spec: FilterSpec) -> None:
    """Checks that there are real values for `tolerance_db` to hold."""
    if spec.design.tolerance_db is None:
        return
    if spec.band:
        raise ValueError("design.tolerance_db does not apply beside bands, which set the limits; remove it")
    given = spec.coefficients
    if given and given.taps and all(type(tap) is int for tap in given.taps):
        raise ValueError("design.tolerance_db: integer taps are kept exactly; remove it, or write them as real values")
