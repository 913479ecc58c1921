"""Every testbench catches every seeded fault that can exist in its simulator, by the same check on the same clock."""

import shutil
from functools import cache

import pytest

from fwl_design.search.budget import silent
from fwl_hdl.ip.sources import rtl_files
from fwl_sim import amaranth_runner, cocotb_runner, ghdl, icarus, verilator
from fwl_sim.benches import write_benches
from fwl_sim.checks import BAD_VECTORS, CHECKS
from fwl_sim.job import Job
from fwl_sim.stimulus import runs
from fwl_sim.vectors import write_vectors
from fwl_sim.verdict import failure_in, outputs_passed
from seeded_faults import FAULTS, FaultyComponent, verilog_wrapper, vhdl_wrapper
from support import designed, needs_ghdl, needs_icarus

# Each bench's language, and the marks that skip it where its simulator is not installed.
BENCHES = {
    "verilator": ("verilog", []),
    "icarus": ("verilog", [needs_icarus]),
    "ghdl": ("vhdl", [needs_ghdl]),
    "cocotb on icarus": ("verilog", [needs_icarus]),
    "cocotb on ghdl": ("vhdl", [needs_ghdl]),
    "amaranth": ("verilog", []),
}
CANNOT_SEE = {
    ("verilator", "four states"): "Verilator's logic has two states",
    ("amaranth", "four states"): "Amaranth's logic has two states",
    ("amaranth", "padding"): "the component's ports have no padding",
}
# cocotb takes a second to start, and shares its checks with Amaranth's runner. These try the rest of it.
QUICK_IN_COCOTB = {"no fault", "a wrong TLAST", "valid follows ready", "undefined data"}


def design_named(name):
    return designed(
        name=name,
        coefficients={"taps": [-91, 171, -45, 33, 9]},
        design={"fraction_bits": 8},
        data={"input_bits": 11, "output_bits": 12},
        hardware={"channels": 2},
    )


class Rig:
    """Each bench, compiled once, around the wrapper that holds the faults."""

    def __init__(self, root):
        self.root = root
        self.design = design_named("dut")
        self.choice_file = root / "fault.txt"
        self.vectors = write_vectors(root / "vectors", self.design, runs(self.design, 100))
        self.simulation = cache(self.prepare)
        self.log = cache(self.simulate)

    def job(self, bench):
        folder = self.root / bench
        work = shutil.copytree(self.root / "vectors", folder / "work")
        (folder / "rtl").mkdir()
        language, _ = BENCHES[bench]
        sources = rtl_files(design_named("sound"), language)
        if language == "vhdl":
            sources["rtl/dut.vhd"] = vhdl_wrapper("dut", "sound", self.choice_file)
        else:
            sources["rtl/dut.v"] = verilog_wrapper("dut", "sound", self.choice_file)
        for name, text in sources.items():
            (folder / name).write_text(text)
        return Job(self.design, folder, work, waves=False, report=silent)

    def prepare(self, bench):
        """Returns a function that simulates one fault."""
        job = self.job(bench)
        if bench == "amaranth":
            return lambda fault: amaranth_runner.simulate_component(FaultyComponent(self.design, FAULTS[fault]), job)
        self.choice_file.write_text("0\n")
        if bench.startswith("cocotb"):
            language, _ = BENCHES[bench]
            write_benches(job.folder / "tb", self.design, language)
            simulation = cocotb_runner.prepare(job, bench.split()[-1], label=bench)
        else:
            simulation = {"verilator": verilator, "icarus": icarus, "ghdl": ghdl}[bench].prepare(job)

        def with_fault(fault):
            self.choice_file.write_text(f"{list(FAULTS).index(fault)}\n")
            return simulation(range(0))

        return with_fault

    def simulate(self, bench, fault):
        return self.simulation(bench)(fault)


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(tmp_path_factory.mktemp("benches"))


def cases():
    for bench, (_, needed_tools) in BENCHES.items():
        for name, fault in FAULTS.items():
            marks = list(needed_tools)
            if fault.needs == "four states":
                marks.append(needs_icarus)  # It gives the clock that the others are held against.
            if (bench, fault.needs) in CANNOT_SEE:
                marks.append(pytest.mark.skip(reason=CANNOT_SEE[bench, fault.needs]))
            elif bench.startswith("cocotb") and name not in QUICK_IN_COCOTB:
                marks.append(pytest.mark.slow)
            yield pytest.param(bench, name, marks=marks)


def place_of(failure):
    return failure.run, failure.output, failure.clock


@pytest.mark.parametrize(("bench", "fault"), list(cases()))
def test_a_bench_catches_a_fault_by_its_check_on_the_same_clock_as_the_others(rig, bench, fault):
    log = rig.log(bench, fault)
    reference = rig.log("icarus" if FAULTS[fault].needs == "four states" else "verilator", fault)
    check = FAULTS[fault].check
    if check is None:
        assert failure_in(log) is None
        assert outputs_passed(log, rig.vectors) == outputs_passed(reference, rig.vectors) > 500
        return
    failure = failure_in(log)
    assert failure, log
    assert failure.check == check
    assert failure.text.startswith(CHECKS[check])
    assert place_of(failure) == place_of(failure_in(reference))
    assert outputs_passed(log, rig.vectors) is None


def test_every_check_has_a_fault():
    assert {fault.check for fault in FAULTS.values()} == {None, *CHECKS}


@pytest.mark.parametrize("bench", [pytest.param(bench, marks=marks) for bench, (_, marks) in BENCHES.items()])
@pytest.mark.parametrize("file", ["runs.txt", "expected.hex"])
def test_empty_vectors_give_no_verdict(rig, bench, file):
    simulation = rig.simulation(bench)
    emptied = rig.root / bench / "work" / file
    emptied.write_text("")
    try:
        log = simulation("no fault")
    finally:
        shutil.copy(rig.root / "vectors" / file, emptied)
    assert f"FAIL: {BAD_VECTORS}" in log
    assert failure_in(log) is None
    assert outputs_passed(log, rig.vectors) is None
