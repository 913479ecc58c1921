"""The wrapper that holds the seeded faults, in Verilog, VHDL and Amaranth.

The Verilog and the VHDL hold every fault, and read from a file which one is to act, so that a simulator compiles them
once.
"""

import re
from types import SimpleNamespace

from amaranth import Cat, ClockDomain, ClockSignal, DomainRenamer, Module, Mux, ResetInserter, ResetSignal, Signal
from amaranth.lib import wiring

from fwl_hdl.elaborate.core import Core
from seeded_faults import SOUND, SOUND_CONFIG, faults_of

# The wrapper is for a core of two channels, whose samples leave padding in 16 bits of TDATA.
TDATA_BITS = 16


def _sound_wires(design):
    return SOUND | SOUND_CONFIG if design.config else SOUND


def _choices(design, wire):
    """The number and the expression of each fault that changes a wire."""
    faults = faults_of(design).values()
    return [(number, fault.wires[wire]) for number, fault in enumerate(faults) if wire in fault.wires]


def _config_text(design, **pieces):
    """The pieces of a wrapper that only a core that reloads needs."""
    return SimpleNamespace(**{name: text if design.config else "" for name, text in pieces.items()})


def verilog_wrapper(design, inner, choice_file):
    config = _config_text(
        design,
        ports="""input [31:0] s_axis_config_tdata, input s_axis_config_tvalid, s_axis_config_tlast,
    output s_axis_config_tready, config_error,""",
        logic="""wire core_c_ready, core_error;
    wire c_valid = s_axis_config_tvalid, c_last = s_axis_config_tlast;
    wire c_low_bit = s_axis_config_tdata[0], c_top_bits_differ = ^s_axis_config_tdata[31:30];
    assign {s_axis_config_tready, config_error} = {c_ready, c_error};
    reg was_word = 0, was_end = 0, was_error = 0, had_error = 0;
    always @(posedge aclk) begin
        was_word <= aresetn & c_valid & core_c_ready;
        was_end <= aresetn & c_valid & core_c_ready & c_last;
        was_error <= core_error === 1'b1;
        had_error <= aresetn & (had_error | core_error);
    end""",
        connections=""".s_axis_config_tdata({s_axis_config_tdata[31:1], core_c_low_bit}),
        .s_axis_config_tvalid(core_c_valid), .s_axis_config_tlast(core_c_last),
        .s_axis_config_tready(core_c_ready), .config_error(core_error),""",
    )
    assignments = []
    for wire, sound in _sound_wires(design).items():
        faulty = "".join(f"fault == {number} ? ({expression}) : " for number, expression in _choices(design, wire))
        assignments.append(f"assign {wire} = {faulty}{sound};")
    assignments = "\n    ".join(assignments)
    top = TDATA_BITS - 1
    return f"""
module {design.name} (
    {config.ports}
    input aclk, aresetn, s_axis_tvalid, m_axis_tready, input [{top}:0] s_axis_tdata,
    output s_axis_tready, m_axis_tvalid, m_axis_tlast, output [{top}:0] m_axis_tdata
);
    integer fault, file, status;
    initial begin
        file = $fopen("{choice_file}", "r");
        status = $fscanf(file, "%d", fault);
    end

    wire {", ".join(_sound_wires(design))}, core_ready, core_valid, core_last;
    wire [{top}:0] core_data;
    wire X = 1'bx, s_valid = s_axis_tvalid, m_ready = m_axis_tready;
    wire s_low_bit = s_axis_tdata[0], s_top_bit = s_axis_tdata[{top}];
    wire core_low_bit = core_data[0], core_top_bit = core_data[{top}];
    assign {{s_axis_tready, m_axis_tvalid, m_axis_tlast}} = {{s_ready, m_valid, m_last}};
    assign m_axis_tdata = {{m_top_bit, core_data[{top - 1}:1], m_low_bit}};
    {config.logic}
    {inner} core (
        {config.connections}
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


def vhdl_wrapper(design, inner, choice_file):
    config = _config_text(
        design,
        ports="""s_axis_config_tdata : in std_logic_vector(31 downto 0);
    s_axis_config_tvalid, s_axis_config_tlast : in std_logic; s_axis_config_tready, config_error : out std_logic;""",
        signals="""alias c_valid is s_axis_config_tvalid;
    alias c_last is s_axis_config_tlast;
    signal core_c_ready, core_error, c_low_bit, c_top_bits_differ : std_logic;
    signal core_c_data : std_logic_vector(31 downto 0);
    signal was_word, was_end, was_error, had_error : std_logic := '0';""",
        logic="""c_low_bit <= s_axis_config_tdata(0);
    c_top_bits_differ <= xor s_axis_config_tdata(31 downto 30);
    core_c_data <= s_axis_config_tdata(31 downto 1) & core_c_low_bit;
    s_axis_config_tready <= c_ready;
    config_error <= c_error;
    process (aclk) begin
        if rising_edge(aclk) then
            was_word <= aresetn and c_valid and core_c_ready;
            was_end <= aresetn and c_valid and core_c_ready and c_last;
            was_error <= '1' when core_error = '1' else '0';
            had_error <= aresetn and (had_error or core_error);
        end if;
    end process;""",
        connections="""s_axis_config_tdata => core_c_data, s_axis_config_tvalid => core_c_valid,
        s_axis_config_tlast => core_c_last, s_axis_config_tready => core_c_ready, config_error => core_error,""",
    )
    assignments = []
    for wire, sound in _sound_wires(design).items():
        faulty = "".join(f"{_as_vhdl(text)} when fault = {number} else " for number, text in _choices(design, wire))
        assignments.append(f"{wire} <= {faulty}{sound};")
    assignments = "\n    ".join(assignments)
    top = TDATA_BITS - 1
    return f"""
