"""From a GraphSpec to a stored graph, fetching, generating or converting it the first time."""

import os
import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.graphs import store
from cfbench.graphs.catalogue import Catalogue, Entry, Source
from cfbench.graphs.origins import FileOrigin, GeneratorOrigin, Origin, SourceError, SourceOrigin
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.read import formats
from cfbench.read.open import check_is_file
from cfbench.read.reading import Reading

_RELEASED_ENDINGS = "txt|csv|tsv|gr|col|mtx|graph|metis|bin|adj|el|edges|tar|tgz|gz|bz2|xz|zip"
_ENDINGS = "|".join((*formats.ENDINGS, "tar", "tgz", "gz", "bz2", "xz", "zst", "zip"))


@dataclass(frozen=True)
class Graph:
    """A simple undirected graph on the vertices 0 to n - 1."""

    name: str
    n: int
    edges: NDArray[np.int32]  # (m, 2), read-only, u < v in each row, rows ascending
    fingerprint: str  # SHA-256 of n and the edges
    rebuild: bool  # made the way the published graph was, but not that graph
    paper: str | None  # its name among the paper's 16
    dropped: dict[str, int]  # self_loops and repeats; for points, incomplete_rows
    reading: Reading | None = None  # how its file was read, if that is known

    @property
    def m(self) -> int:
        return len(self.edges)


@dataclass(frozen=True)
class GraphPlan:
    """What load_graph would do. None is unknown."""

    name: str
    n: int | None
    m: int | None
    present: bool  # stored already, in which case n and m are exact
    download_bytes: int | None
    disk_bytes: int  # still needed, as far as known
    paper: str | None
    rebuild: bool


def graph_name(spec: GraphSpec, catalogue: Catalogue) -> str:
    """The name under which load_graph will return the graph.

    That of a file is its own, without the folder and the endings of formats and packings.
    """
    if spec.name is not None:
        return spec.name
    if entry := catalogue.get(spec.source):
        return entry.name
    if is_generator(spec.source):
        return spec.source
    file_name = Path(spec.source).name
    return _with_knn(_without(_ENDINGS, file_name) or file_name, spec)


def former_name(spec: GraphSpec, catalogue: Catalogue) -> str:
    """The name that records of format 1 may have for the graph."""
    if spec.name is not None or catalogue.get(spec.source) or is_generator(spec.source):
        return graph_name(spec, catalogue)
    file_name = Path(spec.source).name
    name = _without(_RELEASED_ENDINGS, file_name)
    if not name or catalogue.get(name):
        name = file_name if name != file_name else f"./{name}"
    return _with_knn(name, spec)


def _without(endings: str, file_name: str) -> str:
    return re.sub(rf"(?i)(\.({endings}))+$", "", file_name)


def _with_knn(name: str, spec: GraphSpec) -> str:
    return name if spec.knn is None else f"{name}-{spec.knn}nn"


def load_graph(
    spec: GraphSpec, data_dir: Path, catalogue: Catalogue | None = None, *, quiet: bool = False
) -> Graph:
    """The graph, mapped from the store in data_dir. Raises CfbenchError if it cannot be had.

    When it converts a user's file, it says how that was read, unless it is told to be quiet.
    """
    catalogue = catalogue or Catalogue.shipped()
    name, entry = graph_name(spec, catalogue), catalogue.get(spec.source)
    if spec.options() and (entry or is_generator(spec.source)):
        progress.warn(f"{name} is not a file, so {' and '.join(spec.options())} had no effect.")
    failures = []
    for origin in _origins(spec, data_dir, catalogue):
        try:
            header, _ = origin.ensure()
        except SourceError as error:
            failures.append(str(error))
            continue
        if failures and origin.rebuild:
            progress.warn(f"{name} is a rebuild, as its published file could not be fetched.")
        if header.reading and isinstance(origin, FileOrigin) and not quiet:
            progress.note(f"{name}: read as {header.reading}.")
        for note in header.notes:
            progress.warn(f"{name}: {note}.")
        edges = store.map_edges(origin.path, header)
        facts = (origin.rebuild, _paper_name(entry), header.dropped, header.reading)
        return Graph(name, header.n, edges, header.fingerprint, *facts)
    assert entry is not None  # only catalogue sources fail in this way
    files = dict.fromkeys(source.file_name for source in entry.sources)
    raise CfbenchError(
        f"No source gave {entry.name}; get {' or '.join(files)} by other means, put it in "
        f"{data_dir.absolute()} and run this again.\n" + textwrap.indent("\n".join(failures), "  ")
    )


def plan_graph(spec: GraphSpec, data_dir: Path, catalogue: Catalogue | None = None) -> GraphPlan:
    """Known or estimated sizes, if the first source works. Downloads and writes nothing."""
    catalogue = catalogue or Catalogue.shipped()
    name, paper = graph_name(spec, catalogue), _paper_name(catalogue.get(spec.source))
    origin = _origins(spec, data_dir, catalogue)[0]
    if header := origin.stored():
        return GraphPlan(name, header.n, header.m, True, 0, 0, paper, origin.rebuild)
    size = origin.size()
    disk = (size.download_bytes or 0) + store.stored_bytes(size.m or 0)
    return GraphPlan(name, size.n, size.m, False, size.download_bytes, disk, paper, origin.rebuild)


def _paper_name(entry: Entry | None) -> str | None:
    return entry.name if entry is not None and entry.group == "paper" else None


def _origins(spec: GraphSpec, data_dir: Path, catalogue: Catalogue) -> list[Origin]:
    """Where the graph can come from, in the order to try: what is here already goes first."""
    if entry := catalogue.get(spec.source):
        origins = [
            GeneratorOrigin(source, data_dir)
            if source.generator
            else SourceOrigin(entry.name, source, data_dir)
            for source in entry.sources
        ]
        return sorted(origins, key=lambda origin: not (origin.has_local_file() or origin.stored()))
    if is_generator(spec.source):
        return [GeneratorOrigin(Source(generator=spec.source), data_dir)]
    file = Path(spec.source)
    if not os.path.lexists(file):
        raise catalogue.unknown(spec.source)
    check_is_file(file)
    return [FileOrigin(file, spec, data_dir)]
