"""A measured process neither interprets nor loads nor compiles code once its timers may run."""

from contextlib import nullcontext

import pytest

from cfbench.cli.main import main
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment import driver, worker
from cfbench.jit import compiled, lowering, tiers


@pytest.fixture(scope="module", params=["staged", "churn:ops=9000"])
def workload(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workload")
    sizes = ["--stages", "2", "--queries", "5000"] * (request.param == "staged")
    arguments = ["grid:rows=70,cols=70", "--workload", request.param, *sizes]
    main(["workload", *arguments, "--out", folder, "--data-dir", folder], standalone_mode=False)
    return folder / "workload.bin", request.param != "staged"


@pytest.mark.parametrize("backend", BACKENDS)
def test_only_code_that_the_warm_up_loaded_is_measured(backend, workload, tmp_path, monkeypatch):
    (path, is_mixed), used, warmed = workload, set(), set()
    entry_point, measure = lowering.entry_point, worker.measure
    monkeypatch.setattr(lowering, "entry_point", lambda *key: (used.add(key), entry_point(*key))[1])
    monkeypatch.setattr(worker, "measure", lambda *a, **k: (warmed.update(used), measure(*a, **k)))
    monkeypatch.setattr(compiled.Natives, "_call", lambda *_: pytest.fail("this ran as Python"))
    monkeypatch.setattr(worker, "reporting", nullcontext)
    monkeypatch.setattr(driver, "take_baseline", int)
    for module in (worker, driver):
        monkeypatch.setattr(module, "report", lambda *_, **__: None)
    monkeypatch.setenv("CFBENCH_MIXED", "1" * is_mixed)
    monkeypatch.setenv("CFBENCH_THREADS", "2" if BACKENDS[backend].parallel else "1")
    with tiers.using(tiers.NEVER):
        worker.main(backend, str(path), str(tmp_path / "answers"))
    assert warmed and used == warmed
