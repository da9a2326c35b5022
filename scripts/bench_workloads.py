"""Time and peak memory of making mixed workloads and their right answers.

    python scripts/bench_workloads.py --ops 10000000

Each workload is made in a fresh process, after a small one of its kind has loaded the compiled
code. `read` opens the input, and `make` generates the stream, solves it and writes both files.
The peak is that of the whole process. The window reads random contacts, and the replay reads the
first churn as text.
"""

import math
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click
import numpy as np

from cfbench.graphs.spec import GraphSpec
from cfbench.host.memory import peak_rss
from cfbench.workloads.export import write_text
from cfbench.workloads.inputs import open_input
from cfbench.workloads.make import make_workload
from cfbench.workloads.spec import parse_workload

LINES_AT_ONCE = 100_000
WARM_UP_OPS = 3000


def write_contacts(file: Path, lines: int) -> None:
    """One a second, among lines / 10 vertices."""
    rng = np.random.default_rng(0)
    with file.open("w") as out:
        for done in range(0, lines, LINES_AT_ONCE):
            times = np.arange(done, min(done + LINES_AT_ONCE, lines))
            rows = np.column_stack((rng.integers(0, lines // 10, (len(times), 2)), times))
            out.write("%d %d %d\n" * len(rows) % tuple(rows.ravel().tolist()))


def cases(ops: int, folder: Path) -> dict[str, tuple[str, str]]:
    """Each workload and its input, by name. The graphs grow with ops."""
    side = math.isqrt(ops // 10)
    torus = f"grid:rows={side},cols={side},p=1"
    random = f"rmat:scale={ops.bit_length() - 2},edge_factor=2,a=0.25,b=0.25,c=0.25"
    contacts = folder / f"contacts-{ops}.txt"
    write_contacts(contacts, ops * 20 // 57)  # each is inserted, and nine in ten are deleted
    return {
        "churn, torus": (f"churn:ops={ops}", torus),
        "churn, random": (f"churn:ops={ops}", random),
        "window": (f"window:span={ops * 2 // 57}", str(contacts)),
        "replay": ("replay", str(folder / f"churn-{ops}.txt")),
        "cliques": (f"cliques:ops={ops},count={max(ops // 20_000, 2)}", torus),
        "path": (f"path:ops={ops},vertices={ops // 50}", torus),
    }


def measure(text: str, source: str, folder: Path, save: Path | None) -> tuple[int, float, float]:
    """The operations, and the CPU seconds of reading and of making."""
    spec, start = parse_workload(text), time.process_time()
    opened = open_input(spec, GraphSpec(source), folder)
    middle = time.process_time()
    made = make_workload(spec, opened, folder)
    end = time.process_time()
    if save:
        with save.open("wb") as file:
            write_text(made.workload, made.expected, file)
    rows = sum(stage.operations for stage in made.workload.stages)
    return rows, middle - start, end - middle


@click.command(help=__doc__)
@click.option(
    "--ops",
    default=10**7,
    type=click.IntRange(1000),
    help="Operations of each workload, after its first graph.",
)
@click.option("--folder", help="For the temporary files, which take about 45 bytes an operation.")
def main(ops: int, folder: str | None) -> None:
    click.echo("workload        operations  read s  make s  peak MiB")
    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        sizes = {size: cases(size, scratch) for size in (WARM_UP_OPS, ops)}
        for case in sizes[ops]:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                for workloads in sizes.values():
                    save = Path(workloads["replay"][1]) if case == "churn, torus" else None
                    rows, read, make = pool.submit(
                        measure, *workloads[case], scratch, save
                    ).result()
                peak = pool.submit(peak_rss).result() >> 20
            click.echo(f"{case:14} {rows:11,} {read:7.1f} {make:7.1f} {peak:9,}")


if __name__ == "__main__":
    main()
