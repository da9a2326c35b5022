"""`cfbench compile`, and what is said without it."""

import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from cfbench.cli.main import main


def test_nothing_is_left_to_compile():
    code = """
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
print(entry_point.cache_info().currsize - loaded)
"""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    result = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    ready, folder, more = result.stdout.decode().splitlines()
    assert ready.startswith("auto: ready in ")
    assert Path(folder.removeprefix("The compiled code is in ").removesuffix(".")).is_dir()
    assert more == "0"


def test_an_unknown_backend_is_refused_before_any_is_compiled():
    result = CliRunner().invoke(main, ["compile", "--backend", "hdt,fast"])
    assert result.exit_code == 1
    assert result.output.startswith("Error: There is no backend 'fast'; choose from cf-lca")
