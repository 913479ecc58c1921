"""Runs the benchmarks, prints their tables, and writes each between its markers in docs/benchmarks.md.

make bench                 all of them
make bench ONLY=speed      only these modules, or functions such as speed.models
"""

import importlib
import re
import sys

from common import ROOT

PAGE = ROOT / "docs/benchmarks.md"


def main(chosen: list[str]) -> None:
    names = re.findall(r"<!-- (\w+\.\w+) -->", PAGE.read_text())
    names = [name for name in names if not chosen or name in chosen or name.split(".")[0] in chosen]
    if not names:
        sys.exit(f"no benchmark is called {' or '.join(chosen)}; the comments in {PAGE.name} name them")
    for name in names:
        module, function = name.split(".")
        text = getattr(importlib.import_module(module), function)()
        print(f"{name}\n{text}", flush=True)
        before, rest = PAGE.read_text().split(f"<!-- {name} -->\n")
        PAGE.write_text(f"{before}<!-- {name} -->\n{text}{rest[rest.index('<!-- end -->') :]}")


if __name__ == "__main__":
    main(sys.argv[1:])
