"""k-NN graphs against brute force, and point files as people save them."""

import numpy as np
import pytest
from read.writers import pairs_of

from cfbench.errors import CfbenchError
from cfbench.graphs import knn
from cfbench.graphs.read import read_graph

POINTS = [(0.5, 1.25), (1.5, 1.0), (9.0, -2.5), (8.5, -2.0), (0.25, 7.0), (4.0, 4.0)]


def brute_force(points, k):
    points, edges = np.array(points, float), set()
    for u, point in enumerate(points):
        order = np.argsort(((points - point) ** 2).sum(axis=1), kind="stable")
        edges |= {(min(u, v), max(u, v)) for v in order[order != u][:k].tolist()}
    return sorted(edges)


def rows(pattern):
    return "".join(pattern.format(x=x, y=y, i=i) + "\n" for i, (x, y) in enumerate(POINTS))


@pytest.mark.parametrize("seed", range(40))
def test_ties_and_repeated_points_go_by_row(seed, monkeypatch):
    monkeypatch.setattr(knn, "_CANDIDATES_AT_ONCE", 200)
    rng = np.random.default_rng(seed)
    k = int(rng.integers(1, 8))
    shape = (rng.integers(k + 1, 120), rng.integers(1, 5))
    points = rng.integers(0, rng.choice([1, 2, 4, 1000]), shape).astype(float)
    assert pairs_of(knn.knn_graph(points, k)) == brute_force(points, k)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (rows("{x} {y}"), {}),
        (rows("  {x}\t {y}").encode("utf-16"), {}),
        ("Readings of 2024\n\nx,y,label\n" + rows("{x},{y},'-1'"), {}),
        ("x;y\n" + rows("{x};{y}").replace(".", ","), {}),
        (rows("{x}\t{y}").replace(".", ","), {}),
        (
            rows('"{x}","{y}"')
            .replace(".", "_")
            .replace('","', "|")
            .replace("_", ",")
            .replace("|", '","'),
            {},
        ),
        (rows("16/12/2006 17:24,{x},{y}"), {}),
        (rows("16/12/2006;17:24:00;{x};{y}"), {}),
        (rows("{x},{y}").replace("-", "\u2212"), {}),
        (rows("{y};{x}").replace("-2.5", "(2.5)").replace("-2.0", "2.0-").replace(".", ","), {}),
        ("x,y\n" + "".join(f"({x}),{y + 9}-\n" for x, y in POINTS), {}),
        (",0,1\n" + rows("{i},{x},{y}"), {}),
        ("time (s), then two channels\n" + rows("{i}  {x} 99 {y}"), {"columns": "2,4"}),
    ],
)
def test_saved_forms_give_the_same_graph(read, content, options):
    graph = read(content, knn=2, **options)
    assert (graph.n, pairs_of(graph)) == (6, brute_force(POINTS, 2))


def test_incomplete_rows_are_dropped_and_counted(read):
    graph = read("x;y\n?;\n" + rows("{x};{y}") + "1;\nNA;2\n#N/A;3\n\n", knn=2)
    assert pairs_of(graph) == brute_force(POINTS, 2)
    assert graph.dropped["incomplete_rows"] == 4
    assert graph.labels().tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (rows("{x},{y}") + "1,oops\n", {}, "line 7: 'oops' in column 2 is not"),
        (rows("{x},{y}") + "1,inf\n", {}, "line 7: 'inf' in column 2 is not"),
        (rows("{x},{y}") + "1\n", {}, "line 7: the row '1' has no column 2"),
        (rows("{x},{y}"), {"columns": "2-5"}, "check --columns"),
        ("1;2\n3;4\n", {}, "2 complete rows are too few"),
        (
            "1,234;5\n2,345;6\n7;8\n",
            {},
            "line 1: the comma in 1,234 may mark decimals or thousands",
        ),
        ('1,2,"a\nb"\n' + rows("{x},{y},c"), {}, "line 1: a quote is not closed"),
        ("a,b\nc,d\n", {}, "no column holds numbers"),
        ("p tw 2 1\n1 2\n", {}, "--knn does not apply"),
    ],
)
def test_bad_points_are_refused(read, content, options, message):
    with pytest.raises(CfbenchError, match=message):
        read(content, knn=2, **options)


def test_a_column_of_amounts_that_is_left_out_is_noted(read):
    graph = read(rows("{x},{y},${i}.50"), knn=2)
    assert (graph.reading.columns, graph.notes[0][:25]) == ([1, 2], "column 3 is no coordinate")


def test_a_summary_row_is_noted(read):
    graph = read(rows("p{i},{x},{y}") + "Total,23.75,8.75\n", knn=2)
    assert graph.notes == ["line 7 was read as a point; remove it if it is a summary"]


def test_household_excerpt(real_graphs):
    file = real_graphs / "household_power_consumption.head.txt"
    graph = read_graph(file, knn=5, columns="3-9")
    assert (graph.n, graph.dropped["incomplete_rows"]) == (48_419, 5)
    assert np.array_equal(graph.edges, read_graph(file, knn=5).edges)


def test_a_point_held_thousands_of_times(real_graphs):
    graph = read_graph(real_graphs / "mammography.csv", knn=5)
    degrees = np.bincount(graph.edges.ravel())
    assert (graph.n, graph.dropped["self_loops"], degrees.min()) == (11_183, 0, 5)
    assert (degrees >= 3328).sum() == 5  # all its copies choose the same first five
