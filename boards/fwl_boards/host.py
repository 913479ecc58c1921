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


class _Host:
    """One conversation with a board."""

    def __init__(self, design: Design, port: Port) -> None:
        self._design = design
        self._port = port
        self._outputs_due: deque[int] = deque()  # The model's outputs that the board has yet to give.
        self._partial_output = bytearray()
        self.compared = 0

    def start(self) -> None:
        """Resets the filter, and checks that the board holds this design."""
        self._port.write(bytes([protocol.RESET, *protocol.IDENTIFY]))
        has_answered = any(self._read_byte() == protocol.RESET for _ in range(_MOST_STALE_BYTES))
        if not has_answered or self._read_identity() != protocol.identity(self._design):
            raise InputError("the board holds another design; build this one with `fwl board`, and load it")

    def stream(self, blocks: Iterable[Array], report: Progress) -> None:
        """Sends the samples in batches that the board's queue can hold, and checks each output as it comes."""
        model = self._design.model()
        batch_size = (protocol.QUEUE_BYTES - _QUEUE_MARGIN) // protocol.bytes_for(self._design.data.input_bits)
        for block in blocks:
            self._outputs_due.extend(model.run(block).tolist())
            for start in range(0, len(block), batch_size):
                self._send_batch(block[start : start + batch_size].tolist())
                report(f"Compared {self.compared:,} outputs")
        while self._outputs_due:
            self._receive()

    def _send_batch(self, samples: list[int]) -> None:
        """Returns when the mark after the samples has come back, which shows that the queue is empty again."""
        data = b"".join(protocol.encode(sample, self._design.data.input_bits) for sample in samples)
        self._port.write(data + bytes([protocol.MARK]))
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
    host.stream(blocks, report)
    return host.compared
