"""What every table and figure is made from: repeats gathered into rows, and rows into groups."""

import functools
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from cfbench.connectivity.registry import BACKENDS
from cfbench.errors import CfbenchError
from cfbench.experiment.records import OPERATIONS, STAGED, GraphInfo, Record
from cfbench.files import without_folders
from cfbench.workloads.kinds.base import WorkloadSpec
from cfbench.workloads.spec import parse_workload, short_name

_Key = TypeVar("_Key", bound=Hashable)
_Item = TypeVar("_Item")

BASELINE = "cf-lca"

# Below these, one turn of the scheduler or one huge page moves a figure by tens of percent.
LEAST_SECONDS = 0.02
LEAST_BYTES = 4 * 2**20


class Metric(NamedTuple):
    key: str  # of a record's or a latency's field, and of a column in `cfbench table`
    title: str
    short: str  # for a narrow column
    least: float = LEAST_SECONDS  # the smallest value that can be trusted
    unit: str = "s"  # in tables
    per_unit: float = 1  # the seconds or bytes in one unit


_MICROSECONDS = ("\N{MICRO SIGN}s", 1e-6)

INSERT = Metric("insert_s", "insertion time", "Insert")
DELETE = Metric("delete_s", "deletion time", "Delete")
UPDATE = Metric("update_s", "update time", "Update")
QUERY = Metric("query_s", "query time", "Query")
PEAK = Metric("peak_bytes", "peak space", "Peak", LEAST_BYTES, "MiB", 2**20)
METRICS = (INSERT, DELETE, UPDATE, QUERY, PEAK)  # of the paper's workload

BUILD = Metric("build_s", "time to build the first graph", "Build")
STREAM = Metric("stream_s", "stream time", "Stream")
OPERATION = Metric("operation_s", "time per operation", "Mean", 0, *_MICROSECONDS)
MEDIAN = Metric("median_s", "median", "Median", 0, *_MICROSECONDS)
P99 = Metric("p99_s", "99th percentile", "99%", 0, *_MICROSECONDS)
P999 = Metric("p999_s", "99.9th percentile", "99.9%", 0, *_MICROSECONDS)
SLOWEST = Metric("slowest_s", "slowest operation", "Slowest", 0, *_MICROSECONDS)
TAIL = (P999, SLOWEST)
STREAM_METRICS = (BUILD, OPERATION, *TAIL, PEAK)  # of a mixed workload, as tables show them
TOTALS = (UPDATE, QUERY, OPERATION, PEAK)  # a part of one of them may well be small

PERCENTILES = (MEDIAN, P99, P999, SLOWEST)
# The same for one kind of operation, and its mean. A key is the kind and a latency's field.
PERCENTILES_OF = {
    kind: [m._replace(key=f"{kind}_{m.key}", title=f"{kind}, {m.title}") for m in PERCENTILES]
    for kind in map(str, OPERATIONS)
}
MEAN_OF = {
    kind: Metric(f"{kind}_mean_s", f"time per {kind}", kind.capitalize(), 0, *_MICROSECONDS)
    for kind in PERCENTILES_OF
}
LATENCY_METRICS = (
    MEDIAN,
    P99,
    *MEAN_OF.values(),
    *(m for ms in PERCENTILES_OF.values() for m in ms),
)
ALL_METRICS = {m.key: m for m in (*METRICS, *STREAM_METRICS, STREAM, *LATENCY_METRICS)}


class Sample(NamedTuple):
    """The median and the range of some repeats."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Sample":
        ordered = sorted(values)
        return cls(statistics.median(ordered), ordered[0], ordered[-1])

    @property
    def spread(self) -> float:
        """Half the range, as a share of the median."""
        return (self.high - self.low) / 2 / self.median if self.median else 0.0

    def over(self, other: "Sample") -> "Sample | None":
        """The ratio of the medians and the extremes over pairs of repeats, or None for a zero."""
        if min(self.low, other.low) <= 0:
            return None
        return Sample(self.median / other.median, self.low / other.high, self.high / other.low)


@dataclass(frozen=True)
class Series:
    """A backend, run in one way."""

    backend: str
    threads: int = 1
    batch_size: int | None = None
    external: bool = False  # a user's backend may have the name of a built-in one
    name: str = field(default="", compare=False)  # the backend's label
    lookahead: bool = True

    @property
    def built_in(self) -> bool:
        return not self.external and self.backend in BACKENDS

    @property
    def method(self) -> str:
        """As in the registry, or empty for a user's backend."""
        return BACKENDS[self.backend].method if self.built_in else ""

    @property
    def label(self) -> str:
        mark = "" if self.method in ("", "online") else f" ({self.method})"
        parts = [(self.name or self.backend) + mark]
        if self.threads != 1:
            parts.append(f"{self.threads} threads")
        if self.batch_size is not None:
            parts.append(f"batch {self.batch_size:,}")
        return ", ".join(parts + ["no look-ahead"] * (not self.lookahead))

    def answers_to(self, word: str) -> bool:
        return word.casefold() in (self.backend.casefold(), self.name.casefold())

    def order(self) -> tuple[Any, ...]:
        """The built-in backends first, in the registry's order; limit=8 before limit=16."""
        rank = list(BACKENDS).index(self.backend) if self.built_in else len(BACKENDS)
        name = re.sub(r"\d+", lambda number: number[0].zfill(20), self.backend)
        way = not self.lookahead, self.threads, self.batch_size or float("inf")
        return rank, name, self.external, *way


