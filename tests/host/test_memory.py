"""Peak memory on kernels that say less, or say it less exactly, than this one."""

import mmap
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from cfbench.host import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
M = 2**20


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Make up what the kernel says of this process, in MiB. None leaves a field out."""
    monkeypatch.setattr(memory, "_SELF", tmp_path)
    monkeypatch.setattr(memory, "_watch", memory._Watch())

    def says(counted, mark=None, exact=None, maxrss=0):
        for name, fields in (
            ("status", {"VmHWM": mark, "VmRSS": counted}),
            ("smaps_rollup", {"Rss": exact}),
        ):
            rows = [f"{key}:\t{size << 10} kB\n" for key, size in fields.items() if size]
            (tmp_path / name).write_text("".join(rows))
        usage = SimpleNamespace(ru_maxrss=maxrss << 10)
        monkeypatch.setattr("resource.getrusage", lambda _: usage)

    return says


def test_without_a_mark_the_parents_peak_is_not_taken_for_ours(kernel):
    kernel(100, maxrss=500)
    assert memory.take_baseline() == 100 * M
    peaks = []
    for resident, maxrss in ((130, 500), (120, 500), (140, 600)):
        kernel(resident, maxrss=maxrss)
        peaks.append(memory.peak_rss() // M)
    assert peaks == [130, 130, 600]


def test_counters_that_lag_do_not_move_the_result(kernel):
    kernel(97, mark=97, exact=100)
    assert memory.take_baseline() == 100 * M
    kernel(108, mark=108, exact=105)
    assert memory.peak_rss() == 105 * M
    kernel(108, mark=128, exact=105)
    assert memory.peak_rss() == 125 * M


def test_a_peak_between_two_readings_counts_and_one_before_the_baseline_does_not():
    def touch(size):
        with mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE) as region:
            for offset in range(0, size, mmap.PAGESIZE):
                region[offset] = 1

    touch(96 * M)
    baseline = memory.take_baseline()
    touch(32 * M)
    assert memory.peak_rss() - baseline == pytest.approx(32 * M, abs=8 * M)


@pytest.mark.skipif(
    not Path("/sys/kernel/mm/transparent_hugepage").exists(), reason="needs huge pages"
)
def test_the_heap_of_the_baseline_cannot_be_filled_up_with_huge_pages():
    with mmap.mmap(-1, 8 * M, flags=mmap.MAP_PRIVATE) as heap:
        heap.madvise(mmap.MADV_HUGEPAGE)  # as `always` would have it
        baseline = memory.take_baseline()
        for offset in range(0, len(heap), M):
            heap[offset] = 1
        assert memory.peak_rss() - baseline < 2 * M
    smaps = Path("/proc/self/smaps").read_text()
    assert " nh" in re.search(r"\[heap\](?s:.*?)VmFlags:(.*)", smaps)[1]
