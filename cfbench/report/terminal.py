"""Tables and notes for a terminal, fitted to its width."""

import shutil
import sys
import textwrap
from collections.abc import Iterable

from cfbench.report.markup import GAP, Table, column_sets, grid, printable

_LEAST_WRAPPED = 24  # a column of text is never wrapped to fewer characters
_SECTION = "\ue000"  # holds the place of a section's heading; no printable text has it


def terminal_width() -> int:
    """COLUMNS, or the terminal's width, or 80 for a pipe."""
    return max(40, shutil.get_terminal_size((80, 24)).columns)


def as_text(table: Table) -> str:
    """table in the plainest layout that fits, or else in several parts, one below the other."""
    widths = _column_widths(table)
    parts = column_sets(widths, table.keys, terminal_width())
    text = "\n".join(_part(table, {i: widths[i] for i in part}) for part in parts)
    notes = table.notes + table.warnings
    return _encodable(text) + ("\n" + paragraphs(notes) if notes else "")


def paragraphs(texts: Iterable[str]) -> str:
    """Each text wrapped, with its later lines indented."""
    width = min(terminal_width(), 100) - 2
    return _encodable("".join(_wrapped(text, width, "\n  ") + "\n" for text in texts))


def _encodable(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # it may lack some characters
    return text.encode(encoding, "replace").decode(encoding)


def _wrapped(text: str, width: int, separator: str = "\n") -> str:
    return separator.join(textwrap.wrap(printable(text), width, break_on_hyphens=False))


def _spare(widths: dict[int, int]) -> int:
    return terminal_width() - sum(widths.values()) - GAP * (len(widths) - 1)


def _column_widths(table: Table) -> dict[int, int]:
    """Ever narrower: plain, wrapped headings, the first column as sections, wrapped text."""
    header, *body = table.texts(str)
    cells = [max([1, *(len(row[i]) for row in body)]) for i in range(len(header))]
    widths = {i: max(cells[i], len(name)) for i, name in enumerate(header)}
    if _spare(widths) < 0:
        widths = {i: max(cells[i], *map(len, name.split(" "))) for i, name in enumerate(header)}
    if _spare(widths) < 0 and table.keys > 1:
        del widths[0]
    while _spare(widths) < 0 and (most := max(widths.values())) > _LEAST_WRAPPED:
        widths = {i: min(width, most - 1) for i, width in widths.items()}
    return widths


def _part(table: Table, widths: dict[int, int]) -> str:
    """The columns in widths. Without column 0, its texts are the headings of sections."""
    header, *body = table.texts(str)
    for i in widths:  # wrapped text gets the room that is left
        wanted = max([widths[i], *(len(row[i]) for row in body)])
        widths[i] = min(wanted, widths[i] + max(0, _spare(widths)))
    lines = [[_wrapped(header[i], width) for i, width in widths.items()]]
    sections: list[str] = []
    for row in body:
        if 0 not in widths and row[0] not in sections[-1:]:
            sections.append(row[0])
            lines.append([_SECTION, *[""] * (len(widths) - 1)])
        lines.append([_wrapped(row[i], width) for i, width in widths.items()])
    text = grid(table, list(widths), lines, "simple")
    for place, name in enumerate(sections):
        text = text.replace(
            _SECTION, "\n" * (place > 0) + _wrapped(f"{name}:", terminal_width()), 1
        )
    return text + "\n"
