"""How far peak memory moves between repeats, and how much of it is rounding to huge pages.

    python scripts/bench_memory.py [ARGUMENTS OF cfbench run]

Linux only. It makes every run five times, and once more with huge pages off for these processes.
"""

import ctypes
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median

from cfbench.experiment.records import read_records

_PR_SET_THP_DISABLE = 41
_MIB = 2**20


def peaks(arguments: list[str], repeats: int) -> dict[tuple[str, str], list[float]]:
    """In MiB, by graph and backend."""
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cfbench", "run", *arguments]
        options = [f"--repeats={repeats}", f"--results-dir={folder}"]
        subprocess.run(command + options, check=True, stdout=subprocess.DEVNULL)
        for record in read_records(Path(folder)):
            found[record.graph.name, record.backend.name].append(record.peak_bytes / _MIB)
    return found


def main() -> None:
    arguments = sys.argv[1:] or ["--config=smoke"]
    usual = peaks(arguments, 5)
    if ctypes.CDLL(None).prctl(*map(ctypes.c_ulong, (_PR_SET_THP_DISABLE, 1, 0, 0, 0))):
        sys.exit("This system does not let a process turn huge pages off.")
    small_paged = peaks(arguments, 1)
    print("| graph | backend | peak, MiB | spread, MiB | rounding, MiB |\n|---|---|---:|---:|---:|")
    for (graph, backend), found in sorted(usual.items()):
        rounding = median(found) - small_paged[graph, backend][0]
        spread = max(found) - min(found)
        print(f"| {graph} | {backend} | {median(found):.2f} | {spread:.2f} | {rounding:z.2f} |")


if __name__ == "__main__":
    main()
