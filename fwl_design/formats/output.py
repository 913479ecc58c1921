"""Writing files so that a failed or interrupted run leaves earlier output whole."""

import hashlib
import itertools
import json
import os
import secrets
import shutil
import signal
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fwl_design.errors import FwlWarning, InputError

_MANIFEST = ".fwl-files"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that becomes `path` if the block ends well."""
    check_file_path(path)
    with _writing(path):
        if path.exists() and not path.is_file():
            yield path  # A pipe or a device has nothing to keep whole, and must not be replaced.
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".fwl-{secrets.token_hex(6)}{path.suffix}")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


@contextmanager
def on_signals(handler: Callable[[int], None], *numbers: int) -> Iterator[None]:
    """Handles signals for the length of the block. Only the main thread gets signals, so others do nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = {number: signal.signal(number, lambda caught, _: handler(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _written_before(folder: Path) -> dict[str, str]:
    try:
        listed = json.loads((folder / _MANIFEST).read_text())
        return {name: digest for name, digest in listed.items() if (folder / name).resolve().is_relative_to(folder)}
    except (OSError, ValueError, AttributeError):
        return {}


def _is_edited(folder: Path, name: str, written: dict[str, str]) -> bool:
    """Whether a file that fwl wrote has changed since, other than by fwl in a folder of its own inside this one."""
    path = folder / name
    if not path.is_file() or path.name == _MANIFEST:
        return False
    inner, _, inner_name = name.partition("/")
    return _digest(path) not in (written[name], _written_before(folder / inner).get(inner_name))


def _keep_copy(path: Path) -> Path:
    """Under a name that is not taken, and that no tool takes for a source."""
    names = (path.with_name(f"{path.name}.edited{number or ''}") for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with replacing(copy) as scratch:
        shutil.copyfile(path, scratch)
    return copy


def _publish(staging: Path, folder: Path, shown: Path) -> None:
    files = sorted(path for path in staging.rglob("*") if path.is_file())
    new = {path.relative_to(staging).as_posix(): _digest(path) for path in files}
    old = _written_before(folder)
    for name, digest in new.items():
        there = folder / name
        blocked = there.is_dir() or (there.parent.exists() and not there.parent.is_dir())
        if blocked or (there.exists() and name not in old and _digest(there) != digest):
            raise InputError(f"{shown / name}: fwl did not write this and will not replace it; choose another folder")
    for name in sorted(new.keys() & old.keys()):
        if _is_edited(folder, name, old) and _digest(folder / name) != new[name]:
            copy = shown / _keep_copy(folder / name).relative_to(folder)
            warnings.warn(f"{shown / name} had been edited; your version is kept as {copy}", FwlWarning, stacklevel=1)
    caught: list[int] = []
    with on_signals(caught.append, signal.SIGINT, signal.SIGTERM):
        for name in new:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_text(folder / _MANIFEST, json.dumps(new | old, indent=1) + "\n")
        for name in new:
            (staging / name).replace(folder / name)
        for name in old.keys() - new.keys():
            # A file that was edited since is no longer ours to remove.
            if (folder / name).is_file() and _digest(folder / name) == old[name]:
                (folder / name).unlink()
        write_text(folder / _MANIFEST, json.dumps(new, indent=1) + "\n")
    if caught:
        signal.raise_signal(caught[0])


def check_folder(folder: Path) -> None:
    """Fails now, not after a long search, if the folder cannot be made."""
    with _writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file; name a folder to write into")
        with tempfile.TemporaryFile(dir=nearest):
            pass


def check_file_path(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file to write")
    if not path.exists():
        check_folder(path.parent)


def rewrite_own(folder: Path, name: str, text: str) -> None:
    """Changes a file that fwl wrote, and keeps the folder's list true."""
    written = _written_before(folder.resolve())
    write_text(folder / name, text)
    if name in written:
        write_text(folder / _MANIFEST, json.dumps(written | {name: _digest(folder / name)}, indent=1) + "\n")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` if the block ends well.

    A list in the folder records what fwl wrote. Nothing else there is replaced or removed, and a file that has been
    edited is copied first, with a warning that says where.
    """
    check_folder(folder)
    target = folder.resolve()
    is_new = not target.exists()
    with _writing(folder):
        target.mkdir(parents=True, exist_ok=True)
        try:
            # Inside the folder, so that the moves stay on one file system.
            with tempfile.TemporaryDirectory(prefix=".fwl-", dir=target) as staging:
                yield Path(staging)
                _publish(Path(staging), target, folder)
        finally:
            if is_new:
                with suppress(OSError):
                    target.rmdir()  # Succeeds only if the run failed and left it empty.
