"""Reading a testbench's verdict from what it printed."""

import re
from dataclasses import dataclass

from fwl_design.design import Design
from fwl_hdl.ip.ports import padded
from fwl_sim.vectors import Vectors

# A folder that an earlier release made has a cocotb test that does not name its checks.
_FAIL_LINE = re.compile(r"FAIL run (\d+) output (\d+) clock (\d+): (?:\[(\w+)\] )?(.*)")
_BOTH_WORDS = re.compile(r"expected ([0-9a-f]+) got ([0-9a-f]+)$", re.IGNORECASE)
_PASS_LINE = re.compile(r"PASS (\d+) outputs")


@dataclass(frozen=True)
class Failure:
    """The first check that a core failed."""

    run: int
    output: int  # How many outputs of that run had been right.
    clock: int  # Counted from the start of the first run.
    check: str | None  # Its name in `CHECKS`.
    text: str


def failure_in(log: str) -> Failure | None:
    """The failure that a bench reported, if it did."""
    line = _FAIL_LINE.search(log)
    if line is None:
        return None
    run, output, clock, check, text = line.groups()
    return Failure(run=int(run), output=int(output), clock=int(clock), check=check, text=text.strip())


def outputs_passed(log: str, vectors: Vectors) -> int | None:
    """How many outputs a bench compared. None if it did not say that all passed, or if it compared too few."""
    line = _PASS_LINE.search(log)
    if line is None or int(line[1]) < vectors.outputs_due:
        return None
    return int(line[1])


def describe(failure: Failure, vectors: Vectors, design: Design) -> str:
    """A sentence that tells a user where the core went wrong, and how."""
    what = failure.text
    words = _BOTH_WORDS.search(what)
    if words:
        what = f"the model gives {_sample_text(words[1], design)}, the core gave {_sample_text(words[2], design)}"
    where = f"output sample {failure.output} of {vectors.labels[failure.run]} (clock {failure.clock})"
    return f"Mismatch at {where}: {what}."


def _sample_text(hex_word: str, design: Design) -> str:
    """A word of expected.hex as a signed number, with its TLAST."""
    bits = padded(design.data.output_bits)
    last, value = divmod(int(hex_word, 16), 1 << bits)
    if value >> (bits - 1):
        value -= 1 << bits
    return f"{value} with TLAST" if last else str(value)
