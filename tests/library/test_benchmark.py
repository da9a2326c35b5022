"""scripts/bench_library.py, at a tiny size."""

import runpy
from pathlib import Path

from click.testing import CliRunner

from cfbench import DynamicGraph

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "bench_library.py"))


def test_every_job_runs_and_its_answers_agree():
    arguments = ["--scale", "0.003", "--limit", "0"]
    result = CliRunner().invoke(SCRIPT["main"], arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert result.output.count("µs a step") == 17


def test_a_wrong_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(DynamicGraph, "path", lambda _, a, b: [a, b])
    result = CliRunner().invoke(SCRIPT["main"], ["paths", "--scale", "0.003"])
    assert "The answers of networkx differ." in result.output
