"""Which graph is meant, and how to read it. Light enough for the command line to import."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

from cfbench import config
from cfbench.errors import CfbenchError
from cfbench.read.options import ReadOptions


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
