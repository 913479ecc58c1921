"""Sharing out a chain's error: the words between its stages, its recursive stages' states, and its CIC registers.

The output's own rounding takes half an LSB. Nearly all of the other half goes to the words between the stages and
to states, whose bits are dearest. CIC decimators then drop as many low bits as the rest allows.

A chain with further rates has one set of words for all. Each error then counts with its reach at the worst rate.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from math import floor, log2
from typing import NamedTuple, TypeAlias

import numpy as np

from fwl_design import limits
from fwl_design.design.chain.bounds import output_range, pruning_error, section_reaches
from fwl_design.design.chain.reach import Reach, Span, path_of, reach_through
from fwl_design.design.inner_words import with_words
from fwl_design.design.rate_table import shifted_cuts
from fwl_design.errors import InputError
from fwl_design.fixed.rounding import Rounding, error_range
from fwl_design.graph.cuts import Cuts
from fwl_design.graph.word_lengths import INNER_SHARE, fewest_fraction_bits
from fwl_design.record import updated
from fwl_design.spec.data import Data, output_width
from fwl_design.spec.lanes import lanes_needed
from fwl_design.spec.model import FilterSpec
from fwl_design.spec.tables import Hardware
from fwl_design.structures.coefficients import words_of
from fwl_design.structures.structure import AnyStage, DataFormat, final_rounding, link_input, relative_rates

# Of a recursive stage's ways to drop low bits, each with its words, the one to keep. It is told the stage's index.
Chooser: TypeAlias = Callable[[int, list[AnyStage]], AnyStage]

_LEFT_FOR_PRUNING = 0.12  # Of the inner error.
_MANY_BITS = 60  # Dropping this many gives a rounding's largest error.


def _prunable(stages: Sequence[AnyStage], hardware: Hardware) -> Iterator[int]:
    """The indices of the CIC decimators without lanes. In lanes, only an exact one can do without integrators."""
    rates = relative_rates(stages)
    for index, stage in enumerate(stages):
        cic = stage.graph().integrator_comb
        has_lanes = hardware.samples_per_clock > 1 and lanes_needed(hardware, rates[index], is_chain=True) > 1
        if cic and not cic.interpolates and not has_lanes:
            yield index


def _exact_growth(stage: AnyStage) -> int | None:
    """The fraction bits that a stage's exact output has, beyond those of its input. None if it is recursive."""
    if stage.structure.is_recursive:
        return None
    return max(word.fraction_bits for word in words_of(stage.coefficients))


def _output_point(stages: Sequence[AnyStage], data: Data) -> int:
    if data.output_fraction_bits is not None:
        return data.output_fraction_bits
    growths = [_exact_growth(stage) for stage in stages]
    if data.output_bits == "full" and None not in growths:
        return sum(filter(None, growths))
    return output_width(data) - 1 if data.input_format == "pdm" else 0


def _pruned(drops: tuple[int, ...], reaches: Sequence[Reach], room: float, most: int) -> tuple[int, ...]:
    """A CIC decimator's drops, from these on. The section that adds least error loses a bit, until no other can."""
    while True:
        options = []
        for section, limit in enumerate((*drops[1:], most)):
            if drops[section] < limit:
                option = (*drops[:section], drops[section] + 1, *drops[section + 1 :])
                options.append((pruning_error(option, reaches).magnitude, option))
        if not options or min(options)[0] > room:
            return drops
        _, drops = min(options)


def _shift(stage: AnyStage, at_lower_rate: AnyStage) -> int:
    """The bits by which a stage's input is shifted up at a lower rate, so that its sums keep their binary point."""
    return (_exact_growth(stage) or 0) - (_exact_growth(at_lower_rate) or 0)


def _widest(reaches: Iterable[Reach]) -> Reach:
    return Reach(*map(max, zip(*reaches, strict=True)))


def _widest_section_reaches(chains: Sequence[Sequence[AnyStage]], index: int) -> list[Reach]:
    """The `section_reaches` of one stage at the worst of a chain's rates, for the LSB that it has at the first."""
    at_each_rate = []
    for chain in chains:
        scale = 2.0 ** -_shift(chains[0][index], chain[index])
        reaches = section_reaches(chain[index], [path_of(stage) for stage in chain[index + 1 :]])
        at_each_rate.append([Reach(reach.positive * scale, reach.negative * scale) for reach in reaches])
    return [_widest(reaches) for reaches in zip(*at_each_rate, strict=True)]


class _Cut(NamedTuple):
    """A place at which a stage can drop the bits that the word after it lacks."""

    weight: float  # The most that this moves the output, for each LSB of that word.
    section: int | None  # Of a CIC decimator. None is the stage's own output.


