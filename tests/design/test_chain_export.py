"""Exporting a chain: a file for each stage, and C models that give the chain's own bits."""

import shutil
import subprocess

import numpy as np
import pytest
from scipy import signal

import fwl
from fwl_design.design import stages_of

HALF_BAND = {"coefficients": {"taps": [2, 0, -9, 0, 39, 64, 39, 0, -9, 0, 2]}}
SECTIONS = {"coefficients": {"sos": signal.butter(2, 0.3, output="sos").tolist()}}


def cic(order, length, **rate):
    return {"coefficients": {"cic": {"order": order, "length": length}}, **rate}


def chain(*stages, **keys):
    return fwl.design(fwl.Spec(name="dut", stage=list(stages), **keys))


@pytest.fixture(scope="module")
def decimator():
    return chain(cic(3, 8, decimate=8), HALF_BAND | {"decimate": 2})


@pytest.mark.parametrize("format", ["coe", "mif", "readmemh", "cmsis-q15"])
def test_each_stage_is_read_back_as_its_taps(decimator, format, tmp_path):
    first, second = fwl.export(decimator, format, tmp_path / "x.txt")
    assert sorted(tmp_path.iterdir()) == [first, second] == [tmp_path / "x_stage1.txt", tmp_path / "x_stage2.txt"]
    assert "Stage 1 of 2: it decimates by 8" in first.read_text()
    assert "Stage 2 of 2: it decimates by 2" in second.read_text()
    boxcar = np.ones(8) / 8
    assert (
        fwl.design(first).coefficients.taps.real.tolist() == np.convolve(np.convolve(boxcar, boxcar), boxcar).tolist()
    )
    assert fwl.design(second).coefficients == stages_of(decimator)[1].coefficients


@pytest.mark.parametrize(("name", "row"), [("x.csv", "\n3,8,9\n"), ("x.h", "3, 8, 9,")])
def test_a_cic_stage_is_listed_and_never_read_back_as_taps(decimator, name, row, tmp_path):
    first, second = fwl.export(decimator, None, tmp_path / name)
    assert row in first.read_text()
    assert fwl.design(second).coefficients == stages_of(decimator)[1].coefficients
    with pytest.raises(fwl.InputError, match="stage of a chain"):
        fwl.design(first)


@pytest.mark.parametrize(
    ("last", "says"),
    [(SECTIONS, "stage 2: .* only FIR taps"), (cic(5, 4096, decimate=4096), "stage 2: .* 20,476 taps")],
)
def test_a_stage_that_does_not_fit_is_refused_before_anything_is_written(last, says, tmp_path):
    with pytest.raises(fwl.InputError, match=says):
        fwl.export(chain(HALF_BAND | {"decimate": 2}, last), "coe", tmp_path / "x.coe")
    assert not list(tmp_path.iterdir())


def test_earlier_files_stay_if_one_cannot_be_written(decimator, tmp_path):
    (tmp_path / "x_stage1.coe").write_text("earlier")
    (tmp_path / "x_stage2.coe").mkdir()
    with pytest.raises(fwl.InputError, match="is a folder"):
        fwl.export(decimator, None, tmp_path / "x.coe")
    assert (tmp_path / "x_stage1.coe").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_stages_file_does_not_replace_the_design(decimator, tmp_path):
    decimator.save(tmp_path / "x_stage2.json")
    with pytest.raises(fwl.InputError, match="also an input"):
        fwl.export(tmp_path / "x_stage2.json", "csv", tmp_path / "x.json")


def c_program(design):
    """A program that takes its input through every stage's header, with the zeros and the dropped outputs."""
    stages = stages_of(design)
    lines = ["#include <stdio.h>", f'static void feed{len(stages) + 1}(long long y) {{ printf("%lld ", y); }}']
    for number, stage in reversed(list(enumerate(stages, 1))):
        name = f"dut_stage{number}"
        lines += [
            f'#include "{name}.h"',
            f"static void feed{number}(long long x) {{ static {name}_state state; static long n;",
            f"  for (int k = 0; k < {stage.rate.interpolate}; k++) {{",
            f"    long long y = {name}_step(&state, k ? 0 : x);",
            f"    if (n++ % {stage.rate.decimate} == 0) feed{number + 1}(y); }} }}",
        ]
    return "\n".join([*lines, 'int main(void) { long long x; while (scanf("%lld", &x) == 1) feed1(x); }'])


def c_output(design, samples, folder):
    fwl.export(design, "c-header", folder / "dut.h")
    (folder / "main.c").write_text(c_program(design))
    subprocess.run(["cc", "-Wall", "-Werror", "-Wno-unused", "-o", "main", "main.c"], cwd=folder, check=True)
    text = " ".join(map(str, samples))
    done = subprocess.run([folder / "main"], input=text, capture_output=True, text=True, check=True)
    return list(map(int, done.stdout.split()))


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
@pytest.mark.parametrize(
    ("stages", "data"),
    [
        ([cic(4, 25, decimate=25), HALF_BAND | {"decimate": 2}], {}),
        ([HALF_BAND | {"interpolate": 2}, cic(3, 10, interpolate=5)], {}),
        ([cic(2, 6, decimate=4), SECTIONS], {}),
        ([cic(3, 4, interpolate=4, decimate=3)], {}),
        ([cic(8, 100, decimate=50)], {"input_bits": 24}),
        ([cic(3, 5, decimate=5)], {"input_format": "pdm", "output_bits": 16}),
    ],
)
def test_the_c_models_give_the_chains_bits(stages, data, tmp_path):
    design = chain(*stages, data=data, hardware={"clocks_per_sample": 16})
    half = 1 << design.data.input_bits - 1
    low, high = (0, 1) if data.get("input_format") else (-half, half - 1)
    noise = np.random.default_rng(3).integers(low, high + 1, 1500)
    samples = np.concatenate([noise, np.full(900, high), np.full(900, low)])
    assert c_output(design, samples, tmp_path) == design.run(samples).tolist()
