"""Which workload is meant, as in `churn:present=0.9,batch=100`. It imports nothing heavy.

docs/workloads.md explains each kind and key.
"""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

from cfbench import config
from cfbench.errors import CfbenchError

Needs = Literal["graph", "file", "nothing"]  # what a workload is made from

MAX_ROWS = 2**31 - 2  # of a mixed stream, so that the oracle can number them in 32 bits
DEFAULT_OPS = 1_000_000
IN_TURN = Fraction(1, 3)  # the share of queries in "delete, insert, query"
_HALF = Fraction(1, 2)
_NUMBER = r"((?:\d{1,19}\.?\d{0,19}|\.\d{1,19})(?:e[+-]?\d{1,2})?)"
_SECONDS = {"w": 604800, "d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1, "": 1} | {
    unit: Fraction(1, 1000**power) for power, unit in enumerate(("ms", "us", "ns"), start=1)
}


class Seconds(Fraction):
    """A duration."""


@dataclass(frozen=True)
class Staged:
    """The paper's workload. Its sizes are the run's `stages` and `queries`."""

    kind: ClassVar[str] = "staged"
    needs: ClassVar[Needs] = "graph"


@dataclass(frozen=True)
class Churn:
    """Rounds of `batch` deletions, as many insertions, and queries."""

    kind: ClassVar[str] = "churn"
    needs: ClassVar[Needs] = "graph"
    present: Fraction = _HALF
    ops: int | None = None  # None: chosen by the size of a round
    queries: Fraction = IN_TURN
    batch: int | Fraction = 1  # a Fraction is a share of the graph's edges

    def batch_size(self, edges: int) -> int:
        """The deletions of one round, on a graph of so many edges."""
        return self.batch if isinstance(self.batch, int) else max(1, round(self.batch * edges))


@dataclass(frozen=True)
class Window:
    """An edge is present while its latest event lies in the window."""

    kind: ClassVar[str] = "window"
    needs: ClassVar[Needs] = "file"
    span: Seconds | None = None
    events: int | None = None
    slide: Seconds | int | None = None  # measured as the window is. None: every event
    queries: Fraction = IN_TURN
    time: int | Literal["none"] | None = None  # the column, from 1. None: tell from the content
    unit: Seconds | None = None  # of the file's times. None: seconds

    def __post_init__(self) -> None:
        if (self.span is None) == (self.events is None):
            raise ValueError("give one size, as in window:span=90d or window:events=100000")
        if self.span is not None and self.time == "none":
            raise ValueError("'span' needs times; give events=N in its place, or leave out 'time'")
        if self.slide is not None and self.slide > (self.span or self.events or 0):
            raise ValueError("'slide' is longer than the window; give at most the window's size")


@dataclass(frozen=True)
class Replay:
    """The updates of a file, and its queries if it has any."""

    kind: ClassVar[str] = "replay"
    needs: ClassVar[Needs] = "file"
    insert: int | None = None  # the digit that inserts. None: tell from the content, or ask
    queries: Fraction | None = None  # to add. None: IN_TURN, unless the file has its own


@dataclass(frozen=True)
class Cliques:
    """Cliques that never change, and churn among `links` candidate edges between them."""

    kind: ClassVar[str] = "cliques"
    needs: ClassVar[Needs] = "nothing"
    count: int = 500
    size: int = 70
    links: int = 2000
    present: Fraction = _HALF
    ops: int = DEFAULT_OPS
    queries: Fraction = IN_TURN

    def __post_init__(self) -> None:
        possible = self.count * (self.count - 1) // 2 * self.size**2
        if self.links > possible:
            raise ValueError(f"only {possible:,} links fit between these cliques; give fewer")
        if self.count * self.size**2 // 2 + self.links > MAX_ROWS:
            raise ValueError(f"the graph would have over {MAX_ROWS:,} edges; choose a smaller one")


@dataclass(frozen=True)
class PathCuts:
    """A path in which an edge near the middle is cut and put back, again and again."""

    kind: ClassVar[str] = "path"
    needs: ClassVar[Needs] = "nothing"
    vertices: int = 200_000
    middle: Fraction = Fraction(1, 10)  # the share of the path in which the cuts fall
    ops: int = DEFAULT_OPS
    queries: Fraction = IN_TURN
    ask: Literal["cut", "joined"] = "cut"  # the state of the path when the queries come

    def __post_init__(self) -> None:
        if self.vertices < 2:
            raise ValueError("a path needs an edge; give at least 2 vertices")


WorkloadSpec = Staged | Churn | Window | Replay | Cliques | PathCuts
KINDS: dict[str, type[WorkloadSpec]] = {
    cls.kind: cls for cls in (Staged, Churn, Window, Replay, Cliques, PathCuts)
}


