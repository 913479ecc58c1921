"""The public function that holds a capture against the model."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from fwl._designs import AnyPath, as_design, as_path, check_distinct
from fwl._report.comparison import draw_comparison
from fwl._report.figures import drawn
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.samples.read import read_samples
from fwl_design.formats.samples.reading import Reading
from fwl_design.formats.text import naming
from fwl_sim.captures import Signals, read_capture, whole
from fwl_sim.compare import Comparison, compare_samples, overlap


def compare(
    design: Design | AnyPath,
    input: AnyPath,
    captured: AnyPath,
    *,
    plot: AnyPath | None = None,
    latency: int | None = None,
    data: str | None = None,
    valid: str | None = None,
    ready: str | None = None,
    clock: str | None = None,
    captured_radix: int | None = None,
    radix: int | None = None,
    column: str | None = None,
    scale: float | None = None,
) -> Comparison:
    """Holds outputs captured elsewhere against the model's for the same input. A mismatch does not raise.

    `plot` names a PNG, SVG or PDF file, which is written if there is a mismatch.
    """
    loaded, source = as_design(design), as_path(input, "the path of a sample file")
    picture = None if plot is None else as_path(plot, "the path of a picture")
    if picture and (kind := picture.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"{picture}: name a .png, .svg or .pdf file for the plot")
    check_distinct(picture or Path(), input, captured)
    with naming(source):
        inputs = whole(read_samples(source, loaded, Reading(radix, column, scale)))
    seen, is_stream = read_capture(
        as_path(captured, "the path of a capture"), loaded, Signals(data, valid, ready, clock), captured_radix
    )
    expected = loaded.run(inputs).astype(object if loaded.data.output_bits > 62 else "int64")
    if latency is not None and not len(overlap(expected, seen, latency)):
        raise InputError(
            f"latency: with {latency}, none of the {len(seen):,} captured samples meets one of the model's"
        )
    with naming(Path(captured)):
        result = compare_samples(loaded, inputs, expected, seen, latency, 1 if is_stream else loaded.hardware.channels)
    if picture and not result.bit_true:
        with replacing(picture) as scratch:
            scratch.write_bytes(drawn(partial(draw_comparison, result, expected, seen), 5, kind))
        return replace(result, plot=picture)
    return result
