"""The public function that holds a capture against the model."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

from fwl._api.designs import AnyPath, as_design, check_distinct
from fwl._report.comparison import draw_comparison
from fwl._report.figures import drawn
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.text import as_path, naming
from fwl_design.samples.read import read_samples
from fwl_design.samples.reading import Reading
from fwl_sim.captures.read import joined, read_capture
from fwl_sim.captures.signals import Signals
from fwl_sim.compare import Comparison, compare_windows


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
    if latency is not None and not isinstance(latency, Integral):
        raise InputError(f"latency: got {type(latency).__name__}; give a whole number")
    given = {"data": data, "valid": valid, "ready": ready, "clock": clock}
    names = {role: str(name) for role, name in given.items() if name is not None}
    check_distinct(picture or Path(), input, captured)
    with naming(source):
        inputs = joined(read_samples(source, loaded, Reading(radix, column, scale)))
    capture = read_capture(as_path(captured, "the path of a capture"), loaded, Signals(**names), captured_radix)
    expected = loaded.run(inputs).astype(object if loaded.data.output_bits > 62 else "int64")
    first = capture.windows[0]
    if latency is not None and not -len(expected) < latency < len(first):
        raise InputError(
            f"latency: with {latency}, none of the {len(first):,} captured samples meets one of the model's"
        )
    frame = 1 if capture.is_stream else loaded.hardware.channels
    with naming(Path(captured)):
        result = compare_windows(loaded, inputs, expected, capture.windows, latency, frame)
    if picture and not result.bit_true:
        seen = capture.windows[result.window - 1]
        with replacing(picture) as scratch:
            scratch.write_bytes(drawn(partial(draw_comparison, result, expected, seen), 5, kind))
        return replace(result, plot=picture)
    return result
