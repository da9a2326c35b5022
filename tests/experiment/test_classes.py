"""A user's Python class as a backend."""

import shutil
from pathlib import Path

import pytest

from cfbench.experiment.classes import ClassEntry
from cfbench.experiment.records import log_path
from cfbench.experiment.sources import users_files
from cfbench.paths import CONFIGS

SMALL = ("--graph", "grid:rows=7,cols=7,p=0.7", "--stages", 2, "--queries", 50)

BATCHES = """
from example import Mine as Single

class Many:
    def __init__(self, n):
        self.graph = Single(n)
    def insert_many(self, edges):
        [self.graph.insert(*edge) for edge in edges.tolist()]
    def delete_many(self, edges):
        [self.graph.delete(*edge) for edge in edges.tolist()]
    def connected_many(self, pairs):
        return [self.graph.connected(*pair) for pair in pairs.tolist()]

class Apply:
    def __init__(self, n):
        graph = Single(n)
        self.calls = graph.insert, graph.delete, graph.connected
    def apply(self, ops):
        return [bool(self.calls[op](u, v)) for op, u, v in ops.tolist()]
"""


@pytest.fixture
def run(lab):
    """Runs a backend of mine.py, whose text is given. It may import the shipped example."""
    lab.add_example()

    def run(text, *flags, backend="mine.py:Mine"):
        (lab.folder / "mine.py").write_text(text)
        return lab.cfbench("run", *SMALL, "--backend", backend, *flags)

    return run


def test_a_class_is_measured_through_whichever_calls_it_has(lab, run):
    backends = "example.py:Mine,./mine.py:Many,mine.py:Apply"
    workloads = ("--workload", "staged", "--workload", "churn:ops=120,batch=4")
    result = run(BATCHES, *workloads, backend=backends)
    assert result.exit_code == 0, result.output
    assert [record.status for record in lab.records()] == ["ok"] * 6
    timed = {r.backend.name: r.latency.per for r in lab.records() if r.latency}
    assert timed == {
        "example.py:Mine": "operation",
        "mine.py:Many": "batch",
        "mine.py:Apply": "batch",
    }


def test_its_memory_is_its_own_and_is_limited(lab, run):
    text = "class Mine(__import__('example').Mine):\n  def __init__(self, n):\n"
    text += "    super().__init__(n); self.ballast = b'x' * (n << 20)"
    run(text)
    assert lab.records()[0].peak_bytes / 2**20 == pytest.approx(49, abs=2)
    run(text, "--force", "--memory-limit", "60M")
    assert lab.statuses() == {"mine.py:Mine": "out_of_memory"}


def test_the_totals_stand_if_only_the_timing_of_single_operations_meets_a_limit(lab, run):
    text = "import sys\nfrom example import Mine\nif len(sys.argv) == 3: raise MemoryError"
    assert "no time for single operations" in run(text, "--workload", "churn:ops=30").stderr
    (record,) = lab.records()
    assert (record.status, record.operations, record.latency) == ("ok", 30, None)


def test_an_edit_to_an_imported_module_is_measured_afresh(lab, run):
    text = "import example\nclass Mine(example.Mine):\n  def connected(self, u, v):\n"
    text += "    import lazy; return lazy.same(self.label[u], self.label[v])"
    (lab.folder / "lazy.py").write_text("def same(a, b): return a == b")
    assert run(text).exit_code == 0
    assert "loads: example.py, lazy.py, mine.py." in run(text).stderr
    (lab.folder / "lazy.py").write_text("def same(a, b): return a >= b")
    assert "would repeat 1 finished run, since the code" in run(text, "--dry-run").stderr
    assert "the code of mine.py:Mine has changed" in run(text).stderr
    assert [record.status for record in lab.records()] == ["ok", "wrong"]


def test_after_an_edit_is_undone_the_table_shows_the_code_as_it_is(lab, run):
    text = "from example import Mine\n"
    run(text)
    run(text + "Mine.connected = lambda *_: True")
    assert "other code of mine.py:Mine was measured later" in run(text).stderr
    rows = [line for line in lab.cfbench("table").stdout.splitlines() if "| mine.py" in line]
    assert [("| ok" in row, "earlier code" in row) for row in rows] == [
        (True, False),
        (False, True),
    ]
    assert "skipped 1" in run(text).stderr


@pytest.mark.parametrize(
    ("origin", "installer", "is_covered"),
    [
        ('{"url": "file:///src", "dir_info": {}}', "pip", True),
        ('{"url": "file:///src", "dir_info": {"editable": true}}', "pip", False),
        ('{"url": "file:///src", "dir_info": {}}', "conda", False),
        (None, "pip", False),
    ],
)
def test_a_package_installed_from_a_folder_is_the_users(
    tmp_path, monkeypatch, origin, installer, is_covered
):
    monkeypatch.setattr("site.getsitepackages", lambda: [str(tmp_path)])
    module, info = tmp_path.resolve() / "fast.py", tmp_path / "fast-1.dist-info"
    module.touch()
    info.mkdir()
    (info / "RECORD").write_text("fast.py,,\n")
    (info / "INSTALLER").write_text(installer)
    if origin:
        (info / "direct_url.json").write_text(origin)
    assert users_files([module]) == ({module} if is_covered else set())


