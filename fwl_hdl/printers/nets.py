"""The nets of one module: a name for each Amaranth signal, and a record of which bits are read."""

import re
from collections.abc import Iterable
from itertools import count

from amaranth import Signal

from fwl_hdl.blocks.block import KEEP, OPTIONAL, REMARK
from fwl_hdl.printers.description import Bits, Net


class Nets:
    """Signals are looked up by identity, since comparing two of them makes hardware."""

    def __init__(self, ports: Iterable[Signal]) -> None:
        self._remarked = {id(port) for port in ports}
        self._names = set[str]()
        self._nets: dict[int, Net] = {}
        self._preferred_names: dict[int, str] = {}
        self._aliases: dict[int, Signal] = {}
        self._read_masks: dict[Net, int] = {}
        self._new: list[Net] = []

    def unique(self, name: str) -> str:
        """This name, or else a numbered one. Case does not tell names apart, as in VHDL."""
        plain = re.sub("_+", "_", name)
        numbered = (f"{plain}_{number}" for number in count(2))
        if plain.lower() in self._names:
            plain = next(other for other in numbered if other.lower() not in self._names)
        self._names.add(plain.lower())
        return plain

    def rename(self, signal: Signal, name: str) -> None:
        """Gives a signal another name in this module. It must not have been mentioned yet."""
        self._preferred_names[id(signal)] = name

    def alias(self, signal: Signal, other: Signal) -> None:
        """Lets `signal` have no net of its own, and be printed as `other`."""
        self._aliases[id(signal)] = other

    def is_alias(self, signal: Signal) -> bool:
        return id(signal) in self._aliases

    def net(self, signal: Signal) -> Net:
        while self.is_alias(signal):
            signal = self._aliases[id(signal)]
        if id(signal) not in self._nets:
            name = self.unique(self._preferred_names.get(id(signal), signal.name))
            is_signed = signal.shape().signed and len(signal) > 1
            remark = signal.attrs.get(REMARK, "")
            net = Net(
                name, len(signal), is_signed, remark, is_kept=KEEP in signal.attrs, is_optional=OPTIONAL in signal.attrs
            )
            self._nets[id(signal)] = net
            self._read_masks[net] = 0
            self._new.append(net)
        return self._nets[id(signal)]

    def take_remark(self, signal: Signal) -> str:
        """The comment for an assignment to this signal: only the first has one, and a port's is in the header."""
        if id(signal) in self._remarked:
            return ""
        self._remarked.add(id(signal))
        return str(signal.attrs.get(REMARK, ""))

    def read(self, signal: Signal, low: int, width: int) -> Bits:
        net = self.net(signal)
        self._read_masks[net] |= ((1 << width) - 1) << low
        return Bits(net, low, width)

    def take_new(self) -> tuple[Net, ...]:
        """The nets that were first mentioned since the last call."""
        new = tuple(self._new)
        self._new.clear()
        return new

    def unread(self) -> list[Bits]:
        """Each run of bits that nothing has read."""
        runs = []
        for net, mask in self._read_masks.items():
            lowest_first = format(mask, f"0{net.width}b")[::-1]
            runs += [Bits(net, run.start(), len(run[0])) for run in re.finditer("0+", lowest_first)]
        return runs
