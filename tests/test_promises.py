"""What a release offered keeps working, and what users stored with it still opens.

Each folder fixtures/release-N holds a release's names and flags, its examples of a user's backend,
a config, and files that it wrote. The first release's files lie beside the tests of their formats.
"""

import csv
import hashlib
import inspect
import json
import pickle
import shutil
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import cfbench
from cfbench.cli.main import main
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.records import read_records
from cfbench.experiment.suite import shipped_suites
from cfbench.workloads.workload import open_workload

TESTS = Path(__file__).parent
FIRST, SECOND = (TESTS / "fixtures" / f"release-{number}" for number in (1, 2))
SURFACES = [json.loads((release / "surface.json").read_text()) for release in (FIRST, SECOND)]
CLASSES = [("DynamicConnectivity", SURFACES[0]), *SURFACES[1]["classes"].items()]
RECORDS = "experiment/fixtures/results-v1"

# Should one of these differ, a fixture was written again, and its tests prove nothing.
STORED = {
    "graphs/fixtures/version-1.cfgraph": "0d626420efe3",
    "library/fixtures/graph-v1.pickle": "5b4feff0628e",
    "workloads/fixtures/workload-v1.bin": "56186cd6e80d",
    "library/fixtures/dynamic-graph-v1.pickle": "a400c8851cb6",
    "experiment/fixtures/results-v1/records/*.cf-lca.*": "ced715e41b38",
    "experiment/fixtures/results-v1/records/*.hdt.*": "f341b5d6211d",
    "experiment/fixtures/results-v1/records/*.recompute.*": "c3ccee13a77f",
}


@pytest.mark.parametrize("surface", SURFACES, ids=["first", "second"])
def test_the_public_names_backends_and_suites_remain(surface):
    assert set(surface["names"]) <= set(cfbench.__all__)
    assert all(hasattr(cfbench, name) for name in cfbench.__all__)
    assert set(surface["backends"]) <= BACKENDS.keys()
    assert set(surface["suites"]) <= shipped_suites().keys()


def test_the_attributes_and_the_fields_of_events_remain():
    for cls, members in CLASSES:
        assert set(members["attributes"]) <= set(dir(getattr(cfbench, cls)))
    for event, fields in SURFACES[1]["events"].items():
        assert list(getattr(cfbench, event)._fields) == fields
    assert (cfbench.INSERT, cfbench.DELETE, cfbench.QUERY) == (0, 1, 2)


@pytest.mark.parametrize(
    ("cls", "name", "signature"),
    [(cls, *method) for cls, members in CLASSES for method in members["methods"].items()],
)
def test_a_method_takes_its_arguments_and_needs_no_more(cls, name, signature):
    released = inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters
    present = inspect.signature(getattr(getattr(cfbench, cls), name)).parameters
    kept = [p.replace(annotation=p.empty) for p in present.values() if p.name in released]
    assert kept == list(released.values())
    added = [p for p in present.values() if p.name not in released]
    assert all(p.kind == p.KEYWORD_ONLY and p.default is not p.empty for p in added)


@pytest.mark.parametrize(
    ("command", "flags"), [each for s in SURFACES for each in s["commands"].items()]
)
def test_a_command_takes_its_flags(command, flags):
    options = {
        name: option
        for option in main.commands[command].params
        for name in option.opts + option.secondary_opts
    }
    for flag, takes in flags.items():
        assert options[flag].is_flag == (takes == "flag"), flag
        if isinstance(options[flag].type, click.Choice):
            assert set(takes) <= set(options[flag].type.choices), flag


def test_a_released_config_runs_a_released_external_program(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIRST, tmp_path / "copy"))
    config = Path("every-key.toml")
    config.write_text(config.read_text().replace('"python3"', json.dumps(sys.executable)))
    Path("ring.txt").write_text("0 1\n1 2\n2 0\n")
    result = CliRunner().invoke(main, ["run", "--config", str(config), "--data-dir", "."])
    assert result.exit_code == 0, result.output
    runs = [(r.status, r.backend.label, r.backend.external) for r in read_records(Path("results"))]
    assert runs == [("ok", "Recompute", True)] * 3


@pytest.mark.parametrize(("file", "digest"), STORED.items())
def test_a_stored_file_is_as_the_release_wrote_it(file, digest):
    (path,) = TESTS.glob(file)
    assert hashlib.sha256(path.read_bytes()).hexdigest().startswith(digest)


def test_stored_files_open():
    assert [record.status for record in read_records(TESTS / RECORDS)] == ["ok", "ok", "timeout"]
    assert open_workload(TESTS / "workloads/fixtures/workload-v1.bin").edges == 13
    graph = pickle.loads((TESTS / "library/fixtures/graph-v1.pickle").read_bytes())
    graph.check_invariants()
    assert graph.num_edges > 0


@pytest.fixture
def second(tmp_path, monkeypatch):
    """Runs a command in a copy of the second release's folder, and gives its output."""
    monkeypatch.chdir(shutil.copytree(SECOND, tmp_path / "copy"))

    def run(line):
        result = CliRunner().invoke(main, line.split())
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def test_the_second_releases_files_are_as_it_wrote_them():
    files = sorted(str(path) for path in SECOND.rglob("*.*") if "__pycache__" not in path.parts)
    content = b"".join(Path(file).read_bytes() for file in files)
    assert hashlib.sha256(content).hexdigest().startswith("51c2670fd464")


def test_its_config_runs_its_class_and_its_program_on_both_workloads(second):
    config = Path("every-key.toml")
    config.write_text(config.read_text().replace('"python3"', json.dumps(sys.executable)))
    second("run --config every-key.toml --results-dir new")
    assert [record.status for record in read_records(Path("new"))] == ["ok"] * 6


def test_its_records_give_every_cell_that_it_gave(second):
    def by_run(text):
        rows = csv.DictReader(text.splitlines())
        return {(row["workload"], row["backend"]): row for row in rows}

    released, present = by_run(Path("table.csv").read_text()), by_run(second("table --format csv"))
    assert len(released) == 6
    for run, row in released.items():
        assert {column: present[run][column] for column in row} == row


def test_its_workload_is_written_again_byte_for_byte_and_its_files_are_read(second):
    command = "workload grid:rows=6,cols=6 --workload churn:ops=60,batch=2 --seed 3 --out new"
    second(command)
    second(f"{command} --text")
    for name in ("workload.bin", "answers.bin", "workload.txt"):
        assert Path("new", name).read_bytes() == Path(name).read_bytes()
    second("workload workload.txt --workload replay --text --out replayed")
    assert Path("replayed/workload.txt").read_text() == Path("workload.txt").read_text()


def test_its_pickles_open():
    graph = pickle.loads((SECOND / "dynamic-graph.pickle").read_bytes())
    ids = {"Ann": 0, "Bo": 0, (1, 2): 6, 3: 3, 4.5: 3, "alone": 5}
    assert {node: graph.component_id(node) for node in graph} == ids
    assert (len(graph.edges), graph.is_bridge("Ann", "Bo"), graph.title) == (4, False, "mine")
    numbered = pickle.loads((SECOND / "dynamic-connectivity.pickle").read_bytes())
    assert list(numbered.vertex_ids) == ["Ann", "Bo", "Cy", "Di"]
    assert (numbered.backend, numbered.num_edges, numbered.is_bridge(0, 1)) == ("auto", 5, False)
