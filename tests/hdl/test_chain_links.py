"""The budgets of a chain's stages, and the links between them."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from chain_cases import check_chain, fir, random_chain, stage_of, verilog_of
from fwl_design.errors import InputError
from fwl_design.spec.tables import Hardware
from fwl_hdl.lowering import plan_stages, total_cost
from hardware_cases import FILTERS, lint
from support import needs_icarus

SHORT = fir([-9, 0, 73, 128, 73, 0, -9])


def lowpass(taps, bits=10):
    return fir(np.rint(signal.firwin(taps, 0.2) * 2**bits).astype(int), bits)


@needs_icarus
@pytest.mark.parametrize("seed", [1, 3, 8, 22, 24])
def test_a_random_chain_has_the_models_bits_and_keeps_its_pace(seed, tmp_path):
    lint(tmp_path, *check_chain(*random_chain(seed), tmp_path))


@pytest.mark.slow
@needs_icarus
@pytest.mark.parametrize("seed", range(100, 300))
def test_many_random_chains(seed, tmp_path):
    check_chain(*random_chain(seed), tmp_path)


@needs_icarus
def test_frames_that_come_in_bursts_do_not_slow_a_stage_without_spare_clocks(tmp_path):
    for seed in (261, 265, 291):
        check_chain(*random_chain(seed), tmp_path)


@needs_icarus
def test_a_rational_stage_gives_an_output_in_every_clock(tmp_path):
    stages = [stage_of(lowpass(40), 8, 10, 7)]
    hardware = Hardware(channels=2, multiplier="dsp")
    (planned,) = plan_stages(stages, hardware)
    assert (planned.clocks, planned.output_clocks) == (Fraction(10, 7), 1)
    check_chain(stages, hardware, tmp_path)


def test_a_stage_that_cannot_keep_up_is_named_with_the_cure():
    stages = [stage_of(SHORT, 8, decimate=2, output_bits=8), stage_of(FILTERS["lwd"], 8, 7, 6)]
    with pytest.raises(InputError, match=r"stage 2 \(Lattice.*clocks_per_sample = 4 or more"):
        plan_stages(stages, Hardware(clocks_per_sample=3))
    assert total_cost(plan_stages(stages, Hardware(clocks_per_sample=4))).clocks == 4


@pytest.mark.parametrize(("channels", "has_fifo"), [(1, False), (3, True)])
def test_only_bursts_get_a_fifo(channels, has_fifo):
    stages = [stage_of(SHORT, 8, decimate=2, output_bits=8), stage_of(SHORT, 8, interpolate=2)]
    assert bool(plan_stages(stages, Hardware(channels=channels))[1].entrance.fifo_depth) == has_fifo


def test_a_stage_takes_a_dsp_block_only_where_that_is_smaller():
    stages = [stage_of(SHORT, 8, decimate=2, output_bits=22), stage_of(lowpass(60, 16), 22, decimate=2)]
    planned = plan_stages(stages, Hardware(multiplier="dsp", target="xc7", clocks_per_sample=8))
    assert [stage.cost.dsp_blocks > 0 for stage in planned] == [False, True]


def test_a_gain_of_a_power_of_two_is_one_register():
    stages = [
        stage_of(SHORT, 12, decimate=2, output_bits=12),
        stage_of(fir([64]), 12, output_bits=10, rounding="floor"),
    ]
    planned = plan_stages(stages, Hardware())
    assert planned[1].cost.flip_flops <= 12
    assert "chain_stage2_fir.v" in verilog_of(planned)
