"""A core's lanes in words."""

from fwl_design.design import Design
from fwl_design.spec.lanes import input_block, port_lanes
from fwl_design.wording import counted
from fwl_hdl.lowering import cost_of, planned_stages


def input_unit(design: Design) -> str:
    """What one handshake takes in, such as "input" or "beat of 8 inputs"."""
    lanes = port_lanes(design.hardware).inputs
    return "input" if lanes == 1 else f"beat of {lanes} inputs"


def gathers(design: Design) -> bool:
    """Whether a gearbox in the core waits for several beats to fill one."""
    return any(stage.gathers for stage in planned_stages(design))


def latency_text(design: Design) -> str:
    """Such as "9 clocks". Where a gearbox waits for several beats, it depends on how those come."""
    clocks = counted(cost_of(design).latency, "clock")
    return f"about {clocks}" if gathers(design) else clocks


def _order(lanes: int, channels: int) -> str:
    """Which sample each lane of a beat holds."""
    if lanes == 1:
        return "1 sample"
    if channels == 1:
        return f"{lanes} samples"
    if lanes < channels:
        return f"{lanes} channels of one instant"
    return f"{counted(lanes // channels, 'sample')} of each channel"


def beat_rows(design: Design) -> dict[str, str]:
    """The beats of a core with lanes, by label. Any other has no rows."""
    hardware = design.hardware
    if hardware.samples_per_clock == 1:
        return {}
    inputs, outputs = (_order(lanes, hardware.channels) for lanes in port_lanes(hardware))
    order = "the earliest sample is in the low bits"
    if hardware.channels > 1:
        order = "from the low bits up, the earliest sample of channel 0, then that of channel 1, and so on"
    rows = {"Beats": f"{inputs} in, and {outputs} out; {order}"}
    if gathers(design):
        rows["End of a stream"] = (
            f"the last outputs may wait for more inputs, unless the stream's length is a multiple of "
            f"{input_block(hardware):,} samples"
        )
    return rows
