"""scripts/bench_auto.py, at a tiny size."""

import runpy
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from cfbench import QUERY, DynamicConnectivity

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "bench_auto.py"))


def test_every_table_is_made(tmp_path):
    files = [word for name in ("roads", "social", "events") for word in (f"--{name}", "unused")]
    options = ["--only", "torus", "--scale", "0.003", "--data-dir", str(tmp_path)]
    result = CliRunner().invoke(SCRIPT["main"], files + options, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    names = [line.split()[1] for line in result.output.splitlines() if line.startswith("| ")]
    assert names[:8:2] == ["stream", "rows", "batch,", "batch,"]
    assert names[1:8:2] + names[8:] == ["torus"] * 4 + ["cuts,", "path", "grid"]


def test_a_wrong_answer_is_an_error(monkeypatch):
    def apply(graph, rows, effects):
        return np.array([graph.backend == "auto"])

    monkeypatch.setattr(DynamicConnectivity, "apply", apply)
    monkeypatch.setattr("time.process_time", lambda: 0.0)
    job = SCRIPT["Job"](2, np.array([(0, 1)]), [np.array([(QUERY, 0, 1)])])
    with pytest.raises(click.ClickException, match="disagree"):
        SCRIPT["against_the_best"](job)
