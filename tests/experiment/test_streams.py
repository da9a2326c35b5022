"""Mixed workloads through `cfbench run`, and the timing of their single operations."""

import hashlib
import shlex

import numpy as np
import pytest

from cfbench.experiment import latency
from cfbench.experiment.protocol import ProtocolError, Reports
from cfbench.experiment.records import Latency
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.hardness import Hardness
from cfbench.workloads.inputs import open_input
from cfbench.workloads.make import make_workload
from cfbench.workloads.spec import parse_workload

GRID = "grid:rows=12,cols=12,p=0.7"


def test_a_built_in_backend_runs_a_stream_with_its_first_graph_timed_apart(lab):
    flags = ("--graph", GRID, "--backend", "dtree", "--workload", "churn:ops=300")
    result = lab.cfbench("run", *flags)
    assert result.exit_code == 0, result.output
    (record,) = lab.records()
    stream = record.workload
    assert (stream.insertions, stream.deletions, stream.queries) == (100, 100, 100)
    assert record.operations == 300 and abs(2 * stream.first_edges - record.graph.edges) <= 1
    assert record.counters["deletions"] == 100
    assert min(record.stages[0].update_s, record.stream_s, record.cpu_share) > 0
    assert 0 < record.latency.p999_s <= record.latency.slowest_s
    respelled = lab.cfbench("run", *flags[:-1], "CHURN:present=0.5,ops=3e2")
    assert "skipped 1" in respelled.stderr and lab.leftovers() == []


def test_a_program_gets_a_stream_only_if_it_opts_in(lab):
    workloads = 'workloads = ["staged", "churn:ops=90"]'
    lab.configure("spike", top=workloads)
    result = lab.run()
    assert result.exit_code == 0 and "mixed = true" in result.stderr
    assert [record.status for record in lab.records()] == ["ok", "unsupported"]
    assert "2 are done" in lab.run("--dry-run").stdout
    assert "unsupported" in lab.run("--dry-run", "--force").stdout
    lab.configure("spike", top=workloads, entry="mixed = true")
    assert "now takes mixed workloads" in lab.run().stderr
    assert [record.status for record in lab.records()] == ["ok", "ok"] and len(lab.actions()) == 2
    assert lab.records()[1].latency == Latency(0.5, 0.25, "batch")


def test_a_stream_that_times_out_keeps_the_time_of_its_finished_stages(lab):
    lab.configure("hang", entry="mixed = true")
    assert lab.run("--workload", "churn:ops=9000", "--timeout", 2).exit_code == 0
    (record,) = lab.records()
    assert record.status == "timeout" and 0 < record.operations < 9000
    assert record.operation_s > 0


def test_a_hard_case_runs_once_and_each_seed_has_its_own_workload(lab):
    lab.configure("honest", entry="mixed = true", graphs=[GRID, "grid:rows=3,cols=3"])
    flags = ("--workload", "path:vertices=30,ops=60", "--seed", 1, "--seed", 2, "--seed", 1)
    assert lab.run(*flags).exit_code == 0
    runs = [(record.graph.name, record.parameters.seed) for record in lab.records()]
    assert runs == [("path-30", 1), ("path-30", 2)]
    assert len({launch["workload"] for launch in lab.launches()}) == 2


def test_a_replayed_file_has_its_idle_lines_counted(lab):
    (lab.folder / "updates.txt").write_text("+ 1 2\n+ 2 1\n+ 2 3\n? 1 3\n- 1 2\n? 1 3\n")
    lab.configure("honest", entry="mixed = true", graphs=["updates.txt"])
    plan = lab.run("--workload", "replay", "--dry-run").stdout
    assert plan.splitlines()[2].split()[:3] == ["updates", "3", "2"]
    assert "lines that are no update" in lab.run("--workload", "replay").stderr
    stream = lab.records()[0].workload
    assert (stream.insertions, stream.deletions, stream.queries) == (2, 1, 2)
    assert sum(stream.dropped.values()) == 1
    assert "1 are done" in lab.run("--workload", "replay", "--dry-run").stdout


