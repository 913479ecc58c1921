"""How deep each operand's memory is, and who writes it.

A value's place in a memory is the number of its sample, modulo the memory's depth. A memory that is written with the
input must reach back to its oldest operand. Where that costs more, it gets its samples from the memory before it, as
that one reads them for the last time. So the lanes of a long filter keep each sample only once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import ceil
from typing import NamedTuple

from fwl_design.graph.nodes import SAME_RATE
from fwl_hdl.schedule.cost import ram_cost
from fwl_hdl.schedule.folded.lanes import Lane, ReadPort
from fwl_hdl.schedule.folded.program import Program
from fwl_hdl.schedule.folded.timing import READ_STAGE
from fwl_hdl.targets.target import Target

# Slack in the backlog, for the clocks that an input takes to start its job, and a job to free its inputs.
_SPARE_BACKLOG = 4
_GIVERS_TRIED = 3  # A half-band filter's middle tap lies between two memories that could hand samples on.
_READS_TRIED = 4  # A giver's oldest read of a sample can come too late, but one a few samples newer does not.


@dataclass(frozen=True)
class Memory:
    place_bits: int  # It holds 2^place_bits samples of each value.
    giver: ReadPort | None = None  # The operand that hands its samples on to this memory, if not the input.
    handover_rows: frozenset[int] = frozenset()  # The rows in which it does so.


def backlog(program: Program) -> int:
    """How many inputs may wait for their jobs. It is enough never to stall a source that keeps to the budget."""
    if program.takes_input_when_idle:
        return 1
    burst = program.burst or 0
    if program.rate == SAME_RATE:
        return 2 + burst  # The one whose job is running, and the next.
    is_even = len({len(job) for job in program.jobs}) == 1
    longest_wait = len(program.jobs[0]) if is_even else len(program.rows)
    # While one frame's jobs run, this many frames of inputs come. One more may be part way in at each end.
    frames = ceil(longest_wait / program.clocks_for_an_input)
    if program.burst is not None:
        # A chain's budget need not be a whole number of clocks.
        frames = ceil(longest_wait * program.inputs_in_a_period / len(program.rows))
    return (frames + 2) * program.channels + _SPARE_BACKLOG + burst


def headroom(program: Program, lane: Lane) -> int:
    """The most inputs that can be written after a job's own newest one, before this lane has read its operands."""
    if program.takes_input_when_idle:
        return 0
    clocks_to_the_read = lane.skew + READ_STAGE
    jobs_to_the_read = ceil(clocks_to_the_read / program.shortest_job)
    if program.rate == SAME_RATE:
        return backlog(program) - 1 + jobs_to_the_read
    # An input comes in each clock. A queue also fills in a stall, as far as the jobs that have ended leave room.
    meanwhile = clocks_to_the_read if program.burst is None else jobs_to_the_read * program.stride
    # The jobs may go back to a frame's first channel, which is that many inputs more.
    return backlog(program) + program.channels + meanwhile


class _Read(NamedTuple):
    row: int
    frame: int  # The sample that it reads, in frames from the newest input of the first job.
    first_clock: int  # When the first channel's job reads it, from the start of the first job.
    last_clock: int  # The same for the last channel.


def _reads(program: Program, lane: Lane, port: ReadPort) -> list[_Read]:
    channels = program.channels
    reads = []
    first_rows = accumulate(map(len, program.jobs), initial=0)
    for phase, (job, first_row) in enumerate(zip(program.jobs, first_rows, strict=False)):
        newest = phase * program.rate.decimate // program.rate.interpolate
        for step, row in enumerate(job):
            product = row.products[port.lane]
            if product and port.side < len(product.delays):
                clock = first_row * channels + step + lane.skew
                frame = newest - product.delays[port.side] // channels
                reads.append(_Read(first_row + step, frame, clock, clock + (channels - 1) * len(job)))
    return reads


def _is_in_time(program: Program, given: _Read, read: _Read) -> bool:
    """Whether a sample that is handed on at one read is in the next memory by the time of the other."""
    periods = (given.frame - read.frame) // program.inputs_in_a_period
    least_lead = min(read.first_clock - given.first_clock, read.last_clock - given.last_clock)
    # It is written one clock after it is read, and can be read one clock after that.
    return periods * len(program.rows) * program.channels + least_lead >= 2


def _by_remainder(program: Program, reads: Sequence[_Read]) -> dict[int, list[_Read]]:
    """The reads in groups that meet the same samples, each with its oldest first."""
    groups: dict[int, list[_Read]] = {}
    for read in sorted(reads, key=lambda read: read.frame):
        groups.setdefault(read.frame % program.inputs_in_a_period, []).append(read)
    return groups


def _handed_on(program: Program, giver: ReadPort, offered: list[_Read], reads: list[_Read], lag: int) -> Memory | None:
    """A memory for these reads that the giver fills, which runs `lag` clocks ahead. None if it lacks some sample."""
    offers = _by_remainder(program, offered)
    handovers = []
    for remainder, group in _by_remainder(program, reads).items():
        oldest_reads = offers.get(remainder, [])[:_READS_TRIED]
        in_time = (given for given in oldest_reads if all(_is_in_time(program, given, read) for read in group))
        handover = next(in_time, None)
        if handover is None:
            return None
        handovers.append(handover)
    periods_ahead = 1 + ceil(max(lag, 0) / (len(program.rows) * program.channels))
    newest = max(given.frame for given in handovers) + periods_ahead * program.inputs_in_a_period
    frames = newest - min(read.frame for read in reads) + 1
    return Memory((frames * program.channels - 1).bit_length(), giver, frozenset(given.row for given in handovers))


def _fed_by_the_input(program: Program, lane: Lane, port: ReadPort) -> Memory:
    oldest = max(program.delays_of(port.lane, port.side))
    return Memory(max(oldest + headroom(program, lane), 1).bit_length())


def memories_of(program: Program, lanes: Sequence[Lane], word_bits: int, target: Target) -> dict[ReadPort, Memory]:
    """The memory of each operand."""
    memories = {port: _fed_by_the_input(program, lane, port) for lane in lanes for port in lane.ports}
    if program.stores_results:
        # All are copies of one memory, with the same addresses.
        return dict.fromkeys(memories, max(memories.values(), key=lambda memory: memory.place_bits))

    def size(memory: Memory) -> int:
        return ram_cost(target, 1 << memory.place_bits, word_bits).size

    reads = {port: _reads(program, lanes[port.lane], port) for port in memories}
    newest_first = sorted(memories, key=lambda port: -max(read.frame for read in reads[port]))
    free_givers: list[ReadPort] = []
    for port in newest_first:
        for giver in reversed(free_givers[-_GIVERS_TRIED:]):
            lag = lanes[port.lane].skew - lanes[giver.lane].skew
            memory = _handed_on(program, giver, reads[giver], reads[port], lag)
            if memory and size(memory) < size(memories[port]):
                memories[port] = memory
                free_givers.remove(giver)
                break
        free_givers.append(port)
    return memories
