"""Which earlier runs stand, and what `cfbench run` says about them."""

import platform
import shutil
from pathlib import Path

import pytest

from cfbench.experiment.backends import External
from cfbench.experiment.suite import ExternalEntry


def test_an_unchanged_program_has_the_code_version_that_the_release_gave_it(tmp_path):
    (tmp_path / "program").write_text("text")
    entry = ExternalEntry(("./program", "--fast"), env={"A": "1"})
    assert External("mine", entry, tmp_path).info().code_version == "564c9c27aeb1"


@pytest.mark.parametrize(("config", "runs"), [("first.toml", 1), ("second.toml", 8)])
def test_runs_of_a_users_program_and_class_resume_from_each_release(lab, monkeypatch, config, runs):
    """Each release made the records of its config. Its program ran the shipped example."""
    shutil.copytree(Path(__file__).parent / "fixtures" / "resume", lab.folder, dirs_exist_ok=True)
    before = lab.records()
    monkeypatch.setattr("cfbench.host.machine.machine_id", lambda name: before[0].machine.id)
    result = lab.cfbench("run", "--config", config)
    assert result.exit_code == 0 and "repeating" not in result.stderr
    assert lab.records() == before and result.stdout.count(" ok ") == runs


@pytest.mark.parametrize("pattern", ["lib/deep/helper.py", "lib", "**/*.py"])
def test_an_edit_to_a_listed_source_is_measured_afresh(lab, pattern):
    helper = lab.folder / "lib" / "deep" / "helper.py"
    helper.parent.mkdir(parents=True)
    helper.write_text("1")
    lab.configure("honest", entry=f'sources = ["{pattern}"]')
    lab.run()
    skipping = lab.run().stderr
    assert "puppet.py" in skipping and "lib/deep/helper.py" in skipping
    helper.write_text("2")
    assert "repeating 1 finished run, since the code of honest has changed" in lab.run().stderr
    assert len(lab.actions()) == 2


def test_a_new_host_name_is_explained_and_a_named_machine_resumes(lab, monkeypatch):
    lab.configure("honest")
    monkeypatch.setattr(platform, "node", lambda: "first")
    lab.run()
    first = lab.records()[0].machine.id
    monkeypatch.setattr(platform, "node", lambda: "second")
    assert "skipped 1" in lab.run("--machine", "first").stderr
    assert "skipped 1" in lab.run("--machine", f"id:{first}").stderr
    assert f"--machine id:{first}" in lab.run("--machine", "my box").stderr
    assert "--machine 'my box'" in lab.run().stderr
    monkeypatch.setenv("CFBENCH_MACHINE", "my box")
    assert "skipped 1" in lab.run().stderr
    assert [record.machine.given_name for record in lab.records()] == ["", "my box", ""]


def test_runs_resume_under_the_name_that_the_release_gave_their_file(lab):
    (lab.folder / "ORK.txt").write_text("1 2\n")
    lab.configure("honest", graphs=["ORK.txt"])
    config = (lab.folder / "lab.toml").read_text()
    named = config.replace('"ORK.txt"', '{ source = "ORK.txt", name = "ORK.txt" }')
    (lab.folder / "released.toml").write_text(named)
    lab.cfbench("run", "--config", "released.toml")
    assert "ORK.txt: skipped 1" in lab.run().stderr


def test_no_name_joins_machines_of_different_hardware(lab, monkeypatch):
    lab.configure("honest")
    lab.run("--machine", "box")
    monkeypatch.setattr("cfbench.host.machine.total_memory", lambda: 2**50)
    refused = lab.run("--machine", f"id:{lab.records()[0].machine.id}")
    assert refused.exit_code == 1 and "other hardware" in refused.stderr
    assert "since this machine has other hardware" in lab.run("--machine", "box").stderr


def test_a_run_that_the_kernel_killed_for_memory_did_not_crash(lab, monkeypatch):
    monkeypatch.setattr("cfbench.host.cgroup.oom_kills", lambda: len(lab.launches()))
    monkeypatch.setattr("cfbench.host.cgroup.memory_limit", lambda: 2**30)
    lab.configure("abort", "fail")
    lab.run("--memory-limit", "1T")
    assert lab.statuses() == {"abort": "out_of_memory", "fail": "crashed"}
    killed = lab.records()[0]
    assert killed.limits.memory_bytes == 2**30 and "may use 1 GiB" in killed.cause
    assert "far below the limit" in lab.run("--memory-limit", "1T").stderr


def test_a_failure_leaves_a_log_until_it_is_fixed(lab):
    lab.configure("fail-once")
    lab.run()
    (log,) = lab.folder.glob("results/logs/*")
    assert log.read_text().endswith("\n")  # or its last command would run into the prompt
    assert "noise\nthe last line\n" in log.read_text() and log.stat().st_size < 2**20 + 2000
    assert lab.run().exit_code == 0 and not log.exists()


@pytest.mark.parametrize("name", ["auto", "static"])
def test_a_program_keeps_a_name_that_a_built_in_backend_took_later(lab, name):
    lab.configure(name, top="threads = [1, 2]")
    assert "unknown" in lab.run("--dry-run").stdout
    lab.run()
    assert lab.actions() == [name] and lab.records()[0].backend.external
