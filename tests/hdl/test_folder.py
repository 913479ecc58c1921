import os
import re
import subprocess
import sys

import pytest

import fwl
from fwl_sim import verilator
from support import command, needs_icarus, with_taps


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    design = with_taps([3, -45, 0, 171, 0, -45, 3], 8, input_bits=11, output_bits=12)
    return fwl.generate(design, tmp_path_factory.mktemp("ip") / "a folder")


def run(*words, cwd, **env):
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=os.environ | env, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_lint_passes_with_the_waivers_and_not_without(folder):
    program, root = verilator.installation()
    lint = [program, "--lint-only", "-Wall", "-f", "dut.f"]
    assert run(*lint[:3], "dut.vlt", *lint[3:], cwd=folder, VERILATOR_ROOT=str(root))[0] == 0
    assert run(*lint, cwd=folder, VERILATOR_ROOT=str(root))[0] != 0


@pytest.mark.parametrize("target", ["lint", "sim"])
def test_fusesoc_loads_the_core(folder, tmp_path, target):
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", folder]
    status, log = run(*fusesoc, "run", "--setup", f"--target={target}", "fwl:filters:dut", cwd=tmp_path)
    assert status == 0, log
    assert list(tmp_path.glob("build/**/dut_core.v"))


@needs_icarus
@pytest.mark.parametrize("language", ["-g2005", "-g2012"])
def test_the_plain_testbench_passes(folder, tmp_path, language):
    sources = ["dut_tb.v", "../rtl/dut.v", "../rtl/dut_core.v"]
    assert run("iverilog", language, "-o", tmp_path / "sim", *sources, cwd=folder / "tb")[0] == 0
    status, log = run("vvp", tmp_path / "sim", cwd=folder / "tb")
    assert status == 0
    assert re.search(r"PASS \d{4} outputs", log)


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
    assert not re.search(r"\b_\d+_\b|\*|\\", text)


def test_the_report_needs_no_other_file(folder):
    text = (folder / "report.html").read_text()
    assert "<svg" in text
    assert "Not simulated yet" in text
    assert not re.search(r'<script|<link|(src|href)="(?!#|data:)', text)
