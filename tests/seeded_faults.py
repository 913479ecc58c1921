"""Faults in a wrapper around a core, written once for Verilog, VHDL and Amaranth. `faulty_wrappers.py` builds it.

The wrapper knows nothing of the core but its ports. It passes each of them through a one-bit wire, and a fault gives
some of those wires another expression.
"""

from dataclasses import dataclass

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


# The further wires around a core that reloads. Its config stream gives c_valid, c_last, c_low_bit and
# c_top_bits_differ, and the core gives core_c_ready and core_error. There are these further registers:
#   was_word, was_end: on the clock before, the core took a word, or a word with TLAST.
#   was_error: core_error was high on the clock before.    had_error: it has been since the last reset.
SOUND_CONFIG = {
    "core_c_valid": "c_valid",
    "core_c_last": "c_last",
    "core_c_low_bit": "c_low_bit",
    "c_ready": "core_c_ready",
    "c_error": "core_error",
}

CONFIG_FAULTS = {
    "no fault": fault(None),
    "a wrong word": fault("value", core_c_low_bit="~c_low_bit"),
    "a word's high bits are not ignored": fault("value", core_c_low_bit="c_low_bit ^ c_top_bits_differ"),
    "the input beside a last word is wrong": fault("value", core_in_low_bit="s_low_bit ^ (c_valid & c_last)"),
    "the input just after a last word is wrong": fault("value", core_in_low_bit="s_low_bit ^ was_end"),
    "inputs wait while words load": fault(
        "deadline", s_ready="core_ready & ~was_word", core_in_valid="s_valid & ~was_word"
    ),
    "words load at half pace": fault("deadline", c_ready="core_c_ready & odd", core_c_valid="c_valid & odd"),
    "a word is lost while the core is busy": fault("error", c_ready="core_c_ready | (has_started & ~was_reset)"),
    "config valid is ignored": fault("error", core_c_valid="c_valid | ~c_valid"),
    "an idle word with TLAST is taken": fault("value", core_c_valid="c_valid | (c_last & was_word)"),
    "no error is shown": fault("error", c_error="core_error & ~core_error"),
    "the error comes late": fault("error", c_error="core_error & was_error"),
    "the error outlasts a good packet": fault("error", c_error="core_error | had_error"),
    "the error outlasts a reset": fault("error", c_error="core_error | (was_reset & was_error)"),
    "config ready in reset": fault("reset", c_ready="core_c_ready | was_reset"),
    "config ready follows valid": fault("combinational", c_ready="core_c_ready & c_valid"),
    "ready follows TLAST": fault("combinational", s_ready="core_ready & ~c_last"),
    "the error follows data": fault("combinational", c_error="core_error & c_low_bit"),
    "undefined config ready": fault("undefined", "four states", c_ready="core_c_ready ^ (third & X)"),
    "undefined error": fault("undefined", "four states", c_error="core_error ^ (third & X)"),
}


def faults_of(design):
    return CONFIG_FAULTS if design.config else FAULTS
