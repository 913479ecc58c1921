"""Running outside programs."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from fwl_design.errors import ToolError


def run_tool(
    label: str,
    command: Sequence[object],
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdin: str = "",
    check: bool = True,
    seconds: float = 3600,
) -> subprocess.CompletedProcess[str]:
    """Never through a shell. The program and all that it starts end with this call."""
    words = [str(word) for word in command]
    try:
        process = subprocess.Popen(
            words,
            cwd=cwd,
            env=os.environ | dict(env or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )
    except OSError as error:
        raise ToolError(f"{label} could not be started: {words[0]}: {error.strerror}") from None
    try:
        done = subprocess.CompletedProcess(words, 0, *process.communicate(stdin, timeout=seconds))
    except subprocess.TimeoutExpired:
        raise ToolError(f"{label} did not finish in {seconds:g} s") from None
    finally:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            process.communicate()
    done.returncode = process.returncode
    if check and done.returncode:
        raise failure(label, done)
    return done


def failure(label: str, done: subprocess.CompletedProcess[str]) -> ToolError:
    lines = (done.stdout + done.stderr).strip().splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    return ToolError("\n".join([f"{label} failed with exit status {done.returncode}:", *(errors[:8] or lines[-8:])]))