library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

entity {design.name} is port (
    {config.ports}
    aclk, aresetn, s_axis_tvalid, m_axis_tready : in std_logic; s_axis_tdata : in std_logic_vector({top} downto 0);
    s_axis_tready, m_axis_tvalid, m_axis_tlast : out std_logic; m_axis_tdata : out std_logic_vector({top} downto 0)
);
end entity;

architecture faulty of {design.name} is
    impure function chosen return integer is
        file choice : text open read_mode is "{choice_file}";
        variable text_line : line;
    begin
        readline(choice, text_line);
        return integer'value(text_line.all);
    end function;
    constant fault : integer := chosen;

    signal {", ".join(_sound_wires(design))}, core_ready, core_valid, core_last : std_logic;
    signal core_in_data, core_data : std_logic_vector({top} downto 0);
    alias s_valid is s_axis_tvalid;
    alias m_ready is m_axis_tready;
    signal s_low_bit, s_top_bit, core_low_bit, core_top_bit, third, drained : std_logic;
    signal was_reset, was_offered, was_stalled, has_started, odd, was_third : std_logic := '0';
    signal given, idle : natural := 0;
    {config.signals}
begin
    {config.logic}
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
        {config.connections}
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
        self.expressions = _sound_wires(design) | fault.wires
        self.reloads = bool(design.config)
        super().__init__(self.core.signature)

    def elaborate(self, platform):
        m = Module()
        core = self.core
        wires = {name: Signal(name=name) for name in self.expressions}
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
        if self.reloads:
            names |= self.wrap_config(m, wires)
        m.d.comb += [wires[name].eq(eval(text, names)) for name, text in self.expressions.items()]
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

    def wrap_config(self, m, wires):
        """Passes the config stream through its wires. Returns the further names that an expression may use."""
        core = self.core
        was = {name: Signal(name=name) for name in ("was_word", "was_end", "was_error", "had_error")}
        is_word_taken = ~ResetSignal() & self.config.valid & core.config.ready
        m.d.unreset += [
            was["was_word"].eq(is_word_taken),
            was["was_end"].eq(is_word_taken & self.config_last),
            was["was_error"].eq(core.config_error),
            was["had_error"].eq(~ResetSignal() & (was["had_error"] | core.config_error)),
        ]
        m.d.comb += [
            core.config.valid.eq(wires["core_c_valid"]),
            core.config.payload.eq(Cat(wires["core_c_low_bit"], self.config.payload[1:])),
            core.config_last.eq(wires["core_c_last"]),
            self.config.ready.eq(wires["c_ready"]),
            self.config_error.eq(wires["c_error"]),
        ]
        return was | {
            "c_valid": self.config.valid,
            "c_last": self.config_last,
            "c_low_bit": self.config.payload[0],
            "c_top_bits_differ": self.config.payload[30:].xor(),
            "core_c_ready": core.config.ready,
            "core_error": core.config_error,
        }
