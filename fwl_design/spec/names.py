"""Which names a Verilog module may have."""

import re
import unicodedata

from fwl_design import limits

# IEEE 1800-2017, which holds those of 1364-2005: many flows read .v files as SystemVerilog.
_KEYWORDS = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind bins
binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config const
constraint context continue cover covergroup coverpoint cross deassign default defparam design disable dist do edge
else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup endinterface endmodule
endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask enum event eventually expect
export extends extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input
inside instance int integer interconnect interface intersect join join_any join_none large let liblist library local
localparam logic longint macromodule matches medium modport module nand negedge nettype new nexttime nmos nor
noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge primitive priority program
property protected pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase
randsequence rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1
s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled signed small
soft solve specify specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on
sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1
triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored
virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
# Simulators reserve these, and Verilator refuses a top module that is named like one of its ports.
_TAKEN = """
bool wone wreal std mailbox process semaphore TOP aclk aresetn s_axis_tdata s_axis_tvalid s_axis_tready
m_axis_tdata m_axis_tvalid m_axis_tready m_axis_tlast
"""
_RESERVED = frozenset((_KEYWORDS + _TAKEN).split())


def checked_name(name: str) -> str:
    """The name, if a module may have it. Otherwise raises ValueError with one that it may."""
    if len(name) > limits.NAME_LENGTH:
        raise ValueError(f"is over the limit of {limits.NAME_LENGTH} characters")
    if name in _RESERVED:
        raise ValueError(f'{name!r} is a reserved word in Verilog or a port of the core; try "{name}_filter"')
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        raise ValueError(
            f"{name!r} cannot name a Verilog module: start with a letter, and use letters, digits and single "
            f'underscores between them, such as "{name_from(name)}"'
        )
    return name


def name_from(text: str) -> str:
    """A legal name that resembles the text, such as a file's stem."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    longest = limits.NAME_LENGTH - 8  # Leaves room for "filter" to be added.
    name = re.sub(r"[^A-Za-z0-9]+", "_", plain)[:longest].strip("_") or "filter"
    if name[0].isdigit():
        return f"filter_{name}"
    return f"{name}_filter" if name in _RESERVED else name
