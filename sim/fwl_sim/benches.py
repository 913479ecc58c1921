"""The two testbenches that an IP folder ships."""

from pathlib import Path

from fwl_design.design import Design
from fwl_hdl.ip.ports import padded, ports
from fwl_hdl.lowering import cost_of
from fwl_hdl.templating import render
from fwl_sim.stimulus import runs
from fwl_sim.vectors import write_vectors

_SHIPPED_SAMPLES = 3000


def bench_values(design: Design) -> dict[str, int]:
    """What every testbench must know of the core."""
    return {
        "input_bits": padded(design.data.input_bits),
        "output_bits": padded(design.data.output_bits),
        "has_last": int(any(port.name == "m_axis_tlast" for port in ports(design))),
        "quiet_clocks": cost_of(design).latency + 8,
    }


def bench_text(design: Design, template: str) -> str:
    return render("fwl_sim", template, name=design.name, ports=ports(design), **bench_values(design))


def write_benches(folder: Path, design: Design) -> None:
    write_vectors(folder, design, runs(design, _SHIPPED_SAMPLES))
    (folder / f"{design.name}_tb.v").write_bytes(bench_text(design, "bench.v").encode())
    (folder / f"test_{design.name}.py").write_bytes(bench_text(design, "cocotb_test.py").encode())
