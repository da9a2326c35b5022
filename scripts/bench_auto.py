"""auto beside the better of cf-lca and static, in one process.

    python scripts/bench_auto.py churn|switching [--config six] [--data-dir DIR]

Each time is the least of a few interleaved repeats. The answers of all backends must agree.
"""

import time
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from cfbench import DELETE, INSERT, QUERY, DynamicConnectivity
from cfbench.experiment.suite import load_suite
from cfbench.graphs.load import Graph, load_graph
from cfbench.workloads.kinds.churn import Churn

Rows = NDArray[np.int32]

BATCHES: list[int | Fraction] = [1, 100, *(Fraction(k, 1000) for k in (1, 3, 10, 30, 100))]
OPS = 2_000_000
ROWS_A_CALL = 1 << 18
REPEATS = 2


def run(backend: str, n: int, first: Rows, rows: Rows, limit: float) -> tuple[float, bytes]:
    """The time of the rows after the first graph, and their answers; infinity beyond the limit."""
    graph = DynamicConnectivity(n, backend)
    graph.insert_many(first)
    answers, done, size, start = (
        [],
        0,
        64 if backend == "static" else ROWS_A_CALL,
        time.perf_counter(),
    )
    while done < len(rows):
        if time.perf_counter() - start > limit:
            return np.inf, b""
        answers.append(graph.apply(rows[done : done + size], effects=False))
        done, size = done + size, min(2 * size, ROWS_A_CALL)
    return time.perf_counter() - start, np.concatenate(answers).tobytes()


def against_the_better(n: int, first: Rows, rows: Rows) -> tuple[float, str]:
    """auto's time over that of the better backend, and which that is. One that is behind stops."""
    best, answers = dict.fromkeys(("auto", "cf-lca", "static"), np.inf), set()
    for repeat in range(REPEATS):
        for backend in best:
            if repeat == 0 or best[backend] < np.inf:
                limit = (
                    np.inf if backend == "auto" else min(1.5 * best["auto"], best["cf-lca"] * 1.2)
                )
                took, given = run(backend, n, first, rows, limit)
                best[backend] = min(best[backend], took)
                answers |= {given} if given else set()
    if len(answers) > 1:
        raise SystemExit("The backends disagree.")
    better = min(("cf-lca", "static"), key=best.__getitem__)
    return (best["auto"] / best[better], better) if best[better] < np.inf else (1 / 1.5, "under")


def cell(ratio: float, better: str) -> str:
    return f"under {ratio:.2f}" if better == "under" else f"{ratio:.2f} {better[0]}"


def churn_row(graph: Graph) -> Iterator[str]:
    for batch in BATCHES:
        stream = Churn(ops=OPS, batch=batch).on_edges(graph.n, graph.edges, seed=0)
        first = np.ascontiguousarray(stream.rows[: stream.build, 1:])
        yield cell(*against_the_better(graph.n, first, stream.rows[stream.build :]))


def switching_row(graph: Graph) -> Iterator[str]:
    """Cycles of some single-edge rounds, which build the forest, and one batch that drops it."""
    rng = np.random.default_rng(0)
    present = rng.permutation(graph.edges)[: graph.m // 2]

    def one_round(size: int) -> Rows:
        edges = present[rng.choice(len(present), size, replace=False)]
        parts = (DELETE, edges), (INSERT, edges), (QUERY, rng.integers(0, graph.n, (1, 2)))
        return np.concatenate([np.insert(pairs, 0, op, axis=1) for op, pairs in parts])

    for small_rounds, share in (3, 0.1), (8, 0.1), (30, 0.1), (8, 0.3), (30, 0.3), (300, 0.3):
        sizes = ([1] * small_rounds + [int(share * len(present))]) * 4
        rows = np.concatenate([one_round(size) for size in sizes]).astype(np.int32)
        yield cell(*against_the_better(graph.n, present, rows))


TABLES = {
    "churn": (churn_row, [f"{float(b):.1%}" if b < 1 else str(b) for b in BATCHES]),
    "switching": (switching_row, ["3, 10%", "8, 10%", "30, 10%", "8, 30%", "30, 30%", "300, 30%"]),
}


@click.command(help=__doc__)
@click.argument("table", type=click.Choice(list(TABLES)))
@click.option("--config", default="six")
@click.option("--data-dir", type=Path, default="datasets")
def main(table: str, config: str, data_dir: Path) -> None:
    suite, (row, headings) = load_suite(config), TABLES[table]
    for backend in "auto", "cf-lca", "static":  # compiles
        run(backend, 2, np.array([(0, 1)], np.int32), np.array([(QUERY, 0, 1)], np.int32), np.inf)
    print("| graph |", " | ".join(headings), "|\n|---|" + "---:|" * len(headings))
    for spec in suite.graphs:
        graph = load_graph(spec, data_dir, suite.catalogue)
        print(f"| {graph.name} |", " | ".join(row(graph)), "|", flush=True)


if __name__ == "__main__":
    main()
