import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cfbench
from cfbench.connectivity.registry import BACKENDS, PAPER_BACKENDS
from cfbench.experiment.backends import Builtin
from cfbench.experiment.plan import plan_suite
from cfbench.experiment.suite import load_suite, shipped_suites
from cfbench.graphs.spec import is_generator


@pytest.mark.parametrize("name", shipped_suites())
def test_every_run_of_a_shipped_suite_has_an_estimate(name, tmp_path):
    plan = plan_suite(load_suite(name), tmp_path, [])
    assert plan.runs and all(run.seconds and run.memory_bytes for run in plan.runs)


def test_the_suites_are_what_they_say(tmp_path):
    assert all(is_generator(spec.source) for spec in load_suite("smoke").graphs)
    paper = plan_suite(load_suite("paper"), tmp_path, [])
    assert len({graph.paper for graph in paper.graphs} - {None}) == 16
    laptop = plan_suite(load_suite("laptop"), tmp_path, [])
    assert max(run.memory_bytes for run in laptop.runs) < 14e9


def test_flags_override_a_suite():
    suite = load_suite("smoke", ["NY"], {}, backends=("HDT", "hdt"), queries=0, seed=None)
    assert ([spec.source for spec in suite.graphs], suite.backends) == (["NY"], ("hdt",))
    assert {planned.parameters.queries for planned in suite.runs(suite.tasks()[0])} == {0}
    assert load_suite(None, ["NY"]).backends == PAPER_BACKENDS
    assert load_suite(None, ["NY"]).limits().timeout_s == 24 * 3600


@pytest.mark.parametrize(
    "graphs", [("--graph", "a.txt", "b.txt"), ("--graph=a.txt", "b.txt"), ("--graph", "*.txt")]
)
def test_several_graphs_and_backends_may_follow_one_flag(lab, graphs):
    for name in ("a.txt", "b.txt"):
        (lab.folder / name).write_text("1 2\n")
    lab.configure("x", "y", "x,z")
    lab.run(*graphs, "--backend", "y, x", "--backend", "x,z")
    runs = [(record.graph.name, record.backend.name) for record in lab.records()]
    assert runs == [(graph, backend) for graph in "ab" for backend in ("y", "x", "x,z")]


@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--repeats 2 --repeats 3", "--repeats takes one value, but was given 2 times"),
        ("--workload churn --queries 5", "affect only the workload staged"),
        ("--workload path --graph NY", "--graph has no effect"),
    ],
)
def test_no_flag_is_dropped_in_silence(lab, flags, warning):
    result = lab.cfbench("run", "--dry-run", *flags.split())
    assert result.exit_code == 0 and warning in result.stderr


