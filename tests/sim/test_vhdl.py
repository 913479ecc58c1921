"""A VHDL folder, through the commands that make and check it."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import fwl
from fwl._api import hardware
from fwl_hdl.ip.sources import rtl_files
from support import command, needs_ghdl, with_taps

TAPS = [3, -45, 171, -45, 3]
SPEC = 'name = "Tiny"\ncoefficients = { taps = [1, 2, 1] }\n'


@pytest.fixture(scope="module")
def design():
    return with_taps(TAPS, 8, input_bits=11, output_bits=12)


@pytest.fixture(scope="module")
def pristine(design, tmp_path_factory):
    return fwl.generate(design, tmp_path_factory.mktemp("ip"), language="vhdl")


@pytest.fixture
def folder(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "a folder")


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


@needs_ghdl
def test_build_writes_and_verifies_vhdl_and_never_says_verilog(in_tmp):
    Path("tiny.toml").write_text(SPEC)
    done = command("build", "tiny.toml", "--language", "vhdl", "-o", "ip")
    assert done.returncode == 0, done.stderr
    assert "samples bit-true in GHDL" in done.stdout
    assert files_in(in_tmp / "ip") >= {"rtl/Tiny.vhd", "tb/Tiny_tb.vhd", "tb/runs.txt", "tb/test_Tiny.py"}
    assert not list(in_tmp.rglob("*.v"))
    for text in (done.stdout, done.stderr, Path("ip/report.html").read_text(), Path("ip/README.md").read_text()):
        assert "Verilog" not in text
    assert fwl.verify("ip", cocotb=True).simulator == "GHDL through cocotb"


@needs_ghdl
def test_the_shipped_bench_passes_by_the_command_in_its_heading(folder):
    (line,) = re.findall(r"--   (ghdl .*)", (folder / "tb/dut_tb.vhd").read_text())
    done = subprocess.run(["sh", "-c", line], cwd=folder / "tb", capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"PASS \d{4} outputs", done.stdout)


@needs_ghdl
@pytest.mark.parametrize("cocotb", [False, True])
def test_a_users_samples_give_a_waveform_that_compare_reads(folder, tmp_path, cocotb):
    samples = tmp_path / "x.txt"
    samples.write_text("5\n-900\n77\n" * 40)
    result = fwl.verify(folder, input=samples, waves=True, cocotb=cocotb)
    assert (result.samples, result.language) == (120, "vhdl")
    assert (result.rtl_simulated, result.verilog_simulated) == (True, False)
    comparison = fwl.compare(folder, samples, result.waves)
    assert (comparison.bit_true, comparison.compared) == (True, 120)


@needs_ghdl
def test_other_vhdl_is_a_mismatch_and_broken_vhdl_a_tool_error(folder):
    other = with_taps([3, -45, 171, -45, 4], 8, input_bits=11, output_bits=12)
    for name, text in rtl_files(other, "vhdl").items():
        (folder / name).write_text(text)
    says = r"output sample 4 of impulses.*model gives 12, the core gave 16.\nFor a waveform: fwl verify '.*' --waves"
    with pytest.raises(fwl.MismatchError, match=says):
        fwl.verify(folder)
    with pytest.raises(fwl.ToolError, match="cannot run VHDL; use GHDL"):
        fwl.verify(folder, simulator="amaranth")
    with pytest.raises(fwl.InputError, match="Yosys cannot read VHDL"):
        fwl.synth(folder, "ice40")
    (folder / "rtl/dut.vhd").write_text("entity oops")
    with pytest.raises(fwl.ToolError, match=r"dut\.vhd"):
        fwl.verify(folder)


def test_a_simulator_of_the_other_language_is_refused(design, folder):
    for simulator in ("verilator", "icarus"):
        with pytest.raises(fwl.InputError, match=r"cannot run VHDL.*--simulator ghdl"):
            fwl.verify(folder, simulator=simulator)
    (folder / "rtl/mine.v").touch()
    with pytest.raises(fwl.InputError, match=r"both dut\.vhd and mine\.v"):
        fwl.verify(folder)
    fwl.generate(design, folder)
    with pytest.raises(fwl.InputError, match=r"GHDL cannot run Verilog.*--simulator verilator or icarus"):
        fwl.verify(folder, simulator="ghdl")


def test_without_ghdl_build_says_so_and_verify_fails(in_tmp):
    Path("tiny.toml").write_text(SPEC)
    bare = os.environ | {"PATH": str(in_tmp)}
    done = command("build", "tiny.toml", "--language", "vhdl", "-o", "ip", env=bare)
    assert done.returncode == 0, done.stderr
    assert "The VHDL itself was not simulated: GHDL was not found" in done.stdout
    done = command("verify", "ip", "--json", env=bare)
    assert done.returncode == 3
    assert "GHDL was not found; install it" in json.loads(done.stdout)["message"]


@pytest.mark.parametrize(
    ("name", "language", "says"), [("dut", "vhd", "verilog, vhdl"), ("Signal", "vhdl", "reserved")]
)
def test_a_bad_language_or_name_is_refused_before_any_search(in_tmp, monkeypatch, name, language, says):
    spec = fwl.Spec(name=name, coefficients={"taps": [1, 1]})
    with pytest.raises(fwl.InputError, match=says):
        fwl.generate(fwl.design(spec), language=language)
    monkeypatch.setattr(hardware, "searched", None)
    with pytest.raises(fwl.InputError, match=says):
        fwl.build(spec, language=language)
    assert not files_in(in_tmp)


def test_a_change_of_language_leaves_no_stale_source(design, pristine, folder):
    fwl.generate(design, folder)
    assert not list(folder.rglob("*.vhd"))
    for name in ("runs.txt", "input.hex", "expected.hex"):
        assert (folder / "tb" / name).read_bytes() == (pristine / "tb" / name).read_bytes()
    (folder / "rtl/dut.v").write_text("mine")
    with pytest.warns(UserWarning, match=r"dut\.v\.edited"):
        fwl.generate(design, folder, language="vhdl")
    assert files_in(folder) == files_in(pristine) | {"rtl/dut.v.edited"}
    assert (folder / "rtl/dut.v.edited").read_text() == "mine"


@pytest.mark.slow
def test_synth_says_that_it_measured_the_verilog(design, folder, tmp_path):
    done = command("synth", folder, "--target", "xc7")
    assert f"{fwl.synth(fwl.generate(design, tmp_path / 'verilog'), 'xc7').luts} LUTs" in done.stdout
    for text in (done.stdout, (folder / "report.html").read_text()):
        assert "Yosys cannot read VHDL" in text
