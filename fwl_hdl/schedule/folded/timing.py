"""The pipeline stages of a unit, on which its programs and its hardware must agree."""

READ_STAGE = 1  # A lane looks its row up in stage 0. It reads its memories at the end of this one.


def lane_latency(multiplier_stages: int, *, registers_operand: bool, has_pre_adder: bool) -> int:
    """The clocks from a row's number to its product."""
    return READ_STAGE + 1 + registers_operand + has_pre_adder + multiplier_stages


def chain_stages(lane: int, lanes: int) -> int:
    """The clocks from a lane's product to the accumulator. Each lane but the first adds its own to those before it."""
    return lanes - max(lane, 1)
