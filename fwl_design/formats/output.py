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
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fwl_design.errors import FwlWarning, InputError

# The file in which a folder lists what fwl wrote there: the SHA-256 of each file, by its path in the folder.
_MANIFEST = ".fwl-files"


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    """Turns an OSError in the block into an InputError that names the path."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch file that becomes `path` if the block ends well."""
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
    """Writes the whole text in UTF-8, or else leaves the file as it was."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


@contextmanager
def on_signals(handler: Callable[[int], None], *numbers: int) -> Iterator[None]:
    """Handles signals for the length of the block. Only the main thread gets signals, so others do nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_handlers = {number: signal.signal(number, lambda caught, _: handler(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in earlier_handlers.items():
            signal.signal(number, earlier)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(folder: Path) -> dict[str, str]:
    """The digests of the files that fwl wrote in a folder. A damaged list counts as empty."""
    try:
        listed = json.loads((folder / _MANIFEST).read_text())
        return {name: digest for name, digest in listed.items() if (folder / name).resolve().is_relative_to(folder)}
    except (OSError, ValueError, AttributeError):
        return {}


def _write_manifest(folder: Path, digests: dict[str, str]) -> None:
    write_text(folder / _MANIFEST, json.dumps(digests, indent=1) + "\n")


def _is_edited(folder: Path, name: str, written: dict[str, str]) -> bool:
    """Whether a file that fwl wrote has changed since, other than by fwl in a folder of its own inside this one."""
    path = folder / name
    if not path.is_file() or path.name == _MANIFEST:
        return False
    inner_folder, _, inner_name = name.partition("/")
    inner_digest = _read_manifest(folder / inner_folder).get(inner_name)
    return _digest(path) not in (written[name], inner_digest)


def _keep_copy(path: Path) -> Path:
    """Copies a file to a name that is not taken, and that no tool takes for a source. Returns that name."""
    names = (path.with_name(f"{path.name}.edited{number or ''}") for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with replacing(copy) as scratch:
        shutil.copyfile(path, scratch)
    return copy


def _publish(staging: Path, folder: Path, shown: Path, retired_suffixes: Collection[str]) -> None:
    """Moves the files of `staging` into `folder`, which messages call `shown`."""
    files = sorted(path for path in staging.rglob("*") if path.is_file())
    new = {path.relative_to(staging).as_posix(): _digest(path) for path in files}
    old = _read_manifest(folder)
    for name, digest in new.items():
        if _is_in_the_way(folder, name, digest, old):
            raise InputError(f"{shown / name}: fwl did not write this and will not replace it; choose another folder")
    stale = old.keys() - new.keys()
    retired = {name for name in stale if Path(name).suffix in retired_suffixes}
    for name in sorted((new.keys() & old.keys()) | retired):
        if _is_edited(folder, name, old) and _digest(folder / name) != new.get(name):
            copy = shown / _keep_copy(folder / name).relative_to(folder)
            warnings.warn(f"{shown / name} had been edited; your version is kept as {copy}", FwlWarning, stacklevel=1)

    # A signal waits until the folder is whole again.
    caught: list[int] = []
    with on_signals(caught.append, signal.SIGINT, signal.SIGTERM):
        for name in new:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _write_manifest(folder, new | old)  # Should the moves be cut short, fwl still knows all its files.
        for name in new:
            (staging / name).replace(folder / name)
        for name in stale:
            # Any other file that has been edited since is no longer fwl's to remove.
            if (folder / name).is_file() and (name in retired or _digest(folder / name) == old[name]):
                _remove(folder, name)
        _write_manifest(folder, new)
    if caught:
        signal.raise_signal(caught[0])


def _is_in_the_way(folder: Path, name: str, new_digest: str, written: dict[str, str]) -> bool:
    """Whether writing this file would destroy something that is not fwl's."""
    path = folder / name
    if path.is_dir() or (path.parent.exists() and not path.parent.is_dir()):
        return True
    return path.exists() and name not in written and _digest(path) != new_digest


def _remove(folder: Path, name: str) -> None:
    """Removes a file, and any folders below `folder` that this leaves empty."""
    (folder / name).unlink()
    with suppress(OSError):
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()


def check_folder(folder: Path) -> None:
    """Raises InputError if the folder cannot be made, which is better known before a long search than after."""
    with _writing(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file; name a folder to write into")
        with tempfile.TemporaryFile(dir=nearest):
            pass


def check_file_path(path: Path) -> None:
    """Raises InputError if no file can be written at this path."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file to write")
    if not path.exists():
        check_folder(path.parent)


def rewrite_own(folder: Path, name: str, text: str) -> None:
    """Changes a file that fwl wrote, and keeps the folder's list true."""
    written = _read_manifest(folder.resolve())
    write_text(folder / name, text)
    if name in written:
        _write_manifest(folder, written | {name: _digest(folder / name)})


@contextmanager
def staged(folder: Path, *, retired_suffixes: Collection[str] = ()) -> Iterator[Path]:
    """Gives a scratch folder whose files move into `folder` if the block ends well.

    A list in the folder records what fwl wrote. Nothing else there is replaced or removed, and a file that has been
    edited is copied first, with a warning that says where. An edited file that is no longer needed stays as it is,
    unless it has one of the `retired_suffixes`: then only its copy stays.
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
                _publish(Path(staging), target, folder, retired_suffixes)
        finally:
            if is_new:
                with suppress(OSError):
                    target.rmdir()  # Succeeds only if the run failed and left it empty.
