"""A reloadable design's packet, for the firmware or the testbench that sends it."""

import re
import zlib

from fwl_design import limits
from fwl_design.design import Design
from fwl_design.design.reload.identity import core_identity
from fwl_design.design.reload.packet import packet_layout
from fwl_design.design.same_core import check_reloadable

PACKET_FORMATS = ("config-hex", "config-bin", "config-c")

_WORD_BYTES = limits.PACKET_WORD_BITS // 8


def _hex(design: Design) -> bytes:
    """A word on each line and nothing else, so that the simplest reader will do."""
    return "".join(f"{word:08x}\n" for word in design.config).encode()


def _binary(design: Design) -> bytes:
    return b"".join(word.to_bytes(_WORD_BYTES, "little") for word in design.config)


def _c_array(design: Design, file_stem: str) -> bytes:
    """All settings of a core have its name, so the file's name tells their arrays apart."""
    array = f"{design.name}_{re.sub('[^A-Za-z0-9]', '_', file_stem)}"
    macro = f"{design.name.upper()}_CONFIG"
    # With the packet in its guard, a second setting of the same name is an error, and is not skipped in silence.
    guard = f"FWL_{array.upper()}_{zlib.crc32(_binary(design)):08X}_H"
    words = zip(design.config, packet_layout(design), strict=True)
    lines = [
        f"// {design.name}: the packet that loads this setting. Send its words in order, with TLAST on the last.",
        f"#ifndef {guard}",
        f"#define {guard}",
        "",
        "#include <stdint.h>",
        "",
        f"#define {macro}_WORDS {len(design.config)}",
        f"#define {macro}_IDENTITY 0x{core_identity(design):08x}u  // Of the core that it is for.",
        "",
        f"static const uint32_t {array}[{macro}_WORDS] = {{",
        *(f"    0x{word:08x}u,  // {meaning.name} = {meaning.value}" for word, meaning in words),
        "};",
        "",
        "#endif",
    ]
    return "".join(f"{line}\n" for line in lines).encode()


def packet_file(design: Design, key: str, file_stem: str) -> bytes:
    """The content of a file that holds the packet. Raises InputError if the design's core takes none."""
    check_reloadable(design)
    if key == "config-c":
        return _c_array(design, file_stem)
    return _hex(design) if key == "config-hex" else _binary(design)
