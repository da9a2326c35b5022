"""Time of an operation on six kinds of mixed stream, beside any other backends.

    python scripts/bench_streams.py --roads USA-road-d.NY.gr.gz --social Epinions1_sym.bin \\
        --events email-Eu-core-temporal.txt.gz --backend cf-lca --backend hdt

Each stream has a graph and a workload of its own, which one config cannot say, so this starts
`cfbench run` for each. That interleaves the repeats and checks every answer. Built-in backends run
through `apply`; external ones come from --config. A cell is the median in nanoseconds, and in
brackets its ratio to the first backend's: above 1, the first is faster. Other flags, such as
--no-lookahead or --data-dir, go to `cfbench run`.
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from cfbench.experiment.records import read_records

GRID = "grid:rows=512,cols=512,p=1"
RANDOM = "rmat:scale=19,edge_factor=2,a=0.25,b=0.25,c=0.25"  # equal quarters make it uniform
PATH = "path:vertices=200000,ask=joined,ops=9000"  # few, since a cut costs some backends O(n)
WIDTH = 26

File = click.Path(exists=True, dir_okay=False)
Times = dict[str, float | None]  # by backend; None unless every run finished with right answers


def streams(roads: str, social: str, events: str, ops: str) -> dict[str, list[str]]:
    """The flags of `cfbench run` for each."""
    churn = f"churn:ops={ops}"
    return {
        "roads, 90% present": ["--graph", roads, "--workload", f"{churn},present=90%"],
        "grid, half present": ["--graph", GRID, "--workload", churn],
        "random, half present": ["--graph", RANDOM, "--workload", churn],
        "social, half present": ["--graph", social, "--workload", churn],
        "90-day window": ["--graph", events, "--workload", "window:span=90d"],
        "cuts in a path": ["--workload", PATH],
    }


def measure(flags: list[str], backends: tuple[str, ...]) -> Times:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cfbench", "run", *flags, "--results-dir", folder]
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        records = read_records(Path(folder))
    if not records:
        raise click.ClickException(f"cfbench run measured nothing:\n{finished.stderr}")
    runs: dict[str, list[float]] = {backend: [] for backend in backends}
    failed = set()
    for record in records:
        if record.status == "ok":
            runs[record.backend.name].append(1e9 * record.operation_s)
        else:
            failed.add(record.backend.name)
            click.echo(f"{record.backend.name}: {record.status} ({record.cause})", err=True)
    return {
        backend: statistics.median(times) if times and backend not in failed else None
        for backend, times in runs.items()
    }


def geometric_means(rows: list[Times]) -> Times:
    means: Times = {}
    for backend in rows[0]:
        times = [time for row in rows if (time := row[backend])]
        means[backend] = statistics.geometric_mean(times) if len(times) == len(rows) else None
    return means


def show(title: str, times: Times) -> None:
    first, cells = next(iter(times.values())), []
    for time in times.values():
        ratio = f" ({time / first:,.2f})" if time and first else ""
        cells.append(f"{time:,.0f}{ratio}" if time else "no result")
    click.echo(title.ljust(WIDTH) + "".join(cell.rjust(WIDTH) for cell in cells))


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.option("--roads", required=True, type=File, help="A road network.")
@click.option("--social", required=True, type=File, help="A social network.")
@click.option("--events", required=True, type=File, help="An edge list with times in seconds.")
@click.option("--backend", "backends", multiple=True, default=["cf-lca"], show_default=True)
@click.option("--config", type=File, help="Defines external backends, with mixed = true.")
@click.option("--ops", default="1M", show_default=True, help="Operations of each churn.")
@click.option("--repeats", default=3, show_default=True)
@click.argument("others", nargs=-1, type=click.UNPROCESSED)
def main(
    *,
    roads: str,
    social: str,
    events: str,
    backends: tuple[str, ...],
    config: str | None,
    ops: str,
    repeats: int,
    others: tuple[str, ...],
) -> None:
    common = ["--no-latency", "--repeats", str(repeats), *others]
    common += ["--config", config] if config else []
    common += [word for backend in backends for word in ("--backend", backend)]
    click.echo("stream".ljust(WIDTH) + "".join(backend.rjust(WIDTH) for backend in backends))
    rows = []
    for title, flags in streams(roads, social, events, ops).items():
        rows.append(measure(flags + common, backends))
        show(title, rows[-1])
    show("geometric mean", geometric_means(rows))


if __name__ == "__main__":
    main()
