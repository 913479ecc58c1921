"""Random chains of stages, and a simulation that holds a chain's Verilog to the model's bits and to its pace."""

from dataclasses import replace
from fractions import Fraction
from math import ceil, prod
from random import Random

import numpy as np

from fwl_design.design import stages_of
from fwl_design.errors import InputError
from fwl_design.graph.model import Model
from fwl_design.graph.nodes import Rate
from fwl_design.spec.tables import Hardware
from fwl_hdl.elaborate.core import StageChain
from fwl_hdl.lowering import lag_of, plan_stages, total_cost
from fwl_hdl.printers.reader import describe
from fwl_hdl.printers.verilog import verilog_text
from fwl_hdl.schedule.budget import Budget, Place
from fwl_hdl.schedule.plan_cost import plan_cost
from fwl_hdl.schedule.planned import PlannedStage
from fwl_hdl.schedule.shared.lifting import lifted
from fwl_hdl.schedule.shared.plans import shared_plans
from fwl_hdl.targets import planned_for
from fwl_hdl.tools import run_tool
from hardware_cases import FILTERS, written
from support import DATA, designed, random_samples

RATES = [(1, 1), (1, 2), (1, 2), (1, 3), (1, 5), (2, 1), (2, 1), (3, 1), (4, 1), (3, 2), (2, 3), (5, 4), (6, 7), (4, 2)]
RECURSIVE = ["half-band", "half-band", "lwd", "cascade", "feedback"]
_SPARE_BITS = 5  # For the gain and the fraction bits of any filter here.
_STALLS = 30  # Percent.


def stage_of(keys, input_bits, interpolate=1, decimate=1, **data):
    """The stage that these keys of a spec give, with a change of rate."""
    keys = {"hardware": {"clocks_per_sample": 256}} | keys | {"data": data | {"input_bits": input_bits}}
    (stage,) = stages_of(designed(**keys))
    return replace(stage, rate=Rate(interpolate, decimate))


def link_of(keys, input_bits, interpolate=1, decimate=1, fraction_bits=0, rounding="floor"):
    """An inner stage, whose output is wide enough never to wrap."""
    data = {"output_fraction_bits": fraction_bits, "rounding": rounding, "overflow": "wrap"}
    keys = {"hardware": {"clocks_per_sample": 256}} | keys
    design = designed(**keys, data=data | {"input_bits": input_bits, "output_bits": input_bits + _SPARE_BITS})
    assert not design.result.output_can_overflow
    return replace(stages_of(design)[0], rate=Rate(interpolate, decimate))


def fir(taps, fraction_bits=8):
    return {
        "coefficients": {"taps": taps},
        "design": {"fraction_bits": fraction_bits},
        "hardware": {"multiplier": "dsp"},
    }


def _random_filter(random, recursive_share):
    if random.random() < recursive_share:
        return FILTERS[random.choice(RECURSIVE)]
    half = [random.randint(-90, 90) or 1 for _ in range(random.choice([2, 4, 7, 12]))]
    half_band = [value for tap in half for value in (tap, 0)][:-1]
    options = [half + half[::-1], half + half[-2::-1], [*half, 77], [*half_band, 128, *half_band[::-1]]]
    return fir(random.choice([*options, *options, [64], [181]]))


def random_chain(seed, clocks=(1, 1, 2, 3, 5, 8, 13, 24), recursive_share=0.2):
    """Stages and their hardware, with the fewest clocks that will do if the drawn number is too few."""
    random = Random(seed)
    stages = []
    bits = 8
    for _ in range(random.choice([0, 1, 1, 2, 2])):
        word = {"fraction_bits": random.randint(-1, 2), "rounding": random.choice(["floor", "half-up"])}
        stages.append(link_of(_random_filter(random, recursive_share), bits, *random.choice(RATES), **word))
        bits = stages[-1].data.output_bits
    data = {"output_bits": bits, "rounding": random.choice(["half-even", "floor", "toward-zero"])}
    stages.append(stage_of(_random_filter(random, recursive_share), bits, *random.choice(RATES), **data))
    keys = {
        "channels": random.randint(1, 3),
        "multiplier": random.choice(["dsp", "shift-add"]),
        "target": random.choice(["ice40", "xc7"]),
        "clocks_per_sample": random.choice(clocks),
    }
    try:
        plan_stages(stages, Hardware(**keys))
    except InputError as error:
        keys["clocks_per_sample"] = int(str(error).split()[-3])
    return stages, Hardware(**keys)


