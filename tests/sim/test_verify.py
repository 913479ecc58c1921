import re
import shutil

import pytest

import fwl
from fwl_hdl.ip.sources import rtl_files
from support import ROOT, needs_icarus, verify_quickly, with_taps

TAPS = [3, -45, 171, -45, 3]
DATA = {"input_bits": 11, "output_bits": 12}
SIMULATORS = ["verilator", pytest.param("icarus", marks=needs_icarus)]


@pytest.fixture(scope="module")
def design():
    return with_taps(TAPS, 8, **DATA)


@pytest.fixture(scope="module")
def pristine(design, tmp_path_factory):
    return fwl.generate(design, tmp_path_factory.mktemp("ip"))


@pytest.fixture
def folder(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "ip")


def edit(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count == 1
    path.write_text(text)


def use_core_of(other, folder):
    for name, text in rtl_files(other).items():
        (folder / name).write_text(text)


@pytest.mark.parametrize("simulator", [*SIMULATORS, "amaranth"])
def test_a_good_folder_passes_and_its_report_says_so(folder, simulator):
    result = fwl.verify(folder, simulator=simulator, waves=True)
    assert result.samples >= (1_000_000 if simulator == "verilator" else 3000)
    assert result.verilog_simulated == (simulator != "amaranth")
    assert f"{result.samples:,} output samples" in (folder / "report.html").read_text()
    assert "x_times171" in result.waves.read_text()


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_one_changed_coefficient_fails_with_index_values_and_hint(folder, simulator):
    use_core_of(with_taps([3, -45, 171, -45, 4], 8, **DATA), folder)
    says = r"output sample 4 of impulses.*model gives 12, the core gave 16.\nFor a waveform: fwl verify .* --waves"
    with pytest.raises(fwl.MismatchError, match=says):
        fwl.verify(folder, simulator=simulator)
    assert "Failed." in (folder / "report.html").read_text()


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_one_changed_rounding_fails(design, folder, simulator):
    use_core_of(with_taps(TAPS, 8, rounding="half-up", **DATA), folder)
    with pytest.raises(fwl.MismatchError):
        verify_quickly(design, folder, simulator)


def test_a_simulation_that_stops_early_is_no_pass(design, folder):
    edit(folder / "rtl/dut.v", "endmodule", "always @(posedge aclk) $stop;\nendmodule")
    with pytest.raises(fwl.ToolError, match="without a verdict"):
        verify_quickly(design, folder)


def test_verilog_that_does_not_compile_is_a_tool_error(design, folder):
    edit(folder / "rtl/dut.v", "endmodule", "oops")
    with pytest.raises(fwl.ToolError, match=r"dut\.v"):
        verify_quickly(design, folder)


def test_amaranth_does_not_vouch_for_edited_verilog(folder):
    edit(folder / "rtl/dut.v", "endmodule", "// edited\nendmodule")
    with pytest.raises(fwl.ToolError, match="cannot run Verilog"):
        fwl.verify(folder, simulator="amaranth")


@needs_icarus
def test_cocotb_passes_and_fails(folder):
    assert fwl.verify(folder, simulator="icarus", cocotb=True).samples >= 3000
    use_core_of(with_taps([3, -45, 170, -45, 3], 8, **DATA), folder)
    with pytest.raises(fwl.MismatchError, match="output sample 2 of impulses"):
        fwl.verify(folder, simulator="icarus", cocotb=True)


def test_users_own_samples(folder, tmp_path):
    (tmp_path / "x.txt").write_text("5\n-900\n" * 50)
    assert fwl.verify(folder, input=tmp_path / "x.txt").samples == 100


@needs_icarus
def test_the_stimulus_finds_any_one_register_that_misses_its_reset(design, folder):
    core = folder / "rtl/dut_core.v"
    text = core.read_text()
    blocks = re.finditer(r"if \(rst\) begin\n(.*?) +end else", text, flags=re.S)
    lines = [line for block in blocks for line in re.compile(r" +(\w+) <= .*\n").finditer(text, *block.span(1))]
    assert len(lines) > 10
    unnoticed = []
    for line in lines:
        core.write_text(text[: line.start()] + text[line.end() :])
        try:
            verify_quickly(design, folder, "icarus", 1000)
            unnoticed.append(line[1])
        except fwl.MismatchError:
            pass
    assert unnoticed == []


@needs_icarus
def test_a_folder_of_the_first_release_still_verifies_though_its_architecture_is_another():
    folder = ROOT / "tests/data/first_release_folder"
    assert verify_quickly(fwl.load(folder), folder, "icarus", 200).samples > 100
