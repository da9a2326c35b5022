"""The result of one run, and its JSON file. Every metric is derived from these fields."""

import dataclasses
import hashlib
import json
import sys
import typing
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from cfbench import progress
from cfbench.config import from_table
from cfbench.errors import CfbenchError
from cfbench.files import safe_name, write_text
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.workload import StageKind

STAGED = "staged"  # the paper's workload. Every other is a mixed stream.
FORMAT = 3

# The worst first, which is the one that stands for several repeats.
Status = Literal["wrong", "crashed", "out_of_memory", "timeout", "unsupported", "ok"]
STATUSES: tuple[Status, ...] = typing.get_args(Status)
Operation = Literal["insert", "delete", "query"]
OPERATIONS: tuple[Operation, ...] = typing.get_args(Operation)  # by their numbers

# Parameters that format 1 lacked. At these values a run's key leaves them out, and stays the same.
_LATER_PARAMETERS: dict[str, object] = {"workload": STAGED, "generator": "", "lookahead": True}


@dataclass(frozen=True)
class GraphInfo:
    name: str
    fingerprint: str  # of the vertex count and the edges
    vertices: int
    edges: int
    rebuild: bool = False  # made by the paper's recipe, and not its exact graph
    paper: str | None = None  # the paper's name for it (ORK), if it is one of the 16


@dataclass(frozen=True)
class BackendInfo:
    name: str
    label: str
    code_version: str  # hashes what this backend's measurement runs, so it differs by backend
    external: bool = False  # a user's program or class, even if a built-in backend has its name
    parallel: bool = False


@dataclass(frozen=True)
class Parameters:
    stages: int = 10  # of insertions, and as many of deletions; 0 for a mixed stream
    queries: int = 1_000_000  # after each stage; likewise 0
    seed: int = 0
    threads: int = 1  # 1 unless the backend is parallel
    batch_size: int | None = None  # None: a whole stage, or a backend that is not parallel
    workload: str = STAGED  # in its one canonical spelling
    generator: str = ""  # the declared version of that kind of workload
    lookahead: bool = True  # False if a sequential built-in backend took one operation at a time

    @property
    def mixed(self) -> bool:
        return self.workload != STAGED


@dataclass(frozen=True)
class Limits:
    """They decide whether a run ends early, and change no figure of one that does not."""

    timeout_s: float
    memory_bytes: int


@dataclass(frozen=True)
class Machine:
    id: str  # a hash of the hardware, and of given_name or else the host name
    cpu: str
    cores: int
    memory_bytes: int
    system: str
    huge_pages: str = ""  # Linux's transparent huge page mode
    given_name: str = ""  # by the user
    usable_cores: float | None = None  # within the affinity mask and any quota


@dataclass(frozen=True)
class WorkloadInfo:
    """All of a workload, however far the run came. It is empty if the run was unsupported."""

    first_edges: int = 0  # of the graph that is built before a mixed stream starts
    insertions: int = 0  # these three follow the first graph
    deletions: int = 0
    queries: int = 0
    dropped: dict[str, int] = field(default_factory=dict)  # lines of a file, by the reason
    hardness: Hardness | None = None  # None in formats 1 and 2

    @property
    def operations(self) -> int:
        return self.insertions + self.deletions + self.queries


@dataclass(frozen=True)
class Stage:
    """A finished part of the workload."""

    kind: StageKind
    updates: int
    queries: int
    update_s: float = 0.0
    query_s: float = 0.0
    mixed_s: float = 0.0  # of updates and queries that alternate, and so share a timer
    peak_rss: int | None = None  # up to its end
    rss: int | None = None  # at its end, if the backend reported that

    @property
    def operations(self) -> int:
        return self.updates + self.queries

    @property
    def seconds(self) -> float:
        return self.update_s + self.query_s + self.mixed_s


