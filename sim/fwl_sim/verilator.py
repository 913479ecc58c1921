"""Simulating a folder's Verilog with Verilator, in the C++ harness."""

import hashlib
import importlib.util
import os
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from fwl_design.errors import InputError, ToolError
from fwl_design.formats.output import replacing
from fwl_hdl.tools import run_tool
from fwl_sim.benches import verilator_harness
from fwl_sim.job import Job, Simulation

VERSION_FOR_COCOTB = "5.036"
_VERSION_FOR_HARNESS = "5.002"
_USUAL_COMPILERS = ("c++", "g++", "clang++")


def compiler() -> list[str] | None:
    """The command of the C++ compiler: the one that CXX names, or else the first usual one that is installed."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    candidates = [chosen] if chosen else [[name] for name in _USUAL_COMPILERS]
    return next((command for command in candidates if shutil.which(command[0])), None)


def installation() -> tuple[Path, Path] | None:
    """Verilator's program and its root folder: the wheel's, or else those of a Verilator on the PATH."""
    package = importlib.util.find_spec("verilator")
    if package and package.origin:
        root = Path(package.origin).parent
        if (root / "bin/verilator_bin").exists():
            return root / "bin/verilator_bin", root
    program = shutil.which("verilator")
    if program is None:
        return None
    answer = run_tool("Verilator", [program, "--getenv", "VERILATOR_ROOT"])
    return Path(program), Path(answer.stdout.strip())


def missing(least_version: str = _VERSION_FOR_HARNESS) -> str | None:
    """Says why Verilator cannot run, with the cure. Returns None if it can, in at least this version."""
    if compiler() is None:
        return "no C++ compiler was found; install g++ or clang++"
    cure = f"install version {VERSION_FOR_COCOTB} or later"
    installed = installation()
    if installed is None:
        return f"Verilator was not found; {cure}"
    program, _ = installed
    version = _version_of(program)
    if version and version < least_version:
        return f"{program} is version {version}, and this needs {least_version}; {cure}"
    return None


def require(least_version: str = _VERSION_FOR_HARNESS) -> None:
    """Raises ToolError, with the cure, unless Verilator can run in at least this version."""
    reason = missing(least_version)
    if reason:
        raise ToolError(f"Verilator cannot run: {reason}, or use --simulator icarus")


def prepare(job: Job) -> Simulation:
    """Compiles the folder's Verilog and the harness to one program."""
    require()
    cxx = compiler()
    installed = installation()
    assert cxx and installed
    program, root = installed
    job.report("Compiling the Verilog with Verilator")
    _translate(job, program, root)
    _compile(job, cxx, root)
    job.report("Simulating in Verilator")
    return lambda traced: job.run_bench("The simulation", [job.work / "bench", traced.start, traced.stop])


def _version_of(program: Path) -> str:
    """A version such as "5.006", or an empty text if the program does not say."""
    answer = run_tool("Verilator", [program, "--version"], check=False)
    version = re.search(r"\b\d\.\d{3}\b", answer.stdout)
    return version[0] if version else ""


def _translate(job: Job, program: Path, root: Path) -> None:
    """Turns the Verilog into C++ files in the folder `obj`."""
    options = ["--cc", "--prefix", "Vdut", "--Mdir", "obj", "--top-module", job.design.name]
    options += ["--default-language", "1364-2005", "--no-timing", "--x-initial", "unique"]
    options += ["-Wno-fatal", "-Wno-lint", "-Wno-style"]
    if job.waves:
        options.append("--trace")
    run_tool("Verilator", [program, *options, *job.copy_sources()], cwd=job.work, env={"VERILATOR_ROOT": str(root)})


def _compile(job: Job, cxx: list[str], root: Path) -> None:
    """Compiles the files in `obj` and the harness as one unit, which is quickest, and links the program `bench`."""
    command = [*cxx, "-std=c++17", "-O1", "-w", "-pthread", f"-I{root}/include", f"-I{root}/include/vltstd"]
    command.append(f"-DVM_TRACE={job.waves:d}")
    (job.work / "obj/harness.cpp").write_text(verilator_harness(job.design))
    _write_unit(job.work / "core.cpp", [f"obj/{path.name}" for path in sorted(job.work.glob("obj/*.cpp"))])
    with ThreadPoolExecutor(1) as pool:
        runtime = pool.submit(_compile_runtime, job, command, root)
        run_tool("The C++ compiler", [*command, "-c", "core.cpp"], cwd=job.work)
        runtime.result()
    run_tool("The linker", [*cxx, "-pthread", "core.o", "runtime.o", "-o", "bench"], cwd=job.work)


def _compile_runtime(job: Job, command: list[str], root: Path) -> None:
    """Compiles Verilator's library to runtime.o. It takes most of the time and never changes, so it is cached."""
    compiler_version = run_tool("The C++ compiler", [*command, "--version"]).stdout
    verilator_config = (root / "include/verilated_config.h").read_bytes()
    key = hashlib.sha256(f"{command}{compiler_version}".encode() + verilator_config).hexdigest()
    cached = user_cache_path("fwl") / f"verilator-{key[:20]}.o"
    with suppress(OSError):
        shutil.copyfile(cached, job.work / "runtime.o")
        return

    parts = ["verilated.cpp", "verilated_threads.cpp"]
    if job.waves:
        parts.append("verilated_vcd_c.cpp")
    _write_unit(job.work / "runtime.cpp", parts)
    run_tool("The C++ compiler", [*command, "-c", "runtime.cpp"], cwd=job.work)
    with suppress(InputError), replacing(cached) as scratch:
        shutil.copyfile(job.work / "runtime.o", scratch)


def _write_unit(path: Path, parts: list[str]) -> None:
    """Writes a C++ file that includes all of these."""
    path.write_text("".join(f'#include "{part}"\n' for part in parts))
