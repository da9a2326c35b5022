import pytest
from click.testing import CliRunner

from cfbench.cli.main import main
from cfbench.workloads.workload import open_workload

GRID = "grid:rows=12,cols=12"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(main, ["workload", *line.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke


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


def test_a_text_that_is_cut_short_is_refused(command, tmp_path):
    command(f"{GRID} --workload churn:ops=30 --text")
    lines = (tmp_path / "workload" / "workload.txt").read_text().splitlines(True)
    (tmp_path / "cut.txt").write_text("".join(lines[:-1]))
    assert "line 1: the header counts" in command("cut.txt --workload replay", status=1)


def test_no_file_is_replaced_unasked(command, tmp_path):
    command(f"{GRID} --workload churn:ops=30")
    before = (tmp_path / "workload" / "workload.bin").read_bytes()
    assert "--force" in command(f"{GRID} --workload churn:ops=60", status=1)
    command(f"{GRID} --workload churn:batch=9999 --force", status=1)
    assert (tmp_path / "workload" / "workload.bin").read_bytes() == before
    assert "deletions: 20\n" in command(f"{GRID} --workload churn:ops=60 --force")


def test_a_graph_is_asked_for(command):
    assert "name one" in command("--workload churn", status=1)