@pytest.mark.parametrize("command", ["list", "run --dry-run", "run --dry-run --config streams"])
def test_the_output_fits_80_columns(lab, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    assert 40 < max(map(len, lab.cfbench(*command.split()).stdout.splitlines())) <= 80


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_is_read_as_people_save_it_with_paths_from_its_folder(tmp_path, encoding):
    text = 'graphs = [{ source = "in/é.csv", knn = 5 }]\r\n[catalogue.OURS]\r\n'
    (tmp_path / "c.toml").write_bytes(f'{text}sources = [{{ file = "o.txt" }}]'.encode(encoding))
    suite = load_suite(str(tmp_path / "c.toml"))
    assert (suite.graphs[0].source, suite.graphs[0].knn) == (str(tmp_path / "in" / "é.csv"), 5)
    assert suite.catalogue.get("ours").name == "OURS"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("repeat = 3", "unknown key 'repeat'; did you mean 'repeats'?"),
        ('repeats = "3"', "'repeats' must be a whole number"),
        ("repeats = true", "'repeats' must be a whole number"),
        ("stages = 0", "'stages' is 0"),
        ("threads = [1, 0]", "'threads' is 0"),
        ("threads = []", "'threads' is empty"),
        ('batch_size = ["all"]', "'batch_size[0]' must be a whole number or 'stage'"),
        ("timeout = nan", "'timeout' must be"),
        ('memory_limit = "lots"', "'memory_limit': 'lots' is not a size"),
        ('graphs = "NY"', "'graphs' must be a list"),
        ('graphs = [{ source = "x", kn = 5 }]', "unknown key 'graphs[0].kn'"),
        ('graphs = ["grid:rows=2,cols=2", "ORKK"]', "did you mean 'ORK'?"),
        ('backends = ["cf-lac"]', "did you mean 'cf-lca'?"),
        ('external.x.command = "a | b"', "'external.x.command' must be a list"),
        ("external.x.command = []", "'external.x' has an empty command"),
        ('external.x.label = "X"', "'external.x.command' is missing"),
        ('external.hdt.command = ["x"]', "'external.hdt' needs a name of its own"),
        ('external.x = { command = ["x"], env = { "A=" = "" } }', "malformed env"),
        ('workloads = ["chrun"]', "'workloads': 'chrun' is not a workload; did you mean 'churn'?"),
        ("seed = [1, -1]", "'seed' is -1"),
        ('backends = ["mine.py"]', "names no class"),
        ('backends = ["mine.py:Mine"]', "There is no file"),
        ('graphs = ["NY"]\nexternal.x = { command = ["x"], sources = ["*.c"] }', "matches no file"),
        ("seed =\xa01", "no-break space"),
        ("description = \u201cx\u201d", "left double quotation mark"),
        ('graphs = ["C:\\data\\g.txt"]', "in 'single quotes'"),
        ("graphs = [", "not valid TOML"),
        ("", "names no graphs"),
    ],
)
def test_a_bad_config_is_refused_by_name_before_anything_is_done(lab, text, message):
    (lab.folder / "lab.toml").write_text(text)
    result = lab.run()
    assert result.exit_code == 1 and message in result.stderr
    assert [path.name for path in lab.folder.iterdir()] == ["lab.toml"]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--config=smok", "did you mean 'smoke'?"),
        ("--seed=-1", "--seed is -1"),
        ("--workload=churn:bach=1", "--workload: churn:bach=1: unknown key 'bach'"),
        ("--workload=replay", "name a file with --graph"),
        ("--backend=hdt,dtre", "did you mean 'dtree'?"),
        ("--machine=id:0123456789ab", "No record in results"),
        ("--timeout=soon", "--timeout: 'soon' is not a duration"),
        ("--batch-size=0", "--batch-size is 0"),
        ("--batch-size=big", "no batch size"),
        ("--graph=absent.txt", "absent.txt does not exist"),
        ("--results-dir=/dev/null/results", "Cannot write"),
    ],
)
def test_a_bad_flag_is_refused_by_name(lab, flag, message):
    result = lab.cfbench("run", flag)
    assert result.exit_code != 0 and message in result.stderr


def test_backends_share_a_code_version_exactly_if_they_share_a_module():
    versions = {(b.module, Builtin(name).info().code_version) for name, b in BACKENDS.items()}
    modules, hashes = map(set, zip(*versions, strict=True))
    assert len(versions) == len(modules) == len(hashes)


def test_an_edit_changes_the_code_version_of_only_the_backends_that_run_it(tmp_path):
    shutil.copytree(Path(cfbench.__file__).parent, tmp_path / "cfbench")
    script = """
import sys
from cfbench import code_digest
from cfbench.experiment.versions import builtin_version

def versions():
    code_digest._read.cache_clear()
    return {name: builtin_version.__wrapped__(name) for name in ("cf-lca", "hdt")}

for file, line in zip(sys.argv[1::2], sys.argv[2::2]):
    before = versions()
    with open(f"cfbench/{file}.py", "a") as source:
        print(line, file=source)
    print(*(name for name, version in versions().items() if version != before[name]))
"""
    edits = {
        ("report/tables", "edited = 1"): "",
        ("errors", "# a comment"): "",
        ("connectivity/forest/check", "edited = 1"): "",
        ("connectivity/registry", "edited = 1"): "",
        ("workloads/kinds/__init__", "edited = 1"): "",
        ("connectivity/hdt/hdt", "edited = 1"): "hdt",
        ("connectivity/forest/clusters", "edited = 1"): "cf-lca",
        ("experiment/driver", "edited = 1"): "cf-lca hdt",
    }
    command = [sys.executable, "-c", script, *(word for edit in edits for word in edit)]
    changed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert changed.splitlines() == list(edits.values())
