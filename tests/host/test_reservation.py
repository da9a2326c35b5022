"""What a pool costs must depend on what was touched, and not on luck or the system's setting."""

import contextlib
import ctypes
import mmap
import sys
from pathlib import Path

import numpy as np
import pytest

from cfbench.host import machine, reservation
from cfbench.host.reservation import enlarge, reserve

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or mmap.PAGESIZE != 4096 or machine.huge_page_mode() in ("", "never"),
    reason="needs Linux with huge pages of 2 MiB",
)
M = 2**20
MADV_COLLAPSE = 25


@pytest.fixture(autouse=True, params=["as it is", "always", "an old kernel"])
def system(request, monkeypatch):
    plain_map, rounded = reservation._map, reservation._rounded

    def always(size):
        region = plain_map(size)
        region.madvise(mmap.MADV_HUGEPAGE)
        return region

    if request.param == "always":
        monkeypatch.setattr(reservation, "_map", always)
    if request.param == "an old kernel":  # no kernel aligns a length with an odd page
        monkeypatch.setattr(reservation, "_rounded", lambda size: rounded(size) + 4096)


def address(region):
    return ctypes.addressof(ctypes.c_char.from_buffer(region))


def fill(region, end):
    np.frombuffer(region, np.uint8)[: int(end) : mmap.PAGESIZE] = 7


def resident(region):
    """In MiB, once the kernel has made all the huge pages that it might in the background."""
    for start in range(-address(region) % (2 * M), len(region), 2 * M):
        with contextlib.suppress(OSError):
            region.madvise(MADV_COLLAPSE, start, 2 * M)
    pages = np.zeros(len(region) // mmap.PAGESIZE, np.uint8)
    arguments = (address(region), len(region), pages.ctypes.data)
    assert ctypes.CDLL(None).mincore(*map(ctypes.c_size_t, arguments)) == 0
    return (pages & 1).sum() * mmap.PAGESIZE / M


def asks_for_huge_pages(region, offset):
    place, is_inside = address(region) + offset, False
    for line in Path("/proc/self/smaps").read_text().splitlines():
        name, *values = line.split()
        if "-" in name:
            low, high = (int(end, 16) for end in name.split("-"))
            is_inside = low <= place < high
        elif is_inside and name == "VmFlags:":
            return "hg" in values


@pytest.mark.parametrize("growing", [False, True])
@pytest.mark.parametrize("size", [3 * M, 64 * M])
def test_a_pool_that_is_barely_used_takes_only_what_is_touched(size, growing):
    region = reserve(size, growing)
    fill(region, 2.25 * M)
    assert resident(region) == 2.25


def test_a_full_array_takes_its_size_and_no_more():
    region = reserve(9 * M)
    fill(region, 9 * M)
    assert resident(region) == 9
    assert [asks_for_huge_pages(region, at * M) for at in (3, 4, 7, 8)] == [0, 1, 1, 0]


def test_a_pool_grows_without_a_copy_and_stays_in_line_with_huge_pages():
    region = first = reserve(M, growing=True)
    neighbours, places = [], set()
    for size in (3, 5, 11, 23, 47):
        neighbours.append(mmap.mmap(-1, 50 * M + 3 * mmap.PAGESIZE))
        region = enlarge(region, size * M)
        assert region is first
        assert size < 5 or address(region) % (2 * M) == 0
        places.add(address(region))
        fill(region, (size - 0.5) * M)
        assert resident(region) in (size - 0.5, size + 1 if size > 4 else None)
    assert len(places) > 1
    assert [asks_for_huge_pages(region, at * M) for at in (0, 3, 4, 46)] == [0, 0, 1, 1]


def test_a_pool_with_a_live_view_is_copied_and_the_view_stays_valid():
    region = reserve(8 * M, growing=True)
    fill(region, 6 * M)
    view = np.frombuffer(region, np.uint8)
    larger = enlarge(region, 32 * M)
    assert larger is not region and larger[: 8 * M] == view[: 8 * M].tobytes()


def test_a_small_pool_with_room_behind_it_still_moves_into_line():
    with mmap.mmap(-1, 64 * M + 5 * mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as small:
        small.resize(M)
        assert address(enlarge(small, 16 * M)) % (2 * M) == 0
