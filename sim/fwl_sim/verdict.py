"""Reading a testbench's verdict from what it printed."""

import re
from dataclasses import dataclass

from fwl_design.design import Design
from fwl_design.formats.numbers import twos_complement
from fwl_design.spec.lanes import port_lanes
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
    output: int  # How many output beats of that run had been right.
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
    lanes = port_lanes(design.hardware).outputs
    sample = failure.output * lanes
    when = f"clock {failure.clock}"
    if words := _BOTH_WORDS.search(what):
        expected = _sample_texts(words[1], design, lanes)
        given = _sample_texts(words[2], design, lanes)
        lane = next((lane for lane in range(lanes) if expected[lane] != given[lane]), 0)
        what = f"the model gives {expected[lane]}, the core gave {given[lane]}"
        sample += lane
        when += f", lane {lane}" if lanes > 1 else ""
    where = f"output sample {sample} of {vectors.labels[failure.run]} ({when})"
    return f"Mismatch at {where}: {what}."


def _sample_texts(hex_word: str, design: Design, lanes: int) -> list[str]:
    """Each lane of a word of expected.hex as a signed number. The last has the word's TLAST."""
    bits = padded(design.data.output_bits)
    rest = int(hex_word, 16)
    texts = []
    for _ in range(lanes):
        rest, value = divmod(rest, 1 << bits)
        texts.append(str(twos_complement(value, bits)))
    if rest:
        texts[-1] += " with TLAST"
    return texts
