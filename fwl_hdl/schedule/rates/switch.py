"""The plan of the control that takes a chain from one rate to another."""

from dataclasses import dataclass

from fwl_design.limits import PACKET_WORD_BITS
from fwl_hdl.schedule.cost import Cost, in_series
from fwl_hdl.schedule.folded.engine_cost import table_cost
from fwl_hdl.schedule.pipeline_cost import counter_cost, gate_luts
from fwl_hdl.targets.target import Target

LAST_OF_RATE = "last_of_rate"  # The column that the control itself reads.

_CONTROL_BITS = 10  # The receiver's registers and the control's own, each with about one LUT.


@dataclass(frozen=True)
class RateSwitch:
    """It counts the outputs that the inputs so far call for. Once none is owed, it clears the stages."""

    rates: tuple[int, ...]
    power_up_rate: int
    decimates: bool
    channels: int
    columns: dict[str, list[int]]  # The table, with a value for each rate.
    most_owed: int  # Samples at the lower rate. At so many, inputs wait.
    clocks: int  # The most for which a new rate holds up the inputs, while the receiver is ready.


def switch_cost(switch: RateSwitch, target: Target) -> Cost:
    rate_bits = max(switch.rates).bit_length()
    row_bits = (len(switch.rates) - 1).bit_length()
    # The rates' comparisons share their halves, so each takes about one LUT, and a share of each bit of the row.
    decoder = gate_luts(target, PACKET_WORD_BITS) + len(switch.rates) + row_bits * gate_luts(target, len(switch.rates))
    comparisons = 3 * gate_luts(target, 2 * rate_bits)  # Here, and at each end of the CIC filter.
    logic = Cost(target, luts=decoder + comparisons + _CONTROL_BITS, flip_flops=row_bits + _CONTROL_BITS)
    counts = [max(switch.rates), switch.most_owed + 1, switch.channels, switch.channels]
    return in_series([logic, table_cost(target, switch.columns), *(counter_cost(target, count) for count in counts)])
