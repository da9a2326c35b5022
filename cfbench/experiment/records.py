"""The result of one run, and its JSON file. Every metric is derived from these fields."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cfbench import progress
from cfbench.config import from_table
from cfbench.errors import CfbenchError
from cfbench.files import safe_name, write_text

STAGED = "staged"  # the paper's workload. Every other is a mixed stream.

# Format 2 is format 1 with these keys. Each is left out while it has its default, and a record
# that needs none of them is written as format 1.
_LATER_KEYS: dict[str, object] = {
    "workload": STAGED,
    "generator": "",
    "given_name": "",
    "stream": None,
    "cpu_share": None,
    "late_sources": {},
}

Status = Literal["ok", "timeout", "out_of_memory", "crashed", "wrong", "unsupported"]
StageKind = Literal["insert", "delete"]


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
    generator: str = ""  # for a mixed stream, a hash of the code that says what its seed means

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


@dataclass(frozen=True)
class Stage:
    kind: StageKind
    updates: int
    queries: int
    update_s: float
    query_s: float


@dataclass(frozen=True)
class Latency:
    """The tail of a mixed stream's times, measured apart from its totals."""

    slowest_s: float
    p999_s: float  # 99.9% of the operations took no longer
    # A parallel backend gets each run of like operations at once, and all of them wait for it.
    per: Literal["operation", "batch"] = "operation"


@dataclass(frozen=True)
class Stream:
    """A mixed workload, and how far the run came in it."""

    first_edges: int  # of the graph that is built before the stream starts
    insertions: int  # these three count the whole stream
    deletions: int
    queries: int
    dropped: int = 0  # lines of a file that became no update
    build_s: float = 0.0  # to insert the first edges
    operations: int = 0  # that the run finished
    seconds: float = 0.0  # that those took. Updates and queries alternate, so they share a timer.
    latency: Latency | None = None  # None if it was not measured
    dropped_by: dict[str, int] = field(default_factory=dict)  # the same lines, by the reason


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
    stages: tuple[Stage, ...]  # none for a mixed stream
    baseline_rss: int  # bytes; 0 if the run ended before it had one
    peak_rss: int
    counters: dict[str, int]
    versions: dict[str, str]
    started: str  # ISO 8601, UTC
    stream: Stream | None = None  # exactly if the workload is mixed
    cpu_share: float | None = None  # processor time over wall time, if the backend reported it
    # Hashes of the files that a user's class loaded too late for its code version to cover them.
    late_sources: dict[str, str] = field(default_factory=dict)

    @property
    def build_s(self) -> float:
        """Making a mixed stream's first graph, construction included."""
        return self.construct_s + (self.stream.build_s if self.stream else 0.0)

    @property
    def stream_s(self) -> float:
        return self.stream.seconds if self.stream else 0.0

    @property
    def operation_s(self) -> float:
        """The mean time of a mixed stream's updates and queries."""
        return self.stream_s / max(self.stream.operations, 1) if self.stream else 0.0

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
    identity = (
        (graph.name, graph.fingerprint, backend.name, backend.code_version),
        list(_as_table(parameters).values()),
        machine_id,
    )
    digest = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]
    return f"{safe_name(graph.name)}.{safe_name(backend.name)}.{digest}.{repeat}"


def record_path(results_dir: Path, key: str) -> Path:
    return results_dir / "records" / f"{key}.json"


def log_path(results_dir: Path, key: str) -> Path:
    """Where a failed run's stderr is kept. It may name paths, so it is no part of the record."""
    return results_dir / "logs" / f"{key}.log"


def _as_table(value: Any) -> dict[str, Any]:
    def needed(items: list[tuple[str, Any]]) -> dict[str, Any]:
        return {k: v for k, v in items if k not in _LATER_KEYS or v != _LATER_KEYS[k]}

    return dataclasses.asdict(value, dict_factory=needed)


def to_json(record: Record) -> str:
    table = _as_table(record)
    keys = {*table, *table["backend"], *table["parameters"], *table["machine"]}
    version = 2 if keys & _LATER_KEYS.keys() else 1
    return json.dumps({"format": version, **table}, indent=1) + "\n"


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
    if version not in (1, 2):
        raise CfbenchError(f"{source}: its format is {version}, and not 1 or 2.")
    record = from_table(Record, table, source)
    if problem := _inconsistency(record):
        raise CfbenchError(f"{source}: {problem}.")
    return record


def _inconsistency(record: Record) -> str:
    times = [seconds for stage in record.stages for seconds in (stage.update_s, stage.query_s)]
    stream = record.stream
    if (stream is not None) != record.parameters.mixed:
        return "its stream does not go with its workload"
    if stream:
        times += [stream.build_s, stream.seconds]
        times += [stream.latency.slowest_s, stream.latency.p999_s] if stream.latency else []
        whole = stream.insertions + stream.deletions + stream.queries
        if record.status == "ok" and stream.operations != whole:
            return "its status is ok, but operations are missing"
    if min(record.construct_s, record.baseline_rss, record.peak_rss, *times) < 0:
        return "it holds a negative time or size"
    if record.status == "ok" and len(record.stages) != 2 * record.parameters.stages:
        return "its status is ok, but stages are missing"
    return ""


def read_records(results_dir: Path) -> list[Record]:
    """The folder's records, oldest first. A damaged one is named on stderr and passed over."""
    records = []
    for path in sorted((results_dir / "records").glob("[!.]*.json")):
        try:
            records.append(read_record(path))
        except CfbenchError as error:
            progress.warn(f"Passing over the damaged record {error}")
    records.sort(key=lambda record: record.started)
    return list({record.key: record for record in records}.values())  # a copy is no repeat
