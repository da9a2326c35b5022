"""Small work runs as Python, and it makes no difference when it moves to compiled code."""

import os
import random
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from cfbench import DynamicConnectivity, DynamicGraph
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.connectivity.registry import BACKENDS
from cfbench.jit import interrupts, tiers
from cfbench.jit.compiled import Compiled, Natives

N, STEPS = 12, 20
PAIRS = [(u, v) for u in range(N) for v in range(u)]


def numbered_steps(backend):
    graph, draw = DynamicConnectivity(N, backend), random.Random(1)
    for step in range(STEPS):
        pairs = draw.sample(PAIRS, 6)
        present = [pair for pair in pairs if graph.has_edge(*pair)]
        absent = [pair for pair in pairs if pair not in present]
        if step % 4 == 0:
            graph.insert_many(absent)
        elif step % 4 == 1:
            graph.delete_many(draw.sample(graph.edges().tolist(), 3))
        elif step % 4 == 2:
            graph.delete(*graph.edges()[0])
            graph.insert(*absent[0])
        else:
            rows = [(op, *pair) for pair in absent[:2] for op in (0, 2)] + [(1, *absent[0])]
            pairs.append(graph.apply(rows).tolist())
        answers = graph.connected_many(pairs[:6]).tolist(), graph.component_size(step % N)
        yield pairs, answers, graph.edges().tolist(), graph.counters()


def named_steps(backend):
    graph, draw, trials = DynamicGraph(backend), random.Random(2), ExitStack()
    for step in range(STEPS):
        if step % 7 in (2, 4):
            trials.enter_context(graph.trial())
        events = [graph.add_edge(*draw.choice(PAIRS))]
        events += graph.add_edges_from(draw.sample(PAIRS, 2), events=True)
        events.append(graph.remove_edge(*draw.choice(list(graph.edges))))
        if step % 5 == 3:
            events += graph.remove_node(draw.choice(list(graph)), events=True)
        if step % 7 == 6:
            trials.close()
        yield events, {node: graph.component_id(node) for node in graph}
    trials.close()


def transcript(steps, move):
    with fixed_seeds():
        with tiers.using(tiers.NEVER):
            before = [next(steps) for _ in range(move)]
        with tiers.using(tiers.ALWAYS):
            return before + list(steps)


@pytest.mark.parametrize("steps", [numbered_steps, named_steps])
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_move_at_any_point_changes_no_answer_id_or_counter(backend, steps):
    compiled = transcript(steps(backend), 0)
    for move in range(1, STEPS + 1):
        assert transcript(steps(backend), move) == compiled, move


@pytest.fixture
def automatic():
    with tiers.using(tiers.AUTO):
        yield


@pytest.mark.parametrize(
    ("seconds", "is_cached", "is_due"),
    [(0.01, True, False), (0.1, True, True), (0.1, False, False), (5, False, True)],
)
def test_the_price_is_that_of_loading_or_else_of_compiling(automatic, seconds, is_cached, is_due):
    assert tiers.Account(tiers.Budget(1)).warrants_compiling(seconds, lambda: is_cached) == is_due


def test_the_short_calls_of_all_methods_add_up(automatic, monkeypatch):
    clock = iter(np.arange(0, 100, 0.3))
    monkeypatch.setattr(tiers, "time", type("Clock", (), {"perf_counter": clock.__next__}))
    budget, calls = tiers.Budget(1), 0
    while not (account := tiers.Account(budget)).warrants_compiling(0, lambda: False):
        account.run(int)
        calls += 1
    assert calls == 4


class Interrupted(Compiled):
    steps: int

    def work(self, number: int) -> None:
        self.steps += 1
        signal.raise_signal(number)
        self.steps += 1


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGALRM"])
def test_no_handler_stops_a_python_call_halfway(automatic, name):
    number, subject = getattr(signal, name), Interrupted()
    before = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Natives(subject).work(number)
        assert (subject.steps, signal.getsignal(number)) == (2, signal.default_int_handler)
    finally:
        signal.signal(number, before)


def test_a_handler_that_is_installed_meanwhile_stays():
    before = signal.getsignal(signal.SIGINT)
    try:
        interrupts.call_whole(signal.signal, signal.SIGINT, print)
        assert signal.getsignal(signal.SIGINT) is print
    finally:
        signal.signal(signal.SIGINT, before)


def compiles(code, tmp_path):
    """Whether the code reaches the compiler, in a new process with an empty cache."""
    start = (
        "import os\nfrom cfbench.jit import waits\nwaits._listeners.append([lambda: os._exit(7)])\n"
    )
    environment = os.environ | {"CFBENCH_JIT": "auto", "CFBENCH_CACHE_DIR": str(tmp_path / "cache")}
    status = subprocess.run([sys.executable, "-c", start + code], env=environment, cwd=tmp_path)
    assert status.returncode in (0, 7)
    return status.returncode == 7


def test_the_readmes_example_compiles_nothing_on_any_backend(tmp_path):
    readme = (Path(__file__).parents[2] / "README.md").read_text("utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    assert '"auto"' in example
    code = "".join(example.replace('"auto"', repr(backend)) for backend in BACKENDS)
    assert not compiles(code, tmp_path)


@pytest.mark.parametrize(
    "call", ["(100).connected_many([(0, 1)] * 100_000)", "(1_000_000).counters()"]
)
def test_a_large_batch_or_a_large_graph_compiles_at_once(tmp_path, call):
    assert compiles(f"import cfbench\ncfbench.DynamicConnectivity{call}", tmp_path)
