"""scripts/bench_verdicts.py, on invented runs."""

import runpy
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from report.invented import folder, record

SCRIPT = Path(__file__).parents[2] / "scripts" / "bench_verdicts.py"


@pytest.mark.parametrize(("seconds", "signs", "status"), [((40, 9), "H ?", 0), ((40, 2), "H X", 1)])
def test_it_fails_only_if_reruns_contradict_each_other(
    tmp_path, monkeypatch, seconds, signs, status
):
    def run(command, **_):
        results = Path(command[-1])
        folder(results, [record(), record(backend="hdt", update=seconds[int(results.name)])])
        return subprocess.CompletedProcess(command, 0)

    main = runpy.run_path(str(SCRIPT))["main"]
    monkeypatch.setattr(subprocess, "run", run)
    result = CliRunner().invoke(main, ["--out", str(tmp_path), "--reruns", "2"])
    assert result.exit_code == status
    assert f"CF-LCA updates faster than HDT {signs} H X" in " ".join(result.output.split())
