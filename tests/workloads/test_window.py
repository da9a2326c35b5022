import random

import pytest

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.errors import CfbenchError
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.inputs import open_input
from cfbench.workloads.spec import parse_workload


def graphs_at_queries(rows):
    """The graph that each run of queries sees, and the last one."""
    present, seen = set(), []
    for i, (op, u, v) in enumerate(rows.tolist()):
        if op != QUERY:
            assert ((u, v) in present) == (op == DELETE)
            present ^= {(u, v)}
        elif rows[i - 1, 0] != QUERY:
            seen.append(set(present))
    return seen


def naive_windows(contacts, size, slide):
    """The window at the end of every step in which it changed."""
    windows = [set()]
    for end in range(slide, contacts[-1][2] + slide + 1, slide):
        inside = {(min(u, v), max(u, v)) for u, v, t in contacts if end - size <= t < end}
        windows += [inside] * (inside != windows[-1])
    return windows[1:]


@pytest.mark.parametrize("key", ["span", "events"])
def test_queries_see_exactly_the_windows_that_the_definition_gives(opened, key):
    rng = random.Random(key)
    for _ in range(60):
        size = rng.randint(1, 20)
        slide = rng.choice([1, rng.randint(1, size)])
        times = [0] + [rng.randrange(80) for _ in range(rng.randint(1, 50))]
        contacts = [(*rng.sample(range(5), 2), t) for t in times]
        rng.shuffle(contacts)
        text = f"window:{key}={size},queries=0.9,time=3" + f",slide={slide}" * (slide > 1)
        lines = "".join(f"{u} {v} {t + 1000}\n" for u, v, t in contacts)
        source = opened(lines, text, ids="raw", columns="1,2")
        contacts.sort(key=lambda contact: contact[2])
        if key == "events":
            contacts = [(u, v, i) for i, (u, v, _) in enumerate(contacts)]
        rows = parse_workload(text).make(source, 0).rows
        assert graphs_at_queries(rows) == naive_windows(contacts, size, slide)


def test_a_repeat_renews_and_a_late_one_returns(opened):
    text = "window:span=1min,queries=0"
    source = opened("0 1 0\n1 0 50\n2 2 55\n1 2 100\n0 1 111\n1 2 160\n", text, columns="1,2")
    made = parse_workload(text).make(source, 0)
    assert made.rows.tolist() == [[INSERT, 0, 1], [INSERT, 1, 2], [DELETE, 0, 1], [INSERT, 0, 1]]
    assert made.dropped == {"self_loops": 1, "renewals": 2}


def test_a_window_that_never_fills_warns(opened, capsys):
    text = "window:span=1e18"
    made = parse_workload(text).make(opened("5 1 0.000000001\n2 5 9\n", text), 0)
    assert DELETE not in made.rows[:, 0]
    assert "No edge ever leaves" in capsys.readouterr().err


def test_a_slide_between_two_times_of_the_file_is_refused(opened):
    text = "window:span=10,slide=1.5"
    with pytest.raises(CfbenchError, match="multiple of 1 s"):
        parse_workload(text).make(opened("5 1 0\n2 5 9\n", text), 0)


@pytest.mark.parametrize(
    ("file", "sizes", "events"),
    [
        ("streams/email-Eu-core-temporal.txt.gz", (986, 16_064), 332_334),
        ("graphs/CollegeMsg.txt.gz", (1899, 13_838), 59_835),
        ("formats/detailed_list_of_contacts_Hospital.dat_.gz", (75, 1139), 32_424),
    ],
)
def test_real_contacts(shared, tmp_path, file, sizes, events):
    spec = parse_workload("window:span=1d")
    source = open_input(spec, GraphSpec(str(shared / file)), tmp_path)
    made = spec.make(source, 0)
    assert (source.n, source.m) == sizes
    assert (made.rows[:, 0] == INSERT).sum() + sum(made.dropped.values()) == events
