"""Rounding and overflow: on one integer, and as source that holds for integers, numpy arrays and numba."""

from typing import Literal, TypeAlias

from fwl_design.fixed.word import signed_range

Rounding: TypeAlias = Literal["half-even", "half-up", "floor", "toward-zero"]
# What a spec may ask of the output. "faithful" is any value within 1 LSB of the ideal one.
OutputRounding: TypeAlias = Literal[Rounding, "faithful"]
Overflow: TypeAlias = Literal["saturate", "wrap"]


def rounding_source(value: str, dropped: int, rounding: Rounding) -> str:
    """Python source for the variable `value` without its lowest bits."""
    if dropped <= 0:
        return f"({value} << {-dropped})"
    half = 1 << (dropped - 1)
    offset = {
        "floor": "0",
        "half-up": f"{half}",
        "half-even": f"{half - 1} + ({value} >> {dropped} & 1)",
        # value * 0 keeps the product in the type of the value, which may be wider than 64 bits.
        "toward-zero": f"({value} < 0) * ({value} * 0 + {2 * half - 1})",
    }[rounding]
    return f"({value} + {offset} >> {dropped})"


def rounded(value: int, dropped: int, rounding: Rounding) -> int:
    """The value without its lowest bits. A negative count adds zeros."""
    if dropped <= 0:
        return value << -dropped
    whole, rest = divmod(value, 1 << dropped)
    half = 1 << (dropped - 1)
    rounds_up = {
        "floor": False,
        "half-up": rest >= half,
        "half-even": rest > half or (rest == half and whole % 2 == 1),
        "toward-zero": value < 0 and rest > 0,
    }[rounding]
    return whole + 1 if rounds_up else whole


def worst_error(dropped: int, rounding: Rounding) -> float:
    """The most that dropping these bits can change a value, in LSBs of the result."""
    if dropped <= 0:
        return 0.0
    return 0.5 if rounding.startswith("half") else 1 - 2.0**-dropped


def error_range(dropped: int, rounding: Rounding) -> tuple[float, float]:
    """Bounds on the rounded value less the exact one, in LSBs of the result."""
    worst = worst_error(dropped, rounding)
    return -worst, 0.0 if rounding == "floor" else worst


def wrapping_source(value: str, bits: int) -> str:
    """Python source for the variable `value` wrapped into a signed word."""
    low, _ = signed_range(bits)
    return f"(({value} + {-low} & {-2 * low - 1}) - {-low})"
