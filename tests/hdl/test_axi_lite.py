"""The AXI4-Lite wrapper in a reloadable core's folder."""

import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from cocotb_tools.runner import get_results, get_runner

import fwl
from fwl_hdl.ip.folder import ip_files
from fwl_sim import verilator
from support import needs_ghdl, needs_icarus, reloadable, retuned, with_taps

TOP = "dut_axi_lite"
BENCH_TESTS = 8


@pytest.fixture(scope="module")
def folder_in(tmp_path_factory):
    core = reloadable([-91, 171, -45, 33, 9], hardware={"channels": 2})

    def generated(language):
        folder = fwl.generate(core, tmp_path_factory.mktemp(language), language=language)
        retuned(core, [200, -7, 64, 1, -130]).save(folder / "setting.json")
        return folder

    return cache(generated)


def run(*words, cwd, **env):
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=os.environ | env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("language", "simulator", "flags"),
    [
        pytest.param("verilog", "icarus", [], marks=needs_icarus),
        pytest.param("vhdl", "ghdl", ["--std=08"], marks=needs_ghdl),
    ],
)
def test_a_processor_loads_settings_while_samples_flow(folder_in, language, simulator, flags, tmp_path, monkeypatch):
    folder = folder_in(language)
    monkeypatch.syspath_prepend(Path(__file__).parent)
    sources = [folder / path for path in (folder / f"{TOP}.f").read_text().split()]
    runner = get_runner(simulator)
    runner.build(sources=sources, hdl_toplevel=TOP, build_dir=tmp_path, build_args=flags, timescale=("1ns", "1ps"))
    environment = {"IP_FOLDER": str(folder), "COCOTB_RANDOM_SEED": "1", "COCOTB_REWRITE_ASSERTION_FILES": ""}
    results = runner.test(test_module="axi_lite_bench", hdl_toplevel=TOP, test_args=flags, extra_env=environment)
    assert get_results(results) == (BENCH_TESTS, 0)


def test_the_verilog_is_lint_clean_with_no_waiver(folder_in):
    folder = folder_in("verilog")
    program, root = verilator.installation()
    run(program, "--lint-only", "-Wall", "-f", f"{TOP}.f", cwd=folder, VERILATOR_ROOT=str(root))
    assert not any("lint_off" in path.read_text() for path in folder.glob("axi_lite/*"))
    assert sorted(path.name for path in folder.glob("rtl/*.v")) == ["dut.v", "dut_core.v"]


@pytest.mark.parametrize(("language", "suffix", "tool"), [("verilog", "v", "icarus"), ("vhdl", "vhd", "ghdl")])
def test_fusesoc_finds_the_wrapper_and_its_core(folder_in, language, suffix, tool, tmp_path):
    fusesoc = [sys.executable, "-m", "fusesoc.main", "--cores-root", folder_in(language)]
    run(*fusesoc, "run", "--setup", "--target=axi_lite", f"--tool={tool}", "fwl:filters:dut", cwd=tmp_path)
    names = {path.stem for path in tmp_path.glob(f"build/**/*.{suffix}")}
    assert {TOP, "dut_core", "dut_core_axi_registers"} <= names


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")
def test_the_readmes_c_compiles_with_an_exported_packet(folder_in, tmp_path):
    folder = folder_in("verilog")
    fwl.export(folder / "setting.json", "config-c", tmp_path / "setting.h")
    function = re.search(r"```c\n(.*?)```", (folder / "README.md").read_text(), re.S)[1]
    main = """int main(void) {
        uint32_t registers[5] = {0, 0, 0, 5, DUT_CONFIG_IDENTITY};
        return dut_load(registers, dut_setting) || registers[0] != 1 || registers[1] != (uint32_t)-130;
    }\n"""
    (tmp_path / "main.c").write_text(function + main)
    run("cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c", "-o", "main", cwd=tmp_path)
    run(tmp_path / "main", cwd=tmp_path)


def test_the_fusesoc_core_lists_the_packets_of_the_testbench(folder_in):
    assert "tb/config.txt" in (folder_in("verilog") / "dut.core").read_text()


def test_a_core_that_does_not_reload_has_no_wrapper():
    assert not any("axi_lite" in path + text for path, text in ip_files(with_taps([1, 2])).items())
