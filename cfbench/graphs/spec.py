"""Which graph is meant, and how to read it. Light enough for the command line to import."""

import dataclasses
import re
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cfbench import config
from cfbench.errors import CfbenchError

Format = Literal[
    "edges", "snap", "konect", "csv", "adjlist", "matrix", "edge-rows",
    "dimacs", "pace", "metis", "mtx", "adjacency", "bin",
    "graphml", "gexf", "gml", "pajek", "sif",
    "npy", "npz", "mat", "hdf5", "parquet", "arrow", "fvecs", "bvecs",
]  # fmt: skip
IdRule = Literal["distinct", "raw", "names", "bipartite"]
Delimiter = Literal["tab", "semicolon", "comma", "pipe", "space"]

EDGE_LIST_FORMATS = ("edges", "snap", "konect", "csv")
FORMATS: tuple[str, ...] = typing.get_args(Format)
ID_RULES: tuple[str, ...] = typing.get_args(IdRule)
DELIMITERS: dict[str, str] = dict(zip(typing.get_args(Delimiter), "\t;,| ", strict=True))
MAX_COLUMNS = 100_000
MAX_NEIGHBOURS = 10_000


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file's content may leave open. None means: tell from the content."""

    format: Format | None = None
    member: str | None = None  # of an archive, or an array of a file that holds several
    delimiter: Delimiter | None = None
    skip_lines: int | None = None  # before the first edge or point
    columns: str | None = None  # counted from 1, as in "3-9" or "1,3"
    ids: IdRule | None = None
    knn: int | None = None  # the file holds points; join each to this many neighbours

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

    def options(self) -> dict[str, Any]:
        """The reading options that are set."""
        values = {f.name: getattr(self, f.name) for f in dataclasses.fields(ReadOptions)}
        return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class GraphSpec(ReadOptions):
    """A catalogue name, a path or a generator such as `grid:rows=100,cols=100`, with options."""

    source: str
    name: str | None = None  # to show in place of the default

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.source.strip() or (self.name is not None and not self.name.strip()):
            raise CfbenchError("A graph's source or name is empty; give it some text.")

    @classmethod
    def from_table(cls, table: object, file: Path | None = None, key: str = "graph") -> "GraphSpec":
        """From a config's table, or its bare string. Paths are relative to the config, file."""
        table = {"source": table} if isinstance(table, str) else table
        spec = config.from_table(cls, table, file or "The graph", key)
        if file is None or is_generator(spec.source):
            return spec
        path = file.parent / Path(spec.source).expanduser()
        is_path = "/" in spec.source or path.is_file()
        return dataclasses.replace(spec, source=str(path)) if is_path else spec


def is_generator(source: str) -> bool:
    """Whether source has the shape `kind:` or `kind:key=value,...`."""
    known = r"(grid|rmat|knn):.*|(gnm|path|star|tree):[^/\\.]*"
    return re.fullmatch(rf"(?i){known}|[a-z-]{{2,}}:[^/\\]*=[^/\\]*", source) is not None