@dataclass(frozen=True)
class Latency:
    """The times of single operations, measured apart from the totals. None is not reported."""

    slowest_s: float
    p999_s: float  # 99.9% of the operations took no longer
    # A parallel backend gets each run of one operation at once, and all of its rows wait for it.
    per: Literal["operation", "batch"] = "operation"
    median_s: float | None = None
    p99_s: float | None = None
    mean_s: float | None = None  # their total time over their number, even if they were batches


@dataclass(frozen=True)
class Record:
    """One run. Unless its status is ok, the figures cover only what it finished."""

    graph: GraphInfo
    backend: BackendInfo
    parameters: Parameters
    repeat: int  # from 0
    machine: Machine
    limits: Limits
    status: Status
    cause: str  # empty if ok
    construct_s: float
    stages: tuple[Stage, ...]
    baseline_rss: int  # bytes; 0 if the run ended before it had one
    peak_rss: int
    counters: dict[str, int]
    versions: dict[str, str]
    started: str  # ISO 8601, UTC
    workload: WorkloadInfo = field(default_factory=WorkloadInfo)
    latency: Latency | None = None  # of all operations of a mixed stream, if it was measured
    latency_of: dict[str, Latency] = field(default_factory=dict)  # by the names in OPERATIONS
    latency_off: bool = False  # the user switched those passes off
    cpu_share: float | None = None  # processor time over wall time, if the backend reported it
    # Hashes of the files that a user's class loaded too late for its code version to cover them.
    late_sources: dict[str, str] = field(default_factory=dict)

    @property
    def operations(self) -> int:
        """Those that it finished, after the first graph."""
        return sum(s.operations for s in self.stages if s.kind != "build")

    @property
    def build_s(self) -> float:
        """Making a mixed stream's first graph, construction included."""
        return self.construct_s + sum(s.update_s for s in self.stages if s.kind == "build")

    @property
    def stream_s(self) -> float:
        return sum(s.mixed_s for s in self.stages)

    @property
    def operation_s(self) -> float:
        """The mean time of a mixed stream's updates and queries."""
        return self.stream_s / max(self.operations, 1)

    @property
    def insert_s(self) -> float:
        """Includes construction, as in the paper."""
        return self.construct_s + sum(s.update_s for s in self.stages if s.kind == "insert")

    @property
    def delete_s(self) -> float:
        return sum(s.update_s for s in self.stages if s.kind == "delete")

    @property
    def update_s(self) -> float:
        return self.insert_s + self.delete_s

    @property
    def query_s(self) -> float:
        return sum(s.query_s for s in self.stages)

    @property
    def peak_bytes(self) -> int:
        """Growth over the baseline."""
        return max(self.peak_rss - self.baseline_rss, 0)

    @property
    def failed(self) -> bool:
        """A limit or an unsupported workload is a result; a crash or a wrong answer is not."""
        return self.status in ("crashed", "wrong")

    @property
    def key(self) -> str:
        return run_key(self.graph, self.backend, self.parameters, self.repeat, self.machine.id)


def run_key(
    graph: GraphInfo, backend: BackendInfo, parameters: Parameters, repeat: int, machine_id: str
) -> str:
    """The stem of a run's file. Two runs share it only if one may replace the other."""
    values = dataclasses.asdict(parameters).items()
    identity = (
        (graph.name, graph.fingerprint, backend.name, backend.code_version),
        [value for name, value in values if (name, value) not in _LATER_PARAMETERS.items()],
        machine_id,
    )
    digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
    return f"{safe_name(graph.name)}.{safe_name(backend.name)}.{digest}.{repeat}"


def record_path(results_dir: Path, key: str) -> Path:
    return results_dir / "records" / f"{key}.json"


def log_path(results_dir: Path, key: str) -> Path:
    """Where a failed run's stderr is kept. It may name paths, so it is no part of the record."""
    return results_dir / "logs" / f"{key}.log"


def to_json(record: Record) -> str:
    return json.dumps({"format": FORMAT, **dataclasses.asdict(record)}, indent=1) + "\n"


