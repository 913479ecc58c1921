from collections import deque
from contextlib import nullcontext

import numpy as np
import pytest
from amaranth.sim import Simulator

import fwl
from fwl._cli import main
from fwl_boards import host, protocol
from fwl_boards.link import Link
from support import DATA, at_rate_12, random_samples, reloadable, retuned, with_further_rates, with_taps

CLOCKS_A_BIT = 4


async def clocks(context, count):
    # Amaranth's own repeat() raises when a simulation is dropped in the middle of it.
    for _ in range(count):
        await context.tick()


class SimulatedBoard:
    """A serial port whose other end is the board's top, bit by bit."""

    def __init__(self, design):
        self.link, self.sending, self.received, self.clock = Link(design, CLOCKS_A_BIT), deque(), deque(), 0
        self.simulator = Simulator(self.link)
        self.simulator.add_clock(1e-6)
        self.simulator.add_testbench(self.send)
        self.simulator.add_testbench(self.listen)

    async def send(self, context):
        while True:
            byte = self.sending.popleft() if self.sending else None
            for bit in [1] if byte is None else [0, *(byte >> k & 1 for k in range(8)), 1]:
                context.set(self.link.rx, bit)
                await clocks(context, CLOCKS_A_BIT)
                self.clock += CLOCKS_A_BIT

    async def listen(self, context):
        while True:
            await context.negedge(self.link.tx)
            bits = []
            for wait in [CLOCKS_A_BIT // 2] + [CLOCKS_A_BIT] * 9:
                await clocks(context, wait)
                bits.append(context.get(self.link.tx))
            assert (bits[0], bits[9]) == (0, 1)
            self.received.append(sum(bit << k for k, bit in enumerate(bits[1:9])))

    def write(self, data):
        self.sending.extend(data)

    def read(self, size):
        deadline = self.clock + 30_000
        while not self.received and self.clock < deadline:
            self.simulator.advance()
        return bytes([self.received.popleft()] if self.received else [])


@pytest.mark.parametrize(
    ("hardware", "data", "count"),
    [
        ({}, {"output_bits": "full"}, 200),
        ({"channels": 2, "interpolate": 3}, {"input_bits": 7}, 40),
        ({"multiplier": "dsp", "clocks_per_sample": 8, "decimate": 3}, {"input_bits": 24}, 140),
    ],
)
def test_the_host_streams_through_the_whole_top(hardware, data, count):
    design = with_taps([3, -11, 45, 77, 45], 7, hardware, **data)
    samples, board = random_samples(count, design.data.input_bits), SimulatedBoard(design)
    assert host.stream(design, board, np.split(samples, [10])) == len(design.run(samples))
    # A host that was stopped in mid-sample does not disturb the next one.
    board.write(bytes([1, 2, 3, 4, 5, protocol.MARK]))
    assert host.stream(design, board, [samples[:12]]) == len(design.run(samples[:12]))


@pytest.mark.parametrize("data", [{"input_format": "pdm"}, {"input_format": "offset-binary", "input_bits": 14}])
def test_the_link_carries_unsigned_words(data):
    design = with_taps([3, -11, 45, 77, 45], 7, **data)
    words = np.random.default_rng(0).integers(0, 2**design.data.input_bits, 20)
    assert host.stream(design, SimulatedBoard(design), [words]) == 20


def test_the_host_streams_through_a_chain():
    stages = [
        {"coefficients": {"cic": {"order": 2, "length": 3}}, "decimate": 3},
        {"coefficients": {"taps": [1, 2, 1]}},
    ]
    design = fwl.design(fwl.Spec(stage=stages))
    assert host.stream(design, SimulatedBoard(design), [random_samples(30, 16)]) == 10


TAPS = [3, -11, 45, 77, 40]
OTHER_TAPS = [-90, 7, 1, -200, 13]


@pytest.mark.parametrize("hardware", [{}, {"clocks_per_sample": 12, "channels": 2, "interpolate": 2}])
def test_each_stream_loads_the_setting_that_it_compares_with(hardware, monkeypatch):
    monkeypatch.setattr(host, "_QUEUE_MARGIN", protocol.QUEUE_BYTES - 16)  # So that a packet takes several batches.
    core = reloadable(TAPS, hardware=hardware, input_bits=7)
    board = SimulatedBoard(core)
    samples = random_samples(8, 7)
    for design in (retuned(core, OTHER_TAPS), core):
        assert host.stream(design, board, [samples]) == len(design.run(samples))
        # A host that was stopped in mid-packet does not disturb the next one.
        board.write(bytes([protocol.LOAD, *range(7)]))


def test_a_chain_on_the_board_takes_another_rate():
    assert host.stream(at_rate_12(), SimulatedBoard(with_further_rates()), [random_samples(25, 16)]) == 3


def test_the_command_loads_a_setting(in_tmp, monkeypatch, capsys):
    core = reloadable(TAPS)
    core.save("core.json")
    setting = retuned(core, OTHER_TAPS)
    setting.save("setting.json")
    (in_tmp / "x.txt").write_text("1000\n-2000\n3000\n")
    board = SimulatedBoard(core)
    monkeypatch.setattr(host, "opened", lambda _: nullcontext(board))
    assert main(["stream", "core.json", "x.txt", "--port", "any", "--setting", "setting.json"]) == 0
    assert "3 samples bit-true" in capsys.readouterr().out
    board.write(protocol.encode(2560, 16) + bytes([protocol.RESET]) + protocol.encode(2560, 16))
    while board.read(1)[0] != protocol.RESET:
        pass
    output = b"".join(board.read(1) for _ in range(protocol.bytes_for(setting.data.output_bits)))
    assert protocol.decode(output) == -900


def test_a_packet_that_loses_a_word_is_noticed(monkeypatch):
    encode_packet = protocol.encode_packet
    monkeypatch.setattr(protocol, "encode_packet", lambda words: encode_packet(words[1:]))
    core = reloadable(TAPS)
    with pytest.raises(fwl.ToolError, match="refused the setting"):
        host.stream(core, SimulatedBoard(core), [np.array([5])])


def test_a_setting_for_another_core_is_refused_before_the_port_is_opened():
    with pytest.raises(fwl.InputError, match="another core"):
        fwl.stream(reloadable(TAPS), "x.txt", "no_port", setting=reloadable([*TAPS, 1]))
    with pytest.raises(fwl.InputError, match="takes no new settings"):
        fwl.stream(with_taps(TAPS), "x.txt", "no_port", setting=reloadable(TAPS))
    with pytest.raises(fwl.InputError, match="another design"):
        host.stream(reloadable([*TAPS, 1]), SimulatedBoard(reloadable(TAPS)), [np.array([5])])


def test_a_board_of_the_last_release_is_still_known():
    assert protocol.identity(fwl.load(DATA / "format2/fir_faithful.json")).hex() == "f2e1e5c5"
    assert protocol.identity(fwl.load(DATA / "format2/chain_down.json")).hex() == "dffed2de"


def test_another_design_on_the_board_is_noticed():
    with pytest.raises(fwl.InputError, match="another design"):
        host.stream(with_taps([1, 2]), SimulatedBoard(with_taps([1, 3])), [np.array([5])])


def test_a_board_that_computes_otherwise_is_a_mismatch(monkeypatch):
    monkeypatch.setattr(protocol, "identity", lambda _: bytes([0xC0] * 4))
    with pytest.raises(fwl.MismatchError, match="sample 1: the model gives 10, the board gave 15"):
        host.stream(with_taps([1, 2]), SimulatedBoard(with_taps([1, 3])), [np.array([5, 0])])


def test_a_silent_board_or_a_missing_port_is_a_tool_failure(tmp_path):
    class Silent:
        write = staticmethod(len)
        read = staticmethod(lambda _: b"")

    with pytest.raises(fwl.ToolError, match="stopped answering"):
        host.stream(with_taps([1]), Silent(), [np.array([5])])
    (tmp_path / "x.txt").write_text("1")
    with pytest.raises(fwl.ToolError, match="serial port failed"):
        fwl.stream(with_taps([1]), tmp_path / "x.txt", str(tmp_path / "no_port"))
