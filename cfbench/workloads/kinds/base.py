"""What a kind of workload says about itself."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from cfbench.keys import Key
from cfbench.read.events import Events
from cfbench.read.options import ReadOptions
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.stream import Stream, check_size, write_stream
from cfbench.workloads.workload import ROW_BYTES, Pairs

if TYPE_CHECKING:
    from cfbench.graphs.load import Graph

_NEARLY_ALL = 0.99  # of the answers
_SHATTERED = 0.01  # the largest component's share of the vertices


@dataclass(frozen=True)
class Input:
    """What a workload is made from. The first six fields identify it in a record."""

    name: str
    fingerprint: str
    n: int
    m: int  # the distinct edges that may be present
    rebuild: bool = False
    paper: str | None = None
    graph: "Graph | None" = None
    events: Events | None = None

    @property
    def edges(self) -> Pairs:
        """For a kind that needs a graph."""
        assert self.graph is not None
        return self.graph.edges


class WorkloadSize(NamedTuple):
    """About how large a workload is."""

    first_edges: int
    updates: int  # after the first graph
    queries: int
    rounds: int  # how often a query follows a deletion

    @property
    def rows(self) -> int:
        return self.first_edges + self.updates + self.queries


@dataclass(frozen=True)
class WorkloadSpec:
    """A field that is annotated with a Key is a key. A key that is added later defaults to None,
    which leaves the stored names of earlier runs as they are."""

    kind: ClassVar[str]
    needs: ClassVar[Literal["graph", "file", "nothing"]]
    # Part of each run's identity. Change it whenever a seed gives other bytes than before.
    version: ClassVar[str]

    # Advice for a workload that proves little.
    denser: ClassVar[str] = "take a denser graph"
    sparser: ClassVar[str] = "take a sparser graph"
    more_queries: ClassVar[str] = "raise the key 'queries'"

    @classmethod
    def keys(cls, given: Mapping[str, str]) -> dict[str, Key]:
        """How each key is read, which may depend on the others that are given."""
        notes = {f.name: getattr(f.type, "__metadata__", ()) for f in dataclasses.fields(cls)}
        return {name: note[0] for name, note in notes.items() if note}

    def own_graph(self) -> tuple[str, int, int]:
        """If it needs nothing: its graph's name, vertices, and edges that may be present."""
        raise NotImplementedError

    def read_events(self, path: Path, options: ReadOptions) -> Events | None:
        """If it needs a file: the events in it, or None if it holds a graph."""
        raise NotImplementedError

    def accept_graph(self, name: str) -> None:
        """If it needs a file: raise CfbenchError unless a graph will do in its place."""

    def estimate(self, edges: int) -> WorkloadSize:
        raise NotImplementedError

    def disk_bytes(self, edges: int) -> int:
        """About how much disk it takes, with the oracle's answers and one backend's."""
        raise NotImplementedError

    def check_size(self, source: Input) -> None:
        """Raise CfbenchError at once if it is too large to be made."""

    def write(self, source: Input, seed: int, path: Path) -> dict[str, int]:
        """Write its file. Returns the lines of the input that became no update, by the reason."""
        raise NotImplementedError

    def warnings(self, hardness: Hardness, vertices: int) -> Iterator[str]:
        """Why a faulty structure could pass this workload, each with advice."""
        if hardness.yes_share is None:
            yield f"there is no query, so no answer is checked; {self.more_queries}"
        elif hardness.yes_share >= _NEARLY_ALL:
            yield f"nearly all answers are yes, so their check is weak; {self.sparser}"
        elif hardness.yes_share <= 1 - _NEARLY_ALL:
            yield f"nearly all answers are no, so their check is weak; {self.denser}"
        if hardness.largest_component < _SHATTERED * vertices:
            yield f"the graph is shattered, so every search is short; {self.denser}"


@dataclass(frozen=True)
class MixedSpec(WorkloadSpec):
    """Its updates and queries alternate, and it is made in memory."""

    def make(self, source: Input, seed: int) -> Stream:
        raise NotImplementedError

    def disk_bytes(self, edges: int) -> int:
        size = self.estimate(edges)
        return ROW_BYTES * size.rows + 2 * size.queries

    def check_size(self, source: Input) -> None:
        check_size(source.n, self.estimate(source.m).rows)

    def write(self, source: Input, seed: int, path: Path) -> dict[str, int]:
        stream = self.make(source, seed)
        write_stream(stream, path)
        return stream.dropped
