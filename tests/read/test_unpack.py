"""A packed file gives its whole graph or an error, and never a part in silence."""

import contextlib
import gzip
import io
import random

import numpy as np
import pytest
from read.writers import PACKINGS, pairs_of, tarred, zipped

from cfbench.errors import CfbenchError

STREAMS = ("gz", "bz2", "xz", "zstd")
PARTS = ["".join(f"{i} {i + 1}\n" for i in range(k, k + 30)).encode() for k in (0, 30, 60)]
PATH = [(i, i + 1) for i in range(90)]


def in_streams(packing, padding=b""):
    return b"".join(PACKINGS[packing](part) + padding for part in PARTS)


def npz():
    np.savez_compressed(file := io.BytesIO(), edges=np.array(PATH))
    return file.getvalue()


PACKED = {name: pack(b"".join(PARTS)) for name, pack in PACKINGS.items() if name != "plain"}
PACKED |= {f"{name} streams": in_streams(name) for name in STREAMS} | {"npz": npz()}


@pytest.mark.parametrize("packing", STREAMS)
@pytest.mark.parametrize("padding", [0, 4, 70_000])
def test_every_stream_is_read(read, packing, padding):
    assert pairs_of(read(in_streams(packing, b"\0" * padding))) == PATH


@pytest.mark.parametrize("packing", STREAMS)
def test_an_archive_within_streams_is_read(read, packing):
    for inner in (zipped({"g": b"".join(PARTS)}), gzip.decompress(tarred({"g": b"".join(PARTS)}))):
        assert pairs_of(read(PACKINGS[packing](inner[:99]) + PACKINGS[packing](inner[99:]))) == PATH


@pytest.mark.parametrize("name", PACKED)
def test_a_changed_byte_gives_an_error_or_changes_nothing(read, name):
    rng = random.Random(name)
    for at in range(0, len(PACKED[name]), 2):
        data = bytearray(PACKED[name])
        data[at] ^= 1 << rng.randrange(8)
        with contextlib.suppress(CfbenchError):
            assert pairs_of(read(bytes(data))) == PATH, at


@pytest.mark.parametrize("packing", STREAMS)
def test_a_cut_within_a_later_stream_is_refused(read, packing):
    """A cut just between two streams leaves a valid file, so nothing can notice that."""
    first, second = (PACKINGS[packing](part) for part in PARTS[:2])
    for end in range(1, len(second)):
        with pytest.raises(CfbenchError, match="truncated or damaged"):
            read(first + second[:end])


def test_a_tar_that_breaks_off_does_not_hide_a_member(read):
    data = gzip.decompress(tarred({"a": PARTS[0], "b": PARTS[1]}))
    second = data.index(b"b\0\0\0")
    for broken in (data[:second], data[:second] + b"c" + data[second + 1 :]):
        with pytest.raises(CfbenchError, match="truncated or damaged"):
            read(broken)


@pytest.mark.parametrize(("offset", "value", "message"), [(10, 9, "Deflate64"), (8, 1, "password")])
def test_a_sound_zip_that_cannot_be_opened_is_not_called_damaged(read, offset, value, message):
    data = bytearray(zipped({"g": PARTS[0]}))
    data[data.index(b"PK\1\2") + offset] = value
    with pytest.raises(CfbenchError, match=f"{message}.*unpack it first"):
        read(bytes(data))
