import os
from pathlib import Path

import pytest
from click.testing import CliRunner

from cfbench.cli.main import main


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the folders of real public files."""
    default = Path(__file__).resolve().parents[3] / "shared" / "graphs"
    folder = Path(os.environ.get("CFBENCH_TEST_GRAPHS", default)).parent
    if not (folder / "streams").is_dir():
        pytest.skip(f"no real streams in {folder}; set CFBENCH_TEST_GRAPHS")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        result = CliRunner().invoke(main, ["workload", *line.split()], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.output

    return invoke
