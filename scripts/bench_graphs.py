"""Time and peak memory of reading a list of edges or updates, beside pandas' C reader.

    python scripts/bench_graphs.py --lines 10000000 --lines 100000000

Each step runs in a fresh process, after a warm-up on a small file. `parse` ends, as pandas does,
with all ids in memory. `convert` also numbers the vertices, sorts, drops repeats and writes the
store. `replay` reads as many lines of `+ u v`, `- u v` and `? u v`, and numbers their vertices.
"""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np

from cfbench.graphs.load import load_graph
from cfbench.graphs.spec import GraphSpec
from cfbench.host.memory import peak_rss, take_baseline
from cfbench.jit import tiers
from cfbench.read.formats import table
from cfbench.read.options import ReadOptions, StreamKeys
from cfbench.read.reader import detect_format, open_file, read_updates
from cfbench.read.rows import ids_like

LINES_AT_ONCE = 1_000_000
WARM_UP_LINES = 10_000


def write_lists(edges: Path, lines: int, spacing: int) -> None:
    """Random pairs among lines / 10 ids that are `spacing` apart, as edges and as updates."""
    rng = np.random.default_rng(0)
    with edges.open("w") as plain, edges.with_suffix(".seq").open("w") as signed:
        for done in range(0, lines, LINES_AT_ONCE):
            count = min(LINES_AT_ONCE, lines - done)
            ids = tuple((rng.integers(0, lines // 10, 2 * count) * spacing).tolist())
            plain.write("%d\t%d\n" * count % ids)
            signed.write("".join(rng.choice(["+ %d %d\n", "- %d %d\n", "? %d %d\n"], count)) % ids)


def read_with_pandas(edges: Path) -> None:
    import pandas as pd

    pd.read_csv(edges, sep="\t", header=None, dtype=np.int64, engine="c", na_filter=False)


def parse(edges: Path) -> None:
    with open_file(edges, ReadOptions()) as file:
        detect_format(file)
        ends = table.find_ends(file)
        table.read_edges(file, ends, ids_like(file, ends))


def convert(edges: Path) -> None:
    load_graph(GraphSpec(str(edges)), edges.parent, quiet=True)


def replay(edges: Path) -> None:
    read_updates(edges.with_suffix(".seq"), ReadOptions(), StreamKeys())


STEPS = {"pandas": read_with_pandas, "parse": parse, "convert": convert, "replay": replay}


def measure(step: Callable[[Path], None], small: Path, file: Path) -> tuple[float, float, int]:
    """CPU seconds, wall seconds and the growth of RSS."""
    tiers.always_compile()
    step(small)
    baseline = take_baseline()
    cpu, wall = time.process_time(), time.perf_counter()
    step(file)
    return time.process_time() - cpu, time.perf_counter() - wall, peak_rss() - baseline


@click.command(help=__doc__)
@click.option("--lines", "sizes", type=int, multiple=True, default=(10**7, 10**8))
@click.option("--step", "steps", type=click.Choice(list(STEPS)), multiple=True, default=list(STEPS))
@click.option("--spacing", default=1, help="Between ids; 10000000000 makes them sparse and wide.")
@click.option("--folder", help="For the temporary files, which take about 45 bytes a line.")
def main(sizes: tuple[int, ...], steps: tuple[str, ...], spacing: int, folder: str | None) -> None:
    click.echo("      lines  step      CPU s  wall s  M lines/CPU s  peak bytes/line")
    for lines in sizes:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            small, file = Path(scratch, "small.txt"), Path(scratch, "edges.txt")
            write_lists(small, WARM_UP_LINES, spacing)
            write_lists(file, lines, spacing)
            for name in steps:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    cpu, wall, peak = pool.submit(measure, STEPS[name], small, file).result()
                rates = f"{lines / max(cpu, 1e-9) / 1e6:14.1f} {peak / lines:16.1f}"
                click.echo(f"{lines:11,}  {name:8} {cpu:6.2f} {wall:7.2f} {rates}")


if __name__ == "__main__":
    main()
