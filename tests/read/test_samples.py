"""Small files that once were misread, each of which stands for a kind."""

from pathlib import Path

import numpy as np
import pytest

from cfbench import DynamicGraph
from cfbench.errors import CfbenchError
from cfbench.graphs.read import read_graph
from cfbench.graphs.spec import GraphSpec
from cfbench.jit import tiers
from cfbench.workloads import offline
from cfbench.workloads.inputs import open_input
from cfbench.workloads.spec import parse_workload

SAMPLES = Path(__file__).parent / "samples"


def stream_of(name, workload, **options):
    spec = parse_workload(workload)
    return spec.make(open_input(spec, GraphSpec(str(SAMPLES / name), **options), SAMPLES), 0)


@pytest.mark.parametrize(
    ("name", "options", "n", "m"),
    [
        ("distances-inf.csv", {}, 7, 6),
        ("empty-end.csv", {"drop_missing": True}, 6, 4),
        ("incidence.csv", {"format": "matrix", "ids": "bipartite"}, 10, 9),
        ("size-line-commented.edgelist", {}, 5, 5),
    ],
)
def test_graphs(name, options, n, m):
    graph = read_graph(SAMPLES / name, **options)
    assert (graph.n, len(graph.edges)) == (n, m)


@pytest.mark.parametrize(
    ("name", "workload", "options", "counts"),
    [
        ("replay-accents.txt", "replay", {}, (3, 2, 1)),
        ("ids-scientific.txt", "window:events=2", {}, (4, 4, 2)),
        ("ids-savetxt.txt", "window:events=2", {}, (4, 4, 2)),
        ("replay-title.csv", "replay", {}, (3, 2, 1)),
        ("stream-a-d.txt", "replay", {}, (9, 9, 3)),
        ("stream-up-down.txt", "replay", {}, (5, 4, 2)),
        ("stream-flag-last-low-ids.txt", "replay:insert=1", {"columns": "1,2"}, (5, 4, 1)),
        ("op-first-unsorted-unix.tsv", "replay:time=4", {}, (4, 3, 2)),
        ("dmy.tsv", "window:span=7d", {}, (9, 11, 8)),
        ("year-slashes.csv", "window:span=7d", {}, (4, 3, 2)),
        ("constant-weight-unsorted-time.edges", "window:span=3600", {}, (6, 8, 7)),
    ],
)
def test_streams(name, workload, options, counts):
    stream = stream_of(name, workload, **options)
    assert (stream.vertices, *np.bincount(stream.rows[:, 0])[:2]) == counts


@pytest.mark.parametrize(("name", "answer"), [("replay-accents.txt", 0), ("replay-title.csv", 1)])
def test_answers(name, answer):
    stream = stream_of(name, "replay")
    assert offline.solve(stream.vertices, stream.rows)[stream.rows[:, 0] == 2].tolist() == [answer]


@pytest.mark.parametrize(
    ("name", "workload", "advice", "false_advice"),
    [
        ("stream-a-d-short.txt", "window:events=2", "a stream of updates.*replay", "adjlist"),
        ("replay-NA.txt", "replay", "line 2: 'NA' is a missing value.*--drop-missing", "adjlist"),
        ("empty-end.csv", "window:events=2", "line 4: .*--drop-missing", "adjlist"),
        ("incidence.csv", "window:events=2", "--format matrix --ids bipartite", "--columns"),
        ("stream-flag-last-low-ids.txt", "replay:insert=1", "column 4 is the op.*1,2", "adjlist"),
        ("year-column.csv", "window:span=7d", "unit=365d", "time="),
    ],
)
def test_refusals(name, workload, advice, false_advice):
    with pytest.raises(CfbenchError, match=advice) as caught:
        stream_of(name, workload)
    assert false_advice not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "warning", "quiet"),
    [
        ("replay-case.txt", "'Ann' and 'ann' count as two vertices", None),
        ("op-first-unsorted-unix.tsv", "column 4 looks like a time, and is out of order", "none"),
    ],
)
def test_warnings(capsys, name, warning, quiet):
    stream_of(name, "replay")
    assert warning in capsys.readouterr().err
    if quiet:
        stream_of(name, f"replay:time={quiet}")
        assert "Warning" not in capsys.readouterr().err


def test_a_year_is_a_time():
    found, named, unsorted = (
        stream_of("year-column.csv", f"window:events=3,{key}").rows.tolist()
        for key in ("", "time=3", "time=none")
    )
    assert found == named != unsorted


def test_dropped_rows_are_counted():
    graph = read_graph(SAMPLES / "empty-end.csv", drop_missing=True)
    window = stream_of("empty-end.csv", "window:events=2", drop_missing=True)
    replay = stream_of("replay-NA.txt", "replay", drop_missing=True)
    assert [each.dropped["incomplete_rows"] for each in (graph, window, replay)] == [1, 1, 2]


def test_parallel_edges_are_not_taken_for_both_directions(read):
    with tiers.using(tiers.NEVER), pytest.warns(UserWarning, match="repeats a pair 2 times"):
        DynamicGraph.from_file(SAMPLES / "parallel-all.csv")
    assert read("1 2\n2 1\n2 3\n3 2\n").parallel == 0
    assert read("1 2\n2 1\n2 3\n").parallel == 1


def test_public_files_keep_the_fingerprints_that_the_last_release_gave(real_graphs, tmp_path):
    """Those of events cover the numbering, order and times, which decide the workload."""
    rows = (Path(__file__).parent / "released.tsv").read_text().splitlines()[1:]
    for file, workload, fingerprint in map(str.split, rows):
        graph = GraphSpec(str(real_graphs.parent / file))
        source = open_input(parse_workload(workload), graph, tmp_path)
        assert source.fingerprint.startswith(fingerprint), (file, workload)
