"""Faults in a wrapper around a core, written once for Verilog, VHDL and Amaranth.

The wrapper knows nothing of the core but its ports. It passes each of them through a one-bit wire, and a fault gives
some of those wires another expression. The Verilog and the VHDL hold every fault, and read from a file which one is
to act, so that a simulator compiles them once.
"""

import re
from dataclasses import dataclass

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, ResetInserter, ResetSignal, Signal
from amaranth.lib import wiring

from fwl_hdl.elaborate.core import Core

# The wrapper is for a core of two channels, whose samples leave padding in 16 bits of TDATA.
TDATA_BITS = 16

# Each wire that a fault may change, with its expression in a sound wrapper. Expressions use ~, &, | and ^, with
# parentheses wherever two kinds meet, on the wrapper's inputs, the core's outputs, X, and these registers:
#   was_reset, was_offered, was_stalled: on the clock before, aresetn was low, s_valid high, or an output not taken.
#   has_started: there has been a clock out of reset.    odd: changes on every clock.
#   third: the core has given two outputs since power-up.    was_third: so it had on the clock before.
#   drained: nothing has gone in or come out for four clocks.
SOUND = {
    "core_resetn": "aresetn",
    "core_in_valid": "s_valid",
    "core_in_low_bit": "s_low_bit",
    "core_out_ready": "m_ready",
    "s_ready": "core_ready",
    "m_valid": "core_valid",
    "m_low_bit": "core_low_bit",
    "m_top_bit": "core_top_bit",
    "m_last": "core_last",
}


@dataclass(frozen=True)
class Fault:
    check: str | None  # The one that must catch it.
    wires: dict[str, str]
    needs: str | None = None  # What a simulator must have, for this fault to exist in it.


def fault(check, needs=None, **wires):
    return Fault(check, wires, needs)


FAULTS = {
    "no fault": fault(None),
    "a wrong value": fault("value", m_low_bit="core_low_bit ^ third"),
    "a wrong TLAST": fault("last", m_last="core_last ^ third"),
    "no sign extension": fault("value", "padding", m_top_bit="core_top_bit & ~core_top_bit"),
    "padding is not ignored": fault("value", "padding", core_in_low_bit="s_low_bit ^ s_top_bit"),
    "an output is lost": fault("value", m_valid="core_valid & ~third"),
    "an output comes twice": fault("value", core_out_ready="m_ready & (~third | was_third)"),
    "an output after the last": fault("extra", m_valid="core_valid | drained"),
    "the last outputs never come": fault("deadline", m_valid="core_valid & was_offered"),
    "no input is taken": fault("deadline", core_in_valid="s_valid & ~s_valid"),
    "half the throughput": fault("deadline", s_ready="core_ready & odd", core_in_valid="s_valid & odd"),
    "valid is ignored": fault("extra", core_in_valid="s_valid | ~s_valid"),
    "ready is ignored": fault("changed", core_out_ready="m_ready | ~m_ready"),
    "data changes in a stall": fault("changed", m_low_bit="core_low_bit ^ was_stalled"),
    "TLAST changes in a stall": fault("changed", m_last="core_last ^ was_stalled"),
    "valid falls in a stall": fault("withdrawn", m_valid="core_valid & ~was_stalled"),
    "valid in reset": fault("reset", m_valid="core_valid | (was_reset & has_started)"),
    "ready in reset": fault("reset", s_ready="core_ready | was_reset"),
    "state survives a reset": fault(
        "value",
        core_resetn="aresetn | has_started",
        core_in_valid="s_valid & ~was_reset",
        s_ready="core_ready & ~was_reset",
        m_valid="core_valid & ~was_reset",
    ),
    "ready follows ready": fault("combinational", s_ready="core_ready & m_ready", core_in_valid="s_valid & m_ready"),
    "ready follows valid": fault("combinational", s_ready="core_ready & s_valid"),
    "valid follows ready": fault("combinational", m_valid="core_valid & m_ready"),
    "valid follows reset": fault("combinational", m_valid="core_valid & aresetn"),
    "data follows data": fault("combinational", m_low_bit="core_low_bit ^ (drained & s_low_bit)"),
    "undefined data": fault("undefined", "four states", m_low_bit="core_low_bit ^ (third & X)"),
    "undefined TLAST": fault("undefined", "four states", m_last="core_last ^ (third & X)"),
    "undefined valid": fault("undefined", "four states", m_valid="core_valid ^ (third & X)"),
    "undefined ready": fault("undefined", "four states", s_ready="core_ready ^ (third & X)"),
}