def shared_cores(stages, hardware):
    """Each way to do all stages in one shared unit, held to the fastest pace that it claims."""
    work = [lifted(stage.graph(), number) for number, stage in enumerate(stages, 1)]
    if None in work:
        return []
    target = planned_for(hardware.target)
    place = Place(is_first=True, is_last=True, burst=0)
    uses_dsp = hardware.multiplier == "dsp"
    budget = Budget(hardware.channels, Fraction(hardware.clocks_per_sample), 1, uses_dsp, target, place=place)
    outputs = prod(Fraction(stage.rate.interpolate, stage.rate.decimate) for stage in stages)
    cores = []
    for plan in shared_plans(work, budget):
        clocks = plan.shared.timetable.clocks_for_an_input
        numbers = range(1, len(stages) + 1)
        cores.append([PlannedStage(numbers, "shared", "All", plan, plan_cost(plan, target), clocks, clocks / outputs)])
    return cores


def verilog_of(planned):
    *modules, (_, top) = describe(StageChain(planned), "chain").items()
    return {f"{name}.v": verilog_text(name, module, "") for name, module in [*modules, ("chain", top)]}


def _simulated(folder, sources, **parameters):
    """For each output, its clock, its value, and the clocks so far in which an input had to wait."""
    options = [f"-Pchain_bench.{name}={value}" for name, value in parameters.items()]
    run_tool("Icarus", ["iverilog", "-o", "bench", *options, DATA / "chain_bench.v", *sources], cwd=folder)
    lines = run_tool("Icarus", ["vvp", "-n", "bench"], cwd=folder).stdout.splitlines()
    return np.array([line.split() for line in lines], dtype=np.int64).T


def check_chain(stages, hardware, folder, planned=None, least_frames=60):
    """With a source that is always ready, with one that keeps to the budget, and with stalls on both sides."""
    planned = planned or plan_stages(stages, hardware)
    period = prod(stage.rate.decimate for stage in stages)
    bits = stages[0].data.input_bits
    samples = random_samples(hardware.channels * period * 3 * max(ceil(least_frames / period / 3), 2), bits)
    expected = Model([stage.graph() for stage in stages], channels=hardware.channels).run(samples).tolist()
    sources = written(verilog_of(planned), folder)
    (folder / "inputs.hex").write_text("".join(f"{sample % 2**bits:x}\n" for sample in samples))

    pace = planned[0].clocks
    latency = total_cost(planned).latency
    deadline = ceil(pace * len(samples)) + latency + lag_of(planned)
    sizes = {"INPUT_BITS": bits, "OUTPUT_BITS": stages[-1].data.output_bits, "INPUTS": len(samples)}
    sizes["CUT_AT"] = deadline // 5
    for source in ({}, {"PACE": pace.numerator, "PER": pace.denominator}):
        clocks, outputs, refusals = _simulated(folder, sources, **sizes, **source, CLOCKS=deadline)
        assert outputs.tolist() == expected
        lateness = clocks * len(outputs) - np.arange(len(outputs)) * int(pace * len(samples))
        if source and len(planned) == 1 and planned[0].plan.shared:
            assert not refusals.any()
        last_third = 2 * len(outputs) // 3
        assert lateness[last_third:].max() <= lateness[:last_third].max()
        if hardware.channels == 1 or not source:
            # An input that comes just as a shared unit stores a result holds that up for a clock.
            clashes = sum(hardware.channels * (stage.plan.shared.backlog + 4) for stage in planned if stage.plan.shared)
            assert latency <= clocks[0] <= latency + clashes
    slack = 4 * (len(samples) + len(expected)) + 600
    _, outputs, _ = _simulated(folder, sources, **sizes, STALLS=_STALLS, CLOCKS=2 * deadline + slack)
    assert outputs.tolist() == expected
    return sources
