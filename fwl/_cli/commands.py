"""What each command does with its arguments. Each returns its result for people, and for machines."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import fwl
from fwl._api.designs import check_distinct
from fwl_design.formats.output import check_file_path
from fwl_design.search.budget import Progress

Output: TypeAlias = tuple[str, dict[str, Any]]


def _about(design: fwl.Design, written: Path, rows: dict[str, str], **keys: Any) -> Output:
    from fwl import _summary

    text = _summary.as_text(design, _summary.design_rows(design) | rows | {"Written": str(written)})
    return text, _summary.as_keys(design) | keys | {"output": written}


def _options(args: Namespace, *keys: str) -> dict[str, Any]:
    """These, and those that say how to read a sample file."""
    return {key: getattr(args, key) for key in (*keys, "radix", "column", "scale")}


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
    folder = fwl.generate(args.design, args.output, progress=progress)
    return _about(fwl.load(folder), folder, {"Verified": "not yet: run `fwl verify`"})


def verify(args: Namespace, progress: Progress) -> Output:
    from fwl._summary import verification_row

    result = fwl.verify(args.folder, progress=progress, **_options(args, "simulator", "cocotb", "input", "waves"))
    return verification_row(result) + f"\nWaveform: {result.waves}" * bool(result.waves), asdict(result)


def run(args: Namespace, progress: Progress) -> Output:
    counts = fwl.run(args.design, args.input, args.output, progress=progress, **_options(args))
    text = f"{counts['inputs']:,} samples in, {counts['outputs']:,} out, written to {args.output}"
    text += f"\n{counts['clipped']:,} outputs overflowed their width" * bool(counts["clipped"])
    text += f"\nInner nodes saturated {counts['overflows']:,} times" * bool(counts["overflows"])
    return text, counts | {"output": args.output}


def compare(args: Namespace, _: Progress) -> Output:
    from fwl._summary import comparison_text

    loaded, options = (
        fwl.load(args.design),
        _options(args, "latency", "data", "valid", "ready", "clock", "captured_radix"),
    )
    plot = args.plot or Path("build", f"{loaded.name}_compare.png")
    result = fwl.compare(loaded, args.input, args.captured, plot=plot, **options)
    return comparison_text(result), asdict(result) | {"exit_status": int(not result.bit_true)}


def export(args: Namespace, _: Progress) -> Output:
    path = fwl.export(args.design, args.format, args.output)
    head = path.read_text().splitlines()[:5] if path.is_file() else []
    comments = [line.lstrip(";-/# ") for line in head]
    shown = [*comments[:1], *(line for line in comments[1:] if line.startswith(("Rounded", "Warning")))]
    return "\n".join([*shown, f"Written to {path}"]), {"output": path}


def synth(args: Namespace, progress: Progress) -> Output:
    from fwl._summary import synthesis_text

    result = fwl.synth(args.folder, args.target, device=args.device, progress=progress)
    return synthesis_text(result), asdict(result)


def board(args: Namespace, progress: Progress) -> Output:
    built = fwl.board(args.design, args.board, args.output, progress=progress)
    text = f"{built.bitstream}: meets timing, with {built.reached_mhz:g} MHz for a clock of {built.clock_mhz:g}"
    return f"{text}\n{built.bitstream.with_name('README.md')} says how to load and try it.", asdict(built)


def stream(args: Namespace, progress: Progress) -> Output:
    count = fwl.stream(args.design, args.input, args.port, progress=progress, **_options(args))
    return f"{count:,} samples bit-true on the board", {"samples": count}


def explore(args: Namespace, progress: Progress) -> Output:
    from fwl._explore import page

    found = fwl.explore(
        args.spec, args.output, synth=args.synth, scheduler=args.scheduler, wait=args.wait, progress=progress
    )
    lines = [
        page.as_text(page.table(list(found.front), args.synth)),
        *(f"No result for {each}" for each in found.failures),
    ]
    lines.append(
        f"These {len(found.front)} of {len(found.front) + len(found.others)} designs are unbeaten. "
        f"See {found.folder / 'explore.html'}"
    )
    return "\n".join(lines), asdict(found)
