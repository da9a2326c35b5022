"""What a user can say about a file. Light enough for the command line to import."""

import dataclasses
import re
import typing
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from cfbench.errors import CfbenchError
from cfbench.read.formats import NAMES

if typing.TYPE_CHECKING:
    FormatName = str
else:
    FormatName = Literal[NAMES]
IdRule = Literal["distinct", "raw", "names", "bipartite"]
Delimiter = Literal["tab", "semicolon", "comma", "pipe", "space"]

ID_RULES: tuple[str, ...] = typing.get_args(IdRule)
DELIMITERS: dict[str, str] = dict(zip(typing.get_args(Delimiter), "\t;,| ", strict=True))
DATE_ORDERS = ("dmy", "mdy", "ymd")
MAX_COLUMNS = 100_000
MAX_NEIGHBOURS = 10_000


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file's content may leave open. None means: detect it from the content."""

    format: FormatName | None = None
    member: str | None = None  # of an archive, or an array of a file that holds several
    delimiter: Delimiter | None = None
    skip_lines: int | None = None  # before the first edge or point
    columns: str | None = None  # counted from 1, as in "3-9" or "1,3"
    ids: IdRule | None = None
    knn: int | None = None  # the file holds points; join each to this many neighbours
    drop_missing: bool | None = None  # drop and count the rows that lack an end

    def __post_init__(self) -> None:
        if self.knn is not None and not 1 <= self.knn <= MAX_NEIGHBOURS:
            raise CfbenchError(f"knn is {self.knn}; give a number from 1 to {MAX_NEIGHBOURS}.")
        if self.skip_lines is not None and self.skip_lines < 0:
            raise CfbenchError(f"skip_lines is {self.skip_lines}; give 0 or more.")
        columns = self.column_indices()
        if columns and self.knn is None and len(columns) != 2:
            raise CfbenchError(
                f"The columns {self.columns} are not the two ends of an edge; "
                "name two, or add --knn K if they hold points."
            )

    def column_indices(self) -> list[int] | None:
        """The chosen columns, counted from 0, in ascending order."""
        if self.columns is None:
            return None
        indices: set[int] = set()
        for part in self.columns.replace(" ", "").split(","):
            match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
            first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
            if not 1 <= first <= last <= MAX_COLUMNS:
                raise CfbenchError(
                    f"'{self.columns}' names no columns; count from 1, as in 3-9 or 1,2,5-7."
                )
            indices.update(range(first - 1, last))
        return sorted(indices)

    def are_for_a_table(self) -> bool:
        """Then a file is one, unless it has the signature of something else."""
        return not self.options().keys() <= {"format", "member", "ids"}

    def options(self) -> dict[str, Any]:
        """The reading options that are set."""
        values = {f.name: getattr(self, f.name) for f in dataclasses.fields(ReadOptions)}
        return {name: v for name, v in values.items() if v is not None and v is not False}


@dataclass(frozen=True, kw_only=True)
class StreamKeys:
    """What a workload's keys say about a file of contacts or updates. Columns count from 1."""

    time: int | Literal["none"] | None = None
    dates: str | None = None  # one of DATE_ORDERS
    unit: Fraction | None = None  # of times that are numbers, in seconds
    has_span: bool = False  # then the times must measure seconds, and not only give an order
    op: int | None = None
    insert: str | None = None  # the words for each operation, separated by /
    delete: str | None = None
    query: str | None = None
