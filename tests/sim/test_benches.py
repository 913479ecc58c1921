"""Every testbench catches every seeded fault that can exist in its simulator, by the same check on the same clock."""

import shutil
from functools import cache
from itertools import product

import pytest

from faulty_wrappers import FaultyComponent, verilog_wrapper, vhdl_wrapper
from fwl_design.search.budget import silent
from fwl_hdl.ip.sources import rtl_files
from fwl_sim import amaranth_runner, cocotb_runner, ghdl, icarus, verilator
from fwl_sim.benches import write_benches
from fwl_sim.checks import BAD_VECTORS, CHECKS
from fwl_sim.job import Job
from fwl_sim.stimulus import runs
from fwl_sim.vectors import write_vectors
from fwl_sim.verdict import failure_in, outputs_passed
from seeded_faults import CONFIG_FAULTS, FAULTS, faults_of
from support import designed, needs_ghdl, needs_icarus, reloadable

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
# Most faults on the config stream show only after all the other runs, which takes the slower simulators a while.
QUICK_ON_CONFIG = {"no fault", "config ready in reset", "undefined error"}
FAULTS_BY_CORE = {"fixed": FAULTS, "reloadable": CONFIG_FAULTS}


def design_named(name, core):
    taps = [-91, 171, -45, 33, 9]
    data = {"input_bits": 11, "output_bits": 12}
    hardware = {"channels": 2}
    if core == "reloadable":
        return reloadable(taps, name, hardware, **data)
    return designed(name=name, coefficients={"taps": taps}, design={"fraction_bits": 8}, data=data, hardware=hardware)


class Rig:
    """Each bench, compiled once, around the wrapper that holds the faults."""

    def __init__(self, root, core):
        self.root = root
        self.core = core
        self.design = design_named("dut", core)
        self.faults = faults_of(self.design)
        self.choice_file = root / "fault.txt"
        self.vectors = write_vectors(root / "vectors", self.design, runs(self.design, 100))
        self.simulation = cache(self.prepare)
        self.log = cache(self.simulate)

    def job(self, bench):
        folder = self.root / bench
        work = shutil.copytree(self.root / "vectors", folder / "work")
        (folder / "rtl").mkdir()
        language, _ = BENCHES[bench]
        sources = rtl_files(design_named("sound", self.core), language)
        if language == "vhdl":
            sources["rtl/dut.vhd"] = vhdl_wrapper(self.design, "sound", self.choice_file)
        else:
            sources["rtl/dut.v"] = verilog_wrapper(self.design, "sound", self.choice_file)
        for name, text in sources.items():
            (folder / name).write_text(text)
        return Job(self.design, folder, work, waves=False, report=silent)

    def prepare(self, bench):
        """Returns a function that simulates one fault."""
        job = self.job(bench)
        if bench == "amaranth":
            return lambda fault: amaranth_runner.simulate_component(
                FaultyComponent(self.design, self.faults[fault]), job
            )
        self.choice_file.write_text("0\n")
        if bench.startswith("cocotb"):
            language, _ = BENCHES[bench]
            write_benches(job.folder / "tb", self.design, language)
            simulation = cocotb_runner.prepare(job, bench.split()[-1], label=bench)
        else:
            simulation = {"verilator": verilator, "icarus": icarus, "ghdl": ghdl}[bench].prepare(job)

        def with_fault(fault):
            self.choice_file.write_text(f"{list(self.faults).index(fault)}\n")
            return simulation(range(0))

        return with_fault

    def simulate(self, bench, fault):
        return self.simulation(bench)(fault)


@pytest.fixture(scope="module")
def rigs(tmp_path_factory):
    return cache(lambda core: Rig(tmp_path_factory.mktemp("benches"), core))


def is_slow(core, bench, fault):
    if core == "fixed":
        return bench.startswith("cocotb") and fault not in QUICK_IN_COCOTB
    if bench.startswith("cocotb"):
        return (bench, fault) != ("cocotb on icarus", "no fault")
    return bench != "verilator" and fault not in QUICK_ON_CONFIG


def cases():
    for core, (bench, (_, needed_tools)) in product(FAULTS_BY_CORE, BENCHES.items()):
        for name, fault in FAULTS_BY_CORE[core].items():
            marks = list(needed_tools)
            if fault.needs == "four states":
                marks.append(needs_icarus)  # It gives the clock that the others are held against.
            if (bench, fault.needs) in CANNOT_SEE:
                marks.append(pytest.mark.skip(reason=CANNOT_SEE[bench, fault.needs]))
            elif is_slow(core, bench, name):
                marks.append(pytest.mark.slow)
            yield pytest.param(core, bench, name, marks=marks)


def place_of(failure):
    return failure.run, failure.output, failure.clock


@pytest.mark.parametrize(("core", "bench", "fault"), list(cases()))
def test_a_bench_catches_a_fault_by_its_check_on_the_same_clock_as_the_others(rigs, core, bench, fault):
    rig = rigs(core)
    log = rig.log(bench, fault)
    reference = rig.log("icarus" if rig.faults[fault].needs == "four states" else "verilator", fault)
    check = rig.faults[fault].check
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
    assert {fault.check for fault in [*FAULTS.values(), *CONFIG_FAULTS.values()]} == {None, *CHECKS}


@pytest.mark.parametrize("bench", [pytest.param(bench, marks=marks) for bench, (_, marks) in BENCHES.items()])
@pytest.mark.parametrize(
    ("core", "file"),
    [
        ("fixed", "runs.txt"),
        ("fixed", "expected.hex"),
        pytest.param("reloadable", "config.txt", marks=pytest.mark.slow),
    ],
)
def test_empty_vectors_give_no_verdict(rigs, bench, core, file):
    rig = rigs(core)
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
