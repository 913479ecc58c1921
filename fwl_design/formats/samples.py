"""Sample files, read and written in blocks."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from fwl_design.arrays import Array
from fwl_design.errors import InputError
from fwl_design.formats.output import replacing
from fwl_design.formats.text import as_typed, naming, open_text
from fwl_design.graph.model import checked_samples


def read_samples(path: Path, bits: int) -> Iterator[Array]:
    """One integer a line."""
    with naming(path), open_text(path) as file:
        numbered = ((number, as_typed(line).strip()) for number, line in enumerate(file, 1))
        lines = ((number, text) for number, text in numbered if text)
        count = 0
        while block := list(islice(lines, 1 << 16)):
            values = []
            for number, text in block:
                try:
                    values.append(int(text))
                except ValueError:
                    raise InputError(f"line {number}: {text[:40]!r} is not an integer; give one a line") from None
            count += len(values)
            yield checked_samples(np.array(values, dtype=object), bits)
        if not count:
            raise InputError("is empty")


def write_samples(path: Path, blocks: Iterable[Array]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="\n") as file:
        for block in blocks:
            file.writelines(f"{value}\n" for value in block.tolist())
