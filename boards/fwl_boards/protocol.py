"""The serial link's bytes, for both of its ends.

A sample travels in bytes of seven bits, lowest first. A byte with its top bit set is a command, to which the board
gives one such byte in reply, once it has passed on all that came before.
"""

import zlib

from fwl_design.design import Design

BAUD = 1_000_000  # It divides both boards' clocks exactly.
QUEUE_BYTES = 512
RESET, MARK = 0x80, 0x81
IDENTIFY = (0x82, 0x83, 0x84, 0x85)


def bytes_for(bits: int) -> int:
    return -(-bits // 7)


def identity(design: Design) -> bytes:
    """The replies to IDENTIFY: a checksum of all that decides the output's bits."""
    checksum = zlib.crc32(
        design.model_dump_json(include={"coefficients", "form", "data", "formats", "hardware"}).encode()
    )
    return bytes(0xC0 | checksum >> 6 * index & 0x3F for index in range(len(IDENTIFY)))
