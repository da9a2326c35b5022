"""The backends auto and offline, beside the others.

    python scripts/bench_auto.py --roads pace16-NE.gr.xz --social Epinions1_sym.bin \\
        --events email-Eu-core-temporal.txt.gz [TABLE]...

\b
streams    nanoseconds a row when one call has the whole stream, and bytes a row
calls      auto's time over the best other backend's, by the rows of a call
batches    the same by the batch size of churn: with a call for each run of equal rows, and with one
switching  the same for cycles of single updates and batches, which are made to mislead auto

`cfbench run` cannot choose the length of a call, so this script times the library itself. The last
three tables count the first graph, and a letter says whether cf-lca, static or offline was best.
All backends must give the same answers.
"""

import itertools
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity
from cfbench.graphs.spec import GraphSpec
from cfbench.jit.tiers import always_compile
from cfbench.workloads.inputs import open_input
from cfbench.workloads.kinds.base import MixedSpec
from cfbench.workloads.spec import parse_workload

Rows = NDArray[np.int32]

RIVALS = ("cf-lca", "offline", "static")
CALL_ROWS = (1, 30, 1000, 10_000, 100_000)
BATCHES = ("100", "0.1%", "0.3%", "1%", "3%", "10%")
CYCLES = ((64, 250), (8, 10), (64, 10), (512, 10), (64, 2), (512, 2))  # cuts, and n / batch
REPEATS = 3
STATIC_RUNS = 300  # in a call. static cannot be stopped within one, and more could take it hours.

# One call in a new process, perhaps of another version. It prints seconds, bytes and a checksum.
ONE_CALL = """
import sys, time, zlib, numpy, psutil, cfbench
path, backend, threads, repeats = sys.argv[1:]
n, first, rows = (numpy.load(path)[name] for name in ("n", "first", "rows"))
def once(n, first, rows):
    graph = cfbench.DynamicConnectivity(int(n), backend, threads=int(threads))
    graph.insert_many(first)
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    answers = graph.apply(rows, effects=False)
    took = time.perf_counter() - start
    return took, psutil.Process().memory_info().rss - before, zlib.crc32(answers)
once(50_000, numpy.c_[:49_999, 1:50_000], numpy.full((50_000, 3), cfbench.QUERY))
runs = [once(n, first, rows) for _ in range(int(repeats))]
print(min(runs)[0], runs[0][1], runs[0][2])
"""


@dataclass(frozen=True)
class Job:
    n: int
    first: Rows
    calls: list[Rows]


@dataclass(frozen=True)
class Source:
    graph: str | None
    workload: str
    rows: int  # at least
    data_dir: Path

    def job(self, more_keys: str = "") -> Job:
        """One call. A stream that is too short is run backwards and forwards again."""
        spec = parse_workload(self.workload + more_keys)
        assert isinstance(spec, MixedSpec)
        graph = GraphSpec(self.graph) if self.graph else None
        stream = spec.make(open_input(spec, graph, self.data_dir), 0)
        rows = stream.rows[stream.build :]
        if 2 * len(rows) < self.rows:
            back = rows[::-1].copy()
            back[back[:, 0] != QUERY, 0] ^= INSERT ^ DELETE
            rows = np.resize(np.concatenate([rows, back]), (self.rows, 3))
        return Job(stream.vertices, np.ascontiguousarray(stream.rows[: stream.build, 1:]), [rows])


def six_streams(files: tuple[str, ...], scale: float, data_dir: Path) -> dict[str, Source]:
    (roads, social, events), rows, side = files, int(1e6 * scale), int(512 * scale**0.5)
    churn = f"churn:ops={rows}"
    streams = {
        "roads": (roads, f"{churn},present=90%"),
        "torus": (f"grid:rows={side},cols={side},p=1", churn),
        "random": (f"gnm:n={2 * side**2},m={4 * side**2}", churn),
        "social": (social, churn),
        "window": (events, "window:span=90d"),
        "path": (None, f"path:vertices={rows // 5},ask=joined,ops={rows}"),
    }
    return {name: Source(*stream, rows, data_dir) for name, stream in streams.items()}


def one_call(python: str, path: Path, backend: str, threads: int = 1) -> tuple[float, ...]:
    repeats = 1 if backend == "cf-lca" else REPEATS
    command = [python, "-c", ONE_CALL, str(path), backend, str(threads), str(repeats)]
    return tuple(map(float, subprocess.check_output(command, cwd=path.parent).split()))


def stream_cells(job: Job, other_python: str) -> list[str]:
    rows = len(job.calls[0])
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "job.npz", n=job.n, first=job.first, rows=job.calls[0])
        runs = [one_call(other_python, path, "cf-lca")]
        runs += [one_call(sys.executable, path, "auto", threads) for threads in (1, 2)]
    require_agreement({run[2] for run in runs})
    online, one, two = (1e9 * run[0] / rows for run in runs)
    times = [f"{online:.0f}", f"{one:.0f}", f"{online / one:.1f}", f"{one / two:.2f}"]
    return [*times, *(f"{run[1] / rows:.0f}" for run in runs[1:])]


