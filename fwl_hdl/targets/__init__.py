"""The FPGA families that fwl knows. To add one, write its record in a file here, and list it in `TARGETS`.

The command line takes its choices from this package, so it must import nothing slow.
"""

from fwl_design.errors import InputError
from fwl_hdl.targets.ecp5 import ECP5
from fwl_hdl.targets.ice40 import ICE40
from fwl_hdl.targets.target import Target
from fwl_hdl.targets.xc7 import XC7

TARGETS: dict[str, Target] = {target.name: target for target in (ICE40, ECP5, XC7)}

# What `target = "generic"` is planned for. It has only plain LUTs, so a core that is small there is small anywhere.
DEFAULT = ICE40


def planned_for(name: str) -> Target:
    """The family whose costs and shapes hold for a value of `hardware.target`."""
    return TARGETS.get(name, DEFAULT)


def target_named(name: str) -> Target:
    """The family that a user has named. Raises InputError if there is none."""
    if str(name) not in TARGETS:
        raise InputError(f"target: got {name!r}; give one of {', '.join(TARGETS)}")
    return TARGETS[str(name)]