def _choices(wire):
    """The number and the expression of each fault that changes a wire."""
    return [(number, fault.wires[wire]) for number, fault in enumerate(FAULTS.values()) if wire in fault.wires]


def verilog_wrapper(name, inner, choice_file):
    assignments = []
    for wire, sound in SOUND.items():
        faulty = "".join(f"fault == {number} ? ({expression}) : " for number, expression in _choices(wire))
        assignments.append(f"assign {wire} = {faulty}{sound};")
    assignments = "\n    ".join(assignments)
    top = TDATA_BITS - 1
    return f"""
module {name} (
    input aclk, aresetn, s_axis_tvalid, m_axis_tready, input [{top}:0] s_axis_tdata,
    output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [{top}:0] m_axis_tdata
);
    integer fault, file, status;
    initial begin
        file = $fopen("{choice_file}", "r");
        status = $fscanf(file, "%d", fault);
    end

    wire {", ".join(SOUND)}, core_ready, core_valid, core_last;
    wire [{top}:0] core_data;
    wire X = 1'bx, s_valid = s_axis_tvalid, m_ready = m_axis_tready;
    wire s_low_bit = s_axis_tdata[0], s_top_bit = s_axis_tdata[{top}];
    wire core_low_bit = core_data[0], core_top_bit = core_data[{top}];
    assign {{s_axis_tready, m_axis_tvalid, m_axis_tlast}} = {{s_ready, m_valid, m_last}};
    assign m_axis_tdata = {{m_top_bit, core_data[{top - 1}:1], m_low_bit}};
    {inner} core (
        .aclk(aclk), .aresetn(core_resetn),
        .s_axis_tdata({{s_axis_tdata[{top}:1], core_in_low_bit}}), .s_axis_tvalid(core_in_valid),
        .s_axis_tready(core_ready), .m_axis_tdata(core_data), .m_axis_tvalid(core_valid),
        .m_axis_tready(core_out_ready), .m_axis_tlast(core_last)
    );

    reg was_reset = 0, was_offered = 0, was_stalled = 0, has_started = 0, odd = 0, was_third = 0;
    integer given = 0, idle = 0;
    wire third = given == 2, drained = idle == 4;
    always @(posedge aclk) begin
        was_reset <= ~aresetn;
        was_offered <= s_valid;
        was_stalled <= aresetn & core_valid & ~m_ready;
        has_started <= has_started | aresetn;
        odd <= ~odd;
        was_third <= third & core_valid;
        if (aresetn & core_valid & core_out_ready) given <= given + 1;
        idle <= aresetn & ~s_valid & ~core_valid ? idle + 1 : 0;
    end

    {assignments}
endmodule
"""


def _as_vhdl(expression):
    operators = {"~": "not ", "&": "and", "|": "or", "^": "xor", "X": "'U'"}
    return re.sub(r"[~&|^X]", lambda symbol: operators[symbol[0]], expression)


