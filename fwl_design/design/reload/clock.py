"""What a setting at another sample rate asks of its core's clock."""

from fwl_design.design.record import Design
from fwl_design.design.spec import Spec
from fwl_design.spec.lanes import input_clocks
from fwl_design.spec.rates import input_rate, outruns
from fwl_design.wording import in_hertz


def sample_rate_notes(core: Design, spec: Spec) -> list[str]:
    """A note if the spec has another sample rate than the core's design, and a warning if that outruns its clock."""
    if spec.sample_rate == core.spec.sample_rate:
        return []
    notes = [f"This setting is for a sample rate of {spec.sample_rate:.12g}, not {core.spec.sample_rate:.12g}."]
    hardware = spec.hardware
    clocks = input_clocks(hardware, is_chain=bool(core.stages))
    needed = input_rate(spec) * hardware.channels * float(clocks)
    if core.hardware.clock and outruns(needed, core.hardware.clock):
        notes.append(
            f"Warning: at the core's {float(clocks):.10g} clocks for an input, that takes a clock of "
            f"{in_hertz(needed)}, and the core was designed for {in_hertz(core.hardware.clock)}."
        )
    return notes
