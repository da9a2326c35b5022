import os
from pathlib import Path

import pytest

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
