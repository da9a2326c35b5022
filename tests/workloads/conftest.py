import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from cfbench.cli.main import main
from cfbench.graphs.spec import GraphSpec
from cfbench.workloads.inputs import open_input
from cfbench.workloads.spec import parse_workload


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the folders of real public files."""
    default = Path(__file__).resolve().parents[3] / "shared" / "graphs"
    folder = Path(os.environ.get("CFBENCH_TEST_GRAPHS", default)).parent
    if not (folder / "streams").is_dir():
        pytest.skip(f"no real streams in {folder}; set CFBENCH_TEST_GRAPHS")
    return folder


@pytest.fixture
def opened(tmp_path):
    """Save text or bytes as a file, and open it as a workload's input."""

    def save_and_open(content, workload, **options):
        file = tmp_path / "input.txt"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_input(parse_workload(workload), GraphSpec(str(file), **options), tmp_path)

    return save_and_open


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(main, ["workload", *line.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke
