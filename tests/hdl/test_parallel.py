"""What makes parallel cores small: retiming, free subtraction, delays in memory, and the use of DSP blocks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import fwl
from fwl_design.graph.nodes import Operand
from fwl_hdl import targets
from fwl_hdl.lowering import cost_of, planned_stages
from fwl_hdl.schedule.operations import Copy, Operation, Port, Sum
from fwl_hdl.schedule.pipeline import Pipeline
from fwl_hdl.schedule.polarity import inverter_bits
from fwl_hdl.schedule.retiming import retimed
from hardware_cases import DSP, plain
from support import needs_icarus, verify_quickly, with_hardware, with_taps


def datapath_of(design):
    (stage,) = planned_stages(design)
    return stage.plan.datapath


def lowpass(length, cutoff, bits, **hardware):
    return with_taps(np.rint(signal.firwin(length, cutoff) * 2**bits).astype(int).tolist(), bits, hardware)


@st.composite
def small_graphs(draw):
    """A port, four sums that each read the one before, and the result."""
    operations = [Operation("n0", Port(), (), draw(st.integers(1, 30)))]
    for number in range(1, 5):
        makers = (number - 1, draw(st.integers(0, number - 1)))
        operands = tuple(Operand(f"n{maker}", draw(st.sampled_from([0, 0, 1, 3]))) for maker in makers)
        operations.append(Operation(f"n{number}", Sum(), operands, draw(st.integers(1, 30))))
    return [*operations, Operation("y", Copy(), (Operand("n4"),), 1)]


@given(operations=small_graphs(), limit=st.integers(1, 2))
@settings(max_examples=40)
def test_no_placement_has_fewer_flip_flops_than_the_retimed_one(operations, limit):
    def flip_flops(pipeline):
        return (
            sum(pipeline.by_name[register.operation].bits for register in pipeline.registers())
            + 2 * pipeline.last_stage
        )

    names = [operation.name for operation in operations]
    placements = [np.cumsum([0, *steps, 0]).tolist() for steps in product(range(3), repeat=4)]
    pipelines = [Pipeline(tuple(operations), dict(zip(names, stages, strict=True))) for stages in placements]
    best = retimed(operations, limit, targets.planned_for("xc7"))
    assert best.longest_path <= limit
    assert flip_flops(best) == min(flip_flops(pipeline) for pipeline in pipelines if pipeline.longest_path <= limit)


def test_a_chain_of_taps_subtracts_without_inverters():
    design = with_taps([5, -5, -10, 1, 20, -1, -5, 2], 6, {"target": "ice40"})
    datapath = datapath_of(design)
    assert inverter_bits(datapath) == 0
    assert inverter_bits(replace(datapath, inverted=frozenset())) > 16
    assert not datapath_of(with_hardware(design, target="ecp5")).inverted


@pytest.mark.parametrize("name", ["lwd", "cascade"])
def test_other_channels_shorten_a_loop_and_cost_no_clock(name):
    costs = [cost_of(with_hardware(plain(name), channels=channels)) for channels in (1, 2, 16)]
    assert costs[0].longest_path > costs[1].longest_path > costs[2].longest_path == 1
    assert [cost.clocks for cost in costs] == [1, 1, 1]


@pytest.mark.parametrize(
    ("target", "length", "channels", "kinds"),
    [
        ("ice40", 5, 1, set()),
        ("ice40", 21, 3, {"ram"}),
        ("ecp5", 15, 1, {"ram"}),
        ("xc7", 70, 1, {"shift register"}),
        ("xc7", 700, 1, {"ram"}),
    ],
)
@needs_icarus
def test_a_reset_clears_a_delay_in_memory(tmp_path, target, length, channels, kinds):
    design = with_taps([3, *[0] * length, -5, *[0] * length, 7], 4, {"target": target, "channels": channels})
    assert {memory.kind for memory in datapath_of(design).memories.values()} == kinds
    assert verify_quickly(design, tmp_path, "icarus", 100).samples > 50


@pytest.mark.parametrize(
    ("taps", "hardware", "multipliers"),
    [
        ([-2, 45, 0, 77, 128, 77, 0, 45, -2], {}, 2),
        ([4, -1, 2, 0, 77, 45, 19, -83, 101, 13, 55, -27], {"interpolate": 4}, 2),
    ],
)
def test_powers_of_two_take_no_multiplier(taps, hardware, multipliers):
    assert cost_of(with_taps(taps, 8, DSP | {"target": "xc7"} | hardware)).multipliers == multipliers


@pytest.mark.parametrize("name", ["cascade", "feedback", "long"])
@pytest.mark.parametrize("clocks", [2, 3])
def test_a_few_spare_clocks_share_the_multipliers(name, clocks):
    alone, shared = (cost_of(with_hardware(plain(name), **DSP, clocks_per_sample=count)) for count in (1, clocks))
    assert shared.multipliers <= alone.multipliers // clocks + 1
    assert shared.clocks == clocks


@pytest.mark.slow
def test_a_dsp_chain_keeps_its_adders_in_the_blocks(tmp_path):
    design = with_taps([-6, 45, -76, 129, 301, 129, -76, 45, -6], 10, DSP | {"target": "xc7"})
    used = fwl.synth(fwl.generate(design, tmp_path))
    assert used.dsp_blocks == 5
    assert used.luts < 60  # The output's saturation and handshake. One adder outside the blocks would add 17 or more.


@pytest.mark.slow
@pytest.mark.parametrize("target", ["ice40", "ecp5", "xc7"])
def test_the_estimate_is_near_synthesis(tmp_path, target):
    design = lowpass(13, 0.27, 9, target=target, channels=6)
    assert cost_of(design).size == pytest.approx(fwl.synth(fwl.generate(design, tmp_path)).size, rel=0.1)
