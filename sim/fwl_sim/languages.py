"""What goes with the language of an IP folder's RTL."""

from pathlib import Path

from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_hdl.ip.sources import Language, language_of, rtl_files, sources_in

LANGUAGE_NAMES: dict[Language, str] = {"verilog": "Verilog", "vhdl": "VHDL"}


def sole_language(design: Design, folder: Path) -> Language:
    """The language of a folder's RTL. Raises InputError if Verilog files have joined a VHDL core."""
    language = language_of(folder)
    top = folder / "rtl" / f"{design.name}.vhd"
    if language == "verilog" and top.is_file():
        raise InputError(
            f"{top.parent}: holds both {top.name} and {sources_in(folder)[0].name}, and fwl takes one language; "
            "move the other's files out"
        )
    return language


def edited_source(design: Design, folder: Path) -> Path | None:
    """The first file of a folder's RTL that is missing, or is not what the design generates."""
    for name, text in rtl_files(design, language_of(folder)).items():
        path = folder / name
        if not path.is_file() or path.read_bytes().replace(b"\r\n", b"\n") != text.encode():
            return path
    return None
