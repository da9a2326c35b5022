"""Where `cfbench run` finds earlier records, and puts new ones and what it has to say."""

import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.experiment.records import Record, log_path, read_record, record_path, write_record
from cfbench.experiment.suite import PlannedRun
from cfbench.files import file_lock, safe_name, write_text, writing
from cfbench.units import format_bytes, format_seconds


class RecordStore(Protocol):
    def records_of(self, graph_name: str) -> list[Record]:
        """The earlier records of graphs of that name, oldest first."""

    def claim(self, key: str) -> AbstractContextManager[Record | None]:
        """The run's earlier record. No other process makes this run until the block ends."""

    def save(self, record: Record, log: str) -> None:
        """The log is kept only if the run failed."""

    def say(self, message: str) -> None:
        """Tell the user, once."""

    def tick(self) -> None:
        """Called often during a run. Raises to abandon the suite."""


@dataclass(frozen=True)
class FolderStore:
    results_dir: Path
    force: bool  # if so, it shows no earlier records
    _said: set[str] = field(default_factory=set)

    def check_writable(self) -> None:
        """Fail before the first run, and not after it."""
        folder = record_path(self.results_dir, "any").parent
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(b"\n")

    def records_of(self, graph_name: str) -> list[Record]:
        pattern = record_path(self.results_dir, f"{safe_name(graph_name)}.*")
        records = []
        for path in [] if self.force else pattern.parent.glob(pattern.name):
            with suppress(CfbenchError):  # a damaged one is named when its run is due
                records.append(read_record(path))
        return sorted((r for r in records if r.graph.name == graph_name), key=lambda r: r.started)

    @contextmanager
    def claim(self, key: str) -> Iterator[Record | None]:
        path = record_path(self.results_dir, key)
        waiting = f"Waiting for another `cfbench run` that is making {key}."
        with file_lock(path.with_name(f".{key}.running"), waiting):
            yield None if self.force else _read_if_sound(path)

    def save(self, record: Record, log: str) -> None:
        write_record(self.results_dir, record)
        planned = PlannedRun(record.backend.name, record.parameters, record.repeat)
        run = f"{record.graph.name}, {planned}"
        path = log_path(self.results_dir, record.key)
        if not record.failed:
            with suppress(OSError):
                path.unlink()  # of a failure that has been fixed
        if record.status == "ok":
            progress.status(f"{run}: {_figures(record)}")
            return
        progress.note(f"{run}: {record.status} ({record.cause})")
        if record.failed and log:
            write_text(path, log)
            progress.note(f"  Its log is {path}")

    def say(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            progress.note(message)

    def tick(self) -> None:
        """Here only a signal abandons the suite."""


def _figures(record: Record) -> str:
    if record.parameters.mixed:
        times = {"first graph": record.build_s, "stream": record.stream_s}
    else:
        times = {"updates": record.update_s, "queries": record.query_s}
    shown = [f"{name} {format_seconds(seconds)}" for name, seconds in times.items()]
    return ", ".join([*shown, f"memory {format_bytes(record.peak_bytes)}"])


def _read_if_sound(path: Path) -> Record | None:
    try:
        return read_record(path) if path.exists() else None
    except CfbenchError as error:
        progress.warn(f"Repeating the run of the damaged record {error}")
        return None
