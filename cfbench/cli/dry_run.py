"""The text of `cfbench run --dry-run`."""

import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from cfbench.experiment.plan import RunPlan, SuitePlan
from cfbench.experiment.records import Limits
from cfbench.graphs.load import GraphPlan
from cfbench.report.markup import Cell, Table
from cfbench.report.terminal import as_text, paragraphs
from cfbench.units import format_bytes, format_seconds


def _cell(value: float | None, write: Callable[[float], str] = "{:,}".format) -> Cell:
    return Cell("?", 0) if value is None else Cell(write(value), value)


def _graph_row(graph: GraphPlan) -> list[Cell]:
    sizes = [_cell(size, format_bytes) for size in (graph.download_bytes, graph.disk_bytes)]
    remarks = ["present"] * graph.present + ["rebuild"] * graph.rebuild
    return [Cell(graph.name), _cell(graph.n), _cell(graph.m), *sizes, Cell(", ".join(remarks))]


def _outlook(run: RunPlan, limits: Limits) -> str:
    if run.done:
        return "done"
    if not run.supported:
        return "unsupported"
    if run.seconds is None or run.memory_bytes is None:
        return "unknown"
    if run.memory_bytes > limits.memory_bytes:
        return "will not fit"
    return "may time out" if run.seconds > limits.timeout_s else "fits"


def _run_rows(plan: SuitePlan, limits: Limits) -> list[list[Cell]]:
    """Repeats share a row."""
    alike = Counter(
        (run.graph.name, str(run.planned), run.seconds, run.memory_bytes, _outlook(run, limits))
        for run in plan.runs
    )
    return [
        [
            *(Cell(graph), Cell(planned), _cell(count)),
            *(_cell(seconds, format_seconds), _cell(memory, format_bytes), Cell(outlook)),
        ]
        for (graph, planned, seconds, memory, outlook), count in alike.items()
    ]


def _totals(plan: SuitePlan, limits: Limits, data_dir: Path) -> list[str]:
    downloads = [graph.download_bytes for graph in plan.graphs]
    download = "at least " * (None in downloads) + format_bytes(sum(filter(None, downloads)))
    folder = data_dir.absolute()
    free = shutil.disk_usage(next(f for f in (folder, *folder.parents) if f.exists())).free
    shortage = ", which is too little" * (free < plan.disk_bytes)
    outlooks = [_outlook(run, limits) for run in plan.runs]
    seconds = sum(
        min(run.seconds or 0, limits.timeout_s)
        for run, outlook in zip(plan.runs, outlooks, strict=True)
        if outlook not in ("done", "will not fit")
    )
    return [
        f"Download: {download}.",
        f"Disk: {format_bytes(plan.disk_bytes)}, of which {format_bytes(plan.workload_bytes)} for "
        f"the largest workload; {format_bytes(free)} is free{shortage}.",
        f"Limits: {format_bytes(limits.memory_bytes)} and {format_seconds(limits.timeout_s)}.",
        f"Runs: {len(outlooks)}, of which {outlooks.count('done')} are done and "
        f"{outlooks.count('will not fit')} will not fit.",
        f"Time: roughly {format_seconds(seconds)}"
        f"{', without the unknown runs' * ('unknown' in outlooks)}.",
    ]


def plan_text(plan: SuitePlan, limits: Limits, data_dir: Path) -> str:
    graphs = Table(
        "Graphs",
        ["Graph", "Vertices", "Edges", "Download", "Disk", "Remarks"],
        [_graph_row(graph) for graph in plan.graphs],
    )
    runs = Table(
        "Runs",
        ["Graph", "Backend", "Runs", "Time each", "Memory", "Outlook"],
        _run_rows(plan, limits),
        keys=2,
    )
    return "\n".join([as_text(graphs), as_text(runs), paragraphs(_totals(plan, limits, data_dir))])
