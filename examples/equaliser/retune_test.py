from collections import deque
from math import log10, pi, sin
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.runner import get_results, get_runner

import fwl

HERE = Path(__file__).resolve().parent
IP = HERE / "build/equaliser"
TONE = [round(4000 * sin(2 * pi * 1000 * n / 48000)) for n in range(240)]


async def send(clock, valid, ready, data, word):
    """Offers one word on a stream, and returns at the clock edge that takes it."""
    data.value = word
    valid.value = 1
    await RisingEdge(clock)
    while not ready.value:
        await RisingEdge(clock)
    valid.value = 0


async def play(dut, samples):
    for sample in samples:
        await send(dut.aclk, dut.s_axis_tvalid, dut.s_axis_tready, dut.s_axis_tdata, sample)


async def load(dut, packet):
    for number, word in enumerate(packet, 1):
        dut.s_axis_config_tlast.value = number == len(packet)
        await send(dut.aclk, dut.s_axis_config_tvalid, dut.s_axis_config_tready, dut.s_axis_config_tdata, word)


async def checked_outputs(dut, model, setting):
    """Tells the model what the core takes in each clock, and compares their outputs."""
    due = deque()
    outputs = []
    while len(outputs) < len(TONE):
        await RisingEdge(dut.aclk)
        # An input in the same clock as the packet's last word still has the old setting, so it comes first.
        if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
            due.extend(model.run([dut.s_axis_tdata.value.to_signed()]))
        if dut.s_axis_config_tvalid.value and dut.s_axis_config_tready.value and dut.s_axis_config_tlast.value:
            model.load(setting)
        if dut.m_axis_tvalid.value:
            outputs.append(dut.m_axis_tdata.value.to_signed())
            assert outputs[-1] == due.popleft()
    return outputs


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def retunes_in_mid_stream(dut):
    speech = fwl.load(HERE / "speech.json")
    Clock(dut.aclk, 10, "ns").start()
    dut.aresetn.value = 0
    dut.s_axis_tvalid.value = 0
    dut.s_axis_config_tvalid.value = 0
    dut.m_axis_tready.value = 1
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    scoreboard = cocotb.start_soon(checked_outputs(dut, fwl.load(IP).model(), speech))
    await play(dut, TONE[:120])
    cocotb.start_soon(load(dut, speech.config))
    await play(dut, TONE[120:])
    outputs = await scoreboard
    assert not dut.config_error.value
    for when, period in [("before", outputs[72:120]), ("after", outputs[-48:])]:
        print(f"The gain {when} the packet is {20 * log10(max(period) / max(TONE)):+.0f} dB.")


if __name__ == "__main__":
    runner = get_runner("icarus")
    runner.build(sources=list(IP.glob("rtl/*.v")), hdl_toplevel="equaliser", timescale=("1ns", "1ps"))
    assert get_results(runner.test(test_module="retune_test", hdl_toplevel="equaliser")) == (1, 0)
