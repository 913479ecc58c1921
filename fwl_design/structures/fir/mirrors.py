"""The symmetry of a reloadable core's taps, and how a shorter filter takes its place among them."""

from collections.abc import Sequence

from fwl_design.structures.reloading import Symmetry

MIRROR_SIGNS = {"even": 1, "odd": -1}


def free_taps(length: int, symmetry: Symmetry) -> int:
    """How many taps decide all the others. With odd symmetry, a middle tap is 0."""
    return {"none": length, "even": (length + 1) // 2, "odd": length // 2}[symmetry]


def mirrored(first_taps: Sequence[int], length: int, symmetry: Symmetry) -> list[int]:
    """All taps, from those that decide the others."""
    if symmetry == "none":
        return list(first_taps)
    first_half = [*first_taps, 0][: (length + 1) // 2]
    return first_half + [MIRROR_SIGNS[symmetry] * tap for tap in reversed(first_taps[: length // 2])]


def symmetry_of(taps: Sequence[int]) -> Symmetry:
    """The symmetry of these taps about their middle."""
    backward = list(reversed(taps))
    if list(taps) == backward:
        return "even"
    return "odd" if [-tap for tap in taps] == backward else "none"


def trimmed(taps: Sequence[int]) -> list[int]:
    """The taps without the zeros at both ends."""
    used = [index for index, tap in enumerate(taps) if tap]
    return list(taps[used[0] : used[-1] + 1])


def placed(taps: Sequence[int], length: int, symmetry: Symmetry) -> list[int] | None:
    """The same filter in this many taps: in their middle with symmetry, else at their start. None if it cannot be."""
    if symmetry == "none":
        return None if any(taps[length:]) else [*taps, *[0] * length][:length]
    used = trimmed(taps)
    spare = length - len(used)
    if spare < 0 or spare % 2 or symmetry_of(used) != symmetry:
        return None
    zeros = [0] * (spare // 2)
    return zeros + used + zeros
