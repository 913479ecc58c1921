"""One step of a sweep, in a process of its own, so that a crash costs only that point. Tasks and results are JSON."""

import json
import subprocess
import sys
from dataclasses import asdict
from typing import Any

from fwl_design.errors import FwlError

_running: set[subprocess.Popen[str]] = set()


def _done(task: dict[str, Any]) -> dict[str, Any]:
    from fwl_boards.synthesis import synthesize
    from fwl_design.design import Design, Spec, as_json
    from fwl_design.design.designer import design_filter
    from fwl_design.search.budget import Budget
    from fwl_hdl.ip.folder import rtl_files
    from fwl_hdl.targets import target_named

    if "spec" in task:
        spec = Spec(**task["spec"])
        return {"design": json.loads(as_json(design_filter(spec, Budget(spec.design.effort, spec.design.time_limit))))}
    design = Design.model_validate(task["design"])
    sources = {name: text.encode() for name, text in rtl_files(design).items()}
    target = target_named(task["target"])
    device = target.device(needs_dsp=design.hardware.multiplier == "dsp")
    return {"synthesis": asdict(synthesize(sources, design.name, target, device))}


def run_task(task: dict[str, Any]) -> dict[str, Any]:
    """A result has "failure" if the point has none, and also "retry" if another try might give one."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # In its own session: Ctrl-C would otherwise cut its search short, and that would pass for a result.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], encoding="utf-8", errors="replace", start_new_session=True, **pipes
    )  # type: ignore[call-overload]
    _running.add(process)
    try:
        output, errors = process.communicate(json.dumps(task))
    finally:
        _running.discard(process)
    if process.returncode:
        return {
            "failure": (errors.strip().splitlines() or [f"its process ended with status {process.returncode}"])[-1],
            "retry": True,
            "is_internal": process.returncode == 1,  # An uncaught error in Python, not a signal.
        }
    return dict(json.loads(output))


def stop_tasks() -> None:
    for process in list(_running):
        process.terminate()


if __name__ == "__main__":
    import signal

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwinds, so that its own tools stop too.
    try:
        result = _done(json.load(sys.stdin))
    except FwlError as error:
        result = {"failure": str(error)} | ({"retry": True} if error.exit_status == 3 else {})
    json.dump(result, sys.stdout)
