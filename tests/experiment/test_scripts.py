"""The benchmarks of streams, workloads and memory, at a tiny size."""

import runpy
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

SCRIPTS = Path(__file__).parents[2] / "scripts"


def output_of(lab, script, *arguments):
    process = lab.spawn(sys.executable, SCRIPTS / script, *arguments)
    stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr
    return stdout.splitlines()


def test_bench_streams_gives_a_time_for_each_stream(lab):
    main = runpy.run_path(str(SCRIPTS / "bench_streams.py"))["main"]
    tiny = {"GRID": "grid:rows=4,cols=4", "RANDOM": "gnm:n=9,m=9", "PATH": "path:vertices=9,ops=30"}
    main.callback.__globals__.update(tiny)
    lab.configure("honest", entry="mixed = true")
    Path("g.txt").write_text(
        "".join(f"{i % 7} {i % 5 + 7} {10**9 + i * 10**6}\n" for i in range(30))
    )
    flags = (
        "--roads g.txt --social g.txt --events g.txt --config lab.toml --backend honest --ops 30"
    )
    result = CliRunner().invoke(main, [*flags.split(), "--repeats=1", "--seed", "5"])
    assert result.stdout.count("(1.00)") == 7, result.output
    assert {launch["CFBENCH_LATENCY"] for launch in lab.launches()} == {"0"}


def test_bench_workloads_makes_each_kind(lab):
    rows = output_of(lab, "bench_workloads.py", "--ops", "3000")[1:]
    operations = [int(row.split()[-4].replace(",", "")) for row in rows]
    assert len(operations) == 6 and min(operations) > 2500 and operations[3] == operations[0]


@pytest.mark.skipif(sys.platform != "linux", reason="it turns huge pages off by prctl")
def test_bench_memory_repeats_each_run(lab):
    lab.configure("honest")
    assert "| honest |" in output_of(lab, "bench_memory.py", "--config", "lab.toml")[2]
    assert len(lab.launches()) == 6
