"""The files of an IP folder that hold its RTL, and that describe it to people and tools."""

from fwl_design.design import Design
from fwl_hdl.ip import facts
from fwl_hdl.ip.ports import ports
from fwl_hdl.ip.sources import Language, source_files, to_compile
from fwl_hdl.lowering import cost_of
from fwl_hdl.templating import render


def ip_files(design: Design, language: Language = "verilog") -> dict[str, str]:
    """The text of each file, by its path in the folder."""
    name = design.name
    sources = source_files(design, language)
    rtl = list(to_compile(sources))
    values = {"name": name, "title": facts.title(design), "rtl": rtl}
    readme = render(
        "fwl_hdl",
        "README.md",
        language=language,
        notes=design.result.notes,
        ports=ports(design),
        formats=facts.formats(design),
        timing=facts.timing(design, cost_of(design)),
        **values,
    )
    files = sources | {
        "README.md": readme,
        f"{name}.core": render("fwl_hdl", f"{language}.core", **values),
        f"{name}.f": "".join(f"{path}\n" for path in rtl),
    }
    if language == "verilog":
        files[f"{name}.vlt"] = render("fwl_hdl", "lint.vlt")
    return files
