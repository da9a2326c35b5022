"""Time and peak memory of reading an edge list, beside pandas' C reader on the same file.

    python scripts/bench_graphs.py --lines 10000000 --lines 100000000

Each step runs in a fresh process, after a warm-up on a small file. `parse` ends, as pandas does,
with all ids in memory. `convert` also numbers the vertices, sorts, drops repeats and writes the
store. `workload` generates the paper's workload from that store; its peak counts the mapped edges.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np
import pandas as pd

from cfbench.graphs.edges import Pairs
from cfbench.graphs.formats.layout import make_plan
from cfbench.graphs.load import load_graph
from cfbench.graphs.scan import scan_pairs
from cfbench.graphs.spec import GraphSpec, ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import open_content
from cfbench.host.memory import peak_rss, take_baseline
from cfbench.workloads.kinds.staged import generate_workload

LINES_AT_ONCE = 1_000_000
WARM_UP_LINES = 10_000


def write_edge_list(file: Path, lines: int, spacing: int) -> None:
    """Random edges among lines / 10 ids that are `spacing` apart."""
    rng = np.random.default_rng(0)
    with file.open("w") as out:
        for done in range(0, lines, LINES_AT_ONCE):
            count = min(LINES_AT_ONCE, lines - done)
            ids = rng.integers(0, lines // 10, 2 * count) * spacing
            out.write("%d\t%d\n" * count % tuple(ids.tolist()))


def read_with_pandas(file: Path) -> None:
    pd.read_csv(file, sep="\t", header=None, dtype=np.int64, engine="c", na_filter=False)


def parse(file: Path) -> None:
    with open_content(file) as content:
        text, pairs = Text(content), Pairs()
        plan = make_plan(text, ReadOptions())
        for _, ids in scan_pairs(text, plan.skip_lines, plan.layout):
            pairs.add(ids)


def convert(file: Path) -> None:
    load_graph(GraphSpec(str(file)), file.parent)


def workload(file: Path) -> None:
    graph = load_graph(GraphSpec(str(file)), file.parent)
    generate_workload(file.with_suffix(".workload"), graph.n, graph.edges, 10, 1_000_000, 0)


STEPS = {"pandas": read_with_pandas, "parse": parse, "convert": convert, "workload": workload}


def measure(step: Callable[[Path], None], small: Path, file: Path) -> tuple[float, float, int]:
    """CPU seconds, wall seconds and the growth of RSS."""
    step(small)
    baseline = take_baseline()
    cpu, wall = time.process_time(), time.perf_counter()
    step(file)
    return time.process_time() - cpu, time.perf_counter() - wall, peak_rss() - baseline


@click.command(help=__doc__)
@click.option("--lines", "sizes", type=int, multiple=True, default=(10**7, 10**8))
@click.option("--spacing", default=1, help="Between ids; 10000000000 makes them sparse and wide.")
@click.option("--folder", help="For the temporary files, which take about 45 bytes a line.")
def main(sizes: tuple[int, ...], spacing: int, folder: str | None) -> None:
    click.echo("      lines  step      CPU s  wall s  M lines/CPU s  peak bytes/line")
    for lines in sizes:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            small, file = Path(scratch, "small.txt"), Path(scratch, "edges.txt")
            write_edge_list(small, WARM_UP_LINES, spacing)
            write_edge_list(file, lines, spacing)
            for name, step in STEPS.items():
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    cpu, wall, peak = pool.submit(measure, step, small, file).result()
                rates = f"{lines / cpu / 1e6:14.1f} {peak / lines:16.1f}"
                click.echo(f"{lines:11,}  {name:8} {cpu:6.2f} {wall:7.2f} {rates}")


if __name__ == "__main__":
    main()
