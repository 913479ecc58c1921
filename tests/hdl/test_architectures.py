from functools import cache

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from fwl_hdl.blocks.logic import table
from fwl_hdl.ip.folder import rtl_files
from fwl_hdl.lowering import cost_of
from fwl_hdl.templating import render
from fwl_hdl.tools import run_tool
from fwl_sim import verilator
from support import designed, mask, needs_icarus, random_samples, verify_quickly, with_hardware, with_taps

SOS = signal.ellip(5, 0.5, 40, 0.2, output="sos")
DIRECT = dict(zip("ba", signal.ellip(3, 0.5, 30, 0.2), strict=True))
FEEDBACK = {"coefficient_bits": 10, "error_feedback": {"order": 2, "fraction_bits": 2}}
FILTERS = {
    "symmetric": {"coefficients": {"taps": [0, 3, -11, 0, 45, 77, 128, 77, 45, 0, -11, 3, 0]}},
    "antisymmetric": {"coefficients": {"taps": [-5, 19, -83, 1, -1, 83, -19, 5]}, "data": {"input_bits": 9}},
    "uneven": {"coefficients": {"taps": [-7, 0, 0, 0, 0, 0, 0, 0, 300, -21, 2, 9]}, "data": {"output_bits": "full"}},
    "one tap": {"coefficients": {"taps": [-3]}},
    "long": {"coefficients": {"taps": np.rint(signal.firwin(90, 0.3) * 900).astype(int)}, "data": {"input_bits": 6}},
    "cascade": {"coefficients": {"sos": SOS}, "design": {"coefficient_bits": 12}},
    "feedback": {"coefficients": {"sos": SOS}, "design": FEEDBACK},
    "direct2": {"coefficients": DIRECT, "design": FEEDBACK | {"form": "direct2", "scaling": "l2"}},
    "lwd": {"structure": "lwd", "band": mask([0, 0.135], [0.2, 0.5], 0.2, 30)},
    "half-band": {"structure": "lwd", "band": mask([0.3, 0.5], [0, 0.2], 0.1, 40), "design": {"half_band": True}},
}
ARCHITECTURES = st.fixed_dictionaries(
    {
        "multiplier": st.sampled_from(["dsp", "shift-add", "dsp"]),
        "clocks_per_sample": st.sampled_from([1, 2, 3, 6, 13, 40]),
        "pipeline": st.sampled_from(["auto", 3]),
        "channels": st.sampled_from([1, 2, 3]),
        "decimate": st.sampled_from([1, 1, 2, 3, 4]),
        "interpolate": st.sampled_from([1, 1, 2, 3]),
    }
)


@cache
def plain(name):
    return designed(name="dut", **FILTERS[name])


@pytest.mark.parametrize("name", FILTERS)
@given(hardware=ARCHITECTURES)
@settings(max_examples=12)
@needs_icarus
def test_every_architecture_gives_the_models_bits_under_stalls(tmp_path_factory, name, hardware):
    design = with_hardware(plain(name), **hardware)
    folder, (program, root) = tmp_path_factory.mktemp("ip"), verilator.installation()
    assert verify_quickly(design, folder, "icarus", 100).samples > 50
    (folder / "dut.vlt").write_text(render("fwl_hdl", "waivers.vlt", name="dut"))
    lint = [program, "--lint-only", "-Wall", "dut.vlt", *rtl_files(design)]
    run_tool("Verilator", lint, cwd=folder, env={"VERILATOR_ROOT": str(root)})
    assert cost_of(design).clocks <= max(hardware["clocks_per_sample"], hardware["interpolate"])


@given(hardware=ARCHITECTURES, cut=st.integers(0, 120))
def test_the_model_interleaves_stuffs_and_decimates(hardware, cut):
    channels, up, down = (hardware[key] for key in ("channels", "interpolate", "decimate"))
    design, frames = with_hardware(plain("cascade"), **hardware), random_samples(120, 16).reshape(-1, channels)
    expected = np.column_stack([plain("cascade").run(np.kron(each, np.eye(up)[0]))[::down] for each in frames.T])
    model = design.model()
    assert np.array_equal(design.run(frames), expected)
    assert np.array_equal(
        np.concatenate([model.run(part) for part in np.split(frames.ravel(), [cut])]), expected.ravel()
    )


