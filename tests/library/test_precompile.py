"""`cfbench compile` and warm_up."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import cfbench
from cfbench.cli.main import main
from cfbench.jit import tiers

# Random use, and then loops that make auto build its forest, drop it, and answer offline.
PROGRAM = """
import numpy as np, cfbench
from cfbench.cli.main import main
from cfbench.jit.lowering import entry_point
from networkx_twin import Twinned
from twin import Twinned as Numbered

main(["compile", "--backend", "auto"], standalone_mode=False)
loaded = entry_point.cache_info().currsize
twins = Twinned("auto", 80, 0)
twins.run(200)
twins.graph.copy()
twins = Numbered(9, "auto")
for _ in range(2):
    twins.toggle(0, 1)
    twins.graph.component(0)
    twins.verify()
path = np.arange(5000)[:, None] + [0, 1]
cuts = [(op, *edge) for edge in path.tolist() for op in (1, 2, 0)]
for threads in (1, 2):
    graph = cfbench.DynamicConnectivity.from_edges(path, backend="auto", threads=threads)
    assert all(graph.is_bridge(v, v + 1) for v in range(2000))
    graph.apply(cuts * 9)
    graph.delete_many(path)
    assert graph.counters()["forest_builds"] and graph.counters()["offline_visits"]
print(entry_point.cache_info().currsize - loaded)
"""


def test_nothing_is_left_to_compile():
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True)
    ready, folder, more = printed.splitlines()
    assert ready.startswith("auto: ") and "ready in " in ready
    assert Path(folder.removeprefix("The compiled code is in ").removesuffix(".")).is_dir()
    assert more == "0"


def test_after_warm_up_even_small_work_is_compiled(monkeypatch):
    with tiers.using(tiers.AUTO):
        cfbench.warm_up(backend="dtree")
        monkeypatch.setattr(tiers.Account, "run", lambda *_: pytest.fail("this ran as Python"))
        graph = cfbench.DynamicConnectivity(3, "dtree")
        graph.insert(0, 1)
        assert (graph.connected(0, 1), tiers.mode) == (True, tiers.AUTO)
    with pytest.raises(ValueError, match="no backend 'fast'"):
        cfbench.warm_up("fast")


def test_an_unknown_backend_is_refused_before_any_is_compiled():
    result = CliRunner().invoke(main, ["compile", "--backend", "hdt,fast"])
    assert result.exit_code == 1
    assert result.output.startswith("Error: There is no backend 'fast'; choose from cf-lca")
