import subprocess
import sys

import pytest

from support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_build_runs_from_an_install_outside_the_checkout(tmp_path, source):
    def run(*words):
        return subprocess.run(list(map(str, words)), cwd=tmp_path, check=True, capture_output=True, text=True).stdout

    run(sys.executable, "-m", "venv", "env")
    pip, package = tmp_path / "env/bin/pip", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(pip, "install", package)
    assert "bit-true in Verilator" in run(tmp_path / "env/bin/fwl", "build", ROOT / "examples/lowpass.toml")
