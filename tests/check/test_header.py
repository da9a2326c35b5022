"""Programs that are built on cfbench.hpp, and others, under `check` and `run`."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.experiment.records import read_records
from cfbench.paths import CONFIGS
from cfbench.workloads.stream import Stream, write_stream
from cfbench.workloads.workload import BUFFER_PAIRS

EXAMPLES = CONFIGS / "external"
SMALL = ("--graph", "gnm:n=20,m=40", "--queries", 50, "--stages", 2)


def operations(output):
    return "".join(re.findall(r"^([-+?]) ", output, re.MULTILINE))


def records():
    return read_records(Path("results"))


def test_the_example_passes_the_check_and_runs_every_workload(cfbench, build):
    shutil.copy(build(EXAMPLES / "mine.cpp"), ".")
    shutil.copy(EXAMPLES / "mine.toml", ".")
    result = cfbench("check", "mine", "--config", "mine.toml", "--seconds", 2)
    assert result.exit_code == 0, result.output

    # The stages of 100,000 queries are longer than the header's buffer.
    flags = ("--config", "mine.toml", "--backend", "mine", "--graph", "grid:rows=9,cols=9")
    assert cfbench("run", *flags).exit_code == 0
    staged, mixed = records()
    assert (staged.status, mixed.status) == ("ok", "ok")
    assert staged.counters["searches"] >= staged.graph.edges and staged.cpu_share > 0
    assert mixed.latency.median_s <= mixed.latency.p99_s <= mixed.latency.slowest_s


def test_each_time_goes_to_its_own_operation(cfbench, program):
    """A deletion sleeps for 2 ms, and nothing else takes any time to speak of."""
    workloads = ("--workload", "staged", "churn:ops=60")
    cfbench("run", "--backend", *program("slow_erase"), *SMALL, *workloads)
    staged, mixed = records()
    assert staged.delete_s >= 40 * 0.002 and mixed.stream_s >= 20 * 0.002
    medians = {name: latency.median_s for name, latency in mixed.latency_of.items()}
    assert medians["delete"] >= 0.002 > max(medians["insert"], medians["query"])
    assert mixed.latency.p99_s >= 0.002 > mixed.latency.median_s


def test_a_stage_that_is_longer_than_the_buffer_is_timed_whole(cfbench, buggy_program, shell):
    rows = [(INSERT, 0, 1), (DELETE, 0, 1)] * 20 + [(QUERY, 0, 0)] * BUFFER_PAIRS
    write_stream(Stream(2, np.array(rows, np.int32)), Path("long.bin"), ends=[])
    printed = shell(f"'{buggy_program}' slow_erase long.bin answers").stdout
    assert float(re.search(r"stage seconds=(\S+)", printed)[1]) >= 20 * 0.002


def test_memory_is_the_structures_own(cfbench, program):
    cfbench("run", "--backend", *program("ballast"), *SMALL)
    assert records()[0].peak_bytes / 2**20 == pytest.approx(32, abs=1)


def test_the_totals_stand_if_the_passes_for_latency_meet_a_limit(cfbench, program):
    flags = ("--backend", *program("one_instance"), *SMALL[:2], "--workload", "churn:ops=60")
    assert "no time for single operations; an allocation failed" in cfbench("run", *flags).stderr
    assert [(r.status, r.operations, r.latency) for r in records()] == [("ok", 60, None)]
    assert "no time for" not in cfbench("run", *flags, "--force", "--no-latency").stderr


@pytest.mark.parametrize(
    ("bug", "mixed", "stream", "said"),
    [
        ("always", True, "?", "was answered 1 but is 0"),
        ("nontree", True, "+++--?", "was answered 1 but is 0"),
        ("order", True, "+++--?", "names its larger end first"),
        ("stale", False, "+-?+?", "was answered 0 but is 1"),
        ("raises", True, "+++-", "no such edge"),
        ("dies", False, "+++-", "In operation 4, delete("),  # of a stack overflow
        ("hangs", True, "+++-", "no progress"),
    ],
)
def test_a_bug_in_a_program_is_found_and_shrunk(cfbench, program, bug, mixed, stream, said):
    result = cfbench("check", *program(bug, mixed), "--timeout", 2)
    assert result.exit_code == 1 and said in result.stdout
    assert operations(result.stdout) == stream


def test_a_search_that_gives_up_is_found_in_a_program(cfbench, program):
    result = cfbench("check", *program("gives_up"), "--shrink-seconds", 0.1)
    assert result.exit_code == 1 and "answers wrongly" in result.stdout


def test_the_commands_that_a_programs_crash_prints_work(cfbench, program, shell):
    result = cfbench("run", "--backend", *program("raises"), *SMALL)
    assert re.match(r"in operation \d+, delete\(", records()[0].cause)
    write, check = re.findall(r"^ +(cfbench .*)", result.stderr, re.MULTILINE)
    assert shell(write).returncode == 0
    (log,) = Path("results/logs").iterdir()
    assert "no such edge" in shell(log.read_text().splitlines()[-1]).stderr
    shrunk = shell(f"{check} --out small.bin").stdout
    assert operations(shrunk) == "+++-"
    assert "cfbench failed operation=4 op=1" in shell(shrunk.splitlines()[-1]).stdout


def test_a_program_without_the_header_passes(cfbench):
    result = cfbench("check", "recompute", "--config", EXAMPLES / "recompute.toml", "--seconds", 1)
    assert result.exit_code == 0, result.output
