"""`cfbench run` as a user sees it: statuses, resuming, repeats and flags."""

import json
import platform

import pytest

from cfbench.connectivity.registry import PAPER_BACKENDS
from cfbench.experiment.run import anonymous
from cfbench.paths import CONFIGS


def test_the_papers_backends_run_by_default_and_are_right(lab):
    result = lab.cfbench(
        "run", "--graph", "grid:rows=12,cols=12,p=0.7", "--queries", 300, "--stages", 3
    )
    assert result.exit_code == 0, result.output
    assert lab.statuses() == dict.fromkeys(PAPER_BACKENDS, "ok")
    for record in lab.records():
        assert [stage.kind for stage in record.stages] == ["insert"] * 3 + ["delete"] * 3
        assert sum(stage.updates for stage in record.stages) == 2 * record.graph.edges > 0
        assert min(record.construct_s, record.delete_s, record.query_s) > 0
        assert record.peak_rss >= record.baseline_rss > 0
        assert 0 < record.counters["nontree_deletions"] < record.counters["deletions"]
        assert record.counters["deletions"] == record.graph.edges
        assert record.counters["height"] > 0  # of the full graph, and not of the last
        assert record.backend.label in result.stdout
    assert lab.leftovers() == []


def test_the_shipped_external_example_works(lab):
    config = CONFIGS / "external" / "recompute.toml"
    flags = ("--graph", "grid:rows=9,cols=9", "--queries", 100, "--backend", "recompute")
    assert lab.cfbench("run", "--config", config, *flags).exit_code == 0
    assert lab.statuses() == {"recompute": "ok"}
    assert "recompute,ok" in lab.cfbench("table", "--format", "csv").stdout


@pytest.mark.parametrize(
    ("action", "status", "cause", "stages"),
    [
        ("fail", "crashed", "exit status 1: cannot parse workload on HOST", 2),
        ("abort", "crashed", "killed by SIGKILL", 2),
        ("quit", "crashed", "after 2 of 4 stages", 2),
        ("babble", "crashed", "not a line of the protocol", 2),
        ("forget", "crashed", "query_s is missing", 2),
        ("restart", "crashed", "'ready' where stage was due", 2),
        ("lie", "wrong", "in stage 3, operation ", 4),
    ],
)
def test_a_failure_is_recorded_and_the_sweep_goes_on(lab, action, status, cause, stages):
    lab.configure(action, "honest")
    result = lab.run()
    assert result.exit_code == 1
    assert lab.statuses() == {action: status, "honest": "ok"}
    failed = lab.records()[0]
    assert cause in failed.cause and cause in result.stderr
    assert len(failed.stages) == stages
    assert status in result.stdout


@pytest.mark.parametrize(("action", "status"), [("compile-once", "ok"), ("compile", "crashed")])
def test_a_run_that_compiled_is_not_taken_as_a_measurement(lab, action, status):
    lab.configure(action)
    lab.run()
    assert (lab.actions(), lab.statuses()) == ([action] * 2, {action: status})


def test_answers_count_to_the_last_and_are_never_those_of_an_earlier_run(lab):
    lab.configure("honest", "mute", "slip")
    lab.run()
    assert lab.statuses() == {"honest": "ok", "mute": "wrong", "slip": "wrong"}


def test_a_missing_program_is_a_crash(lab):
    lab.configure("honest", top='external.absent.command = ["./no-such-program"]')
    assert lab.run("--backend", "absent").exit_code == 1
    assert "cannot start ./no-such-program" in lab.records()[0].cause


@pytest.mark.parametrize(
    ("action", "flags", "status"),
    [
        ("hang", ("--timeout", 2), "timeout"),
        ("hog", ("--memory-limit", "100M"), "out_of_memory"),  # it is the child that is large
    ],
)
def test_a_limit_is_a_result_and_ends_the_whole_process_tree(lab, action, flags, status):
    lab.configure(action, "honest")
    assert lab.run(*flags).exit_code == 0
    assert lab.statuses() == {action: status, "honest": "ok"}
    assert len(lab.records()[0].stages) == 2
    lab.wait_for_end(lab.hanging())


def test_a_failed_allocation_is_out_of_memory(lab):
    lab.configure("give-up")
    assert lab.run().exit_code == 0
    assert lab.statuses() == {"give-up": "out_of_memory"}


def test_other_output_is_ignored_and_progress_is_quiet_off_a_terminal(lab):
    lab.configure("chatter")
    lab.run()
    result = lab.run("--force")
    assert (result.exit_code, result.stderr) == (0, "")
    assert lab.records()[0].counters == {"swaps": 2**60 + 1}


def test_only_unfinished_runs_are_repeated(lab):
    lab.configure("honest", "fail", "give-up")
    lab.run()
    again = lab.run()
    assert lab.actions()[3:] == ["fail"]
    assert "skipped 2" in again.stderr and "honest" in again.stdout
    lab.run("--force")
    assert lab.actions()[4:] == ["honest", "fail", "give-up"]
    assert len(lab.records()) == 3


@pytest.mark.parametrize(
    ("flag", "tight", "ample"), [("--timeout", 0.01, 60), ("--memory-limit", "1M", "1G")]
)
def test_a_run_that_met_a_limit_is_repeated_only_under_a_higher_one(lab, flag, tight, ample):
    lab.configure("dawdle")
    lab.run(flag, tight)
    (first,) = lab.records()
    lab.run(flag, tight)
    assert first.status != "ok" and lab.records() == [first]
    lab.run(flag, ample)
    assert lab.statuses() == {"dawdle": "ok"}


