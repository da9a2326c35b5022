"""Graphs and workloads that are written with braces or wildcards, where no shell expanded them."""

import glob
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cfbench.errors import CfbenchError
from cfbench.experiment.sources import matching_files
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.keys import count_braces, expand_braces
from cfbench.workloads.kinds.base import WorkloadSpec
from cfbench.workloads.spec import parse_workload

MAX_RUNS = 10_000

GraphTable = str | dict[str, Any]


def check_runs(runs: int, written: Iterable[GraphTable]) -> None:
    """Refuse too many runs if braces made them. A list that is spelled out may have any length."""
    swept = (text for text in map(_source, written) if count_braces(text) > 1)
    if runs > MAX_RUNS and (example := next(swept, None)):
        raise CfbenchError(
            f"The sweep '{example:.80}' makes at least {min(runs, 10**18):,} runs, and at most "
            f"{MAX_RUNS:,} are allowed; give fewer values, or a step as in {{0..100..10}}."
        )


def workload_specs(texts: Sequence[str]) -> list[WorkloadSpec]:
    check_runs(sum(map(count_braces, texts)), texts)
    return [parse_workload(word) for text in texts for word in expand_braces(text)]


def graph_specs(tables: Sequence[GraphTable], config: Path | None) -> list[GraphSpec]:
    """Of the command line, or of a config, from whose folder paths then count."""
    folder = config.parent if config else Path()
    check_runs(sum(count_braces(_source(table)) for table in tables), tables)
    return [
        match
        for i, table in enumerate(tables)
        for one in _without_braces(table, folder)
        for match in _matches(GraphSpec.from_table(one, config, f"graphs[{i}]"), folder)
    ]


def _source(table: GraphTable) -> str:
    return table if isinstance(table, str) else str(table.get("source", ""))


def _without_braces(table: GraphTable, folder: Path) -> Iterator[GraphTable]:
    source = _source(table)
    is_a_file = os.path.lexists(folder / os.path.expanduser(source))  # noqa: PTH111
    if is_a_file or (not isinstance(table, str) and not isinstance(table.get("source"), str)):
        yield table
    elif isinstance(table, str):
        yield from expand_braces(source)
    elif "name" in table and count_braces(source) > 1:
        raise CfbenchError(
            f"The graphs {source} cannot all be called {table['name']}; drop 'name'."
        )
    else:
        yield from (table | {"source": word} for word in expand_braces(source))


def _matches(spec: GraphSpec, folder: Path) -> list[GraphSpec]:
    """The files that a wildcard matches."""
    if is_generator(spec.source) or not glob.has_magic(spec.source):
        return [spec]
    files = [] if (folder / spec.source).exists() else matching_files(folder, spec.source)
    return [replace(spec, source=str(file)) for file in files] or [spec]
