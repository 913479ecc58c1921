"""The text of the testbenches, and the `tb` folder in which an IP folder ships them."""

import inspect
from dataclasses import asdict
from math import ceil
from pathlib import Path

from fwl_design.design import Design
from fwl_hdl.ip.ports import ports
from fwl_hdl.ip.sources import Language
from fwl_hdl.templating import render
from fwl_sim.checks import BAD_VECTORS, CHECKS, BenchSettings, settings_for
from fwl_sim.python_bench import Bench, CheckFailedError, ConfigWord, Inputs, Outputs, Pins, RunLine
from fwl_sim.signals import outputs_an_input
from fwl_sim.stimulus import runs
from fwl_sim.vectors import write_vectors

_SHIPPED_SAMPLES = 3000
_MOST_SHIPPED_GROWTH = 10  # At a chain's faster end, so that Icarus and cocotb still take seconds.
_CONFIG_FORMAT = (
    "Then come the run's words on s_axis_config, and the percent of stalls there. config.txt has a line for each word:",
    "TDATA, TLAST, whether it ends a packet that must be refused, and how many of the run's inputs precede its packet.",
)
_PYTHON_CLASSES = (BenchSettings, RunLine, ConfigWord, Inputs, Outputs, Pins, CheckFailedError, Bench)


def _bench_text(design: Design, template: str, **values: object) -> str:
    return render(
        "fwl_sim",
        template,
        name=design.name,
        ports=ports(design),
        settings=asdict(settings_for(design)),
        checks=CHECKS,
        failures={check: f"[{check}] {words}" for check, words in CHECKS.items()},
        bad_vectors=BAD_VECTORS,
        config_format=_CONFIG_FORMAT,
        **values,
    )


def verilog_bench(design: Design) -> str:
    """The plain Verilog testbench, whose module is NAME_tb."""
    return _bench_text(design, "bench.v")


def vhdl_bench(design: Design) -> str:
    """The VHDL-2008 testbench, whose entity is NAME_tb."""
    return _bench_text(design, "bench.vhd")


def verilator_harness(design: Design) -> str:
    """The C++ program that drives Verilator's model of the core."""
    return _bench_text(design, "harness.cpp")


def cocotb_test(design: Design, language: Language) -> str:
    """The cocotb test, which holds a copy of the Python bench so that it needs no fwl."""
    classes = "\n\n".join(inspect.getsource(python_class) for python_class in _PYTHON_CLASSES)
    return _bench_text(design, "cocotb_test.py", bench_classes=classes, language=language)


def _shipped_count(design: Design) -> int:
    """The inputs in the shipped vectors. A chain's are chosen for about as many samples at its slower end."""
    if not design.stages:
        return _SHIPPED_SAMPLES
    ratio = outputs_an_input(design)
    return ceil(_SHIPPED_SAMPLES * min(_MOST_SHIPPED_GROWTH / max(ratio, 1), max(1 / ratio, 1)))


def write_benches(folder: Path, design: Design, language: Language) -> None:
    """Writes the testbenches that an IP folder ships, and their vectors."""
    write_vectors(folder, design, runs(design, _shipped_count(design)))
    if language == "vhdl":
        (folder / f"{design.name}_tb.vhd").write_bytes(vhdl_bench(design).encode())
    else:
        (folder / f"{design.name}_tb.v").write_bytes(verilog_bench(design).encode())
    (folder / f"test_{design.name}.py").write_bytes(cocotb_test(design, language).encode())
