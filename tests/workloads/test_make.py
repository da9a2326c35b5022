"""Every kind of mixed workload, from its spec to its file and the check of its answers."""

import hashlib
import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads import make
from cfbench.workloads.answers import find_wrong_answer
from cfbench.workloads.inputs import open_input
from cfbench.workloads.kinds import KINDS
from cfbench.workloads.offline import solve
from cfbench.workloads.spec import parse_workload
from cfbench.workloads.workload import open_workload

TORUS = GraphSpec("grid:rows=20,cols=25,p=1")  # 1,000 edges


@pytest.fixture
def stream(tmp_path):
    def made(text, seed=0, graph=TORUS):
        spec = parse_workload(text)
        return spec.make(open_input(spec, graph, tmp_path), seed)

    return made


@pytest.fixture
def prepared(tmp_path):
    def made(text):
        spec = parse_workload(text)
        return make.make_workload(spec, open_input(spec, TORUS, tmp_path), tmp_path)

    return made


def runs(rows):
    return [(op, len(list(run))) for op, run in itertools.groupby(rows[:, 0].tolist())]


def stage_rows(workload):
    return [np.concatenate([r.copy() for r in workload.rows(stage)]) for stage in workload.stages]


@pytest.mark.parametrize(
    ("keys", "build", "one_round", "rounds"),
    [
        ("ops=3000", 500, (1, 1, 1), 1000),
        ("ops=3000,present=1,batch=10%", 1000, (100, 100, 100), 10),
        ("ops=1000,present=0.9,batch=5,queries=80%", 900, (5, 5, 40), 20),
        ("ops=1,batch=500", 500, (500, 500, 500), 1),
    ],
)
def test_churn_deletes_inserts_and_asks_in_rounds(stream, keys, build, one_round, rounds):
    made = stream(f"churn:{keys}")
    solve(made.vertices, made.rows)  # refuses an update that changes nothing
    assert runs(made.rows[: made.build]) == [(INSERT, build)]
    expected = list(zip((DELETE, INSERT, QUERY), one_round, strict=True))
    assert runs(made.rows[made.build :]) == expected * rounds
    u, v = made.rows[made.rows[:, 0] != QUERY, 1:].T
    assert set((v - u).tolist()) <= {1, 24, 25, 475}


def test_churn_treats_all_edges_alike_and_gets_both_answers(stream):
    made = stream("churn:ops=600k,present=30%")
    deleted = Counter(map(tuple, made.rows[made.rows[:, 0] == DELETE].tolist()))
    assert len(deleted) == 1000
    assert 150 < min(deleted.values()) < max(deleted.values()) < 250
    assert 0.1 < solve(made.vertices, made.rows)[made.rows[:, 0] == QUERY].mean() < 0.3


def test_the_default_length_suits_any_batch():
    def rows(keys):
        size = parse_workload(f"churn:{keys}").estimate(10**7)
        return size.first_edges, size.updates + size.queries

    assert rows("batch=1") == (5 * 10**6, 3 * 30_000)
    assert rows("batch=100") == (5 * 10**6, 999_900)
    assert rows("batch=10%") == (5 * 10**6, 10 * 3 * 10**6)


@pytest.mark.parametrize(
    ("text", "graph", "message"),
    [
        ("churn:batch=501", TORUS, "501 of 500 present edges"),
        ("churn", GraphSpec("grid:rows=3,cols=3,p=0"), "graph that has edges"),
        ("churn:queries=0.9999999999", TORUS, "can be checked"),
        ("churn", None, "needs a graph"),
        ("replay", TORUS, "file of updates"),
        ("window:span=1d", TORUS, "without times"),
        ("replay", GraphSpec("no/such.seq"), "no/such.seq"),
    ],
)
def test_what_cannot_be_made_is_refused(stream, text, graph, message):
    with pytest.raises(CfbenchError, match=message):
        stream(text, graph=graph)


def test_only_links_between_cliques_change(stream):
    made = stream("cliques:count=6,size=5,links=40,ops=3000", graph=None)
    solve(made.vertices, made.rows)
    is_link = made.rows[:, 1] // 5 != made.rows[:, 2] // 5
    assert (made.vertices, made.build, is_link[: made.build].sum()) == (30, 6 * 10 + 20, 20)
    assert is_link[made.build :].all(where=made.rows[made.build :, 0] != QUERY)
    assert len({(u, v) for op, u, v in made.rows.tolist() if op == DELETE}) == 40