def test_an_edit_to_a_module_that_only_a_large_graph_loads_is_seen(lab, run):
    text = "import example\nclass Mine(example.Mine):\n  def __init__(self, n):\n"
    text += "    super().__init__(n); n > 10 and __import__('late')"
    (lab.folder / "late.py").write_text("")
    run(text)
    assert "skipped 1" in run(text).stderr
    (lab.folder / "late.py").write_text("1 / 0")
    assert "late.py has changed" in run(text).stderr
    assert lab.statuses() == {"mine.py:Mine": "crashed"}


@pytest.mark.parametrize(
    ("text", "cause", "logged"),
    [
        ("print('so far', end='')\n{}[7]", "KeyError: 7", 'mine.py", line 2'),
        (
            "class Mine(int):\n  insert = delete = connected = print",
            "connected returned None for the ends of an edge",
            "return True or False",
        ),
        (
            "class Mine(int):\n  def apply(self, ops): print('so far')",
            "apply returned None for 2 rows",
            "so far",
        ),
    ],
)
def test_a_broken_class_leaves_a_log(lab, run, text, cause, logged):
    result = run(text)
    (record,) = lab.records()
    log = log_path(lab.folder / "results", record.key)
    assert result.exit_code == 1 and cause in record.cause
    assert str(log.relative_to(lab.folder)) in result.stderr and logged in log.read_text()


def test_a_config_finds_a_class_from_its_own_folder_and_within_its_package(lab):
    package = lab.folder / "elsewhere" / "package"
    package.mkdir(parents=True)
    shutil.copy(CONFIGS / "external" / "mine.py", package / "example.py")
    (package / "__init__.py").touch()
    (package / "mine.py").write_text("from .example import Mine")
    (package.parent / "c.toml").write_text('backends = ["package/mine.py:Mine"]')
    assert lab.cfbench("run", *SMALL, "--config", "elsewhere/c.toml").exit_code == 0
    assert lab.statuses() == {"package/mine.py:Mine": "ok"}


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        ("mine.py:Mien", "mine.py has no class Mien; did you mean 'Mine'?"),
        ("mine.py:Bare", "Bare has no method insert(u, v)"),
        ("mine.py:Mine:limt=8", "Mine(n, limt=8) does not fit Mine(n, limit=1)"),
        ("mine.py:Mine:8", "'8' is no parameter"),
        ("mine.py:Mine:limit={1..99999}", "sweeps over 10,000 backends"),
    ],
)
def test_a_mistyped_class_is_refused_before_any_run(lab, run, backend, message):
    text = "Bare = int\nclass Mine:\n  def __init__(self, n, limit=1): ..."
    result = run(text, backend=f"example.py:Mine,{backend}")
    assert result.exit_code == 1 and message in result.stderr
    assert lab.records() == []


def test_parameters_are_swept_and_a_class_gives_a_label_and_counters(lab, run):
    text = """
import example
class Mine:
    label = "My \\x1b[1mforest"
    def __init__(self, n, limit, mode):
        assert mode == "Fast"
        graph, self.limit = example.Mine(n), limit
        self.insert, self.delete, self.connected = graph.insert, graph.delete, graph.connected
    def counters(self):
        return {"twice the limit": 2 * self.limit}
"""
    result = run(text, backend="mine.py:Mine:mode=Fast,limit={8,1k},example.py:Mine")
    assert result.exit_code == 0, result.output
    assert {r.backend.name: (r.backend.label, r.counters) for r in lab.records()} == {
        "mine.py:Mine:limit=8,mode=Fast": (
            "My forest (limit=8, mode=Fast)",
            {"twice_the_limit": 16},
        ),
        "mine.py:Mine:limit=1k,mode=Fast": (
            "My forest (limit=1k, mode=Fast)",
            {"twice_the_limit": 2000},
        ),
        "example.py:Mine": ("example.py:Mine", {}),  # its `label` is a list
    }


def test_a_parameter_has_the_type_that_it_looks_like():
    texts = ["8", "1e3", "1.0", "-0.5", "True", "none", "a.txt"]
    entry = ClassEntry(Path(), "Mine", tuple((f"key{i}", text) for i, text in enumerate(texts)))
    assert repr(list(entry.parameters().values())) == "[8, 1000, 1.0, -0.5, True, None, 'a.txt']"


@pytest.mark.parametrize("workload", ["staged", "churn:ops=300"])
def test_a_crash_names_its_operation(lab, run, workload):
    text = """
import example
class Mine(example.Mine):
    deletions = 0
    def delete(self, u, v):
        self.deletions += 1
        if self.deletions == 40:
            raise SystemError(f"\\x1b[31m{u} {v}\\x1b]0;title\\x07")
        super().delete(u, v)
"""
    result = run(text, "--workload", workload)
    (record,) = lab.records()
    lab.cfbench("workload", *SMALL, "--workload", workload, "--text")
    lines = (lab.folder / "workload" / "workload.txt").read_text().splitlines()
    number = [i for i, line in enumerate(lines) if line[0] == "-"][39]
    _, u, v = lines[number].split()
    expected = f"in operation {number}, delete({u}, {v}), exit status 1: SystemError: {u} {v}"
    assert record.cause == expected and expected in result.stderr
    assert "\x1b" not in log_path(lab.folder / "results", record.key).read_text()