def parse_workload(text: str) -> WorkloadSpec:
    """The workload that text names. Raises CfbenchError, naming the key, if it names none."""
    kind, _, settings = text.lower().replace(" ", "").partition(":")
    if kind not in KINDS:
        raise CfbenchError(f"'{kind}' is not a workload; {config.suggestion(kind, KINDS)}")
    try:
        return KINDS[kind](**_values(KINDS[kind], settings))  # type: ignore[arg-type]
    except ValueError as error:
        raise CfbenchError(f"{text}: {error}{'.' * (str(error)[-1] not in '.?')}") from None


def canonical(spec: WorkloadSpec) -> str:
    """The spelling to store and compare: every key that has a value, in a fixed order."""
    return _spelled(spec, lambda field, value: value is not None)


def short_name(spec: WorkloadSpec) -> str:
    """The spelling to show: only the keys that differ from their defaults."""
    return _spelled(spec, lambda field, value: _spell(value) != _spell(field.default))


def _spelled(spec: WorkloadSpec, is_shown: Callable[[dataclasses.Field, object], bool]) -> str:
    values = ((field, getattr(spec, field.name)) for field in dataclasses.fields(spec))
    settings = ",".join(f"{f.name}={_spell(value)}" for f, value in values if is_shown(f, value))
    return f"{spec.kind}:{settings}" if settings else spec.kind


def _spell(value: object) -> str:
    if isinstance(value, Seconds):
        units = ("d", "h", "min", "s", "ms", "us", "ns")
        unit = next(unit for unit in units if value % _SECONDS[unit] == 0)
        return f"{value // _SECONDS[unit]}{unit}"
    if isinstance(value, Fraction):
        percent = f"{float(100 * value):.9g}"
        return f"{percent}%" if Fraction(percent) == 100 * value else str(value)
    return str(value)


def _values(cls: type[WorkloadSpec], settings: str) -> dict[str, object]:
    keys = [field.name for field in dataclasses.fields(cls)]
    given: dict[str, str] = {}
    for setting in filter(None, settings.split(",")):
        key, _, value = setting.partition("=")
        if not keys:
            raise ValueError("it has no keys; give --stages and --queries")
        if key not in keys:
            raise ValueError(f"unknown key '{key}'; {config.suggestion(key, keys)}")
        if key in given:
            raise ValueError(f"'{key}' is given twice; give it once")
        given[key] = value
    readers = _READERS | {"slide": _READERS["span" if "span" in given else "events"]}
    values = {key: readers[key][0](text) for key, text in given.items()}
    for key in given:
        if values[key] is None:
            raise ValueError(f"'{key}' is '{given[key]}'; give {readers[key][1]}")
    return values


def _quantity(text: str, units: dict[str, int | Fraction]) -> Fraction | None:
    match = re.fullmatch(_NUMBER + r"([a-z%]*)", text.replace("_", ""), re.ASCII)
    return Fraction(match[1]) * units[match[2]] if match and match[2] in units else None


def _count(text: str) -> int | None:
    value = _quantity(text, {"": 1, "k": 10**3, "m": 10**6})
    return int(value) if value and value.denominator == 1 and value <= MAX_ROWS else None


def _share(text: str) -> Fraction | None:
    if re.fullmatch(r"[0-9]{1,30}/[1-9][0-9]{0,30}", text):
        value: Fraction | None = Fraction(text)
    else:
        value = _quantity(text, {"": 1, "%": Fraction(1, 100)})
    return value if value is not None and value <= 1 else None


def _part(text: str) -> Fraction | None:
    """A share below 1."""
    return None if _share(text) == 1 else _share(text)


def _duration(text: str) -> Seconds | None:
    value = _quantity(text if text[:1].isdecimal() or "." in text else f"1{text}", _SECONDS)
    return Seconds(value) if text and value and value % _SECONDS["ns"] == 0 else None


# For each key, what reads its value (None if that is bad), and what a good value is.
_COUNT = (_count, f"a whole number from 1 to {MAX_ROWS:,}, such as 5000, 200k or 1e7")
_SHARE = (lambda text: _share(text) or None, "a share above 0 and up to 1, such as 0.9 or 90%")
_DURATION = (_duration, "a duration such as 90d, 12h, 30min, 20s or 1ms")
_READERS: dict[str, tuple[Callable[[str], object], str]] = {
    **dict.fromkeys(("ops", "events", "count", "size", "links", "vertices"), _COUNT),
    **dict.fromkeys(("present", "middle"), _SHARE),
    **dict.fromkeys(("span", "unit"), _DURATION),
    "queries": (
        _part,
        "a share of the operations that is below 1, such as 0, 80% or 1/3",
    ),
    "batch": (
        lambda text: _count(text) or _part(text) or None,
        "a number of edges such as 100, or a share below 100% such as 1%",
    ),
    "time": (lambda text: text if text == "none" else _count(text), "a column from 1, or none"),
    "insert": ({"0": 0, "1": 1}.get, "0 or 1"),
    "ask": ({"cut": "cut", "joined": "joined"}.get, "cut or joined"),
}
