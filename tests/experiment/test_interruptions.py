"""A command that is killed, interrupted, short of disk or not alone loses only its current run."""

import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
def test_an_ended_command_leaves_no_process_and_goes_on_where_it_was(lab, ending):
    lab.configure("first", "hang-once", "last")
    command = lab.start(
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a CI job may ignore it
    )
    hanging = lab.hanging()
    if ending == signal.SIGINT:
        os.killpg(command.pid, ending)  # as a terminal sends Ctrl-C
    else:
        command.send_signal(ending)
    stderr = command.communicate()[1]
    lab.wait_for_end(hanging)
    assert lab.statuses() == {"first": "ok"}
    if ending == signal.SIGINT:
        assert (command.returncode, lab.leftovers()) == (130, [])
        assert "Finished runs are kept" in stderr and "Traceback" not in stderr

    assert lab.run().exit_code == 0
    assert lab.actions() == ["first", "hang-once", "hang-once", "last"]
    assert lab.leftovers() == []


def test_two_commands_share_folders_and_make_each_run_once(lab):
    lab.configure("dawdle", "honest", top="repeats = 3")
    commands = [lab.start(), lab.start()]
    summaries = [command.communicate()[0] for command in commands]
    assert [command.returncode for command in commands] == [0, 0]
    assert summaries[0] == summaries[1]
    assert len(lab.records()) == len(lab.actions()) == 6
    assert lab.leftovers() == []


def test_a_command_leaves_anothers_workload_alone(lab):
    lab.configure("hang", "honest")
    lab.start("--backend", "hang")
    lab.hanging()
    assert lab.run("--backend", "honest").exit_code == 0
    assert len(list(lab.folder.glob("datasets/workloads/*/workload"))) == 1


def test_a_workload_that_cannot_be_written_is_a_plain_error(lab):
    lab.configure("honest")
    lab.run()
    command = lab.start(
        "--queries=1000000",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)),
    )
    stderr = command.communicate()[1]
    assert command.returncode == 1 and "is full" in stderr and "Traceback" not in stderr
    assert len(lab.records()) == 1 and lab.leftovers() == []


def on_a_small_disk(lab, size, flag):
    """Run with flag's folder on a real file system of that size. Returns stderr and its files."""
    (lab.folder / "small").mkdir()
    unshare, mount = ("unshare", "-rm", "sh", "-c"), f"mount -t tmpfs -o size={size} none small"
    if not shutil.which("unshare") or subprocess.run([*unshare, mount]).returncode:
        pytest.skip("this system does not let a user mount a small file system")
    script = f'{mount} && "$0" -m cfbench run --config lab.toml {flag} small; find small -type f'
    stdout, stderr = lab.spawn(*unshare, script, sys.executable).communicate()
    assert "is full" in stderr and "Traceback" not in stderr
    return [line for line in stdout.splitlines() if line.startswith("small/")]


def test_a_full_results_disk_leaves_only_whole_records(lab):
    lab.configure("a", "b", "c", "d")
    files = on_a_small_disk(lab, 4 * resource.getpagesize(), "--results-dir")
    assert lab.actions() == ["a", "b", "c"]
    assert sorted(file.split(".")[-4] for file in files) == ["a", "b"]


def test_a_backend_is_not_blamed_for_a_full_data_disk(lab):
    lab.configure("honest", "fill")
    files = on_a_small_disk(lab, "64m", "--data-dir")
    assert lab.statuses() == {"honest": "ok"}
    assert not [file for file in files if "workloads" in file]
