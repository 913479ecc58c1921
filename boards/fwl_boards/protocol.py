"""The serial link's bytes, for both of its ends.

A sample travels in bytes of seven bits, lowest first. A byte with its top bit set is a command, to which the board
gives one such byte in reply, once it has passed on all that came before.

A core that reloads also knows LOAD and CHECK. A packet's word travels like a sample, with its TLAST above its top bit.
"""

import zlib
from collections.abc import Sequence

from fwl_design import limits
from fwl_design.design import Design
from fwl_design.design.reload.identity import core_identity
from fwl_design.errors import InputError

BAUD = 1_000_000  # It divides both boards' clocks exactly.
QUEUE_BYTES = 512  # The board's queue of bytes that it has received.

DATA_BITS = 7
COMMAND_FLAG = 1 << DATA_BITS
RESET = 0x80  # Clears the filter. The reply is the same byte.
MARK = 0x81  # Does nothing. The reply is the same byte.
IDENTIFY = (0x82, 0x83, 0x84, 0x85)  # The replies are the design's `identity`.
# As RESET, and the data bytes that follow are a packet, up to its last word. A core may keep a setting waiting in
# mid-frame, and take no other meanwhile; the reset ends that, so no packet can block the link.
LOAD = 0x86
CHECK = 0x87  # The reply is the same byte, or REFUSED if the core has dropped the last packet.
REFUSED = 0x88

WORD_BITS = limits.PACKET_WORD_BITS + 1

# A byte of the identity has its top two bits set, so that it is no other reply.
_IDENTITY_FLAGS = 0xC0
_IDENTITY_BITS = 6


def check_one_lane(design: Design) -> None:
    """Raises InputError for a core with lanes, since the link carries one sample at a time."""
    if design.hardware.samples_per_clock > 1:
        raise InputError(
            "hardware.samples_per_clock: the boards' serial link carries one sample at a time; try the filter there "
            "without that key, or capture the core in your own design for `fwl compare`"
        )


def bytes_for(bits: int) -> int:
    """How many bytes carry a sample of this width."""
    return -(-bits // DATA_BITS)


def encode(sample: int, bits: int) -> bytes:
    """The bytes that carry a sample of this width, signed or not."""
    return bytes((sample >> (DATA_BITS * index)) % COMMAND_FLAG for index in range(bytes_for(bits)))


def encode_packet(words: Sequence[int]) -> list[bytes]:
    """The bytes that carry each word of a packet."""
    last_word = words[-1] | 1 << limits.PACKET_WORD_BITS
    return [encode(word, WORD_BITS) for word in (*words[:-1], last_word)]


def decode(data: bytes) -> int:
    """The signed sample that these bytes carry."""
    word = sum(byte << (DATA_BITS * index) for index, byte in enumerate(data))
    sign_bit = 1 << (DATA_BITS * len(data) - 1)
    return (word ^ sign_bit) - sign_bit


def _checksum(design: Design) -> int:
    if design.config:
        return core_identity(design)
    filters = {"stages"} if design.stages else {"coefficients", "form", "formats"}
    text = design.model_dump_json(include={*filters, "data", "hardware"})
    return zlib.crc32(text.encode())


def identity(design: Design) -> bytes:
    """The replies to IDENTIFY: a checksum of all that decides the output's bits, but for a setting that is loaded."""
    checksum = _checksum(design)
    parts = [(checksum >> (_IDENTITY_BITS * index)) % (1 << _IDENTITY_BITS) for index in range(len(IDENTIFY))]
    return bytes(_IDENTITY_FLAGS | part for part in parts)
