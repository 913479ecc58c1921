"""A number by which firmware or a host tells one reloadable core from another."""

import json
import zlib

from fwl_design.design.record import Design
from fwl_design.design.same_core import core_keys


def core_identity(design: Design) -> int:
    """A 32-bit checksum of all that the settings of one core have in common."""
    return zlib.crc32(json.dumps(core_keys(design), sort_keys=True).encode())
