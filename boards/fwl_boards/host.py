"""The host's side of the link: streams samples through a board, and holds what comes back against the model."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

from fwl_boards import protocol, toolchain
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError, MismatchError, ToolError
from fwl_design.search.budget import Progress, silent

_MOST_STALE_BYTES = 1 << 22  # What an earlier, interrupted stream may have left on its way to the host.
_QUEUE_MARGIN = 16  # Bytes of the board's queue that samples leave free, for commands.
_TIMEOUT_SECONDS = 2


class Port(Protocol):
    """What the host needs of a serial port."""

    def write(self, data: bytes, /) -> object: ...

    def read(self, size: int, /) -> bytes:
        """Returns fewer bytes, or none, after a time-out."""


@contextmanager
def opened(name: str) -> Iterator[Port]:
    """The serial port of this name. Any failure of it, in the block too, becomes a ToolError."""
    toolchain.require("serial")
    import serial

    try:
        with serial.Serial(name, protocol.BAUD, timeout=_TIMEOUT_SECONDS, write_timeout=_TIMEOUT_SECONDS) as port:
            yield port
    except InputError:
        raise
    except (serial.SerialException, ValueError) as error:
        raise ToolError(f"{name}: the serial port failed: {error}") from None


def _batch_size(bits: int) -> int:
    """How many words of this width the board's queue can hold."""
    return (protocol.QUEUE_BYTES - _QUEUE_MARGIN) // protocol.bytes_for(bits)


class _Host:
    """One conversation with a board."""

    def __init__(self, design: Design, port: Port) -> None:
        self._design = design
        self._port = port
        self._outputs_due: deque[int] = deque()  # The model's outputs that the board has yet to give.
        self._partial_output = bytearray()
        self.compared = 0

    def start(self) -> None:
        """Resets the filter, and checks that the board holds this design, or the core that it is a setting of."""
        self._port.write(bytes([protocol.RESET, *protocol.IDENTIFY]))
        has_answered = any(self._read_byte() == protocol.RESET for _ in range(_MOST_STALE_BYTES))
        if not has_answered or self._read_identity() != protocol.identity(self._design):
            raise InputError("the board holds another design; build this one with `fwl board`, and load it")

    def load(self) -> None:
        """Sends the design's packet, and checks that the core has taken it."""
        self._port.write(bytes([protocol.LOAD]))
        self._read_byte()
        words = protocol.encode_packet(self._design.config)
        batch_size = _batch_size(protocol.WORD_BITS)
        for start in range(0, len(words), batch_size):
            self._send_batch(words[start : start + batch_size])
        self._port.write(bytes([protocol.CHECK]))
        if self._read_byte() != protocol.CHECK:
            raise ToolError("the board's core refused the setting, so bytes were lost; check the cable, and try again")

    def stream(self, blocks: Iterable[Array], report: Progress) -> None:
        """Sends the samples in batches that the board's queue can hold, and checks each output as it comes."""
        model = self._design.model()
        bits = self._design.data.input_bits
        batch_size = _batch_size(bits)
        for block in blocks:
            self._outputs_due.extend(model.run(block).tolist())
            for start in range(0, len(block), batch_size):
                samples = block[start : start + batch_size].tolist()
                self._send_batch([protocol.encode(sample, bits) for sample in samples])
                report(f"Compared {self.compared:,} outputs")
        while self._outputs_due:
            self._receive()

    def _send_batch(self, words: list[bytes]) -> None:
        """Returns when the mark after the words has come back, which shows that the queue is empty again."""
        self._port.write(b"".join(words) + bytes([protocol.MARK]))
        while self._receive() != protocol.MARK:
            pass

    def _receive(self) -> int:
        """Reads one byte and returns it. If it completes an output, that is checked."""
        byte = self._read_byte()
        if byte & protocol.COMMAND_FLAG:
            return byte
        self._partial_output.append(byte)
        if len(self._partial_output) == protocol.bytes_for(self._design.data.output_bits):
            self._check(protocol.decode(bytes(self._partial_output)))
            self._partial_output.clear()
        return byte

    def _check(self, output: int) -> None:
        expected = self._outputs_due.popleft() if self._outputs_due else "nothing"
        if output != expected:
            raise MismatchError(
                f"Mismatch at output sample {self.compared}: the model gives {expected}, the board gave {output}."
            )
        self.compared += 1

    def _read_identity(self) -> bytes:
        return bytes(self._read_byte() for _ in protocol.IDENTIFY)

    def _read_byte(self) -> int:
        data = self._port.read(1)
        if not data:
            raise ToolError(
                f"the board stopped answering after {self.compared:,} outputs; "
                "check the port, and that the bitstream from `fwl board` is loaded"
            )
        return data[0]


def stream(design: Design, port: Port, blocks: Iterable[Array], report: Progress = silent) -> int:
    """Resets the filter first. Returns the number of outputs compared; raises MismatchError at the first difference."""
    host = _Host(design, port)
    host.start()
    if design.config:
        # A reset keeps whatever setting an earlier stream has left.
        host.load()
    host.stream(blocks, report)
    return host.compared
