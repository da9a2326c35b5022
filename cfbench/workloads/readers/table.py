"""Reading events from the chosen columns of a text file."""

import warnings
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.connectivity.operations import INSERT
from cfbench.graphs.edges import MAX_VERTICES
from cfbench.graphs.reading import shorten
from cfbench.graphs.text import Block, Text
from cfbench.workloads.events import Events
from cfbench.workloads.readers import fields
from cfbench.workloads.readers.fields import NANOS, Int64s, Spans
from cfbench.workloads.workload import Pairs

_LONGEST_NAME = 1000
_LONGEST_DATE = 40
_NAMES_AT_ONCE = 1 << 15  # bounds the memory that padding them takes


@dataclass(frozen=True)
class Layout:
    """What the columns of a file mean. They count from 0."""

    skip_lines: int
    delimiter: str
    ends: tuple[int, int]
    width: int | None  # the fields of every line. None: any that reach the columns in use
    has_names: bool = False
    is_raw: bool = False  # the ids are the vertices, and are not renumbered
    vertices: int | None = None  # if a header says how many raw ids there are
    is_bipartite: bool = False  # each of the two columns has ids of its own
    op: int | None = None
    words: dict[str, int] = field(default_factory=dict)  # of that column, with their codes
    time: int | None = None
    date_fields: int = 0  # 0 for a number, 1 for a date, 2 if its hour stands in the next column

    def reach(self) -> int:
        return 1 + max(*self.ends, self.op or 0, (self.time or 0) + (self.date_fields == 2))


def read_events(text: Text, layout: Layout) -> Events:
    """Every line's event, sorted by time if there is one. Equal times keep the file's order."""
    names: dict[bytes, int] = {}
    ids, ops, times = [], [], []
    for block in text.blocks(layout.skip_lines):
        lines = _Lines(text, block, layout)
        ids.append(lines.names(names) if layout.has_names else lines.ids())
        ops.append(lines.ops())
        times.append(lines.times())
    if not sum(map(len, ids)):
        raise text.error("there is a header but nothing below it", text.last_line)
    vertices, ends = _number_vertices(np.concatenate(ids), layout)
    if layout.time is None:
        return Events(vertices, ends, np.concatenate(ops))
    ticks, tick = _to_ticks(text, np.concatenate(times))
    order = np.argsort(ticks, kind="stable")
    return Events(vertices, ends[order], np.concatenate(ops)[order], ticks[order], tick)


def _number_vertices(ids: Int64s, layout: Layout) -> tuple[int, Pairs]:
    if layout.is_bipartite:
        (left, u), (right, v) = _ranks(ids[:, 0]), _ranks(ids[:, 1])
        return left + right, np.column_stack((u, left + v))
    if layout.is_raw:
        return layout.vertices or int(ids.max()) + 1, ids.astype(np.int32)
    return _ranks(ids)


def _ranks(ids: Int64s) -> tuple[int, Pairs]:
    """How many distinct ids there are, and each id's place among them."""
    if ids.min() >= 0 and ids.max() < 4 * ids.size:  # a table is ten times as fast as sorting
        occurs = np.zeros(ids.max() + 1, np.bool_)
        occurs[ids] = True
        return int(occurs.sum()), (np.cumsum(occurs, dtype=np.int32) - 1)[ids]
    distinct, ranks = np.unique(ids, return_inverse=True)
    return len(distinct), ranks.astype(np.int32).reshape(ids.shape)


def _to_ticks(text: Text, times: Int64s) -> tuple[Int64s, Fraction]:
    """Whole numbers from 0 that keep every difference exact, and the length of one."""
    whole, nanos = times.T
    scale = NANOS // int(np.gcd.reduce(nanos, initial=NANOS))
    if (int(whole.max()) - int(whole.min()) + 2) * scale >= 2**62:
        raise text.error("the times lie too far apart for 62 bits; check their column")
    ticks = (whole - whole.min()) * scale + nanos // (NANOS // scale)
    return ticks - ticks.min(), Fraction(1, scale)


