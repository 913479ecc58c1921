import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fwl
from fwl import _hardware
from support import ROOT, command, plain_fir, with_taps

SMALL = 'name = "tiny"\ncoefficients = { taps = [1, 2, 1] }\n'


def snapshot(folder):
    return {path: path.read_bytes() if path.is_file() else None for path in Path(folder).rglob("*")}


def test_build_gives_a_folder_and_a_summary(in_tmp):
    done = command("build", ROOT / "examples/lowpass.toml")
    assert done.returncode == 0, done.stderr
    for fact in ("met with", "12; plain rounding needs 15", "adders", "clocks", "samples bit-true in Verilator"):
        assert fact in done.stdout
    names = {path.name for path in (in_tmp / "build/audio_lowpass").iterdir()}
    assert names >= {"design.json", "README.md", "report.html", "rtl", "tb", "audio_lowpass.core", "audio_lowpass.f"}


def test_without_a_compiler_build_says_that_the_verilog_was_not_simulated(in_tmp):
    Path("small.toml").write_text(SMALL)
    bare = {key: value for key, value in os.environ.items() if key != "CXX"} | {"PATH": str(in_tmp)}
    done = command("build", "small.toml", "-o", "ip", env=bare)
    assert done.returncode == 0, done.stderr
    assert "The Verilog itself was not simulated: no C++ compiler" in done.stdout
    assert [command("verify", "ip", *flags, env=bare).returncode for flags in ([], ["--simulator", "icarus"])] == [3, 3]


def test_design_then_run(in_tmp):
    Path("small.toml").write_text(SMALL)
    Path("x.txt").write_text("100\n-7\n\n32767\n")
    assert json.loads(command("design", "small.toml", "-o", "d.json", "--json").stdout)["bits"] == 3
    assert command("run", "d.json", "x.txt", "-o", "y.txt").returncode == 0
    assert np.loadtxt("y.txt").tolist() == plain_fir(fwl.load("d.json"), [100, -7, 32767])


@pytest.mark.parametrize(
    ("words", "status", "says"),
    [
        (["build", "none.toml"], 2, "none.toml: no such file"),
        (["design", "short.toml", "-o", "d.json"], 1, "taps would meet it"),
        (["design", "short.toml", "-o", "short.toml"], 2, "also an input"),
        (["build", "short.toml", "-o", "short.toml/ip"], 2, "is a file"),
        (["generate", "short.toml"], 2, "not a design.json"),
        (["verify", "."], 2, "not an IP folder"),
    ],
)
def test_failures_have_their_exit_status_and_no_traceback(in_tmp, words, status, says):
    Path("short.toml").write_text((ROOT / "examples/lowpass.toml").read_text().replace("61", "21"))
    done = command(*words)
    assert (done.returncode, done.stdout) == (status, "")
    assert says in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.name for path in in_tmp.iterdir()] == ["short.toml"]


def test_a_failed_run_keeps_the_earlier_output(in_tmp):
    Path("x.txt").write_text("1\n" * 100_000 + "oops\n")
    Path("y.txt").write_text("earlier")
    with pytest.raises(fwl.InputError, match=r"x\.txt: line 100001"):
        fwl.run(with_taps([1, 1]), "x.txt", "y.txt")
    assert snapshot(".").keys() == {Path("x.txt"), Path("y.txt")}
    assert Path("y.txt").read_text() == "earlier"


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), fwl.ToolError("broke"), fwl.MismatchError("differs")])
def test_a_failed_build_keeps_the_earlier_folder(in_tmp, monkeypatch, fault):
    fwl.generate(with_taps([1, 1]), "ip")
    before = snapshot("ip")

    def fail(*_, **__):
        raise fault

    monkeypatch.setattr(_hardware, "verify_folder", fail)
    with pytest.raises(type(fault)):
        fwl.build(fwl.Spec(coefficients={"taps": [1, 2, 1]}), "ip")
    assert snapshot("ip") == before


def test_only_fwls_own_files_are_replaced_or_removed(in_tmp):
    fwl.generate(with_taps([1, 1]), "ip")
    Path("ip/rtl/mine.v").write_text("mine")
    Path("ip/dut.f").write_text("edited")
    fwl.generate(fwl.design(fwl.Spec(name="other", coefficients={"taps": [1]})), "ip")
    assert sorted(path.name for path in Path("ip/rtl").iterdir()) == ["mine.v", "other.v", "other_core.v"]
    assert Path("ip/dut.f").read_text() == "edited"

    Path("README.md").write_text("my project")
    with pytest.raises(fwl.InputError, match=r"README\.md: fwl did not write this"):
        fwl.generate(with_taps([1, 1]), ".")
    assert sorted(path.name for path in in_tmp.iterdir()) == ["README.md", "ip"]


def test_help_imports_nothing_slow():
    code = "import sys, fwl._cli; print(sorted({'numpy', 'amaranth', 'pydantic', 'rich'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for name in fwl.__all__:
        assert getattr(fwl, name).__doc__
        assert f"fwl.{name}" in manual
