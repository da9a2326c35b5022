"""The parent's side of docs/reference/protocol.md: what a backend has reported so far."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cfbench.experiment.records import OPERATIONS, Latency

PREFIX = b"cfbench "
TOTALS_DONE = "totals_done"
METHODS = ("insert", "delete", "connected")  # by their operation's number

# A terminal's escape sequences, and then any other control character but tab and newline.
_CONTROLS = re.compile(
    r"(\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(\x07|\x1b\\)|\x1b[ -/]*[0-~]"
    r"|[\x00-\x08\x0b-\x1f\x7f-\x9f]"
)


def plain_text(output: bytes) -> str:
    """What a backend wrote, made safe to show on a terminal."""
    return _CONTROLS.sub(
        "", output.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    )


def call_text(op: int, u: int, v: int) -> str:
    return f"{METHODS[op]}({u}, {v})"


class ProtocolError(Exception):
    pass


class StageReport(NamedTuple):
    times: tuple[float, ...]  # one for a mixed file, or else those of the updates and the queries
    stages: int  # of the file, that it covers
    peak_rss: int
    rss: int | None


@dataclass
class Reports:
    stages_due: int = 0
    mixed: bool = False  # if so, a stage has one time
    first_graphs: int = 0  # 1 if the first stage builds one, which is always timed apart
    baseline_rss: int | None = None
    construct_s: float | None = None
    peak_rss: int = 0
    seen_rss: int = 0  # the most that the parent saw, for a run that dies before it can report
    stages: list[StageReport] = field(default_factory=list)
    finished: int = 0  # the stages of the file that those cover
    counters: dict[str, int] = field(default_factory=dict)
    latency: Latency | None = None
    latency_of: dict[str, Latency] = field(default_factory=dict)
    cpu_share: float | None = None
    loaded: set[Path] = field(default_factory=set)  # the user's files, of a class
    label: str = ""  # of a class
    methods: tuple[str, ...] = ()  # that a class has, of those that cfbench knows
    refusal: str = ""  # why a class cannot be a backend
    failed_at: tuple[int, str] | None = None  # the number of an operation, from 1, and its text
    totals_done: bool = False  # only latency is still to come
    compiling: bool = False
    out_of_memory: bool = False

    def add(self, line: bytes) -> None:
        """Take in a line that starts with PREFIX."""
        text = plain_text(line).strip()
        try:
            _, event, *words = text.split()
            if event in ("loaded", "label", "methods", "refused"):
                self._apply_text(event, str(json.loads(text.partition(event)[2])))
            else:
                self._apply(event, dict(map(_parse_value, words)))
        except KeyError as error:
            raise ProtocolError(f"{error.args[0]} is missing from '{text:.200}'") from None
        except (ValueError, IndexError):
            raise ProtocolError(f"'{text:.200}' is not a line of the protocol") from None

    def _due(self) -> str:
        if self.baseline_rss is None:
            return "ready"
        if self.construct_s is None:
            return "built"
        return "stage" if self.finished < self.stages_due else "the end"

    def _apply_text(self, event: str, text: str) -> None:
        """These come from the worker of a class."""
        shown = " ".join(plain_text(text.encode(errors="replace")).split())
        match event:
            case "loaded":
                self.loaded.add(Path(text))
            case "label":
                self.label = shown
            case "methods":
                self.methods = tuple(shown.split())
            case "refused":
                self.refusal = shown

    def _apply(self, event: str, values: dict[str, float]) -> None:
        if event in ("ready", "built", "stage") and event != self._due():
            raise ProtocolError(f"it reported '{event}' where {self._due()} was due")
        match event:
            case "ready":
                self.baseline_rss = self.peak_rss = int(values["baseline_rss"])
            case "built":
                self.peak_rss = max(self.peak_rss, int(values["peak_rss"]))
                self.construct_s = values["construct_s"]
            case "stage":
                self._add_stage(values)
            case "latency":
                self._add_latency(values)
            case "load":
                self.cpu_share = values["cpu_share"]
            case "counters":
                self.counters |= {name: int(value) for name, value in values.items()}
            case "failed":
                number, op, u, v = (int(values[name]) for name in ("operation", "op", "u", "v"))
                self.failed_at = number, call_text(op, u, v)
            case "totals_done" if self._due() == "the end":
                self.totals_done = True
            case "compiling":
                self.compiling = True
            case "out_of_memory":
                self.out_of_memory = True
            case _:
                raise ValueError(event)

    def _add_stage(self, values: dict[str, float]) -> None:
        self.peak_rss = max(self.peak_rss, int(values["peak_rss"]))
        names = ["seconds"] if self.mixed else ["update_s", "query_s"]
        times, count = tuple(values[name] for name in names), values.get("stages", 1)
        may_join = self.mixed and self.finished >= self.first_graphs
        if count not in range(1, self.stages_due - self.finished + 1 if may_join else 2):
            raise ValueError(count)
        rss = int(values["rss"]) if "rss" in values else None
        self.stages.append(StageReport(times, int(count), self.peak_rss, rss))
        self.finished += int(count)

    def _add_latency(self, values: dict[str, float]) -> None:
        latency = Latency(
            values["slowest_s"],
            values["p999_s"],
            "batch" if values.get("batch", 1) > 1 else "operation",
            *map(values.get, ("median_s", "p99_s", "mean_s")),
        )
        if "op" not in values:
            self.latency = latency
        elif values["op"] in range(len(OPERATIONS)):
            self.latency_of[OPERATIONS[int(values["op"])]] = latency
        else:
            raise ValueError(values["op"])


def _parse_value(word: str) -> tuple[str, float]:
    name, text = word.split("=")
    if not 0 <= float(text) < math.inf:
        raise ValueError(word)
    return name, int(text) if text.isdigit() else float(text)