def vhdl_wrapper(name, inner, choice_file):
    assignments = []
    for wire, sound in SOUND.items():
        faulty = "".join(f"{_as_vhdl(text)} when fault = {number} else " for number, text in _choices(wire))
        assignments.append(f"{wire} <= {faulty}{sound};")
    assignments = "\n    ".join(assignments)
    top = TDATA_BITS - 1
    return f"""
library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

entity {name} is port (
    aclk, aresetn, s_axis_tvalid, m_axis_tready : in std_logic; s_axis_tdata : in std_logic_vector({top} downto 0);
    s_axis_tready, m_axis_tvalid, m_axis_tlast : out std_logic; m_axis_tdata : out std_logic_vector({top} downto 0)
);
end entity;

architecture faulty of {name} is
    impure function chosen return integer is
        file choice : text open read_mode is "{choice_file}";
        variable text_line : line;
    begin
        readline(choice, text_line);
        return integer'value(text_line.all);
    end function;
    constant fault : integer := chosen;

    signal {", ".join(SOUND)}, core_ready, core_valid, core_last : std_logic;
    signal core_in_data, core_data : std_logic_vector({top} downto 0);
    alias s_valid is s_axis_tvalid;
    alias m_ready is m_axis_tready;
    signal s_low_bit, s_top_bit, core_low_bit, core_top_bit, third, drained : std_logic;
    signal was_reset, was_offered, was_stalled, has_started, odd, was_third : std_logic := '0';
    signal given, idle : natural := 0;
begin
    s_low_bit <= s_axis_tdata(0);
    s_top_bit <= s_axis_tdata({top});
    core_low_bit <= core_data(0);
    core_top_bit <= core_data({top});
    core_in_data <= s_axis_tdata({top} downto 1) & core_in_low_bit;
    s_axis_tready <= s_ready;
    m_axis_tvalid <= m_valid;
    m_axis_tlast <= m_last;
    m_axis_tdata <= m_top_bit & core_data({top - 1} downto 1) & m_low_bit;
    core : entity work.{inner} port map (
        aclk => aclk, aresetn => core_resetn, s_axis_tdata => core_in_data, s_axis_tvalid => core_in_valid,
        s_axis_tready => core_ready, m_axis_tdata => core_data, m_axis_tvalid => core_valid,
        m_axis_tready => core_out_ready, m_axis_tlast => core_last
    );

    third <= '1' when given = 2 else '0';
    drained <= '1' when idle = 4 else '0';
    process (aclk) begin
        if rising_edge(aclk) then
            was_reset <= not aresetn;
            was_offered <= s_valid;
            was_stalled <= aresetn and core_valid and not m_ready;
            has_started <= has_started or aresetn;
            odd <= not odd;
            was_third <= third and core_valid;
            given <= given + 1 when aresetn and core_valid and core_out_ready;
            idle <= idle + 1 when aresetn and not s_valid and not core_valid else 0;
        end if;
    end process;

    {assignments}
end architecture;
"""


class FaultyComponent(wiring.Component):
    """The same wrapper in Amaranth, with one fault."""

    def __init__(self, design, fault):
        self.core = Core(design)
        self.fault = fault
        super().__init__(self.core.signature)

    def elaborate(self, platform):
        m = Module()
        core = self.core
        wires = {name: Signal(name=name) for name in SOUND}
        m.submodules.core = DomainRenamer("unreset")(ResetInserter(~wires["core_resetn"])(core))
        m.domains.unreset = unreset = ClockDomain(reset_less=True)
        m.d.comb += unreset.clk.eq(ClockSignal())

        registers = ("was_reset", "was_offered", "was_stalled", "has_started", "odd", "was_third")
        was = {name: Signal(name=name) for name in registers}
        given = Signal(32)
        idle = Signal(32)
        aresetn = ~ResetSignal()
        names = was | {
            "aresetn": aresetn,
            "s_valid": self.i.valid,
            "s_low_bit": self.i.payload[0],
            "m_ready": self.o.ready,
            "core_ready": core.i.ready,
            "core_valid": core.o.valid,
            "core_low_bit": core.o.payload[0],
            "core_top_bit": core.o.payload[-1],
            "core_last": core.last,
            "third": given == 2,
            "drained": idle == 4,
        }
        m.d.unreset += [
            was["was_reset"].eq(~aresetn),
            was["was_offered"].eq(self.i.valid),
            was["was_stalled"].eq(aresetn & core.o.valid & ~self.o.ready),
            was["has_started"].eq(was["has_started"] | aresetn),
            was["odd"].eq(~was["odd"]),
            was["was_third"].eq(names["third"] & core.o.valid),
            given.eq(given + (aresetn & core.o.valid & core.o.ready)),
            idle.eq(Mux(aresetn & ~self.i.valid & ~core.o.valid, idle + 1, 0)),
        ]
        m.d.comb += [wires[name].eq(eval(text, names)) for name, text in (SOUND | self.fault.wires).items()]
        m.d.comb += [
            core.i.valid.eq(wires["core_in_valid"]),
            core.i.payload.eq(Cat(wires["core_in_low_bit"], self.i.payload[1:])),
            core.o.ready.eq(wires["core_out_ready"]),
            self.i.ready.eq(wires["s_ready"]),
            self.o.valid.eq(wires["m_valid"]),
            self.o.payload.eq(Cat(wires["m_low_bit"], core.o.payload[1:])),
            self.last.eq(wires["m_last"]),
        ]
        return m