def write_record(results_dir: Path, record: Record) -> None:
    write_text(record_path(results_dir, record.key), to_json(record))


def read_record(path: Path) -> Record:
    try:
        return from_json(path.read_bytes(), path)
    except OSError as error:
        raise CfbenchError(f"{path}: {error.strerror}.") from error


def from_json(text: str | bytes, source: object) -> Record:
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CfbenchError(f"{source}: not readable as JSON ({error}).") from error
    version = table.pop("format", None) if isinstance(table, dict) else None
    if version not in (1, 2, FORMAT):
        raise CfbenchError(f"{source}: its format is {version!r:.20}, and not 1, 2 or {FORMAT}.")
    stream = table.pop("stream", None) if version == 2 else None
    record = from_table(Record, table, source)
    earlier = None if stream is None else from_table(_Format2Stream, stream, source, "stream")
    if not _in_range(table, stream):
        raise CfbenchError(f"{source}: it holds a negative or impossibly large time or size.")
    if version != FORMAT:
        record = _from_format_2(record, earlier) if earlier else _from_format_1(record)
    if problem := _inconsistency(record):
        raise CfbenchError(f"{source}: {problem}.")
    return record


def _in_range(table: dict[str, Any], stream: object) -> bool:
    """Whether reports can compute with its numbers. A user's counters are only shown."""
    others = [stream, table | {"counters": None}]
    counters_fit = all(abs(count) < sys.float_info.max for count in table["counters"].values())
    return counters_fit and all(0 <= number < 2**64 for number in _numbers(others))


def _numbers(value: object) -> Iterator[float]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _numbers(item)
    elif isinstance(value, int | float):
        yield value


def _inconsistency(record: Record) -> str:
    run = record.parameters
    if any((stage.kind in ("build", "mixed")) != run.mixed for stage in record.stages):
        return "its stages do not go with its workload"
    if record.status != "ok":
        return ""
    if run.mixed and record.operations != record.workload.operations:
        return "its status is ok, but operations are missing"
    if not run.mixed and len(record.stages) != 2 * run.stages:
        return "its status is ok, but stages are missing"
    return ""


def _from_format_1(record: Record) -> Record:
    """The staged workload's sizes follow from the graph's and the parameters."""
    graph, run = record.graph, record.parameters
    queries = 2 * run.stages * run.queries if graph.vertices else 0
    return replace(record, workload=WorkloadInfo(0, graph.edges, graph.edges, queries))


@dataclass(frozen=True)
class _Format2Stream:
    """How format 2 held a mixed workload: totals, in place of stages."""

    first_edges: int
    insertions: int
    deletions: int
    queries: int
    dropped: int = 0
    build_s: float = 0.0
    operations: int = 0
    seconds: float = 0.0
    latency: Latency | None = None
    dropped_by: dict[str, int] = field(default_factory=dict)


def _from_format_2(record: Record, old: _Format2Stream) -> Record:
    """The stream becomes one stage. If it was cut short, its queries are in the usual share."""
    whole = WorkloadInfo(
        old.first_edges, old.insertions, old.deletions, old.queries, old.dropped_by
    )
    stages = []
    if old.first_edges and (old.build_s or old.operations):
        stages.append(Stage("build", old.first_edges, 0, update_s=old.build_s))
    if old.operations:
        queries = old.queries * old.operations // max(whole.operations, 1)
        stages.append(Stage("mixed", old.operations - queries, queries, mixed_s=old.seconds))
    return replace(record, workload=whole, stages=tuple(stages), latency=old.latency)


def read_records(results_dir: Path) -> list[Record]:
    """The folder's records, oldest first. A damaged one is named on stderr and skipped."""
    records = []
    for path in sorted((results_dir / "records").glob("[!.]*.json")):
        try:
            records.append(read_record(path))
        except CfbenchError as error:
            progress.warn(f"Skipping the damaged record {error}")
    records.sort(key=lambda record: record.started)
    return list({record.key: record for record in records}.values())  # a copy is no repeat
