"""Reading the files that bands name as their `curve`. The points take their place, so a design needs no other file."""

from pathlib import Path
from typing import Any

from fwl_design.errors import InputError


def _with_points(band: Any, number: int) -> Any:
    if not isinstance(band, dict) or not isinstance(band.get("curve"), str):
        return band
    from fwl_design.formats.curve import read_curve  # Most specs need no reader.

    if not band["curve"]:
        raise InputError(f"band {number}: curve is empty; give points [[frequency, dB], …], or a file's name")
    try:
        return band | {"curve": read_curve(Path(band["curve"]))}
    except InputError as error:
        raise InputError(f"band {number}: curve: {error}") from None


def with_curves_read(keys: dict[str, Any]) -> dict[str, Any]:
    """A spec's keys, with the points in place of each curve's file. Faulty keys are left for validation to name."""
    bands = keys.get("band")
    if not isinstance(bands, list):
        return keys
    return keys | {"band": [_with_points(band, number) for number, band in enumerate(bands, 1)]}