@pytest.mark.parametrize(
    ("hardware", "multipliers"),
    [
        ({"clocks_per_sample": 40}, 1),
        ({"clocks_per_sample": 8}, 4),
        ({"clocks_per_sample": 5, "decimate": 2, "channels": 2}, 4),
        ({"clocks_per_sample": 63, "interpolate": 3}, 1),
    ],
)
def test_a_folded_fir_has_as_few_multipliers_as_the_rate_allows(hardware, multipliers):
    design = with_taps([*range(101, 132), *range(130, 100, -1)], 12, hardware | {"multiplier": "dsp"})
    assert rtl_files(design)["rtl/dut_core.v"].count(" * ") == cost_of(design).multipliers == multipliers


@pytest.mark.parametrize(("clocks", "multipliers"), [(15, 1), (10, 2), (5, 3)])
def test_a_cascade_takes_five_clocks_a_section(clocks, multipliers):
    options = {"coefficient_bits": 12, "error_feedback": "none"}
    design = designed(coefficients={"sos": signal.ellip(6, 0.5, 40, 0.2, output="sos")}, design=options)
    assert cost_of(with_hardware(design, multiplier="dsp", clocks_per_sample=clocks)).multipliers == multipliers


@pytest.mark.parametrize("change", [{"decimate": 2}, {"interpolate": 2}])
def test_polyphase_saves_adders_or_registers(change):
    def cost(name, **hardware):
        return cost_of(with_hardware(plain(name), **hardware))

    assert cost("long", **change).adders < 0.7 * cost("long").adders
    assert cost("half-band", channels=8, **change).register_bits < 0.8 * cost("half-band", channels=8).register_bits


def test_a_decimators_memory_follows_its_taps():
    design = with_hardware(plain("symmetric"), multiplier="dsp", channels=16, decimate=1024)
    assert cost_of(design).memory_bits < 6 * 16 * 13 * 16


def test_spare_clocks_shorten_a_loop():
    paths = [cost_of(with_hardware(plain("lwd"), clocks_per_sample=k)).longest_path for k in (1, 3, 20)]
    assert paths[0] > paths[1] > paths[2] == 1


@pytest.mark.parametrize(
    ("sos", "bits", "hardware"),
    [
        (signal.butter(4, [0.002, 0.5], "bandstop", output="sos"), 46, {"channels": 2, "clocks_per_sample": 128}),
        (signal.ellip(13, 0.25, 140, 0.01, "high", output="sos"), 22, {"channels": 4, "clocks_per_sample": 6}),
    ],
    ids=["words past 64 bits", "lanes with fewer choices"],
)
def test_wide_and_long_cascades_fold(sos, bits, hardware, tmp_path):
    options = {"coefficient_bits": bits, "method": "round"}
    design = designed(name="dut", coefficients={"sos": sos}, design=options, hardware=hardware | {"multiplier": "dsp"})
    assert cost_of(design).architecture == "folded"
    assert verify_quickly(design, tmp_path, samples=500).verilog_simulated


def test_a_table_may_be_wider_than_any_one_word():
    columns = {f"field{k}": [k - 2**199, 2**199 - k - 1] for k in range(340)}
    m, row = Module(), Signal()
    fields = table(m, "rom", columns, row, 1)
    assert rtlil.convert(m, ports=[row, *fields.values()])

    async def read_rows(context):
        for place in (1, 0):
            context.set(row, place)
            await context.tick()
            assert [context.get(field) for field in fields.values()] == [each[place] for each in columns.values()]

    m = Module()
    fields = table(m, "rom", columns, row, 1)
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(read_rows)
    simulator.run()
