"""Exporting a chain: a file for each stage, and all of them or none."""

import signal
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from fwl_design.design import Design, stages_of
from fwl_design.errors import InputError
from fwl_design.export.formats import format_named, lines_of
from fwl_design.formats.output import check_file_path, on_signals, replacing
from fwl_design.record import updated
from fwl_design.structures.structure import AnyStage

_DEVICE_FOLDERS = (Path("/dev"), Path("/dev/fd"))  # /dev/stdout is a plain file when the shell redirects it to one.


def _place_in_chain(stage: AnyStage, number: int, count: int) -> str:
    """A sentence on a stage's change of rate."""
    rate = stage.rate
    clauses = []
    if rate.interpolate > 1:
        clauses.append(f"interpolates by {rate.interpolate}, with zeros after each input")
    if rate.decimate > 1:
        clauses.append(f"decimates by {rate.decimate}, keeping the first output")
    return f"Stage {number} of {count}: it {', and '.join(clauses) or 'does not change the rate'}."


def stage_files(design: Design, format: str, path: Path) -> dict[Path, str]:
    """The text of each stage's file, by its path: x.coe gives x_stage1.coe, and so on."""
    key = format_named(format)
    check_file_path(path)
    if path.absolute().parent in _DEVICE_FOLDERS or (path.exists() and not path.is_file()):
        raise InputError(f"{path}: a chain needs a file for each stage; name a file, and not a pipe or a device")
    stages = stages_of(design)
    files = {}
    for number, stage in enumerate(stages, 1):
        try:
            first, *rest = lines_of(updated(design, name=f"{design.name}_stage{number}"), stage, key)
        except InputError as error:
            raise InputError(f"stage {number}: {error}") from None
        comment_mark = first.split()[0]
        lines = [first, f"{comment_mark} {_place_in_chain(stage, number, len(stages))}", *rest]
        files[path.with_name(f"{path.stem}_stage{number}{path.suffix}")] = "\n".join(lines) + "\n"
    return files


def write_all(files: Mapping[Path, str]) -> None:
    """Writes each text in UTF-8. No file is replaced until all are written, and then a signal waits for the last."""
    caught: list[int] = []
    with ExitStack() as scratches:
        for path, text in files.items():
            scratches.enter_context(replacing(path)).write_bytes(text.encode())
        with on_signals(caught.append, signal.SIGINT, signal.SIGTERM):
            scratches.close()
    if caught:
        signal.raise_signal(caught[0])
