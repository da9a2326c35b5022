"""The binary store: a file for each converted graph, laid out as in docs/reference/formats.md."""

import dataclasses
import hashlib
import json
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cfbench import config
from cfbench.errors import CfbenchError
from cfbench.files import atomic_write
from cfbench.read.edges import EdgeList
from cfbench.read.reading import Reading

VERSION = 1
# Raise this when the readers give another graph for some file. Older conversions are then checked.
READER = 3
SUFFIX = ".cfgraph"
_MAGIC = b"CFGRAPH\n"
_PREFIX = struct.Struct("<8sII")  # magic, version, length of the JSON header
_ALIGNMENT = 64
_EDGE_BYTES = 8


@dataclass(frozen=True)
class Header:
    n: int
    m: int
    fingerprint: str
    dropped: dict[str, int]
    notes: list[str]
    stamp: str  # of what it was converted from, to notice a change
    reader: int = 1  # the READER that converted it
    reading: Reading | None = None


def stored_bytes(m: int) -> int:
    """About how much disk m edges take."""
    return _EDGE_BYTES * m + 4096


def _digest(n: int) -> "hashlib._Hash":
    """The fingerprint is the SHA-256 of n and then the edges, as the store holds them."""
    return hashlib.sha256(struct.pack("<Q", n))


def _bytes(graph: EdgeList) -> memoryview:
    return graph.edges.astype("<i4", copy=False).reshape(-1).data


def header_of(graph: EdgeList, stamp: str) -> Header:
    digest = _digest(graph.n)
    digest.update(_bytes(graph))
    counts = (graph.n, len(graph.edges))
    return Header(
        *counts, digest.hexdigest(), graph.dropped, graph.notes, stamp, READER, graph.reading
    )


def write(path: Path, graph: EdgeList, stamp: str) -> Header:
    header = header_of(graph, stamp)
    encoded = json.dumps(dataclasses.asdict(header)).encode()
    encoded += b" " * (-(_PREFIX.size + len(encoded)) % _ALIGNMENT)
    with atomic_write(path) as file:
        file.write(_PREFIX.pack(_MAGIC, VERSION, len(encoded)) + encoded)
        file.write(_bytes(graph))
    return header


def read_header(path: Path, verify: bool = False) -> Header | None:
    """None if the file is absent, damaged or of another version. verify reads all the edges."""
    try:
        with path.open("rb") as file:
            magic, version, length = _PREFIX.unpack(file.read(_PREFIX.size))
            size = path.stat().st_size
            if (magic, version) != (_MAGIC, VERSION) or length > size:
                return None
            header = config.from_table(Header, json.loads(file.read(length)), path)
            if size != file.tell() + _EDGE_BYTES * header.m:
                return None
            if verify:
                digest = hashlib.file_digest(file, lambda: _digest(header.n))
                return header if digest.hexdigest() == header.fingerprint else None
            return header
    except (OSError, ValueError, struct.error, CfbenchError):
        return None


def map_edges(path: Path, header: Header) -> NDArray[np.int32]:
    """The (m, 2) edges, read-only and paged in on demand."""
    if header.m == 0:
        return np.empty((0, 2), np.int32)
    offset = path.stat().st_size - _EDGE_BYTES * header.m
    return np.asarray(np.memmap(path, "<i4", "r", offset, (header.m, 2)))
