"""Locks and scratch folders on cluster file systems, with a thread for each node."""

import errno
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

from cfbench import files
from cfbench.errors import CfbenchError
from cfbench.experiment.scratch import remove_abandoned, scratch_folder
from cfbench.host import locks

fcntl = pytest.importorskip("fcntl")
HOUR = 3600


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP", "local to each node"])
def cluster(request, monkeypatch):
    """flock either fails, or succeeds for all since each is on a node of its own."""

    def flock(*_):
        if code := getattr(errno, request.param, None):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(locks, "_node", lambda: threading.current_thread().name)


def elsewhere(function, *arguments):
    with ThreadPoolExecutor(1) as node:
        return node.submit(function, *arguments).result()


def fall_silent(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_one_holder_at_a_time_even_when_all_find_a_dead_ones_lock(cluster, tmp_path):
    lock, counter, start = tmp_path / "lock", tmp_path / "counter", threading.Barrier(4)

    def increment(_):
        start.wait()
        with files.file_lock(lock):
            value = int(counter.read_text())
            time.sleep(0.002)
            files.write_text(counter, str(value + 1))

    counter.write_text("0")
    with ThreadPoolExecutor(4) as nodes:
        for _ in range(5):
            lock.write_text("a node that is gone")
            fall_silent(lock, 61)
            list(nodes.map(increment, range(4)))
    assert (counter.read_text(), list(tmp_path.iterdir())) == ("20", [counter])


def test_a_live_holder_keeps_its_lock_by_its_heartbeat(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(locks, "HEARTBEAT_SECONDS", 0.01)
    lock = tmp_path / "lock"
    with files.file_lock(lock):
        fall_silent(lock, HOUR)
        for _ in range(1000):
            if time.time() - lock.stat().st_mtime > 30:
                time.sleep(0.01)
        monkeypatch.setattr(time, "time", lambda now=time.time: now() + HOUR)  # a wrong clock
        assert elsewhere(locks.try_lock, lock) is None


def test_no_sweep_removes_the_workload_of_a_live_or_suspended_one(cluster, tmp_path):
    with scratch_folder(tmp_path) as folder:
        for silence in (0, 23 * HOUR):
            fall_silent(folder.with_suffix(".lock"), silence)
            elsewhere(remove_abandoned, tmp_path)
            assert folder.is_dir()
        fall_silent(folder.with_suffix(".lock"), 25 * HOUR)
        elsewhere(remove_abandoned, tmp_path)
        assert list(folder.parent.iterdir()) == []


def test_a_writer_that_was_given_up_for_dead_harms_nothing(cluster, tmp_path):
    path = tmp_path / "file"
    successor = files.atomic_write(path)
    with pytest.raises(CfbenchError, match="took over"), files.atomic_write(path) as file:
        fall_silent(tmp_path / ".file.writing", HOUR)
        theirs = elsewhere(successor.__enter__)
        file.write(b"too late")
    assert not path.exists()
    assert elsewhere(locks.try_lock, tmp_path / ".file.writing") is None
    theirs.write(b"whole")
    successor.__exit__(None, None, None)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("whole", [path])


def test_on_one_node_the_suspended_are_waited_for_and_the_dead_are_not(tmp_path):
    dying = (
        "import os, sys, pathlib, cfbench.experiment.scratch as s\n"
        "with s.scratch_folder(pathlib.Path(sys.argv[1])): os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", dying, tmp_path]).returncode == 9
    with scratch_folder(tmp_path) as folder:
        fall_silent(folder.with_suffix(".lock"), 1000 * HOUR)
        assert len(list(folder.parent.iterdir())) == 4
        remove_abandoned(tmp_path)
        assert set(folder.parent.iterdir()) == {folder, folder.with_suffix(".lock")}


@pytest.fixture
def windows(monkeypatch):
    """An open file cannot be removed, and one that is opened as text gets carriage returns."""
    opened, binary = {}, 1 << 30
    real = SimpleNamespace(open=os.open, write=os.write, close=os.close, unlink=Path.unlink)

    def open_file(path, flags, *rest, **options):
        descriptor = real.open(path, flags & ~binary, *rest, **options)
        opened[descriptor] = (path, flags & binary)
        return descriptor

    def write(descriptor, data):
        is_text = descriptor in opened and not opened[descriptor][1]
        return real.write(descriptor, data.replace(b"\n", b"\r\n") if is_text else data)

    def unlink(path, **options):
        if any(path == held for held, _ in opened.values()):
            raise PermissionError(errno.EACCES, "in use")
        real.unlink(path, **options)

    monkeypatch.setattr(locks, "_CAN_REMOVE_OPEN_FILES", False)
    monkeypatch.setattr(os, "O_BINARY", binary, raising=False)
    monkeypatch.setattr(os, "open", open_file)
    monkeypatch.setattr(os, "write", write)
    monkeypatch.setattr(os, "close", lambda number: (opened.pop(number, 0), real.close(number)))
    monkeypatch.setattr(Path, "unlink", unlink)


def test_on_windows_a_lock_is_removed_and_a_dead_holders_is_taken_at_once(windows, tmp_path):
    path = tmp_path / "lock"
    with locks.try_lock(path):
        signature = path.read_bytes()
        assert locks.try_lock(path) is None
    assert not path.exists()
    path.write_bytes(signature)
    with locks.try_lock(path):
        assert locks.try_lock(path) is None