class _Lines:
    """The lines of one block that hold an event."""

    def __init__(self, text: Text, block: Block, layout: Layout) -> None:
        self._text, self._block, self._layout = text, block, layout
        self._spans, widths = fields.split(
            block, layout.delimiter, layout.has_names, layout.reach()
        )
        is_bad = widths != layout.width if layout.width else widths < layout.reach()
        if layout.width and (is_longer := widths == layout.width + 1).any():
            last = fields.split(block, layout.delimiter, layout.has_names, layout.width + 1)[0]
            is_bad &= ~is_longer | (last[:, -1, 0] < last[:, -1, 1])  # a delimiter may end a line
        if is_bad.any():
            raise self._misshapen(int(is_bad.argmax()), int(widths[is_bad.argmax()]))

    def _misshapen(self, row: int, width: int) -> Exception:
        start, data = self._spans[row, 0, 0], self._block.data
        line = data[data.rfind(b"\n", 0, start) + 1 : data.index(b"\n", start)]
        cause = f"has {width} field{'s' * (width != 1)} where the others have {self._layout.width}"
        if width == fields.OPEN_QUOTE:
            cause = "has a quote that is not closed"
        elif self._layout.width is None:
            cause = f"has only {width} of the {self._layout.reach()} fields that are needed"
        return self._text.error(
            f"{shorten(line.decode(errors='replace'))} {cause}; correct it, or check --delimiter "
            "and --skip-lines",
            self._block.line_at(start),
        )

    def _fault(self, span: Spans, cause: str) -> Exception:
        found = shorten(self._block.data[span[0] : span[1]].decode(errors="replace"))
        return self._text.error(cause.replace("{}", found, 1), self._block.line_at(span[0]))

    def _convert(self, converter: Any, spans: Spans, cause: str, *arrays: NDArray[Any]) -> Any:
        """The last of the arrays, once converter has filled it."""
        if (bad := converter(self._block.array, np.ascontiguousarray(spans), *arrays)) >= 0:
            raise self._fault(spans[bad], cause)
        return arrays[-1]

    def _strings(self, spans: Spans, longest: int, cause: str) -> NDArray[np.bytes_]:
        width = min(int(np.diff(spans).max(initial=1)), longest)
        padded = np.zeros((len(spans), width), np.uint8)
        return self._convert(fields.to_padded, spans, cause, padded).view(f"S{width}").ravel()

    def ids(self) -> Int64s:
        spans = self._spans[:, self._layout.ends].reshape(-1, 2)
        cause = "the id {} is not a plain whole number; correct it, or give --ids names"
        ids = self._convert(fields.to_ids, spans, cause, np.empty(len(spans), np.int64))
        limit = self._layout.vertices or MAX_VERTICES
        if self._layout.is_raw and (is_bad := (ids < 0) | (ids >= limit)).any():
            advice = "correct it, or give --ids distinct to renumber the vertices"
            cause = f"the id {{}} is outside the range 0 to {limit - 1}; {advice}"
            raise self._fault(spans[is_bad.argmax()], cause)
        return ids.reshape(-1, 2)

    def names(self, known: dict[bytes, int]) -> Int64s:
        """Names are numbered as they first occur. Python sees only the distinct ones of a slice."""
        spans = self._spans[:, self._layout.ends].reshape(-1, 2)
        cause = f"the name {{}} is empty or longer than {_LONGEST_NAME} bytes; correct it"
        ids = np.empty(len(spans), np.int64)
        for start in range(0, len(spans), _NAMES_AT_ONCE):
            part = slice(start, start + _NAMES_AT_ONCE)
            strings = self._strings(spans[part], _LONGEST_NAME, cause)
            distinct, first, which = np.unique(strings, return_index=True, return_inverse=True)
            order, numbers = np.argsort(first), np.empty(len(distinct), np.int64)
            numbers[order] = [known.setdefault(n, len(known)) for n in distinct[order].tolist()]
            ids[part] = numbers[which]
        return ids.reshape(-1, 2)

    def ops(self) -> NDArray[np.int8]:
        ops, words = np.full(len(self._spans), INSERT, np.int8), self._layout.words
        if self._layout.op is None:
            return ops
        packed = np.array([int.from_bytes(word.encode()) for word in words], np.int64)
        codes = np.array(list(words.values()), np.int64)
        advice = "" if "+" in words or "2" in words else ", or give replay:insert=0 or 1 for digits"
        cause = f"the operation {{}} is none of {', '.join(list(words)[:3])}; correct it{advice}"
        spans = self._spans[:, self._layout.op]
        return self._convert(fields.to_ops, spans, cause, packed, codes, ops)

    def times(self) -> Int64s:
        """Rows of a whole part and billionths."""
        if self._layout.time is None:
            return np.empty((0, 2), np.int64)
        spans = self._spans[:, self._layout.time].copy()
        if not self._layout.date_fields:
            cause = "the time {} is neither a number nor a date such as 2024-03-31; correct it"
            cause += ", or name the right column with time=N" * (self._layout.op is None)
            return self._convert(fields.to_times, spans, cause, np.empty((len(spans), 2), np.int64))
        spans[:, 1] = self._spans[:, self._layout.time + self._layout.date_fields - 1, 1]
        cause = "the time {} is no date such as 2024-03-31 or 2024-03-31 17:30:00; correct it"
        strings = self._strings(spans, _LONGEST_DATE, cause)
        if self._layout.date_fields == 2 and len(spans):
            for gap in (b"\t", self._layout.delimiter.encode()):
                strings = np.char.replace(strings, gap, b" ")
        if (micros := _to_microseconds(strings)) is None:
            bad = next(i for i in range(len(spans)) if _to_microseconds(strings[i : i + 1]) is None)
            raise self._fault(spans[bad], cause)
        return np.column_stack((micros // 10**6, micros % 10**6 * 1000))


def _to_microseconds(dates: NDArray[np.bytes_]) -> Int64s | None:
    """Of ISO 8601 dates, in UTC. None if one is anything else; NumPy would take 'now' or '12'."""
    if not (np.char.find(dates, b"-", 4) == 4).all() or (np.char.str_len(dates) < 10).any():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a time zone is applied, and then forgotten
        try:
            return dates.astype("datetime64[us]").astype(np.int64)
        except ValueError:
            return None
