"""The serial link's bytes, for both of its ends.

A sample travels in bytes of seven bits, lowest first. A byte with its top bit set is a command, to which the board
gives one such byte in reply, once it has passed on all that came before.
"""

import zlib

from fwl_design.design import Design

BAUD = 1_000_000  # It divides both boards' clocks exactly.
QUEUE_BYTES = 512  # The board's queue of bytes that it has received.

DATA_BITS = 7
COMMAND_FLAG = 1 << DATA_BITS
RESET = 0x80  # Clears the filter. The reply is the same byte.
MARK = 0x81  # Does nothing. The reply is the same byte.
IDENTIFY = (0x82, 0x83, 0x84, 0x85)  # The replies are the design's `identity`.

# A byte of the identity has its top two bits set, so that it is neither RESET nor MARK.
_IDENTITY_FLAGS = 0xC0
_IDENTITY_BITS = 6


def bytes_for(bits: int) -> int:
    """How many bytes carry a sample of this width."""
    return -(-bits // DATA_BITS)


def encode(sample: int, bits: int) -> bytes:
    """The bytes that carry a sample of this width, signed or not."""
    return bytes((sample >> (DATA_BITS * index)) % COMMAND_FLAG for index in range(bytes_for(bits)))


def decode(data: bytes) -> int:
    """The signed sample that these bytes carry."""
    word = sum(byte << (DATA_BITS * index) for index, byte in enumerate(data))
    sign_bit = 1 << (DATA_BITS * len(data) - 1)
    return (word ^ sign_bit) - sign_bit


def identity(design: Design) -> bytes:
    """The replies to IDENTIFY: a checksum of all that decides the output's bits."""
    filters = {"stages"} if design.stages else {"coefficients", "form", "formats"}
    text = design.model_dump_json(include={*filters, "data", "hardware"})
    checksum = zlib.crc32(text.encode())
    parts = [(checksum >> (_IDENTITY_BITS * index)) % (1 << _IDENTITY_BITS) for index in range(len(IDENTIFY))]
    return bytes(_IDENTITY_FLAGS | part for part in parts)
