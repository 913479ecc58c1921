"""Laying out source text: indentation, wrapped comments, and remarks in a column."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import NamedTuple

LINE_WIDTH = 110
_INDENT = "    "
_LAST_REMARK_COLUMN = 80  # One long line does not push its neighbours' remarks further than this.


class _Line(NamedTuple):
    depth: int
    code: str
    remark: str


class Listing:
    """Lines of a language whose comments start with `marker`, and whose concatenations may break after `joint`."""

    def __init__(self, marker: str, joint: str) -> None:
        self._marker = marker
        self._joint = joint
        self._lines: list[_Line] = []
        self._depth = 0

    def add(self, code: str, remark: str = "") -> None:
        self._lines.append(_Line(self._depth, code, remark))

    def _wrapped(self, piece: str) -> list[str]:
        """A long concatenation, such as that of a beat's lanes, on several lines."""
        width = LINE_WIDTH - len(_INDENT * (self._depth + 1)) - len(self._joint)
        first, *others = piece.split(f"{self._joint} ")
        lines = [first]
        for part in others:
            lines[-1] += self._joint
            if len(f"{lines[-1]} {part}") <= width:
                lines[-1] += f" {part}"
            else:
                lines.append(part)
        return lines

    def add_statement(self, head: str, pieces: Sequence[str], remark: str = "") -> None:
        """`head` and its pieces, ended by a semicolon: on one line if that is short, or else on a line each."""
        pieces = [line for piece in pieces for line in self._wrapped(piece)]
        whole = f"{head} {' '.join(pieces)};"
        if len(pieces) == 1 or (len(pieces) == 2 and len(whole) <= _LAST_REMARK_COLUMN):
            self.add(whole, remark)
            return
        self.add(head, remark)
        with self.indented():
            for piece in pieces[:-1]:
                self.add(piece)
            self.add(f"{pieces[-1]};")

    def add_list(self, items: Sequence[tuple[str, str]], separator: str) -> None:
        """Indented lines of (code, remark), with the separator after all but the last."""
        with self.indented():
            for index, (code, remark) in enumerate(items, 1):
                self.add(code + separator if index < len(items) else code, remark)

    def comment(self, text: str) -> None:
        """Each line of the text is wrapped by itself. An indented one continues further in."""
        width = LINE_WIDTH - len(_INDENT * self._depth) - len(self._marker) - 1
        for paragraph in text.splitlines():
            hanging = _INDENT if paragraph.startswith(" ") else ""
            for line in textwrap.wrap(paragraph, width, subsequent_indent=hanging, break_on_hyphens=False) or [""]:
                self.add(f"{self._marker} {line}".rstrip())

    def gap(self) -> None:
        """An empty line, unless it would follow another or a comment."""
        if self._lines and self._lines[-1].code and not self._lines[-1].code.startswith(self._marker):
            self._lines.append(_Line(0, "", ""))

    @contextmanager
    def indented(self) -> Iterator[None]:
        self._depth += 1
        yield
        self._depth -= 1

    def text(self) -> str:
        texts = []
        for (depth, _), run in groupby(self._lines, lambda line: (line.depth, bool(line.code))):
            lines = list(run)
            lengths = [len(line.code) for line in lines if line.remark and len(line.code) <= _LAST_REMARK_COLUMN]
            column = max(lengths, default=0)
            for line in lines:
                code = f"{line.code:<{column}}  {self._marker} {line.remark}" if line.remark else line.code
                texts.append(_INDENT * depth + code)
        return "\n".join(texts) + "\n"


def aligned(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """The same cells, with spaces on their left so that each column has one width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [[cell.rjust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
