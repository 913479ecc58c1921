import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fwl
from fwl_sim import verilator
from support import command, needs_ghdl, needs_icarus, with_taps


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    design = with_taps([3, -45, 0, 171, 0, -45, 3], 8, input_bits=11, output_bits=12)
    return fwl.generate(design, tmp_path_factory.mktemp("ip") / "a folder")


def run(*words, cwd, **env):
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=os.environ | env, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_the_readmes_lint_command_passes_as_written_and_as_the_first_release_wrote_it(folder):
    (line,) = re.findall(r"(?m)^    (.*--lint-only.*)", (folder / "README.md").read_text())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    status, log = run("sh", "-c", line, cwd=folder, PATH=path)
    assert status == 0, log
    assert run("sh", "-c", line.replace(" -f ", " dut.vlt -f "), cwd=folder, PATH=path)[0] == 0
    assert not any("lint_off" in path.read_text() for path in [folder / "dut.vlt", *folder.glob("rtl/**/*.v")])


def test_an_old_verilator_is_named_before_cocotb_needs_it(folder, tmp_path, monkeypatch):
    program = tmp_path / "verilator"
    program.write_text("#!/bin/sh\necho Verilator 5.006 2023-01-22\n")
    program.chmod(0o755)
    monkeypatch.setattr(verilator, "installation", lambda: (program, tmp_path))
    assert verilator.missing() is None
    with pytest.raises(fwl.ToolError, match=r"5\.006.*5\.036"):
        fwl.verify(folder, cocotb=True)
    without_wheel = (
        "import runpy, sys; sys.modules['verilator'] = None; runpy.run_path('tb/test_dut.py', None, '__main__')"
    )
    status, log = run(
        sys.executable, "-c", without_wheel, cwd=folder, PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    )
    assert (status, log.strip()) == (
        1,
        "cocotb 2 needs Verilator 5.036 or later, and this is 5.006. Upgrade it, or set SIM=icarus.",
    )


def test_the_outputs_come_from_registers_as_the_top_module_says(folder):
    skid_buffer = (folder / "rtl/modules/dut_core_skid_buffer.v").read_text()
    assert {"o_payload", "o_valid"} <= set(re.findall(r"output reg +(?:signed \S+ )?(\w+)", skid_buffer))
    assert "The m_axis outputs come straight from registers" in (folder / "rtl/dut.v").read_text()


@pytest.mark.parametrize("target", ["lint", "sim"])
def test_fusesoc_loads_the_core(folder, tmp_path, target):
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", folder]
    status, log = run(*fusesoc, "run", "--setup", f"--target={target}", "fwl:filters:dut", cwd=tmp_path)
    assert status == 0, log
    assert list(tmp_path.glob("build/**/dut_core.v"))


@needs_ghdl
def test_fusesoc_simulates_a_vhdl_folder(tmp_path):
    folder = fwl.generate(with_taps([3, -45, 171], 8, input_bits=5), tmp_path / "ip", language="vhdl")
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", folder]
    status, log = run(*fusesoc, "run", "--target=sim", "fwl:filters:dut", cwd=tmp_path)
    assert status == 0, log
    assert re.search(r"PASS \d{4} outputs", log)


@needs_icarus
@pytest.mark.parametrize("language", ["-g2005", "-g2012"])
def test_the_plain_testbench_passes(folder, tmp_path, language):
    sources = ["dut_tb.v", "../rtl/dut.v", "../rtl/dut_core.v"]
    assert run("iverilog", language, "-o", tmp_path / "sim", *sources, cwd=folder / "tb")[0] == 0
    status, log = run("vvp", tmp_path / "sim", cwd=folder / "tb")
    assert status == 0
    assert re.search(r"PASS \d{4} outputs", log)


@pytest.mark.slow
def test_the_cocotb_test_passes_where_fwl_cannot_be_imported(folder, tmp_path):
    for package in ("fwl", "fwl_design", "fwl_hdl", "fwl_sim", "amaranth"):
        (tmp_path / f"{package}.py").write_text("raise ImportError('not installed')")
    status, log = run(sys.executable, folder / "tb/test_dut.py", cwd=tmp_path, PYTHONPATH=str(tmp_path))
    assert status == 0, log
    assert re.search(r"PASS \d{4} outputs", log)


def test_another_process_and_folder_give_the_same_bytes(folder, tmp_path):
    env = os.environ | {"PYTHONHASHSEED": "7"}
    assert command("generate", folder / "design.json", "-o", "other", cwd=tmp_path, env=env).returncode == 0
    files = [path.relative_to(tmp_path / "other") for path in (tmp_path / "other").rglob("*") if path.is_file()]
    assert len(files) > 12
    for name in files:
        assert (folder / name).read_bytes() == (tmp_path / "other" / name).read_bytes(), name
        assert str(tmp_path.parent) not in (folder / name).read_text()


def test_the_verilog_names_every_signal_and_has_no_multiplier(folder):
    text = (folder / "rtl/dut_core.v").read_text()
    assert "x_times171" in text
    assert not re.search(r"\b_\d+_\b|_t\d|\*|\\", re.sub("//.*", "", text))


def test_the_report_needs_no_other_file(folder):
    text = (folder / "report.html").read_text()
    assert "<svg" in text
    assert "Not simulated yet" in text
    assert not re.search(r'<script|<link|(src|href)="(?!#|data:)', text)
