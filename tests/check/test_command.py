"""`cfbench check` on classes and built-in backends, and the commands that failures print."""

import re
from pathlib import Path

import pytest

from cfbench.experiment.records import read_records

BATCHES = """
from buggy import Forest

class Many:
    def __init__(self, n):
        self.forest = Forest(n, "nontree")
    def insert_many(self, edges):
        [self.forest.insert(*edge) for edge in edges.tolist()]
    def delete_many(self, edges):
        [self.forest.delete(*edge) for edge in edges.tolist()]
    def connected_many(self, pairs):
        return [self.forest.connected(*pair) for pair in pairs.tolist()]

class Apply:
    def __init__(self, n):
        forest = Forest(n, "nontree")
        self.calls = forest.insert, forest.delete, forest.connected
    def apply(self, ops):
        return [bool(self.calls[op](u, v)) for op, u, v in ops.tolist()]

class OnlyInBatches(Forest):
    def delete_many(self, edges):
        [self.delete(*edge) for edge in edges[:2].tolist()]

class Shared(Forest):
    instances = []
    def connected(self, u, v):
        if self not in self.instances:
            self.instances.append(self)
        return super().connected(u, v) or len(self.instances) > 1
"""


def operations(output):
    return re.findall(r"^[-+?] .*", output, re.MULTILINE)


def run_printed_test(shell, output):
    Path("printed.py").write_text(f"{output.partition('As a test:')[2].partition('The stream')[0]}")
    name = re.search(r"def (test_\w+)", output)[1]
    return shell(f"python -B -c 'import printed; printed.{name}()'")


@pytest.mark.parametrize(
    "words", [["mine.py:Mine"], ["cf-lca"], ["static", "--threads", "2"]], ids=" ".join
)
def test_a_sound_backend_passes_and_is_told_what_was_tried(cfbench, words):
    result = cfbench("check", *words, "--seconds", 1, "--seed", 7)
    assert result.exit_code == 0, result.output
    assert re.match(rf"{words[0]} passed [\d,]+ streams of seed 7", result.stdout)


def test_a_wrong_answer_becomes_a_file_a_test_and_a_command(cfbench, shell):
    result = cfbench("check", "buggy.py:Forest:bug=nontree", "--out", "my bug.txt")
    assert result.exit_code == 1 and len(operations(result.stdout)) == 6
    assert Path("my bug.txt").read_text() in result.stdout
    assert "AssertionError" in run_printed_test(shell, result.stdout).stderr
    again = shell(result.stdout.splitlines()[-1])
    assert again.returncode == 1 and operations(again.stdout) == operations(result.stdout)

    backends = "buggy.py:Forest:bug=nontree,buggy.py:Forest"
    cfbench("run", "--graph", "my bug.txt", "--workload", "replay", "--backend", backends)
    assert [record.status for record in read_records(Path("results"))] == ["wrong", "ok"]

    Path("buggy.py").write_text(Path("buggy.py").read_text().replace('"nontree"', '"fixed"'))
    assert run_printed_test(shell, result.stdout).returncode == 0
    assert cfbench("check", "buggy.py:Forest:bug=nontree", "--from", "my bug.txt").exit_code == 0


@pytest.mark.parametrize(
    ("name", "call"),
    [("Many", "connected_many"), ("Apply", "apply"), ("OnlyInBatches", "delete_many")],
)
def test_the_printed_test_makes_the_calls_that_the_class_has(cfbench, shell, name, call):
    Path("sub").mkdir()
    Path("buggy.py").rename("sub/buggy.py")
    Path("sub/my-batches.py").write_text(BATCHES)
    result = cfbench("check", f"sub/my-batches.py:{name}")
    assert f"graph.{call}(np.array(" in result.stdout
    assert "AssertionError" in run_printed_test(shell, result.stdout).stderr


@pytest.mark.parametrize(
    ("bug", "said"),
    [
        ("raises", "In operation 4, delete("),
        ("exits", "In operation 4, delete("),
        ("dies", "Killed by SIGTERM."),
        ("hangs", "It made no progress for 2 s."),
    ],
)
def test_a_crash_or_a_hang_is_shrunk_too(cfbench, bug, said):
    result = cfbench("check", f"buggy.py:Forest:bug={bug}", "--timeout", 2)
    assert result.exit_code == 1 and said in result.stdout
    assert [line[0] for line in operations(result.stdout)] == list("+++-")
    assert "class_adapter" not in result.stdout


