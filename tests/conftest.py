import os
from pathlib import Path

import pytest

# The tests' graphs are small enough to run as Python, but it is the compiled code that they guard.
os.environ.setdefault("CFBENCH_JIT", "always")


@pytest.fixture(scope="session")
def real_graphs():
    default = Path(__file__).resolve().parents[2] / "shared" / "graphs"
    folder = Path(os.environ.get("CFBENCH_TEST_GRAPHS", default))
    if not (folder / "EXPECTED.tsv").is_file():
        pytest.skip(f"no real graphs in {folder}; set CFBENCH_TEST_GRAPHS")
    return folder


@pytest.fixture
def opened(tmp_path):
    """Save text or bytes as a file, and open it as a workload's input."""
    from cfbench.graphs.spec import GraphSpec
    from cfbench.workloads.inputs import open_input
    from cfbench.workloads.spec import parse_workload

    def save_and_open(content, workload, **options):
        file = tmp_path / "input.txt"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_input(parse_workload(workload), GraphSpec(str(file), **options), tmp_path)

    return save_and_open
