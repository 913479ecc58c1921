"""Progress on standard error: one live line on a terminal, and an occasional plain line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Callable[[str], None]]:
    """Gives the function that shows a line of progress, for the length of the block."""
    if sys.stderr.isatty() and not quiet:
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda text: status.update(Text(text))
        return
    last_shown = time.monotonic()

    def log(text: str) -> None:
        nonlocal last_shown
        if not quiet and time.monotonic() - last_shown > _SECONDS_BETWEEN_LINES:
            last_shown = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    yield log