@pytest.mark.parametrize("workload", ["staged", "churn:ops=900"])
def test_a_wrong_answer_comes_with_the_command_that_writes_its_workload(lab, workload):
    (lab.folder / "my edges.txt").write_text("".join(f"x {i} {i // 2}\n" for i in range(1, 40)))
    lab.configure("lie", entry="mixed = true", graphs=["my edges.txt"])
    result = lab.run("--workload", workload, "--seed", 7, "--columns", "2-3")
    assert lab.statuses() == {"lie": "wrong"}
    command = next(line for line in result.stderr.splitlines() if "cfbench workload" in line)
    assert lab.cfbench(*shlex.split(command)[1:]).exit_code == 0
    written = hashlib.sha256(
        (lab.folder / "failed-workload" / "workload.bin").read_bytes()
    ).hexdigest()
    assert written == lab.launches()[0]["digest"]


def test_a_run_records_and_shows_how_hard_it_was_also_when_it_is_skipped(lab):
    lab.configure(
        "honest", top='workloads = "path:vertices=9,ops=30,ask=joined"', entry="mixed = true"
    )
    for _ in range(2):
        result = lab.run()
        assert "100.0% of the answers are yes" in " ".join(result.stdout.split())
        assert "nearly all answers are yes" in result.stderr and "ask=cut" in result.stderr
    assert lab.records()[0].workload.hardness == Hardness(1.0, 1.0, 9)


def test_a_program_is_told_when_no_latency_is_wanted(lab):
    lab.configure("honest", top='workloads = "churn:ops=30"\nlatency = false', entry="mixed = true")
    lab.run()
    assert "single operations were not timed" in lab.run("--latency").stderr
    assert [launch.get("CFBENCH_LATENCY") for launch in lab.launches()] == ["0", None]
    assert "skipped 1" in lab.run("--latency").stderr


@pytest.mark.parametrize(
    ("mixed", "earlier", "line"),
    [
        (True, 0, "stage seconds=1 peak_rss=1 stages=2"),  # the first graph is timed apart
        (True, 1, "stage seconds=1 peak_rss=1 stages=4"),
        (True, 1, "stage seconds=1 peak_rss=1 stages=0"),
        (True, 1, "stage seconds=1 peak_rss=1 stages=1.5"),
        (False, 1, "stage update_s=1 query_s=1 peak_rss=1 stages=2"),
        (True, 1, "latency slowest_s=1 p999_s=1 op=3"),
    ],
)
def test_an_optional_value_that_cannot_be_true_breaks_the_protocol(mixed, earlier, line):
    reports = Reports(4, mixed, int(mixed), baseline_rss=1, construct_s=1, finished=earlier)
    with pytest.raises(ProtocolError):
        reports.add(f"cfbench {line}".encode())


def test_a_stream_without_operations_is_run_and_read_back(lab):
    lab.configure("honest", entry="mixed = true", graphs=["grid:rows=3,cols=3,p=0"])
    assert "there is no query" in lab.run("--workload", "window:events=5").stderr
    assert [(record.status, record.stages) for record in lab.records()] == [("ok", ())]


def test_another_generator_makes_another_run(lab, monkeypatch):
    lab.configure("honest", top='workloads = "churn:ops=30"', entry="mixed = true")
    lab.run()
    monkeypatch.setattr("cfbench.workloads.kinds.churn.Churn.version", "other")
    assert "generator has changed" in lab.run().stderr and len(lab.records()) == 2


@pytest.mark.parametrize(("batches", "slow_rows"), [(False, 1), (True, 5)])
def test_a_spike_counts_only_if_it_recurs(tmp_path, monkeypatch, batches, slow_rows):
    """Every call costs 1 s to time. Row 50 takes 7 s more, and in each pass another row 100."""
    stalls, reported = [500, 900], []

    class Scripted:
        def __init__(self, n):
            self.done, self.stall = 0, stalls.pop()

        insert_many = len

        def seconds_for(self, rows):
            assert len(np.unique(rows[:, 0])) <= 1
            span = range(self.done, self.done + len(rows))
            self.done += len(rows)
            return 1.0 + 7 * (50 in span) + 100 * (self.stall in span)

    spec = parse_workload("churn:ops=3000,batch=5")
    source = open_input(spec, GraphSpec(GRID), tmp_path)
    workload = make_workload(spec, source, tmp_path).workload
    monkeypatch.setattr(latency, "report", lambda event, **values: reported.append(values))
    latency.measure_latency(Scripted, workload, None, batches)
    # Five rows of 3,000 are more than 0.1% of them, and one is less.
    assert (
        reported[0].items() >= {"slowest_s": 7, "p999_s": 7 * batches, "batch": slow_rows}.items()
    )