def test_a_dependence_on_the_order_of_ends_is_named_and_can_be_allowed(cfbench):
    result = cfbench("check", "buggy.py:Forest:bug=order", "--out", "bug.txt")
    assert "names its larger end first" in result.stdout
    again = ("check", "buggy.py:Forest:bug=order", "--from", "bug.txt")
    assert (cfbench(*again).exit_code, cfbench(*again, "--ordered").exit_code) == (1, 0)


@pytest.mark.parametrize("query", ["", "? 0 1\n"])
def test_a_pass_without_a_query_says_so(cfbench, query):
    Path("stream.txt").write_text("+ 0 1\n" + query)
    result = cfbench("check", "buggy.py:Forest", "--from", "stream.txt")
    assert result.exit_code == 0 and ("no answer was checked" in result.stdout) == (not query)


def test_a_failure_that_needs_an_earlier_instance_is_not_passed_off_as_shrunk(cfbench):
    Path("batches.py").write_text(BATCHES)
    result = cfbench("check", "batches.py:Shared")
    assert result.exit_code == 1 and "did not fail again in a fresh process" in result.stdout


def test_shrinking_that_is_stopped_says_so(cfbench):
    result = cfbench("check", "buggy.py:Forest:bug=nontree", "--shrink-seconds", "1e-6")
    assert result.exit_code == 1 and "Shrinking did not finish" in result.stdout


def test_an_interrupted_search_is_neither_a_pass_nor_a_failure(cfbench, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cfbench.check.player.Player.play", interrupt)
    result = cfbench("check", "mine.py:Mine")
    assert (result.exit_code, result.stdout) == (130, "")


def test_a_small_class_needs_no_compiler(cfbench, shell):
    result = shell("CFBENCH_CACHE_DIR=empty cfbench check buggy.py:Forest:bug=stale")
    assert len(operations(result.stdout)) == 5
    assert not [path for path in Path("empty").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["cf-lcb"], "did you mean 'cf-lca'"),
        (["buggy.py:Forrest"], "did you mean 'Forest'"),
        (["cf-lca,hdt"], "check one at a time"),
        (["hdt", "--threads", 2], "runs on one thread"),
        (["hdt", "--seconds", 0], "is not a duration"),
        (["hdt", "--from", "absent.bin"], "Cannot read absent.bin"),
        (["hdt", "--out", "mine.py"], "mine.py exists and is no workload"),
        (["hdt", "--out", "absent/bug.txt"], "There is no folder absent"),
        (["broken.py:Mine"], "did not start: exit status 1: ModuleNotFoundError"),
        (["absent", "--config", "c.toml"], "cannot start ./absent"),
    ],
)
def test_bad_input_is_refused(cfbench, words, message):
    Path("broken.py").write_text("import absent")
    Path("c.toml").write_text('[external.absent]\ncommand = ["./absent"]')
    result = cfbench("check", *words)
    assert result.exit_code and message in result.stderr and not result.stdout


@pytest.mark.parametrize(
    ("bug", "workload", "length"), [("nontree", "churn:ops=900", 6), ("raises", "staged", 4)]
)
def test_the_commands_that_a_failed_run_prints_work(cfbench, shell, bug, workload, length):
    Path("sub").mkdir()
    Path("buggy.py").rename("sub/buggy.py")
    Path("sub/c.toml").write_text(f'backends = ["buggy.py:Forest:bug={bug}"]\nqueries = 50')
    flags = ("--config", "sub/c.toml", "--graph", "gnm:n=20,m=40", "--workload", workload)
    write, check = re.findall(r"^ +(cfbench .*)", cfbench("run", *flags).stderr, re.MULTILINE)
    assert shell(write).returncode == 0
    assert len(operations(shell(check).stdout)) == length

    (log,) = Path("results/logs").iterdir()
    debugged = shell(log.read_text().splitlines()[-1], typed="continue\nquit\n")
    assert "cfbench built" in debugged.stdout and "(Pdb)" in debugged.stdout
