"""The public function that holds a capture against the model."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path

from fwl._api.arguments import AnyPath, as_design, check_distinct, sample_file
from fwl._report.comparison import draw_comparison
from fwl._report.figures import drawn
from fwl_design.arrays import Array
from fwl_design.design import Design
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.text import as_path, naming
from fwl_design.samples.read import read_samples
from fwl_design.samples.reading import Reading
from fwl_sim.captures.read import joined, read_capture
from fwl_sim.captures.signals import Signals
from fwl_sim.compare import Comparison, compare_windows

_PLOT_KINDS = ("png", "svg", "pdf")
_PLOT_INCHES = 5  # Its height.
_MOST_INT64_BITS = 62  # Narrower outputs can be subtracted from one another in int64.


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
    loaded = as_design(design)
    source = sample_file(input)
    picture = None if plot is None else _picture_path(plot)
    if latency is not None and not isinstance(latency, Integral):
        raise InputError(f"latency: got {type(latency).__name__}; give a whole number")
    roles = {"data": data, "valid": valid, "ready": ready, "clock": clock}
    signals = Signals(**{role: str(name) for role, name in roles.items() if name is not None})
    if picture:
        check_distinct(picture, input, captured)

    with naming(source):
        inputs = joined(read_samples(source, loaded, Reading(radix, column, scale)))
    capture_file = as_path(captured, "the path of a capture")
    capture = read_capture(capture_file, loaded, signals, captured_radix)
    expected = loaded.run(inputs).astype(object if loaded.data.output_bits > _MOST_INT64_BITS else "int64")
    if latency is not None:
        _check_overlap(latency, expected, capture.windows[0])
    frame = 1 if capture.is_stream else loaded.hardware.channels
    with naming(capture_file):
        result = compare_windows(loaded, inputs, expected, capture.windows, latency, frame)

    if picture is None or result.bit_true:
        return result
    draw = partial(draw_comparison, result, expected, capture.windows[result.window - 1])
    with replacing(picture) as scratch:
        scratch.write_bytes(drawn(draw, _PLOT_INCHES, _kind_of(picture)))
    return replace(result, plot=picture)


def _picture_path(plot: AnyPath) -> Path:
    picture = as_path(plot, "the path of a picture")
    if _kind_of(picture) not in _PLOT_KINDS:
        raise InputError(f"{picture}: name a .png, .svg or .pdf file for the plot")
    return picture


def _kind_of(picture: Path) -> str:
    return picture.suffix.lower().removeprefix(".")


def _check_overlap(latency: int, expected: Array, captured: Array) -> None:
    if not -len(expected) < latency < len(captured):
        raise InputError(
            f"latency: with {latency}, none of the {len(captured):,} captured samples meets one of the model's"
        )
