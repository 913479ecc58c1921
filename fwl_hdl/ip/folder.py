"""The IP folder's Verilog, and the files that describe it to people and tools."""

from pathlib import Path

from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_hdl.ip import facts
from fwl_hdl.ip.ports import padded, ports
from fwl_hdl.lowering import cost_of
from fwl_hdl.templating import render
from fwl_hdl.verilog import core_verilog


def sources_in(folder: Path) -> list[Path]:
    if not (sources := sorted((folder / "rtl").glob("*.v"))):
        raise InputError(f"{folder / 'rtl'}: holds no Verilog; make the folder again with `fwl generate`")
    return sources


def rtl_files(design: Design) -> dict[str, str]:
    name, data = design.name, design.data
    heading = f"// {name}: {facts.title(design)}. Made by fwl from design.json; change the spec, not this file.\n"
    top = render(
        "fwl_hdl",
        "top.v",
        name=name,
        data=data,
        ports=ports(design),
        input_padding=padded(data.input_bits) - data.input_bits,
        output_padding=padded(data.output_bits) - data.output_bits,
        latency=cost_of(design).latency,
    )
    return {f"rtl/{name}_core.v": heading + core_verilog(design), f"rtl/{name}.v": heading + top}


def ip_files(design: Design) -> dict[str, str]:
    """By path within the folder."""
    name, rtl = design.name, rtl_files(design)
    rows = {"formats": facts.formats(design), "timing": facts.timing(design, cost_of(design))}
    values = {"name": name, "title": facts.title(design), "rtl": list(rtl), "ports": ports(design), **rows}
    return rtl | {
        "README.md": render("fwl_hdl", "README.md", notes=design.result.notes, **values),
        f"{name}.core": render("fwl_hdl", "fusesoc.core", **values),
        f"{name}.vlt": render("fwl_hdl", "waivers.vlt", **values),
        f"{name}.f": "".join(f"{path}\n" for path in rtl),
    }