@dataclass(frozen=True)
class Row:
    """The repeats of one series in one group."""

    series: Series
    status: str  # the worst of the repeats
    samples: dict[Metric, Sample]  # of the finished repeats, or else what the others reached
    records: tuple[Record, ...] = ()  # none for a published row

    @property
    def ok(self) -> bool:
        return self.status == "ok"

    @property
    def finished(self) -> list[Record]:
        return [record for record in self.records if record.status == "ok"]

    @property
    def worst(self) -> Record:
        return next(record for record in self.records if record.status == self.status)

    @property
    def cause(self) -> str:
        """Why the worst run ended, with paths cut to file names: reports get published."""
        return without_folders(self.worst.cause)

    @functools.cached_property
    def counters(self) -> dict[str, float]:
        """Medians of the counters that every finished repeat has, and the non-tree share."""
        tables = [record.counters for record in self.finished]
        names = [name for name in tables[0] if all(name in t for t in tables)] if tables else []
        values: dict[str, float] = {n: statistics.median_low(t[n] for t in tables) for n in names}
        if values.get("deletions") and "nontree_deletions" in values:
            values["nontree_share"] = values["nontree_deletions"] / values["deletions"]
        return values

    @property
    def tail_is_of_batches(self) -> bool:
        return any(run.latency and run.latency.per == "batch" for run in self.finished)

    def has(self, metric: Metric) -> bool:
        """The paper gives the space of a run that timed out, and counts it."""
        return metric in self.samples and (self.ok or not self.records)

    def too_small(self, metric: Metric) -> bool:
        timed = STREAM if metric is OPERATION else metric
        return self.has(timed) and self.samples[timed].median < timed.least

    def over(self, other: "Row", metric: Metric) -> Sample | None:
        if not (self.has(metric) and other.has(metric)):
            return None
        return self.samples[metric].over(other.samples[metric])


@dataclass(frozen=True)
class Group:
    """Rows that may stand in one ratio: one graph, workload, machine and state of the code."""

    graph: GraphInfo
    name: str  # the graph's, as it is shown
    rows: dict[Series, Row]
    current: bool = True  # False if the same runs were made again by other code
    workload: str = STAGED
    remarks: tuple[str, ...] = ()  # whatever distinguishes this group from others of that name

    @property
    def label(self) -> str:
        return f"{self.name} ({', '.join(self.remarks)})" if self.remarks else self.name

    @property
    def mixed(self) -> bool:
        return self.workload != STAGED

    @property
    def made_by_workload(self) -> bool:
        """Whether the graph is, as that of `cliques` is."""
        return self.graph.name == workload_label(self.workload)

    @property
    def identity(self) -> str:
        """Equal for groups of one graph, whatever its names. Published graphs have only names."""
        return self.graph.fingerprint or self.graph.name

    @property
    def records(self) -> list[Record]:
        return [record for row in self.rows.values() for record in row.records]

    def row(self, backend: str) -> Row | None:
        return self.rows.get(Series(backend))

    def is_best(self, series: Series, metric: Metric) -> bool:
        """Whether no other row has a lower value, and there is one to compare with."""
        values = {s: row.samples[metric].median for s, row in self.rows.items() if row.has(metric)}
        return len(values) > 1 and values.get(series) == min(values.values())


def bucket(items: Iterable[_Item], key: Callable[[_Item], _Key]) -> dict[_Key, list[_Item]]:
    buckets = defaultdict(list)
    for item in items:
        buckets[key(item)].append(item)
    return dict(buckets)


def trusted_ratios(
    groups: Iterable[Group], top: Series, bottom: Series, metric: Metric
) -> dict[str, float]:
    """By identity, a ratio for each graph on which both finished with values large enough.

    A graph that was run in several settings counts once, with the geometric mean of its ratios.
    """
    ratios = defaultdict(list)
    for group in groups:
        rows = [group.rows[series] for series in (top, bottom) if series in group.rows]
        trusted = [row for row in rows if row.has(metric) and not row.too_small(metric)]
        if len(trusted) == 2:
            above, below = (row.samples[metric].median for row in trusted)
            ratios[group.identity].append(above / below)
    return {graph: statistics.geometric_mean(found) for graph, found in ratios.items()}


def average_degree(graph: GraphInfo) -> float:
    return 2 * graph.edges / max(graph.vertices, 1)


def all_series(groups: Iterable[Group]) -> list[Series]:
    return sorted({series for group in groups for series in group.rows}, key=Series.order)


def main_series(groups: Iterable[Group]) -> list[Series]:
    """Each backend and thread count at its largest batch size. The rest have their own figure."""
    largest = ({replace(one, batch_size=None): one for one in all_series([g])} for g in groups)
    return sorted({one for found in largest for one in found.values()}, key=Series.order)


@functools.cache
def parsed_workload(text: str) -> WorkloadSpec | None:
    """None for one that a later version recorded."""
    try:
        return parse_workload(text)
    except CfbenchError:
        return None


@functools.cache
def workload_label(text: str) -> str:
    spec = parsed_workload(text)
    return short_name(spec) if spec else text


def baseline_of(groups: Iterable[Group], name: str | None = None) -> Series:
    """The series by which others are divided: that backend's, or CF-LCA's, or else the first."""
    series = main_series(groups)
    return next((one for one in series if one.answers_to(name or BASELINE)), series[0])


def current(groups: Iterable[Group]) -> list[Group]:
    return [group for group in groups if group.current]


def staged(groups: Iterable[Group]) -> list[Group]:
    """Those of the paper's workload."""
    return [group for group in groups if not group.mixed]


def mixed(groups: Iterable[Group]) -> list[Group]:
    return [group for group in groups if group.mixed]
