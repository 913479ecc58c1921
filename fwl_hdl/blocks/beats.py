"""Beats of several samples, side by side in one word. The earliest is in the low bits."""

from collections.abc import Sequence

from amaranth import Cat, Shape, Value, signed, unsigned

from fwl_hdl.blocks.block import Port, input_port, output_port


def beat_shape(bits: int, lanes: int = 1) -> Shape:
    """The shape of a beat of signed samples."""
    return signed(bits) if lanes == 1 else unsigned(bits * lanes)


def beat_remark(bits: int, lanes: int) -> str:
    """The comment on a port that carries a beat. A lone sample needs none."""
    return "" if lanes == 1 else f"{lanes} samples of {bits} bits, the earliest in the low bits"


def last_remark(lanes: int) -> str:
    """The comment on the port that marks the end of a frame of channels."""
    return "The output is of the last channel" if lanes == 1 else "The beat ends with the last channel"


def split(beat: Value, lanes: int) -> list[Value]:
    """The signed samples of a beat."""
    if lanes == 1:
        return [beat]
    bits = len(beat) // lanes
    return [beat[lane * bits : (lane + 1) * bits].as_signed() for lane in range(lanes)]


def joined(samples: Sequence[Value]) -> Value:
    """The beat of these samples."""
    return samples[0] if len(samples) == 1 else Cat(*samples)


def stream_ports(input_bits: int, output_bits: int, lanes: tuple[int, int] = (1, 1)) -> dict[str, Port]:
    """The ports of a block with a stream on each side, of samples with these bits."""
    input_lanes, output_lanes = lanes
    return {
        "i_valid": input_port(1, "An input is offered"),
        "i_ready": output_port(1, "It can be taken"),
        "i_payload": input_port(beat_shape(input_bits, input_lanes), beat_remark(input_bits, input_lanes)),
        "o_valid": output_port(1, "An output is offered"),
        "o_ready": input_port(1, "The receiver can take it"),
        "o_payload": output_port(beat_shape(output_bits, output_lanes), beat_remark(output_bits, output_lanes)),
    }