@pytest.mark.parametrize(("ask", "connected"), [("cut", 0.5), ("joined", 1)])
def test_every_cut_splits_the_path_near_its_middle(stream, ask, connected):
    made = stream(f"path:vertices=101,ops=3000,ask={ask}", graph=None)
    results, ops = solve(made.vertices, made.rows), made.rows[:, 0]
    assert made.build == 100
    assert results[ops != QUERY].all()
    assert set(made.rows[ops == DELETE, 1].tolist()) == set(range(45, 55))
    assert results[ops == QUERY].mean() == pytest.approx(connected, abs=0.05)


# For each kind, its declared version and the hashes of what that version writes.
BYTES = {
    "staged": ("", {"staged": "544752b13ef8"}),
    "churn": (
        "bd52d24ef816",
        {"churn:ops=5000": "01654c5b2f2c", "churn:ops=5000,batch=3%,queries=0.8": "1a9321217d97"},
    ),
    "cliques": ("b85743050e20", {"cliques:count=9,size=4,links=30,ops=500": "178246c3b6ec"}),
    "path": (
        "b85743050e20",
        {
            "path:vertices=50,ops=500": "e589088bc5e9",
            "path:vertices=9,ops=40,ask=joined": "c75083fc920a",
        },
    ),
    "window": (
        "9f4899a93ef5",
        {
            "window:events=100,slide=7": "157a5c46a13c",
            "window:span=20,slide=3,time=3": "342a2a2e1a8b",
        },
    ),
    "replay": ("be678da56c09", {"replay": "61abbbbf90e6"}),
}
FILES = {
    "window:span": "".join(f"{i * i % 13} {i % 7 + 13} {1000 + i}\n" for i in range(200)),
    "replay": "".join(f"{'++-'[i % 3]} {i * i % 7} {i % 5}\n" for i in range(200)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_version_and_a_seed_always_give_the_same_bytes(tmp_path, opened, kind):
    """If a kind's bytes have to change, so does its version: earlier runs are then made again."""
    version, digests = BYTES[kind]
    assert KINDS[kind].version == version
    for text, digest in digests.items():
        spec, lines = parse_workload(text), FILES.get(text.partition("=")[0])
        spec = replace(spec, stages=2, queries=70_000) if kind == "staged" else spec
        source = opened(lines, text) if lines else open_input(spec, TORUS, tmp_path)
        hashes = []
        for seed in (0, 1):
            spec.write(source, seed, tmp_path / "workload")
            hashes.append(hashlib.sha256((tmp_path / "workload").read_bytes()).hexdigest()[:12])
        assert hashes[0] == digest != hashes[1]


def test_the_file_holds_the_stream_in_stages_of_whole_rounds(prepared, stream):
    text = "churn:ops=30k,batch=10"
    made, rows = prepared(text), stream(text).rows
    stages, parts = made.workload.stages, stage_rows(made.workload)
    assert np.array_equal(np.concatenate(parts), rows)
    assert (made.workload.vertices, made.workload.edges) == (500, 500)
    assert [stage.kind for stage in stages] == ["build"] + ["mixed"] * 14
    assert [len(part) for part in parts] == [500, 30, 60, 210, 600, 2100] + [3000] * 9
    assert all(stage.updates == 2 * stage.queries for stage in stages[1:])
    assert made.expected.read_bytes() == solve(500, rows)[rows[:, 0] == QUERY].tobytes()
    taken = made.workload.path.stat().st_size + 2 * made.workload.queries
    assert parse_workload(text).disk_bytes(1000) == pytest.approx(taken, rel=0.01)


def test_a_cut_or_mistaken_file_is_refused(prepared):
    path = prepared("churn:ops=30").workload.path
    whole = path.read_bytes()
    for content in (whole[:-1], whole[:50], whole + b"\0", whole[:8] + b"\3" + whole[9:]):
        path.write_bytes(content)
        with pytest.raises(CfbenchError, match="not a whole workload"):
            open_workload(path)


def test_any_one_wrong_or_missing_answer_is_found(prepared, tmp_path):
    made = prepared("churn:ops=30,present=2%")
    rows = np.concatenate(stage_rows(made.workload))
    asked = np.flatnonzero(rows[:, 0] == QUERY)
    right = solve(500, rows)[asked].tobytes()

    def verdict(answers, stages=len(made.workload.stages)):  # noqa: B008
        (tmp_path / "given").write_bytes(answers)
        given = tmp_path / "given"
        return find_wrong_answer(made.workload, made.expected, given, stages)

    assert verdict(right) == verdict(right[:1], stages=2) == ""
    for i, row in enumerate(asked):
        found = verdict(right[:i] + bytes([1 - right[i]]) + right[i + 1 :])
        assert f"operation {row + 1}, " in found
        assert f"({rows[row, 1]}, {rows[row, 2]}), was answered {1 - right[i]}" in found
    assert "missing" in verdict(right[:-1])
    assert "more answers" in verdict(right + b"\0")
