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

_MOST_STALE_BYTES = 1 << 22


class Port(Protocol):
    def write(self, data: bytes, /) -> object: ...

    def read(self, size: int, /) -> bytes:
        """Fewer bytes, or none, after a time-out."""


@contextmanager
def opened(name: str) -> Iterator[Port]:
    toolchain.require("serial")
    import serial

    try:
        with serial.Serial(name, protocol.BAUD, timeout=2, write_timeout=2) as port:
            yield port
    except (serial.SerialException, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise ToolError(f"{name}: the serial port failed: {error}") from None


class _Host:
    def __init__(self, design: Design, port: Port) -> None:
        self._design, self._port = design, port
        self._due: deque[int] = deque()
        self._pending: list[int] = []
        self.compared = 0

    def _byte(self) -> int:
        if not (data := self._port.read(1)):
            raise ToolError(
                f"the board stopped answering after {self.compared:,} outputs; "
                "check the port, and that the bitstream from `fwl board` is loaded"
            )
        return data[0]

    def start(self) -> None:
        self._port.write(bytes([protocol.RESET, *protocol.IDENTIFY]))
        answered = any(self._byte() == protocol.RESET for _ in range(_MOST_STALE_BYTES))
        if not answered or bytes(self._byte() for _ in protocol.IDENTIFY) != protocol.identity(self._design):
            raise InputError("the board holds another design; build this one with `fwl board`, and load it")

    def _receive(self) -> bool:
        """Takes one byte. True if it was a mark."""
        if (byte := self._byte()) & 0x80:
            return byte == protocol.MARK
        self._pending.append(byte)
        if len(self._pending) == protocol.bytes_for(self._design.data.output_bits):
            sign = 1 << 7 * len(self._pending) - 1
            got = (sum(part << 7 * index for index, part in enumerate(self._pending)) ^ sign) - sign
            expected, self._pending = self._due.popleft() if self._due else "nothing", []
            if got != expected:
                raise MismatchError(
                    f"Mismatch at output sample {self.compared}: the model gives {expected}, the board gave {got}."
                )
            self.compared += 1
        return False

    def stream(self, blocks: Iterable[Array], report: Progress) -> None:
        model, size = self._design.model(), protocol.bytes_for(self._design.data.input_bits)
        # No more is under way than the board's queue holds; a mark comes back when it is empty again.
        count = (protocol.QUEUE_BYTES - 16) // size
        for block in blocks:
            self._due.extend(model.run(block).tolist())
            for start in range(0, len(block), count):
                samples = block[start : start + count].tolist()
                self._port.write(bytes([*(v >> 7 * k & 0x7F for v in samples for k in range(size)), protocol.MARK]))
                while not self._receive():
                    pass
                report(f"Compared {self.compared:,} outputs")
        while self._due:
            self._receive()


def stream(design: Design, port: Port, blocks: Iterable[Array], report: Progress = silent) -> int:
    """Resets the filter first. Returns the number of outputs compared; raises MismatchError at the first difference."""
    host = _Host(design, port)
    host.start()
    host.stream(blocks, report)
    return host.compared
