"""Coefficients as CMSIS-DSP's Q15 and Q31 filters take them."""

from fractions import Fraction
from math import prod

from fwl_design.coefficients import Fir, Iir
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.fixed.word import Fixed, signed_bits, trailing_zeros


def _exact(word: Fixed) -> list[Fraction]:
    return [*(value * Fraction(2) ** -word.fraction_bits for value in word.values), Fraction(0), Fraction(0)][:3]


def _too_fine(bits: int, fraction_bits: int) -> InputError:
    cure = f"design it with coefficient_bits = {bits} and fraction_bits = {fraction_bits}"
    return InputError(
        f"Q{bits - 1} cannot hold these coefficients exactly; {cure}" + ", or use cmsis-q31" * (bits == 16)
    )


def _stages(iir: Iir, bits: int, post_shift: int) -> list[list[int]] | None:
    """b0, b1, b2, a1, a2 of each; None if they do not fit."""
    one, gain, stages = 1 << bits - 1 - post_shift, _exact(iir.scale)[0], []
    for section in iir.sections:
        b = [value * one for value in _exact(section.b)]
        # A numerator is moved by as few powers of two as make it fit, and the gain makes up for them.
        moved = Fraction(max(value.denominator for value in b))
        while signed_bits(*(int(value * moved) for value in b)) > bits and not any(value * moved % 2 for value in b):
            moved /= 2
        stages.append([value * moved for value in b] + [-value * one for value in _exact(section.a)[1:]])
        gain /= moved

    def fits(values: list[Fraction]) -> bool:
        return all(value.denominator == 1 for value in values) and signed_bits(*map(int, values)) <= bits

    if fits(first := [value * gain for value in stages[0][:3]]):
        stages[0][:3] = first
    else:
        # Stages that only scale: the gain's odd part, then as many powers of two as it takes.
        odd = gain.numerator >> trailing_zeros(gain.numerator)
        factors = [gain * one if (gain * one).denominator == 1 and fits([gain * one]) else Fraction(odd)]
        while (rest := gain / prod(factor / one for factor in factors)) != 1 and len(factors) < 8:
            factors.append(min(max(rest * one, Fraction(1)), Fraction(1 << bits - 2)))
        if rest != 1:
            return None
        stages = [[factor, *[Fraction(0)] * 4] for factor in factors] + stages
    return [list(map(int, stage)) for stage in stages] if all(map(fits, stages)) else None


def source(design: Design, bits: int) -> tuple[list[str], list[str], dict[str, int]]:
    """Comments, declarations, and what a reader needs to undo the padding and the shift."""
    coefficients, name, q = design.coefficients, design.name, f"q{bits - 1}"
    if isinstance(coefficients, Fir):
        taps = coefficients.taps
        if taps.bits > bits:
            raise _too_fine(bits, bits - 1)
        shift = min(max(bits - 1 - taps.fraction_bits, 0), bits - taps.bits)
        # arm_fir_q15 needs an even length of at least 4.
        length = max(len(taps.values) + len(taps.values) % 2, 4) if bits == 16 else len(taps.values)
        values = [0] * (length - len(taps.values)) + [value << shift for value in reversed(taps.values)]
        excess = taps.fraction_bits + shift - bits + 1
        scale = f"Their gain is 2^{excess} times the design's." if excess else "Their gain is the design's."
        rows = [", ".join(map(str, values[k : k + 10])) for k in range(0, length, 10)]
        head, stated = [f"#define {name.upper()}_NUM_TAPS {length}"], {"taps": len(taps.values), "shifted_left": shift}
        comments = [f"{name}: taps for arm_fir_init_{q}, in reverse order. {scale}"]
    elif isinstance(coefficients, Iir) and all(len(s.b.values) <= 3 >= len(s.a.values) for s in coefficients.sections):
        fitting = ((shift, stages) for shift in range(8) if (stages := _stages(coefficients, bits, shift)))
        if (found := next(fitting, None)) is None:
            raise _too_fine(bits, bits - 2)
        rows = [", ".join(map(str, [stage[0], *[0] * (bits == 16), *stage[1:]])) for stage in found[1]]
        head, stated = (
            [f"#define {name.upper()}_NUM_STAGES {len(rows)}", f"#define {name.upper()}_POST_SHIFT {found[0]}"],
            {},
        )
        comments = [
            f"{name}: stages for arm_biquad_cascade_df1_init_{q}. "
            f"Each value is divided by 2^{found[0]}, and the feedback is negated."
        ]
    else:
        raise InputError(
            f"CMSIS-DSP holds FIR taps and second-order sections, and {name} is neither; use csv or c-header"
        )
    comments.append("CMSIS-DSP rounds in its own way, so fwl's bounds and bit-true model do not apply to it.")
    return (
        comments,
        [*head, "", f"static const {q}_t {name}_coefficients[] = {{", *(f"    {row}," for row in rows), "};"],
        stated,
    )
