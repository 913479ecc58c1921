"""The public functions that need no hardware."""

from contextlib import nullcontext
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fwl_design.arrays import Array
from fwl_design.design import Design, Spec
from fwl_design.design.file import read_design
from fwl_design.design.spec import read_spec
from fwl_design.design.stored_words import check_words
from fwl_design.errors import InputError
from fwl_design.export.formats import exported
from fwl_design.formats.output import write_text
from fwl_design.formats.text import as_path, naming
from fwl_design.graph.model import check_proved_ranges
from fwl_design.samples.binary import wav_rate
from fwl_design.samples.read import kind_of, read_samples
from fwl_design.samples.reading import Reading
from fwl_design.samples.write import write_samples
from fwl_design.search.budget import Budget, Progress, silent
from fwl_design.structures.registry import structure_of

AnyPath: TypeAlias = str | PathLike[str]


def as_spec(spec: Spec | AnyPath) -> Spec:
    if isinstance(spec, Spec):
        return spec
    if isinstance(spec, dict):
        raise InputError("expected a Spec or the path of a spec file, got a dict; give fwl.Spec(**keys)")
    if isinstance(spec, list | tuple | np.ndarray):
        raise InputError(
            "expected a Spec or the path of a spec file, got an array; "
            'give fwl.Spec(coefficients={"taps": array}), or "sos" for sections'
        )
    return read_spec(as_path(spec, "a Spec or the path of a spec file"))


def as_design(design: Design | AnyPath) -> Design:
    return design if isinstance(design, Design) else load(design)


def checked_design(design: Design | AnyPath) -> Design:
    """For hardware, which is made only from words that hold the design's claims."""
    loaded = as_design(design)
    with nullcontext() if isinstance(design, Design) else naming(Path(design)):
        check_words(loaded)
    return loaded


def check_distinct(output: Path, *inputs: object) -> None:
    for source in inputs:
        if (
            isinstance(source, str | PathLike)
            and output.is_file()
            and Path(source).exists()
            and output.samefile(source)
        ):
            raise InputError(f"{output}: is also an input; write to another file")


def searched(spec: Spec | AnyPath, progress: Progress | None) -> tuple[Design, bool]:
    """The design, and whether Ctrl-C cut its search short."""
    checked = as_spec(spec)
    from fwl_design.design.designer import design_filter

    budget = Budget(checked.design.effort, checked.design.time_limit, progress or silent)
    with nullcontext() if isinstance(spec, Spec) else naming(Path(spec)):
        if structure_of(checked) == "auto":
            from fwl._explore.auto import cheapest

            return cheapest(checked, budget), budget.interrupted
        return design_filter(checked, budget), budget.interrupted


def design(spec: Spec | AnyPath, *, progress: Progress | None = None) -> Design:
    """Searches for the filter that a Spec, or a spec file, asks for. `progress` is called with lines of text.

    Raises SpecNotMetError if a mask is not met. Ctrl-C ends the search with the best design so far.
    """
    return searched(spec, progress)[0]


def load(path: AnyPath) -> Design:
    """Opens a design.json, or the one in an IP folder."""
    file = as_path(path, "a Design or the path of a design.json")
    return read_design(file / "design.json" if file.is_dir() else file)


def export(design: Design | AnyPath, format: str | None, output: AnyPath) -> Path:
    """Writes the coefficients for another tool. A format of None is taken from the file's extension."""
    target = as_path(output, "the path of a file to write")
    check_distinct(target, design)
    write_text(target, exported(checked_design(design), ("" if format is None else str(format)) or target.suffix))
    return target


def run(
    design: Design | AnyPath,
    input: AnyPath,
    output: AnyPath,
    *,
    radix: int | None = None,
    column: str | None = None,
    scale: float | None = None,
    progress: Progress | None = None,
) -> dict[str, int]:
    """Runs the bit-true model over a sample file, in blocks. Returns the counts of samples and of overflows."""
    source, target = as_path(input, "the path of a sample file"), as_path(output, "the path of a file to write")
    check_distinct(target, source, design)
    loaded = as_design(design)
    model, counts = loaded.model(), {"inputs": 0, "outputs": 0}

    def filtered(block: Array) -> Array:
        outputs = model.run(block)
        if loaded.result.overflow_free:
            check_proved_ranges(model)
        counts.update(inputs=counts["inputs"] + len(block), outputs=counts["outputs"] + len(outputs))
        (progress or silent)(f"Filtered {counts['inputs']:,} samples")
        return outputs

    blocks = read_samples(source, loaded, Reading(radix, column, scale))
    first, hardware = next(blocks), loaded.hardware
    rate = wav_rate(source) * hardware.interpolate if kind_of(source) == "wav" else loaded.spec.sample_rate
    write_samples(target, map(filtered, chain([first], blocks)), loaded, rate / hardware.decimate)
    return counts | {"clipped": model.clipped, "overflows": model.overflows}
