import pytest
from amaranth.lib import wiring
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

import fwl
from fwl_hdl.lowering import cost_of
from support import ROUNDINGS, designed, plain_fir, random_samples, verify_quickly, with_taps


def streamed(design, samples, outputs):
    """The outputs, and the clock of each handshake, with no stalls."""
    core, seen, taken_at, given_at = fwl.component(design), [], [], []
    assert isinstance(core, wiring.Component)

    async def bench(context):
        context.set(core.o.ready, 1)
        for clock in range(100_000):
            context.set(core.i.valid, len(taken_at) < len(samples))
            context.set(core.i.payload, int(samples[min(len(taken_at), len(samples) - 1)]))
            if context.get(core.i.valid & core.i.ready):
                taken_at.append(clock)
            if context.get(core.o.valid):
                seen.append(context.get(core.o.payload))
                given_at.append(clock)
            if len(seen) == outputs:
                return
            await context.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert given_at[0] - taken_at[0] == core.latency
    return seen, taken_at


@given(
    taps=st.lists(st.integers(-3000, 3000) | st.integers(-2, 2), min_size=1, max_size=8).filter(any),
    fraction_bits=st.integers(-1, 24),
    pipeline=st.sampled_from([1, 2, 100]),
    input_bits=st.integers(2, 12),
    output_bits=st.sampled_from([2, 7, 30, "full"]),
    rounding=st.sampled_from(sorted(ROUNDINGS)),
    overflow=st.sampled_from(["saturate", "wrap"]),
)
@settings(max_examples=80)
def test_component_equals_the_plain_sum(taps, fraction_bits, pipeline, **data):
    design = with_taps(taps, fraction_bits, {"pipeline": pipeline}, **data)
    top = 2 ** (data["input_bits"] - 1)
    samples = [*(-top if tap > 0 else top - 1 for tap in reversed(taps)), *random_samples(40, data["input_bits"])]
    outputs, taken_at = streamed(design, samples, len(samples))
    assert outputs == plain_fir(design, samples)
    assert taken_at[-1] - taken_at[0] == len(samples) - 1


@pytest.mark.parametrize(
    "data", [{"input_bits": 64, "output_bits": "full"}, {"input_bits": 17, "output_bits": 33}, {"input_bits": 2}]
)
def test_wide_and_odd_ports_in_verilator(tmp_path, data):
    assert verify_quickly(with_taps([2**40 + 5, -7, -(2**39)], 30, **data), tmp_path).samples >= 4000


@pytest.mark.parametrize(
    ("data", "words"), [({"input_format": "pdm"}, [1, 0, 0, 1]), ({"input_format": "offset-binary"}, [0, 65535, 32768])]
)
def test_the_component_takes_the_ports_words(data, words):
    design = with_taps([3, -11, 45], 6, **data)
    assert streamed(design, words, len(words))[0] == design.run(words).tolist()


@pytest.mark.parametrize(("pipeline", "latency"), [("auto", 6), (2, 4), (8, 2)])
def test_a_pi_controller_has_the_latency_that_the_manual_gives(pipeline, latency):
    design = designed(
        sample_rate=1e6,
        prototype=[{"kind": "pi", "kp": 0.37, "ki": 1000}],
        data={"input_bits": 14, "rounding": "floor"},
        hardware={"target": "ecp5", "pipeline": pipeline},
    )
    assert streamed(design, [1000, -70], 2)[0] == design.run([1000, -70]).tolist()
    assert cost_of(design).latency == latency
