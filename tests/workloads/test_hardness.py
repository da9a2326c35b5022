"""What a workload says of how hard it is, and whether its advice helps."""

import re

import networkx as nx
import pytest

from cfbench.connectivity.operations import INSERT, QUERY
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.inputs import open_input
from cfbench.workloads.kinds.staged import Staged
from cfbench.workloads.make import make_workload
from cfbench.workloads.spec import parse_workload


def recomputed(workload):
    graph, answers, changes, largest = nx.empty_graph(workload.vertices), [], [], 1
    for op, u, v in workload.all_rows().tolist():
        if op == QUERY:
            answers.append(nx.has_path(graph, u, v))
            continue
        graph.remove_edges_from([(u, v)])
        changes.append(not nx.has_path(graph, u, v))
        if op == INSERT:
            graph.add_edge(u, v)
            largest = max(largest, len(nx.node_connected_component(graph, u)))
    changes = changes[workload.first_edges :]
    return Hardness(sum(answers) / len(answers), sum(changes) / len(changes), largest)


@pytest.mark.parametrize(
    "text", ["staged", "churn:ops=300", "churn:ops=3,present=1", "window:events=20"]
)
@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_recomputing(tmp_path, text, seed):
    spec = Staged(3, 40) if text == "staged" else parse_workload(text)
    source = open_input(spec, GraphSpec(f"grid:rows=7,cols=8,p=0.5,seed={seed}"), tmp_path)
    made = make_workload(spec, source, tmp_path, seed)
    assert made.hardness == recomputed(made.workload)


@pytest.mark.parametrize(
    ("weak", "warning", "better"),
    [
        (
            "cliques:ops=900,count=50,size=4,links=1000",
            "are yes.*lower the key 'links'",
            "links=100",
        ),
        (
            "cliques:ops=900,count=300,size=3,links=1000,present=0.3%",
            "are no.*'present', until their product is about 'count'",
            "present=30%",
        ),
        ("path:vertices=50,ops=300,ask=joined", "are yes.*ask=cut", "ask=cut"),
        ("churn:ops=900,present=1", "are yes.*present=10%", "present=10%"),
        ("churn:ops=900,present=5%", "shattered.*present=90%", "present=90%"),
        ("churn:ops=900,present=0.1%", "are no.*present=90%", "present=90%"),
        ("churn:ops=900,queries=0", "no query.*'queries'", "queries=1/3"),
        ("window:events=10", "shattered.*raise the key 'span' or 'events'", "events=1500"),
    ],
)
def test_a_weak_workload_is_warned_of_and_its_advice_helps(command, weak, warning, better):
    graph = "grid:rows=40,cols=40,p=0.6" if "are yes" not in warning else "gnm:n=100,m=600"
    graph = "" if weak.startswith(("cliques", "path")) else graph
    assert re.search(f"Warning: .*{warning}", command(f"{graph} --workload {weak}"))
    changed = re.sub(rf"{better.partition('=')[0]}=[^,]*", better, weak)
    output = command(f"{graph} --workload {changed} --force")
    assert "Warning" not in output and "of the answers are yes" in output