def seconds(backend: str, job: Job, limit: float) -> tuple[float, int | None]:
    """With a checksum of the answers. Infinity once the pace shows that it will pass the limit."""
    start, checksum = time.process_time(), 0
    graph = DynamicConnectivity(job.n, backend)
    graph.insert_many(job.first)
    loaded, step = time.process_time(), 1 if backend != "auto" and job.calls[1:] else len(job.calls)
    done = 0
    while done < len(job.calls):
        for rows in job.calls[done : done + step]:
            checksum = zlib.crc32(graph.apply(rows, effects=False).data, checksum)
        done, step, now = done + step, max(step, done // 4), time.process_time()
        is_far_behind = (now - loaded) * len(job.calls) / done > 3 * limit
        if now - start > limit or (is_far_behind and now - loaded > limit / 10):
            return np.inf, None
    return time.process_time() - start, checksum


def against_the_best(job: Job) -> str:
    """A rival that takes longer than auto, or than another, is stopped."""
    auto, checksum = seconds("auto", job, np.inf)
    times, checksums = {"auto": auto}, {checksum}
    for backend in RIVALS:
        if backend != "static" or len(run_ends(job.calls[0])) < STATIC_RUNS:
            times[backend], checksum = seconds(backend, job, min(times.values()))
            checksums.add(checksum)
    require_agreement(checksums - {None})
    best = min(times, key=times.__getitem__)
    return "at most 1" if best == "auto" else f"{auto / times[best]:.2f} {best[0]}"


def run_ends(rows: Rows) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(rows[:, 0])) + 1


def require_agreement(checksums: set[float] | set[int | None]) -> None:
    if len(checksums) > 1:
        raise click.ClickException("The backends disagree.")


def by_call_length(source: Source) -> Iterator[Job]:
    job = source.job()
    for length in CALL_ROWS:
        rows = job.calls[0][: source.rows // 2]
        yield Job(job.n, job.first, [rows[i : i + length] for i in range(0, len(rows), length)])


def in_one_call(source: Source) -> Iterator[Job]:
    return (source.job(f",batch={batch}") for batch in BATCHES)


def in_a_call_for_each_run(source: Source) -> Iterator[Job]:
    for job in in_one_call(source):
        yield Job(job.n, job.first, np.split(job.calls[0], run_ends(job.calls[0])))


def misleading_cycles(n: int, shape: Rows) -> Iterator[Job]:
    """Single cuts, which are costly in any forest, and a batch on isolated edges, which is not."""
    rng = np.random.default_rng(0)
    for cuts, share in CYCLES:
        isolated = (n + np.arange(n // share * 2, dtype=np.int32)).reshape(-1, 2)
        batch, calls = [np.insert(isolated, 0, op, axis=1) for op in (DELETE, INSERT)], []
        for _ in range(20):
            for u, v in rng.choice(shape, cuts):
                calls.append(np.array([(DELETE, u, v), (QUERY, 0, u), (INSERT, u, v)], np.int32))
            calls += batch
        yield Job(n + isolated.size, np.concatenate([rng.permutation(shape), isolated]), calls)


def show(headings: list[str], rows: Iterator[tuple[str, list[str]]]) -> None:
    click.echo(f"\n| {' | '.join(headings)} |\n|---|" + "---:|" * (len(headings) - 1))
    for name, cells in rows:
        click.echo(f"| {' | '.join([name, *cells])} |")


def ratios(
    sources: dict[str, Source], jobs: Callable[[Source], Iterator[Job]]
) -> Iterator[tuple[str, list[str]]]:
    for name, source in sources.items():
        yield name, [against_the_best(job) for job in jobs(source)]


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.Choice(["streams", "calls", "batches", "switching"]))
@click.option("--roads", required=True, help="A road network.")
@click.option("--social", required=True, help="A social network.")
@click.option("--events", required=True, help="An edge list with times in seconds.")
@click.option("--only", multiple=True, help="A stream's name, to leave out the others.")
@click.option("--against", default=sys.executable, help="The Python that runs cf-lca in `streams`.")
@click.option("--scale", default=1.0, help="Of the streams' length and of generated graphs.")
@click.option("--data-dir", type=Path, default="datasets")
def main(
    *,
    tables: tuple[str, ...],
    only: tuple[str, ...],
    against: str,
    scale: float,
    data_dir: Path,
    **files: str,
) -> None:
    always_compile()
    sources = six_streams((files["roads"], files["social"], files["events"]), scale, data_dir)
    sources = {name: source for name, source in sources.items() if name in only or not only}
    for backend in ("auto", *RIVALS):
        seconds(backend, Job(2, np.array([(0, 1)]), [np.array([(QUERY, 0, 1)])]), np.inf)
    if not tables or "streams" in tables:
        headings = ["stream", "cf-lca", "auto", "speed", "two threads", "bytes", "bytes on two"]
        show(headings, ((name, stream_cells(s.job(), against)) for name, s in sources.items()))
    if not tables or "calls" in tables:
        show(["rows a call", *map(str, CALL_ROWS)], ratios(sources, by_call_length))
    if not tables or "batches" in tables:
        churns = {name: s for name, s in sources.items() if s.workload.startswith("churn")}
        show(["batch, a call a run", *BATCHES], ratios(churns, in_a_call_for_each_run))
        show(["batch, one call", *BATCHES], ratios(churns, in_one_call))
    if not tables or "switching" in tables:
        n = int(256_000 * scale)
        path, rungs = np.c_[: n - 1, 1:n], np.c_[: n - 500 : 2, 500:n:2]
        shapes = {"path": path, "grid": np.r_[path, rungs]}
        jobs = {name: misleading_cycles(n, shape) for name, shape in shapes.items()}
        cells = ((name, list(map(against_the_best, each))) for name, each in jobs.items())
        show(["cuts, batch", *itertools.starmap("{}, n/{}".format, CYCLES)], cells)


if __name__ == "__main__":
    main()
