"""What to say when no IIR filter is found: how near the search came, and what would help."""

from fwl_design.errors import SpecNotMetError
from fwl_design.response.elliptic import is_classic
from fwl_design.response.measure import measure, shortfall
from fwl_design.spec.tables import Options
from fwl_design.spec.target import Target
from fwl_design.spec.words import WordLimits, bits_cure
from fwl_design.structures.coefficients import transfer_of
from fwl_design.structures.iir.quantizer import Candidate, Quantizer


def nothing_stable(limits: WordLimits, options: Options, enough_bits: int | None = None) -> SpecNotMetError:
    """The error for a word in which no stable filter was found."""
    cures = [f"allow {enough_bits or 'more'} bits"]
    if options.form != "sos":
        cures.append('use form = "sos"')
    if options.scale_fraction_bits is not None:
        cures.append("raise scale_fraction_bits")
    if options.max_pole_radius is not None:
        cures.append("raise max_pole_radius")
    return SpecNotMetError(
        f"With {limits}, no filter was found whose poles are all within the radius; {', or '.join(cures)}."
    )


def _cure(target: Target, quantizer: Quantizer, limits: WordLimits) -> str:
    if shortest := quantizer.fewest_bits(WordLimits(), goal=1.0, start=quantizer.rounding_bits(goal=1.0)):
        return bits_cure(shortest.bits, limits)
    if quantizer.options.form != "sos":
        return 'Use form = "sos", which needs far fewer bits'
    if quantizer.options.max_pole_radius:
        return 'Raise max_pole_radius, or try structure = "lwd"' if is_classic(target) else "Raise max_pole_radius"
    return "Raise the order"


def missed(target: Target, quantizer: Quantizer, limits: WordLimits, nearest: Candidate | None) -> SpecNotMetError:
    """The error for a word in which the mask was not met."""
    if nearest is None:
        return nothing_stable(limits, quantizer.options)
    measured = measure(target, transfer_of(nearest.iir))
    return SpecNotMetError(
        f"No filter of order {quantizer.order} with {limits} was found that meets the mask: "
        f"{shortfall(target, measured)}. {_cure(target, quantizer, limits)}."
    )
