"""A real Dask scheduler and workers, each bound to loopback, with no dashboard."""

import json
import os
import socket
import subprocess
import sys

import psutil
import pytest

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def start_cluster(lab, workers):
    """Returns the scheduler's address. Workers have a nanny, spare threads and their own folder."""
    dask, file = (sys.executable, "-m", "dask"), lab.folder / "scheduler.json"
    lab.spawn(*dask, "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", file, **QUIET)
    lab.wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    for number in range(workers):
        home = lab.folder / f"worker{number}"
        home.mkdir()
        options = ("--nthreads", "3", "--local-directory", home)
        environment = os.environ | {"CFBENCH_DATA_DIR": str(home / "data")}
        lab.spawn(*dask, "worker", address, *LOOPBACK, *options, cwd=home, env=environment, **QUIET)
    with distributed.Client(address) as client:
        client.wait_for_workers(workers, timeout=120)
    return address


def test_graphs_are_spread_over_workers_and_survive_the_loss_of_one(lab):
    address = start_cluster(lab, workers=2)
    (lab.folder / "mine.txt").write_text("1 2\n2 3\n")
    lab.configure("a", "b", graphs=["grid:rows=5,cols=5", "mine.txt"])
    assert lab.run("--scheduler", address).exit_code == 0
    assert [record.status for record in lab.records()] == ["ok"] * 4
    workloads = {launch["workload"] for launch in lab.launches()}
    homes = sorted(path.removeprefix(f"{lab.folder}/").split("/workloads")[0] for path in workloads)
    assert homes == ["worker0/data", "worker1/data"]
    for launch in lab.launches():
        assert not launch.keys() & {"MALLOC_TRIM_THRESHOLD_", "OMP_NUM_THREADS"}

    assert lab.run("--scheduler", address).exit_code == 0
    assert len(lab.actions()) == 4

    lab.configure("first", "hang-once", "last", graphs=["mine.txt"])
    command = lab.start("--scheduler", address)
    hanging = lab.hanging()
    lab.wait_until(lambda: "first" in lab.statuses())
    worker = psutil.Process(hanging[0]).parent()
    for process in (worker.parent(), worker):  # the nanny too, or it would start another
        process.kill()
    stderr = command.communicate()[1]
    assert command.returncode == 0 and "Lost the worker" in stderr
    assert lab.actions()[4:] == ["first", "hang-once", "hang-once", "last"]
    assert set(lab.statuses().values()) == {"ok"} and len(lab.records()) == 7
    lab.wait_for_end(hanging)


def test_a_worker_takes_one_graph_at_a_time_and_stops_without_its_client_or_scheduler(lab):
    address = start_cluster(lab, workers=1)
    lab.configure("dawdle", "honest", graphs=["grid:rows=5,cols=5", "grid:rows=6,cols=6"])
    assert lab.run("--scheduler", address).exit_code == 0
    assert lab.actions() == ["dawdle", "honest"] * 2

    lab.configure("hang")
    command = lab.start("--scheduler", address)
    hanging = lab.hanging()
    command.kill()
    lab.wait_for_end(hanging)
    lab.wait_until(lambda: lab.leftovers() == [])
    assert "hang" not in lab.statuses()

    (lab.folder / "puppet.hanging").unlink()
    command = lab.start("--scheduler", address)
    hanging = lab.hanging()
    lab.processes[0].kill()  # the scheduler
    stderr = command.communicate(timeout=120)[1]
    assert command.returncode == 1 and "Cannot reach a Dask scheduler" in stderr
    lab.wait_for_end(hanging)


def test_an_absent_scheduler_is_a_plain_error(lab, monkeypatch):
    monkeypatch.setattr("cfbench.experiment.cluster._CONNECT_SECONDS", 0.5)
    lab.configure("honest")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = lab.run("--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert result.exit_code == 1 and "Cannot reach a Dask scheduler" in result.stderr