class _Allocation:
    """The binary points of one chain. Each counts from the LSB of the chain's input."""

    def __init__(self, stages: Sequence[AnyStage], spec: FilterSpec, lower_rates: Sequence[Sequence[AnyStage]]) -> None:
        data = spec.data
        chains = [stages, *lower_rates]
        paths = [[path_of(stage) for stage in chain] for chain in chains]
        self._stages = stages
        self._full_scale = 2.0 ** (data.input_bits - 1)
        self._paths = paths[0]
        # Floors between the stages take no logic, but leave a small offset. Only "faithful" allows one.
        self.link_rounding: Rounding = "floor" if data.rounding == "faithful" else "half-up"
        self._output_point = _output_point(stages, data)
        self._reaches = [_widest(reach_through(chain[index + 1 :]) for chain in paths) for index in range(len(stages))]
        self._recursive = [index for index, stage in enumerate(stages) if stage.structure.is_recursive]
        self._section_reaches = {
            index: _widest_section_reaches(chains, index) for index in _prunable(stages, spec.hardware)
        }
        self._cuts = [self._cheapest_cut(index) for index in range(len(stages) - 1)]
        self.points = [0]  # Of the input, and of each stage's output.
        self.state_points: dict[int, int] = {}  # A recursive stage's error stays within INNER_SHARE of this LSB.
        self.drops: dict[int, tuple[int, ...]] = {}

        if (final_rounding(data.rounding).startswith("half") and data.output_bits != "full") or self._recursive:
            self._check_rounding(data)
            self._prune(INNER_SHARE - self._place_links())
        else:
            self._keep_exact()

    def _check_rounding(self, data: Data) -> None:
        if not final_rounding(data.rounding).startswith("half"):
            raise InputError(
                f'data.rounding: "{data.rounding}" errs by a whole LSB, which leaves none for the states of a '
                'recursive stage; use "half-even", "half-up" or "faithful"'
            )

    def _keep_exact(self) -> None:
        for stage in self._stages[:-1]:
            self.points.append(self.points[-1] + (_exact_growth(stage) or 0))
        self.points.append(self._output_point)

    def _cheapest_cut(self, index: int) -> _Cut:
        """Where a stage best drops the bits that the word after it lacks.

        Those that a CIC decimator drops before a comb count for less, since later stages stop what the comb raises.
        """
        cuts = [_Cut(self._reaches[index].of(Span(*error_range(_MANY_BITS, self.link_rounding))).magnitude, None)]
        for section, reach in enumerate(self._section_reaches.get(index, ())):
            exact_lsbs = 2.0 ** (_exact_growth(self._stages[index]) or 0)
            cuts.append(_Cut(reach.of(Span(-exact_lsbs, 0)).magnitude, section))
        return min(cuts, key=lambda cut: cut.weight)

    def _coarsest_point(self, index: int, combs: int) -> int:
        """Each comb doubles an error. Past this point that would outgrow the signal, and widen the word again."""
        peak = self._full_scale * reach_through(self._paths[: index + 1]).total
        return combs - floor(log2(peak))

    def _place_links(self) -> float:
        """Sets `points` and `state_points`. Returns a bound on the error that they cause, in the output's LSBs."""
        weights = [cut.weight for cut in self._cuts]
        weights += [INNER_SHARE * self._reaches[index].total for index in self._recursive]
        weights_at_output = np.array(weights) * 2.0**self._output_point
        share = 1 - _LEFT_FOR_PRUNING if self._section_reaches else 1
        wanted = fewest_fraction_bits(weights_at_output / share).tolist() if weights else []
        for index, reaches in self._section_reaches.items():
            if index < len(self._cuts):
                wanted[index] = max(wanted[index], self._coarsest_point(index, combs=len(reaches) // 2))
        errors = (weights_at_output * 2.0 ** -np.array(wanted)).tolist()

        for index, stage in enumerate(self._stages[:-1]):
            growth = _exact_growth(stage)
            if growth is not None and self.points[-1] + growth <= wanted[index]:
                wanted[index] = self.points[-1] + growth
                errors[index] = 0
            self.points.append(wanted[index])
        self.points.append(self._output_point)
        self.state_points = dict(zip(self._recursive, wanted[len(self._stages) - 1 :], strict=True))
        return float(sum(errors))

    def _prune(self, room: float) -> None:
        for done, (index, reaches) in enumerate(self._section_reaches.items()):
            in_output_lsbs = 2.0 ** (self._output_point - self.points[index])
            # Its result keeps at least the bits of the word that follows it.
            most = (_exact_growth(self._stages[index]) or 0) + self.points[index] - self.points[index + 1]
            first_cut = self._cuts[index].section if index < len(self._cuts) else None
            whole_sections = len(reaches) if first_cut is None else first_cut
            start = (0,) * whole_sections + (most,) * (len(reaches) - whole_sections)
            link_error = pruning_error(start, reaches).magnitude * in_output_lsbs  # It has been counted already.
            share = link_error + room / (len(self._section_reaches) - done)
            drops = _pruned(start, reaches, share / in_output_lsbs, most)
            room -= pruning_error(drops, reaches).magnitude * in_output_lsbs - link_error
            self.drops[index] = drops if any(drops) else ()


def _with_states(stage: AnyStage, state_point: int, spec: FilterSpec) -> list[AnyStage]:
    """A recursive stage with each of its ways to drop low bits, and words as for an output with this binary point."""
    aimed = replace(stage, data=updated(stage.data, output_fraction_bits=state_point, rounding="half-up"))
    options = [with_words(aimed, cuts, spec)[0] for cuts in stage.structure.cuts_to_try(aimed)]
    return [replace(option, data=stage.data) for option in options]


def _checked_bits(bits: int, point: int, number: int) -> int:
    if bits > limits.STORED_SAMPLE_BITS or abs(point) > limits.STORED_FRACTION_BITS:
        raise InputError(
            f"data: the output of stage {number} would need {bits} bits with {point} fraction bits, which is over the "
            "limit; bring each stage's gain nearer to 1, and round the output to a number of bits"
        )
    return max(bits, 2)


def overall_format(stages: Sequence[AnyStage], data: Data) -> DataFormat:
    """The words at both ends of a chain that has its own."""
    return DataFormat(
        input_bits=data.input_bits,
        input_format=data.input_format,
        output_bits=stages[-1].data.output_bits,
        output_fraction_bits=sum(stage.data.output_fraction_bits for stage in stages),
        rounding=data.rounding,
        overflow=data.overflow,
    )


def _in_the_words_of(worded: Sequence[AnyStage], lower_rate: Sequence[AnyStage]) -> list[AnyStage]:
    """The first stages of the chain at a lower rate, with the words of these."""
    return [
        replace(
            stage, coefficients=other.coefficients, rate=other.rate, cuts=shifted_cuts(stage.cuts, _shift(stage, other))
        )
        for stage, other in zip(worded, lower_rate, strict=False)
    ]


def _check_every_stage_passes(stages: Sequence[AnyStage]) -> None:
    """Raises InputError for a stage that gives only zeros, since no word can be scaled to those."""
    for number, stage in enumerate(stages, 1):
        if path_of(stage).reach.total == 0:
            raise InputError(
                f"stage {number} ({stage.title}) gives only zeros: with {stage.rate.text}, its kept outputs meet only "
                "stuffed zeros; drop its leading zero taps, or use factors without a common divisor"
            )


def with_chain_words(
    stages: Sequence[AnyStage], spec: FilterSpec, choose: Chooser, lower_rates: Sequence[Sequence[AnyStage]] = ()
) -> list[AnyStage]:
    """The stages with all their words, so that the chain is within 1 LSB of the ideal one and no link overflows.

    That also holds with the same words for each of `lower_rates`, which is the same chain at another of its rates.
    """
    _check_every_stage_passes(stages)
    data = spec.data
    allocation = _Allocation(stages, spec, lower_rates)
    worded: list[AnyStage] = []
    for index, stage in enumerate(stages):
        is_last = index == len(stages) - 1
        inputs = (
            link_input(worded[-1].data.output_bits)
            if worded
            else data.model_dump(include={"input_bits", "input_format"})
        )
        words = updated(
            stage.data,
            **inputs,
            output_fraction_bits=allocation.points[index + 1] - allocation.points[index],
            rounding=final_rounding(data.rounding) if is_last else allocation.link_rounding,
            overflow=data.overflow if is_last else "wrap",
        )
        stage = replace(stage, data=words, cuts=Cuts(register_drops=allocation.drops.get(index, ())))
        if index in allocation.state_points:
            stage = choose(index, _with_states(stage, allocation.state_points[index] - allocation.points[index], spec))
        bits = output_width(data)
        if not is_last or data.output_bits == "full":
            so_far = [*worded, stage]
            chains = [so_far, *(_in_the_words_of(so_far, chain) for chain in lower_rates)]
            bits = max(output_range(chain).bits for chain in chains)
            bits = _checked_bits(bits, allocation.points[index + 1], index + 1)
        worded.append(replace(stage, data=updated(stage.data, output_bits=bits)))
    return worded
