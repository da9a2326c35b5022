import pytest

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.inputs import open_input
from cfbench.workloads.offline import solve
from cfbench.workloads.spec import parse_workload

BOTH_WAYS = "+ 1 0\n+ 0 1\n+ 2 2\n? 2 0\n- 1 2\n- 0 1\n- 1 0\n+ 1 0\n? 1 1\n"


def test_updates_that_change_nothing_are_dropped_and_counted(opened):
    made = parse_workload("replay").make(opened(BOTH_WAYS, "replay"), 0)
    assert made.rows.tolist() == [
        [INSERT, 0, 1],
        [QUERY, 2, 0],
        [DELETE, 0, 1],
        [INSERT, 0, 1],
        [QUERY, 1, 1],
    ]
    assert made.dropped == {
        "self_loops": 1,
        "insertions_of_present_edges": 1,
        "deletions_of_absent_edges": 2,
    }


def test_a_share_of_queries_replaces_those_of_the_file(opened):
    made = parse_workload("replay:queries=0.5").make(opened(BOTH_WAYS, "replay"), 0)
    assert made.rows[:, 0].tolist() == [INSERT, QUERY, DELETE, QUERY, INSERT, QUERY]
    assert made.dropped["queries_of_the_file"] == 2


@pytest.mark.parametrize(
    ("file", "counts"),
    [
        ("munmun_digg.undo.0.1.seq", (30_399, 85_155, 76_640, 2216)),
        ("multiples_graph_1024_stream.data", (1024, 6867, 5206, 78)),
    ],
)
def test_real_streams_end_with_the_published_graph(shared, tmp_path, file, counts):
    spec = parse_workload("replay")
    made = spec.make(open_input(spec, GraphSpec(str(shared / "streams" / file)), tmp_path), 0)
    inserts, deletes = made.rows[:, 0] == INSERT, made.rows[:, 0] == DELETE
    results = solve(made.vertices, made.rows)
    components = made.vertices - results[inserts].sum() + results[deletes].sum()
    assert (made.vertices, inserts.sum(), inserts.sum() - deletes.sum(), components) == counts
    assert not any(made.dropped.values())