def test_other_parameters_code_or_machines_make_other_records(lab, monkeypatch):
    lab.configure("honest")
    lab.run()
    lab.run("--seed", 1)
    lab.run("--queries", 0)
    lab.configure("honest", entry='env = { TUNED = "1" }')
    lab.run()
    monkeypatch.setattr(platform, "node", lambda: "elsewhere")
    lab.run()
    assert [record.status for record in lab.records()] == ["ok"] * 5


def test_a_rebuilt_program_is_measured_afresh(lab):
    lab.configure("honest", top='external.script.command = ["python3", "script.py"]')
    for edition in ("# first", "# first", "# second"):
        source = (CONFIGS / "external" / "recompute.py").read_text()
        (lab.folder / "script.py").write_text(source + edition)
        lab.run("--backend", "script")
    assert len({record.backend.code_version for record in lab.records()}) == 2


def test_a_damaged_record_is_named_and_made_again(lab):
    lab.configure("honest")
    lab.run()
    (path,) = lab.folder.glob("results/records/*")
    path.write_text(path.read_text()[:100])
    assert path.name in lab.run().stderr
    assert lab.statuses() == {"honest": "ok"}


def test_repeats_are_interleaved_over_one_workload(lab):
    lab.configure("a", "b", top="repeats = 3")
    lab.run("--repeats", 2)
    assert lab.actions() == ["a", "b", "a", "b"]
    assert [record.repeat for record in lab.records()] == [0, 0, 1, 1]
    assert len({launch["workload"] for launch in lab.launches()}) == 1


def test_threads_and_batch_sizes_multiply_only_parallel_backends(lab):
    ways = 'threads = [1, 2]\nbatch_size = [7, "stage"]'
    lab.configure("wide", top=ways, entry="parallel = true")
    lab.run()
    seen = [(run["CFBENCH_THREADS"], run["CFBENCH_BATCH_SIZE"]) for run in lab.launches()]
    assert seen == [("1", "7"), ("1", "0"), ("2", "7"), ("2", "0")]
    recorded = [(r.parameters.threads, r.parameters.batch_size) for r in lab.records()]
    assert recorded == [(1, 7), (1, None), (2, 7), (2, None)]
    lab.configure("narrow", top=ways)
    assert "only parallel backends" in lab.run("--threads", 4).stderr
    assert (lab.actions()[4:], lab.records()[-1].parameters.threads) == (["narrow"], 1)


def test_tuning_variables_come_only_from_the_entry(lab, monkeypatch):
    unwanted = ("MALLOC_TRIM_THRESHOLD_", "MKL_NUM_THREADS", "CFBENCH_BATCH_SIZE")
    for name in (*unwanted, "GLIBC_TUNABLES", "LICENCE_FILE"):
        monkeypatch.setenv(name, "1")
    lab.configure("honest", entry='env = { GLIBC_TUNABLES = "glibc.malloc.hugetlb=1" }')
    lab.run()
    (seen,) = lab.launches()
    assert (seen["GLIBC_TUNABLES"], seen["LICENCE_FILE"]) == ("glibc.malloc.hugetlb=1", "1")
    assert not seen.keys() & unwanted


def test_names_stay_text_and_records_name_no_path_or_host(lab):
    (lab.folder / "mine.txt").write_text("1 2\n2 3\n")
    names = ["a_b&c $1 <b>", "=1+1", "../x", "; touch injected"]
    lab.configure(*names, "fail", graphs=[str(lab.folder / "mine.txt")])
    lab.run()
    assert lab.statuses() == dict.fromkeys(names, "ok") | {"fail": "crashed"}
    assert len(list(lab.folder.glob("results/**/*.json"))) == 5
    assert not (lab.folder / "injected").exists()
    for path in lab.folder.glob("results/records/*"):
        record = json.loads(path.read_text())
        assert str(lab.folder) not in path.read_text()
        assert platform.node() not in (record["machine"]["id"], *record["cause"].split())


def test_paths_in_a_cause_are_cut_to_their_last_part():
    cause = "no '/home/ann/My Data/g.txt' or C:\\Users\\ann\\x.dll at /usr/lib/y.so:12, 1/2 and/or"
    assert anonymous(cause) == "no 'g.txt' or x.dll at y.so:12, 1/2 and/or"


def test_a_broken_graph_file_does_not_stop_the_other_graphs(lab):
    (lab.folder / "broken.txt").write_text("")
    lab.configure("honest", graphs=["broken.txt", "grid:rows=3,cols=3,p=0"])
    result = lab.run()
    assert result.exit_code == 1 and "broken.txt" in result.stderr
    assert [(record.graph.edges, record.status) for record in lab.records()] == [(0, "ok")]


def test_a_dry_run_tells_the_plan_and_writes_nothing(lab, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    result = lab.cfbench("run", "--config", "paper", "--dry-run", "--memory-limit", "16G")
    assert result.exit_code == 0 and not any(lab.folder.iterdir())
    rows = {tuple(line.split()[:2]): line for line in result.stdout.splitlines()}
    assert rows["FR", "hdt"].endswith("will not fit") and rows["YT", "cf-lca"].endswith("fits")
    assert ("ORK", "3,072,627") in rows
    assert "Runs: 64," in result.stdout and "GiB" in result.stdout.split("Download: ")[1]


def test_a_dry_run_knows_what_is_done(lab):
    lab.configure("honest")
    lab.run()
    assert "Runs: 2, of which 1 are done" in lab.run("--dry-run", "--repeats", 2).stdout
    assert "0 are done" in lab.run("--dry-run", "--force").stdout
    assert len(lab.actions()) == 1
