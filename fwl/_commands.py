"""What each command does with its arguments. Each returns its result for people, and for machines."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import fwl
from fwl._designs import check_distinct
from fwl_design.formats.output import check_file_path
from fwl_design.search.budget import Progress

Output: TypeAlias = tuple[str, dict[str, Any]]


def _about(design: fwl.Design, written: Path, rows: dict[str, str], **keys: Any) -> Output:
    from fwl import _summary

    text = _summary.as_text(design, _summary.design_rows(design) | rows | {"Written": str(written)})
    return text, _summary.as_keys(design) | keys | {"output": written}


def build(args: Namespace, progress: Progress) -> Output:
    from fwl._summary import verification_row

    made = fwl.build(args.spec, args.output, progress=progress)
    rows = {"Verified": verification_row(made.verification), "Report": str(made.folder / "report.html")}
    return _about(made.design, made.folder, rows, verification=asdict(made.verification))


def design(args: Namespace, progress: Progress) -> Output:
    check_distinct(args.output, args.spec)
    check_file_path(args.output)
    made = fwl.design(args.spec, progress=progress)
    made.save(args.output)
    return _about(made, args.output, {})


def generate(args: Namespace, progress: Progress) -> Output:
    loaded = fwl.load(args.design)
    return _about(
        loaded, fwl.generate(loaded, args.output, progress=progress), {"Verified": "not yet: run `fwl verify`"}
    )


def verify(args: Namespace, progress: Progress) -> Output:
    from fwl._summary import verification_row

    options = {key: getattr(args, key) for key in ("simulator", "cocotb", "input", "waves")}
    result = fwl.verify(args.folder, progress=progress, **options)
    return verification_row(result) + f"\nWaveform: {result.waves}" * bool(result.waves), asdict(result)


def run(args: Namespace, progress: Progress) -> Output:
    counts = fwl.run(args.design, args.input, args.output, progress=progress)
    text = f"{counts['inputs']:,} samples in, {counts['outputs']:,} out, written to {args.output}"
    text += f"\n{counts['clipped']:,} outputs overflowed their width" * bool(counts["clipped"])
    text += f"\nInner nodes saturated {counts['overflows']:,} times" * bool(counts["overflows"])
    return text, counts | {"output": args.output}
