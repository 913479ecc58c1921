"""The RTL of an IP folder, in either language."""

import re
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_hdl.ip import facts
from fwl_hdl.ip.axi_lite import AxiLiteTop
from fwl_hdl.ip.top import Top
from fwl_hdl.printers.description import ModuleBody
from fwl_hdl.printers.reader import describe
from fwl_hdl.printers.verilog import verilog_text
from fwl_hdl.printers.vhdl import RESERVED_WORDS, vhdl_text

Language: TypeAlias = Literal["verilog", "vhdl"]

MODULES = "rtl/modules"
AXI_LITE = "axi_lite"
SUFFIXES: dict[Language, str] = {"verilog": ".v", "vhdl": ".vhd"}
_NOTICE = "Made by fwl from design.json; change the spec, not this file."
_JOINED_HEADING = f"""\
// The core and all its modules in one file, so that a project lists the same two files for any design.
// {MODULES}/ has the same text with one module in each file, for reading and review. The `line directives
// make a tool's messages point there.
"""


def check_language(name: str, language: str) -> None:
    """Raises InputError unless a core of this name can be written in this language."""
    if str(language) not in get_args(Language):
        raise InputError(f"language: got {language!r}; give one of {', '.join(get_args(Language))}")
    if language == "vhdl" and name.lower() in RESERVED_WORDS:
        raise InputError(f'name: {name!r} is a reserved word in VHDL, so it cannot name an entity; try "{name}_filter"')


def _modules(design: Design) -> dict[str, ModuleBody]:
    """Every module by name, each before those that use it. All but the top one start with NAME_core."""
    return describe(Top(design, facts.title(design)), f"{design.name}_core")


def _verilog_files(design: Design) -> dict[str, str]:
    texts = {name: verilog_text(name, module, _NOTICE) for name, module in _modules(design).items()}
    top = texts.pop(design.name)
    modules = {f"{MODULES}/{name}.v": text for name, text in texts.items()}
    # A reader starts at the core, and works down to its blocks.
    pieces = [f'\n`line 1 "{path}" 0\n{text}' for path, text in reversed(modules.items())]
    joined = _JOINED_HEADING + "".join(pieces)
    return {f"rtl/{design.name}_core.v": joined, f"rtl/{design.name}.v": top, **modules}


def source_files(design: Design, language: Language) -> dict[str, str]:
    """The text of everything in rtl/, by its path in the folder."""
    check_language(design.name, language)
    if language == "verilog":
        return _verilog_files(design)
    return {f"rtl/{name}.vhd": vhdl_text(name, module, _NOTICE) for name, module in _modules(design).items()}


def axi_lite_files(design: Design, language: Language) -> dict[str, str]:
    """The text of the AXI4-Lite wrapper's files, by their paths, in the order of compiling. rtl/ has the core in it."""
    if not design.config:
        return {}
    modules = describe(AxiLiteTop(design), f"{design.name}_core")
    printed = verilog_text if language == "verilog" else vhdl_text
    names = [f"{design.name}_core_axi_registers", f"{design.name}_axi_lite"]
    return {f"{AXI_LITE}/{name}{SUFFIXES[language]}": printed(name, modules[name], _NOTICE) for name in names}


def to_compile(files: dict[str, str]) -> dict[str, str]:
    """Those of the source files that a tool should read, in an order in which it can."""
    return {path: text for path, text in files.items() if not path.startswith(MODULES)}


def rtl_files(design: Design, language: Language = "verilog") -> dict[str, str]:
    """The text of each file to compile, by its path in the folder, in an order in which they can be compiled."""
    return to_compile(source_files(design, language))


def language_of(folder: Path) -> Language:
    """The language of the RTL in a folder."""
    has_verilog = any((folder / "rtl").glob("*.v"))
    return "vhdl" if any((folder / "rtl").glob("*.vhd")) and not has_verilog else "verilog"


def sources_in(folder: Path) -> list[Path]:
    """The files to compile that are in a folder now."""
    sources = sorted((folder / "rtl").glob(f"*{SUFFIXES[language_of(folder)]}"))
    if not sources:
        raise InputError(f"{folder / 'rtl'}: holds no Verilog or VHDL; make the folder again with `fwl generate`")
    return sources


def stated_latency(design: Design, folder: Path) -> int | None:
    """The latency that the comment in a folder's top module states, if it is there."""
    top = folder / "rtl" / f"{design.name}{SUFFIXES[language_of(folder)]}"
    if not top.is_file():
        return None
    stated = re.search(rb"AXI4-Stream in and out, with a latency of (\d{1,9}) clocks", top.read_bytes())
    return int(stated[1]) if stated else None


def check_module_copies(design: Design, folder: Path) -> None:
    """Raises InputError if a module was edited only in its own file, where a simulation would not see the change."""
    core = folder / "rtl" / f"{design.name}_core.v"
    copies = sorted((folder / MODULES).glob("*.v"))
    if not copies or not core.is_file():
        return
    joined = core.read_text(encoding="utf-8", errors="replace")
    texts = {copy: copy.read_text(encoding="utf-8", errors="replace") for copy in copies}
    differing = [copy for copy, text in texts.items() if text not in joined]
    generated = source_files(design, "verilog") if differing else {}
    for copy in differing:
        if texts[copy] != generated.get(f"{MODULES}/{copy.name}"):
            raise InputError(
                f"{copy}: has been edited, but tools compile {core.name}, which holds all the modules; "
                "make the same change there, or make the folder again with `fwl generate`"
            )
