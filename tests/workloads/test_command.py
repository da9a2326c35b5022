import pytest

from cfbench.workloads.workload import open_workload

GRID = "grid:rows=12,cols=12"


@pytest.mark.parametrize(
    "arguments",
    [
        f"{GRID} --workload churn:ops=200k,batch=3",
        f"--graph {GRID} --workload window:events=20",
        "--workload path:vertices=100001,ops=300",
    ],
)
def test_the_text_replays_as_the_same_bytes(command, tmp_path, arguments):
    command(f"{arguments} --seed 4 --out first")
    command(f"{arguments} --seed 4 --out first --text")
    command("first/workload.txt --workload replay --out again")
    for name in ("workload.bin", "answers.bin"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "again" / name).read_bytes()
    lines = (tmp_path / "first" / "workload.txt").read_text().splitlines()
    answers = bytes(int(line.split()[3]) for line in lines if line[0] == "?")
    assert answers == (tmp_path / "first" / "answers.bin").read_bytes()
    assert len(list((tmp_path / "first").iterdir())) == 3


def test_the_two_oracles_agree_on_a_staged_workload(command, tmp_path):
    assert "queries: 300\n" in command(f"{GRID} --stages 3 --queries 50")
    command(f"{GRID} --stages 3 --queries 50 --text")
    command("workload/workload.txt --workload replay --text --out again")
    assert len(open_workload(tmp_path / "workload" / "workload.bin").stages) == 6
    text = (tmp_path / "workload" / "workload.txt").read_text()
    assert text == (tmp_path / "again" / "workload.txt").read_text()


def test_a_text_that_is_cut_down_replays_with_a_warning(command, tmp_path):
    command(f"{GRID} --workload churn:ops=30 --text")
    lines = (tmp_path / "workload" / "workload.txt").read_text().splitlines(True)
    (tmp_path / "cut.txt").write_text("".join(lines[:-1]))
    assert "but the file lists 107; it may be cut short" in command("cut.txt --workload replay")
    # Its first graph may be cut too, and one query is enough.
    for kept, build in ((lines[1:4] + lines[-1:], 3), (["? 0 1 0\n"], 0)):
        (tmp_path / "cut.txt").write_text("".join(lines[:1] + kept))
        assert f"build: {build}\n" in command("cut.txt --workload replay --force")


def test_no_file_is_replaced_unasked(command, tmp_path):
    command(f"{GRID} --workload churn:ops=30")
    before = (tmp_path / "workload" / "workload.bin").read_bytes()
    assert "--force" in command(f"{GRID} --workload churn:ops=60", status=1)
    command(f"{GRID} --workload churn:batch=9999 --force", status=1)
    assert (tmp_path / "workload" / "workload.bin").read_bytes() == before
    assert "deletions: 20\n" in command(f"{GRID} --workload churn:ops=60 --force")


def test_a_graph_is_asked_for(command):
    assert "name one" in command("--workload churn", status=1)


@pytest.mark.parametrize(
    "arguments",
    [
        "--workload path:vertices=10,ops=2000M",
        "--workload path:vertices=2000M,ops=3",
        "--workload cliques:count=2,size=40k",
        f"{GRID} --workload churn:ops=2000M",
        f"{GRID} --workload window:events=9,queries=0.999999",
        "huge.txt --workload replay",
    ],
)
def test_what_would_not_fit_in_memory_is_refused_at_once(command, tmp_path, monkeypatch, arguments):
    header = "# cfbench workload: vertices=2000000000 operations=2 build=0"
    (tmp_path / "huge.txt").write_text(f"{header}\n+ 0 1\n- 0 1\n")
    monkeypatch.setattr("cfbench.workloads.stream.allocatable_memory", lambda: 2**31)
    assert "of memory, and 2 GiB is free" in command(arguments, status=1)
    assert not (tmp_path / "workload").exists()


def test_an_allocation_that_fails_all_the_same_is_no_traceback(command, monkeypatch):
    monkeypatch.setattr("cfbench.workloads.make.write_expected", lambda *_: bytearray(2**60))
    assert "does not fit in memory" in command("--workload path:vertices=9,ops=30", status=1)


def test_one_workload_is_written_at_a_time(command):
    assert "names 2 workloads" in command("--workload path:ops={3,6}", status=1)
