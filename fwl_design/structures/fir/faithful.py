"""The low bits that a faithful FIR filter drops from its products, before the chain of adders that sums them."""

from fractions import Fraction

from fwl_design.fixed.word import trailing_zeros

_ROOM = Fraction(1, 2)  # Of an output LSB, each way. The output's own rounding takes the other half.


def _loss(tap: int, drop: int) -> int:
    """The most that dropping these bits takes from |tap| · x, in LSBs of the exact sum."""
    return max((1 << drop) - (1 << trailing_zeros(tap)), 0) if tap else 0


def _losses(taps: tuple[int, ...], drop: int) -> dict[bool, int]:
    """The total loss of the negative taps (True), and of the others. The first raises the sum, the second lowers it."""
    return {negative: sum(_loss(tap, drop) for tap in taps if (tap < 0) == negative) for negative in (True, False)}


def tap_drops(taps: tuple[int, ...], output_drop: int) -> tuple[int, ...]:
    """The bits that each tap's product can lose, if the output is the sum rounded by `output_drop` bits.

    All lose as many as they can together. What is left of the error goes to one more bit from the last taps, since
    the chain starts there, and is only as narrow as the finest product that has entered it.
    """
    room = _ROOM * (1 << output_drop)
    drop = 0
    while drop + 1 < output_drop and max(_losses(taps, drop + 1).values()) < room:
        drop += 1

    drops = [drop] * len(taps)
    losses = _losses(taps, drop)
    for index, tap in reversed(list(enumerate(taps))):
        losses[tap < 0] += _loss(tap, drop + 1) - _loss(tap, drop)
        if losses[tap < 0] >= room:
            break
        drops[index] += 1
    return tuple(bits if _loss(tap, bits) else 0 for tap, bits in zip(taps, drops, strict=True))
