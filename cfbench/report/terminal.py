"""Tables and notes for a terminal, fitted to its width."""

import shutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from cfbench.report.markup import Table, broken, printable

_GAP = "  "
_LEAST_WRAPPED = 24  # a column of text is never wrapped to fewer characters


def terminal_width() -> int:
    """COLUMNS, or the terminal's width, or 80 for a pipe."""
    return max(40, shutil.get_terminal_size((80, 24)).columns)


def as_text(table: Table) -> str:
    """table in the plainest layout that fits, or else in several parts, one below the other."""
    layouts = list(_layouts(table))
    fitting = [layout for layout in layouts if layout.width <= terminal_width()]
    parts = fitting[:1] or layouts[-1].parts()
    text = "\n".join(f"{line}\n" for line in ("\n".join(part.lines()) for part in parts))
    return _encodable(text) + ("\n" + paragraphs(table.notes) if table.notes else "")


def fits(table: Table) -> bool:
    """Whether the plainest layout does."""
    return next(_layouts(table)).width <= terminal_width()


def paragraphs(texts: Iterable[str]) -> str:
    """Each text wrapped, with its later lines indented."""
    width = min(terminal_width(), 100) - len(_GAP)
    return _encodable("".join(f"\n{_GAP}".join(_wrap(text, width)) + "\n" for text in texts))


def _encodable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # it may lack some characters
    return text.encode(encoding, "replace").decode(encoding)


def _wrap(text: str, width: int) -> list[str]:
    """Broken at spaces, so that paths and commands stay whole unless they are too long."""
    lines: list[str] = []
    for word in printable(text).split(" "):
        if lines and len(lines[-1]) + 1 + len(word) <= width:
            lines[-1] += " " + word
        elif word or not lines:
            lines += broken(word, width)
    return lines


@dataclass(frozen=True)
class _Layout:
    table: Table
    widths: dict[int, int]  # of the columns shown. Without column 0, its texts head their rows.

    @property
    def width(self) -> int:
        return sum(self.widths.values()) + len(_GAP) * (len(self.widths) - 1)

    def lines(self) -> Iterator[str]:
        header, *body = self.table.texts(str)
        yield from self._row(header)
        yield _GAP.join("-" * width for width in self.widths.values())
        for place, texts in enumerate(body):
            if 0 not in self.widths and (place == 0 or texts[0] != body[place - 1][0]):
                yield from [""] * (place > 0) + _wrap(f"{texts[0]}:", terminal_width())
            yield from self._row(texts)

    def _row(self, texts: list[str]) -> Iterator[str]:
        pads = [str.rjust if self.table.is_numeric(i) else str.ljust for i in self.widths]
        cells = [_wrap(texts[column], width) for column, width in self.widths.items()]
        for line in zip_longest(*cells, fillvalue=""):
            padded = zip(pads, line, self.widths.values(), strict=True)
            yield _GAP.join(pad(text, width) for pad, text, width in padded).rstrip()

    def parts(self) -> list["_Layout"]:
        """Layouts that fit and together show every column. Each repeats those that name a row."""
        names = {column: w for column, w in self.widths.items() if column < self.table.keys}
        parts = [replace(self, widths=names)]
        for column in sorted(self.widths.keys() - names.keys()):
            last = parts[-1]
            parts[-1] = replace(last, widths=last.widths | {column: self.widths[column]})
            if parts[-1].width > terminal_width() and last.widths != names:
                parts[-1:] = [last, replace(last, widths=names | {column: self.widths[column]})]
        return [part.widened() for part in parts]

    def widened(self) -> "_Layout":
        """With the room that is left given back to the columns whose text is wrapped."""
        widths, body = dict(self.widths), self.table.texts(str)[1:]
        for column in widths:
            room = max(0, terminal_width() - replace(self, widths=widths).width)
            wanted = max([widths[column], *(len(row[column]) for row in body)])
            widths[column] = min(wanted, widths[column] + room)
        return replace(self, widths=widths)


def _layouts(table: Table) -> Iterator[_Layout]:
    """Ever narrower: plain, then wrapped headings, the first column as headings, wrapped text."""
    header, *body = table.texts(str)
    cells = [max([3, *(len(row[i]) for row in body)]) for i in range(len(header))]
    yield _Layout(table, {i: max(cells[i], len(name)) for i, name in enumerate(header)})
    widths = {i: max(cells[i], *map(len, name.split(" "))) for i, name in enumerate(header)}
    yield _Layout(table, widths)
    if table.keys > 1:
        widths = {column: width for column, width in widths.items() if column}
        yield _Layout(table, widths)
    for most in range(max(widths.values()) - 1, _LEAST_WRAPPED - 1, -1):
        yield _Layout(table, {column: min(width, most) for column, width in widths.items()})
