import json
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from cfbench.cli.main import main
from cfbench.experiment.records import read_records
from cfbench.paths import CONFIGS

PUPPET = Path(__file__).with_name("puppet.py")


class Lab:
    """An empty folder in which to run cfbench on puppet backends, which obey their names."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []

    def configure(self, *actions, top="", entry="", graphs=("grid:rows=6,cols=6,p=0.7",)):
        lines = [f"graphs = {json.dumps(graphs)}", f"backends = {json.dumps(actions)}", top]
        lines += ["stages = 2", "queries = 50"]
        for action in actions:
            command = [sys.executable, "-S", str(PUPPET), action, str(self.folder / "puppet")]
            lines += [f"[external.{json.dumps(action)}]", f"command = {json.dumps(command)}", entry]
        (self.folder / "lab.toml").write_text("\n".join(lines))

    def add_example(self):
        """The shipped example of a class, as example.py."""
        shutil.copy(CONFIGS / "external" / "mine.py", self.folder / "example.py")

    def cfbench(self, *arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    def run(self, *flags):
        return self.cfbench("run", "--config", "lab.toml", *flags)

    def spawn(self, *command, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def start(self, *flags, **options):
        command = (sys.executable, "-m", "cfbench", "run", "--config", "lab.toml", *flags)
        return self.spawn(*command, **options)

    def records(self):
        return read_records(self.folder / "results")

    def statuses(self):
        return {record.backend.name: record.status for record in self.records()}

    def launches(self):
        """The action, workload path and environment of each puppet so far."""
        log = self.folder / "puppet.log"
        return list(map(json.loads, log.read_text().splitlines())) if log.exists() else []

    def actions(self):
        return [launch["action"] for launch in self.launches()]

    def wait_until(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "it did not come about"
            time.sleep(0.05)

    def hanging(self):
        """Wait for a puppet to hang, and return its process id and its child's."""
        self.wait_until((self.folder / "puppet.hanging").exists)
        return list(map(int, (self.folder / "puppet.hanging").read_text().split()))

    def wait_for_end(self, pids):
        def alive(pid):
            with suppress(psutil.NoSuchProcess):
                return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
            return False

        self.wait_until(lambda: not any(map(alive, pids)))

    def leftovers(self):
        """Workload files, and anything beside the records."""
        others = [path for path in self.folder.glob("results/records/*") if path.suffix != ".json"]
        return [*self.folder.glob("**/workloads/*"), *others]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        if process.poll() is None:
            for member in [*psutil.Process(process.pid).children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.communicate()
