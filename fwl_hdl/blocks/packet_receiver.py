"""The configuration stream of a reloadable core."""

from amaranth import Module, Mux, Value

from fwl_design.wording import counted
from fwl_hdl.blocks.block import Block, Section, held, input_port, named, output_port
from fwl_hdl.blocks.logic import counter

_DESCRIPTION = (
    "Takes packets of {words}, each a whole setting. Their words go to a spare copy of the setting, so samples keep "
    "flowing. A packet of any other length is dropped, and sets `error` until a good one comes.\n"
    "\n"
    "After a good packet, it offers a mark that goes into the filter ahead of {start}. Each part of the filter "
    "changes over as the mark reaches it. No word is taken until the mark has come out again. A reset clears the "
    "mark but not `is_pending`, so the mark is then sent once more, and the setting is kept."
)
_RATE_DESCRIPTION = (
    "Takes packets of one word, which must be a known rate. Any other is dropped, and sets `error` until a good one "
    "comes. After a good packet, `offers_mark` rises ahead of {start}. No word is taken until `switched`. A "
    "reset does not cancel the change, so the setting is kept."
)


class PacketReceiver(Block):
    """Counts the words of each packet, and starts the change to its setting at a multiple of `frame` inputs."""

    def __init__(self, words: int, frame: int = 1, *, takes_rates: bool = False) -> None:
        """Where it `takes_rates`, a word can be wrong too, and no mark goes through the filter."""
        self._takes_rates = takes_rates
        self._words = words
        self._frame = frame
        ports = {
            "i_valid": input_port(1, "A word is offered"),
            "i_ready": output_port(1, "It can be taken"),
            "i_last": input_port(1, "It ends its packet"),
            "writes": output_port(1, "A word is taken"),
            "number": output_port(range(words + 1), f"Its place in the packet. It stops at {words}, past the end"),
            "accepts": output_port(1, "It completes a good packet"),
            "error": output_port(1, "The last packet was dropped"),
            "offers_mark": output_port(1, "Inputs from this clock on have the new setting"),
            "switch_taken": input_port(1, "The filter can take that mark"),
            "switched": input_port(1, "The mark leaves the filter, which needs the old setting no more"),
        }
        if frame > 1:
            ports["input_taken"] = input_port(1, "The core takes a sample")
        start = "the next input" if frame == 1 else f"the next frame of {frame} inputs"
        description = _DESCRIPTION
        if takes_rates:
            description = _RATE_DESCRIPTION
            del ports["switch_taken"]
            ports["switched"] = input_port(1, "The filter has the new setting")
            ports["is_known"] = input_port(1, "The word on offer is one of the rates")
        super().__init__("packet_receiver", description.format(words=counted(words, "word"), start=start), ports)

    def elaborate(self, platform: object) -> Module:
        block = Module()
        is_pending = held("is_pending", remark="A good packet's setting has not reached all of the filter yet")
        self._count_words(Section(block, "The words of a packet."), is_pending)

        section = Section(block, "The change to a new setting.")
        m = section.m
        switch = is_pending
        if not self._takes_rates:
            is_sent = named("is_sent", remark="The mark is on its way", resets=True)
            m.d.sync += is_sent.eq((is_sent | (self.offers_mark & self.switch_taken)) & ~self.switched)
            switch &= ~is_sent
        if self._frame > 1:
            switch &= counter(section, "channel", self._frame, self.input_taken).value == 0
        m.d.comb += self.offers_mark.eq(switch)
        m.d.sync += is_pending.eq((is_pending | self.accepts) & ~self.switched)
        return block

    def _count_words(self, section: Section, is_pending: Value) -> None:
        m = section.m
        is_running = named("is_running", remark="It is low in reset", resets=True)
        m.d.sync += is_running.eq(1)
        m.d.comb += self.i_ready.eq(is_running & ~is_pending)
        m.d.comb += self.writes.eq(self.i_valid & self.i_ready)
        ends = section.wire("ends", self.writes & self.i_last)
        is_whole = ends & (self.number == self._words - 1)
        m.d.comb += self.accepts.eq(is_whole & self.is_known if self._takes_rates else is_whole)
        counts = section.wire("counts", ends | (self.writes & (self.number != self._words)))
        section.load(self.number, Mux(self.i_last, 0, self.number + 1), counts)
        section.load(self.error, ~self.accepts, ends)
