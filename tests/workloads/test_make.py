"""Every kind of mixed workload, from its spec to its file and the check of its answers."""

import hashlib
import itertools
import shutil
from collections import Counter

import numpy as np
import pytest

from cfbench.connectivity import operations
from cfbench.errors import CfbenchError
from cfbench.graphs.spec import GraphSpec
from cfbench.jit import cache
from cfbench.workloads import make
from cfbench.workloads.answers import find_wrong_answer
from cfbench.workloads.inputs import open_input
from cfbench.workloads.offline import solve
from cfbench.workloads.spec import KINDS, parse_workload
from cfbench.workloads.workload import DELETE, INSERT, QUERY, open_any, open_workload, row_buffer

TORUS = GraphSpec("grid:rows=20,cols=25,p=1")  # 1,000 edges


@pytest.fixture
def stream(tmp_path):
    def made(text, seed=0, graph=TORUS):
        spec = parse_workload(text)
        return make.make_stream(spec, open_input(spec, graph, tmp_path), seed)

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
    with workload.path.open("rb") as file:
        return [
            np.concatenate([rows.copy() for rows in stage.rows.chunks(file, row_buffer(7))])
            for stage in workload.stages
        ]


def test_the_codes_are_those_of_the_library():
    assert (operations.INSERT, operations.DELETE, operations.QUERY) == (INSERT, DELETE, QUERY)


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
        return make.estimate_rows(parse_workload(f"churn:{keys}"), 10**7)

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


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        ("churn:ops=5000", "01654c5b2f2c"),
        ("churn:ops=5000,batch=3%,queries=0.8", "1a9321217d97"),
        ("cliques:count=9,size=4,links=30,ops=500", "178246c3b6ec"),
        ("path:vertices=50,ops=500", "e589088bc5e9"),
        ("window:events=100,slide=7", "157a5c46a13c"),
    ],
)
def test_a_seed_always_gives_the_same_bytes(prepared, stream, text, digest):
    assert hashlib.sha256(prepared(text).workload.path.read_bytes()).hexdigest()[:12] == digest
    assert not np.array_equal(stream(text, 0).rows, stream(text, 1).rows)


def test_an_edit_to_a_generator_changes_its_version_alone(tmp_path, monkeypatch):
    folder = tmp_path / "cfbench" / "workloads"
    shutil.copytree(make._FOLDER, folder)
    monkeypatch.setattr(make, "_FOLDER", folder)
    monkeypatch.setattr(cache, "_SOURCE_ROOT", tmp_path)
    specs = [parse_workload(kind + ":events=5" * (kind == "window")) for kind in KINDS]

    def changed_by(module):
        before = [make.generator_version(spec) for spec in specs]
        (folder / module).write_text((folder / module).read_text() + "\n")
        return {
            s.kind for s, v in zip(specs, before, strict=True) if make.generator_version(s) != v
        }

    assert changed_by("staged.py") == {"staged"}
    assert changed_by("churn.py") == {"churn", "cliques", "path"}
    assert changed_by("events.py") == {"window", "replay"}
    assert changed_by("draws.py") == set(KINDS)


def test_the_file_holds_the_stream_in_stages_of_whole_rounds(prepared, stream):
    text = "churn:ops=30k,batch=10"
    made, rows = prepared(text), stream(text).rows
    stages, parts = made.workload.stages, stage_rows(made.workload)
    assert np.array_equal(np.concatenate(parts), rows)
    assert (made.workload.vertices, made.workload.edges) == (500, 500)
    assert [stage.kind for stage in stages] == ["build"] + ["mixed"] * 14
    assert [len(part) for part in parts] == [500, 30, 60, 210, 600, 2100] + [3000] * 9
    assert all(stage.updates == 2 * stage.queries for stage in stages[1:])
    assert made.expected.read_bytes() == solve(500, rows).tobytes()
    taken = made.workload.path.stat().st_size + 2 * len(rows)
    assert make.disk_bytes(parse_workload(text), 1000, 0, 0) == pytest.approx(taken, rel=0.01)


def test_a_cut_or_mistaken_file_is_refused(prepared):
    path = prepared("churn:ops=30").workload.path
    with pytest.raises(CfbenchError, match="mixed workload"):
        open_workload(path)
    whole = path.read_bytes()
    for content in (whole[:-1], whole[:50], whole + b"\0", whole[:8] + b"\3" + whole[9:]):
        path.write_bytes(content)
        with pytest.raises(CfbenchError, match="not a whole workload"):
            open_any(path)


def test_any_one_wrong_or_missing_answer_is_found(prepared, tmp_path):
    made = prepared("churn:ops=30,present=2%")
    rows = np.concatenate(stage_rows(made.workload))
    asked = np.flatnonzero(rows[:, 0] == QUERY)
    right = bytes(made.expected.read_bytes()[i] for i in asked)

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
