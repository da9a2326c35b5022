"""`cfbench runs`: what a results folder holds, and removing some of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.experiment.records import log_path, read_record
from cfbench.files import writing
from cfbench.report.cells import count_cell
from cfbench.report.grouping import Setting, machine_names
from cfbench.report.markup import Cell, Table
from cfbench.report.model import Group, Row, current, workload_label
from cfbench.report.tables import status_cell

_ID_DIGITS = 6


@dataclass(frozen=True)
class ListedRun:
    """The repeats of one run."""

    row: Row
    current: bool
    superseded: bool  # by the same run with later code, which neither crashed nor answered wrongly

    @property
    def id(self) -> str:
        """The start of the hash in its files' names."""
        return self.row.worst.key.split(".")[-2][:_ID_DIGITS]


def entries(chosen: list[Group], everything: list[Group]) -> list[ListedRun]:
    successors = {
        (Setting.of(row.worst), series)
        for group in current(everything)
        for series, row in group.rows.items()
        if not row.worst.failed
    }
    return [
        ListedRun(row, g.current, not g.current and (Setting.of(row.worst), series) in successors)
        for g in chosen
        for series, row in g.rows.items()
    ]


def inventory_table(listed: list[ListedRun]) -> Table:
    machines = machine_names(entry.row.worst for entry in listed)
    rows = []
    for entry in listed:
        row, record = entry.row, entry.row.worst
        run = record.parameters
        shape = f"stages {run.stages}, queries {run.queries:,}"
        shape = workload_label(run.workload) if run.mixed else shape
        place = f"{shape}, seed {run.seed}, machine {machines[record.machine.id]}"
        code = "current" if entry.current else "superseded" if entry.superseded else "earlier"
        day = max(repeat.started for repeat in row.records)[:10]
        names = (f"{record.graph.name} ({place})", entry.id, row.series.label)
        rows.append(
            [
                *map(Cell, names),
                status_cell(row),
                count_cell(len(row.records)),
                Cell(day),
                Cell(code),
            ]
        )
    columns = ["Graph and parameters", "Id", "Backend", "Status", "Repeats", "Date", "Code"]
    note = "Code is compared within this folder: 'current' is its newest, not the installed code."
    return Table("Runs", columns, rows, [note], keys=3)


def remove(results_dir: Path, doomed: Iterable[ListedRun]) -> int:
    """Delete the entries' records, with their copies and logs. Returns how many records went.

    A record that was written again since it was listed stays, as the user has not seen it.
    """
    shown = {record.key: record for entry in doomed for record in entry.row.records}
    removed = set()
    for path in sorted((results_dir / "records").glob("[!.]*.json")):
        try:
            record = read_record(path)
        except CfbenchError:
            continue  # it was named when the folder was read
        if record.key not in shown:
            continue
        if record.started > shown[record.key].started:
            progress.warn(f"Keeping {path}, which was written after the list above was made.")
            continue
        with writing(path):
            path.unlink(missing_ok=True)
            log_path(results_dir, record.key).unlink(missing_ok=True)
        removed.add(record.key)
    return len(removed)
