"""From a spec, an input and a seed to a workload file and its right answers."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cfbench.connectivity.operations import QUERY
from cfbench.errors import CfbenchError
from cfbench.graphs.folder import check_free_space
from cfbench.workloads import offline, oracle
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.kinds.base import Input, WorkloadSpec
from cfbench.workloads.spec import short_name
from cfbench.workloads.workload import Workload, open_workload


@dataclass(frozen=True)
class Prepared:
    workload: Workload
    expected: Path  # the answers file that a correct backend writes
    dropped: dict[str, int]  # lines of the input that became no update, by the reason
    hardness: Hardness


def make_workload(spec: WorkloadSpec, source: Input, folder: Path, seed: int = 0) -> Prepared:
    """Write the files `workload` and `expected` in folder."""
    path, expected = folder / "workload", folder / "expected"
    spec.check_size(source)
    check_free_space(folder, spec.disk_bytes(source.m))
    try:
        dropped = spec.write(source, seed, path)
        workload = open_workload(path)
        return Prepared(workload, expected, dropped, write_expected(workload, expected))
    except MemoryError:
        raise CfbenchError(
            f"The workload {short_name(spec)} of {source.name} does not fit in memory; "
            "choose a smaller one, or use a larger machine."
        ) from None


def write_expected(workload: Workload, path: Path) -> Hardness:
    """Write the right answers. The oracles read the same file as the backends do."""
    if not workload.mixed:
        return oracle.write_expected(workload, path)
    rows, first = workload.all_rows(), workload.first_edges
    results, largest = offline.solve_with_largest(workload.vertices, rows)
    answers = results[rows[:, 0] == QUERY]
    path.write_bytes(answers.data)
    yes, updates = int(np.count_nonzero(answers)), len(rows) - first - len(answers)
    changes = int(np.count_nonzero(results[first:])) - yes
    return Hardness.of(yes, len(answers), changes, updates, largest)
