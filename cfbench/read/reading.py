"""How a file was read: the record that `info` and `run` show, so that a wrong guess is seen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

_MOST_COLUMNS_SHOWN = 8


@dataclass(frozen=True)
class Reading:
    format: str  # a value of --format, or "points"
    columns: list[int] = field(default_factory=list)  # of the ids or coordinates, from 1
    headings: list[str] = field(default_factory=list)  # of those columns, if they have any
    skipped_lines: int = 0  # above the first edge or point
    first_edge: list[str] = field(default_factory=list)  # its two ids, as the file spells them
    remark: str = ""  # whatever else was decided

    def __str__(self) -> str:
        lines = "line 1" if self.skipped_lines == 1 else f"lines 1 to {self.skipped_lines}"
        parts = [
            self.format,
            self.remark,
            self._columns(),
            f"{lines} skipped" * (self.skipped_lines > 0),
            f"first edge {' -- '.join(map(shorten, self.first_edge))}" * bool(self.first_edge),
        ]
        return "; ".join(part for part in parts if part)

    def _columns(self) -> str:
        if len(self.columns) > _MOST_COLUMNS_SHOWN:
            named = " ({} to {})".format(*map(shorten, self._ends())) if self.headings else ""
            return f"columns {_ranges(self.columns)}{named}"
        headings = [f" ({shorten(heading)})" * bool(heading) for heading in self.headings]
        headings = headings or [""] * len(self.columns)
        shown = [f"{c}{heading}" for c, heading in zip(self.columns, headings, strict=True)]
        return f"column{'s' * (len(shown) > 1)} {listing(shown)}" if shown else ""

    def _ends(self) -> tuple[str, str]:
        return self.headings[0], self.headings[-1]


def shorten(found: str) -> str:
    """A piece of a file, fit for a message."""
    return repr(found if len(found) <= 40 else found[:40] + "...")


def listing(items: Sequence[str], last: str = "and") -> str:
    """As in 'a, b and c'."""
    return f" {last} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def spelled(ids: Iterable[object]) -> list[str]:
    return [str(id) for id in ids]


def _ranges(columns: list[int]) -> str:
    """As --columns takes them."""
    chosen = set(columns)
    starts = [c for c in columns if c - 1 not in chosen]
    ends = [c for c in columns if c + 1 not in chosen]
    return ",".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(starts, ends, strict=True))
