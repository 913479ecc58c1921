"""cocotb tests of NAME_axi_lite, with cocotbext-axi as the processor. test_axi_lite.py runs them."""

import os
import random
from itertools import cycle
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

import fwl
from fwl_design.design.reload.identity import core_identity

DATA, LAST, STATUS, LENGTH, IDENTITY = range(0, 20, 4)
BUSY, ERROR = 1, 2
FOLDER = Path(os.environ["IP_FOLDER"])
CORE = fwl.load(FOLDER)
SETTING = fwl.load(FOLDER / "setting.json")
test = cocotb.test(timeout_time=100, timeout_unit="us")


class System:
    """A processor on the bus, and a stream of noise whose outputs are held against the model."""

    def __init__(self, dut):
        self.dut = dut
        self.model = CORE.model()
        self.checked = 0
        self.next_setting = None  # What the model loads when LAST is written.
        self.is_receiving = True

    async def start(self):
        """Resets the core, and gives it its own setting, since a test before may have left another."""
        dut = self.dut
        dut.aresetn.value = 0
        dut.s_axis_tvalid.value = 0
        dut.s_axis_tdata.value = 0
        dut.m_axis_tready.value = 1
        Clock(dut.aclk, 10, "ns").start(start_high=False)
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk, dut.aresetn, reset_active_level=False)
        await ClockCycles(dut.aclk, 2)
        dut.aresetn.value = 1
        await self.until_idle()
        assert await self.bus.read_dword(STATUS) == 0
        await self.load(CORE)
        cocotb.start_soon(self.stream())
        return self

    async def stream(self):
        dut = self.dut
        due = []
        dut.s_axis_tvalid.value = 1
        while True:
            await RisingEdge(dut.aclk)
            if dut.s_axis_tvalid.value and dut.s_axis_tready.value:
                due.extend(self.model.run([dut.s_axis_tdata.value.to_signed()]))
                dut.s_axis_tdata.value = random.randint(-9999, 9999)
            if self.next_setting and dut.s_axi_awready.value and dut.s_axi_awaddr.value == LAST:
                self.model.load(self.next_setting)
            if dut.m_axis_tvalid.value and dut.m_axis_tready.value:
                assert dut.m_axis_tdata.value.to_signed() == due.pop(0)
                self.checked += 1
            dut.m_axis_tready.value = self.is_receiving

    async def write(self, address, word):
        return (await self.bus.write(address, word.to_bytes(4, "little"))).resp

    async def send(self, words):
        return {await self.write(DATA, word) for word in words[:-1]} | {await self.write(LAST, words[-1])}

    async def until_idle(self):
        while await self.bus.read_dword(STATUS) & BUSY:
            pass

    async def load(self, setting):
        await self.until_idle()
        self.next_setting = setting
        assert await self.send(setting.config) == {AxiResp.OKAY}
        self.next_setting = None
        assert not await self.bus.read_dword(STATUS) & ERROR

    async def check_more_outputs(self):
        goal = self.checked + 30
        while self.checked < goal:
            await RisingEdge(self.dut.aclk)


@test
async def the_registers_read_as_the_readme_says(dut):
    system = await System(dut).start()
    await system.until_idle()
    system.bus.read_if.r_channel.set_pause_generator(cycle([1, 1, 1, 0]))
    contents = await system.bus.read_dwords(0, 8)
    assert contents == [0, 0, 0, len(CORE.config), core_identity(SETTING), 0, 0, 0]
    assert f"{contents[4]:#010x}" in (FOLDER / "README.md").read_text()


@test
@cocotb.parametrize(late=["aw_channel", "w_channel", "b_channel"])
async def a_setting_loads_in_mid_stream_whichever_channel_is_late(dut, late):
    system = await System(dut).start()
    getattr(system.bus.write_if, late).set_pause_generator(cycle([1, 1, 1, 1, 0]))
    await system.load(SETTING)
    await system.check_more_outputs()


@test
async def writes_may_follow_each_other_before_their_responses(dut):
    system = await System(dut).start()
    await system.until_idle()
    system.bus.write_if.b_channel.set_pause_generator(cycle([1, 1, 1, 1, 0]))
    system.next_setting = SETTING
    addresses = [DATA] * (len(SETTING.config) - 1) + [LAST]
    writes = [cocotb.start_soon(system.write(*pair)) for pair in zip(addresses, SETTING.config, strict=True)]
    assert {await write for write in writes} == {AxiResp.OKAY}
    await system.check_more_outputs()


@test
async def a_packet_of_the_wrong_length_changes_nothing(dut):
    system = await System(dut).start()
    await system.until_idle()
    for words in (SETTING.config[1:], SETTING.config * 2):
        assert await system.send(words) == {AxiResp.OKAY}
        assert await system.bus.read_dword(STATUS) == ERROR
        await system.check_more_outputs()
    await system.load(SETTING)
    await system.check_more_outputs()


@test
async def a_stalled_core_refuses_words_and_does_not_hang_the_bus(dut):
    system = await System(dut).start()
    await system.until_idle()
    system.is_receiving = False
    await ClockCycles(dut.aclk, 40)
    await system.load(SETTING)
    assert await system.bus.read_dword(STATUS) == BUSY
    assert await system.send(CORE.config) == {AxiResp.SLVERR}
    assert await system.bus.read_dword(STATUS) == BUSY | ERROR
    system.is_receiving = True
    await system.check_more_outputs()
    await system.load(CORE)
    await system.check_more_outputs()


@test
async def a_part_of_a_word_or_another_offset_is_refused(dut):
    system = await System(dut).start()
    await system.until_idle()
    assert (await system.bus.write(DATA, b"\x01\x02")).resp == AxiResp.SLVERR
    assert await system.bus.read_dword(STATUS) == ERROR
    for address in range(STATUS, 32, 4):
        assert await system.write(address, 1) == AxiResp.SLVERR
    await system.load(SETTING)
    await system.check_more_outputs()
