"""What a release offered keeps working, and what users stored with it still opens.

fixtures/release-1 holds the first release's names and flags, its example of an external program,
and a config. The other stored files lie beside the tests of their formats.
"""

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
RELEASE = TESTS / "fixtures" / "release-1"
SURFACE = json.loads((RELEASE / "surface.json").read_text())
RECORDS = "experiment/fixtures/results-v1"

# Should one of these differ, a fixture was written again, and its tests prove nothing.
STORED = {
    "graphs/fixtures/version-1.cfgraph": "0d626420efe3",
    "library/fixtures/graph-v1.pickle": "5b4feff0628e",
    "workloads/fixtures/workload-v1.bin": "56186cd6e80d",
    "experiment/fixtures/results-v1/records/*.cf-lca.*": "ced715e41b38",
    "experiment/fixtures/results-v1/records/*.hdt.*": "f341b5d6211d",
    "experiment/fixtures/results-v1/records/*.recompute.*": "c3ccee13a77f",
}


def test_the_public_names_backends_and_suites_remain():
    assert set(SURFACE["names"]) <= set(cfbench.__all__)
    assert all(hasattr(cfbench, name) for name in cfbench.__all__)
    assert all(hasattr(cfbench.DynamicConnectivity, name) for name in SURFACE["attributes"])
    assert set(SURFACE["backends"]) <= BACKENDS.keys()
    assert set(SURFACE["suites"]) <= shipped_suites().keys()


@pytest.mark.parametrize(("name", "signature"), SURFACE["methods"].items())
def test_a_method_takes_its_arguments_and_needs_no_more(name, signature):
    released = inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters
    present = inspect.signature(getattr(cfbench.DynamicConnectivity, name)).parameters
    kept = [p.replace(annotation=p.empty) for p in present.values() if p.name in released]
    assert kept == list(released.values())
    added = [p for p in present.values() if p.name not in released]
    assert all(p.kind == p.KEYWORD_ONLY and p.default is not p.empty for p in added)


@pytest.mark.parametrize(("command", "flags"), SURFACE["commands"].items())
def test_a_command_takes_its_flags(command, flags):
    options = {name: option for option in main.commands[command].params for name in option.opts}
    for flag, takes in flags.items():
        assert options[flag].is_flag == (takes == "flag"), flag
        if isinstance(options[flag].type, click.Choice):
            assert set(takes) <= set(options[flag].type.choices), flag


def test_a_released_config_runs_a_released_external_program(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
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
