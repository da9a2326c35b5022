"""scripts/bench_work.py, at a tiny size."""

import re
import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner

from cfbench.connectivity.batch import batch

SCRIPT = Path(__file__).parents[3] / "scripts" / "bench_work.py"


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(batch, "SMALL_BATCH", batch.SMALL_BATCH)  # the script lowers it
    main = runpy.run_path(str(SCRIPT))["main"]
    return lambda *args: CliRunner().invoke(main, args, catch_exceptions=False).output


def test_work_and_depth_are_counted_for_every_shape(run):
    cells = re.findall(r"\| ([\d,]+) \(", run("work", "--largest", "10"))
    assert len(cells) == 15 and "0" not in cells


def test_the_serial_fraction_is_printed(run):
    assert re.search(r"\| grid:\S+ \| \d+\.\d{3} \|", run("serial", "grid:rows=30,cols=30"))
