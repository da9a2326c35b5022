"""GraphZeppelin's binary streams: the counts of vertices and updates, and 9 bytes an update."""

import struct

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.graphs.edges import MAX_VERTICES
from cfbench.graphs.unpack import BadFileError, Content
from cfbench.workloads.events import Events
from cfbench.workloads.readers.updates import ask_for_digit

_HEADER = struct.Struct("<IQ")
_UPDATE = np.dtype([("type", "u1"), ("ends", "<u4", 2)])
_BLOCK_BYTES = 1 << 24


def matches(content: Content) -> bool:
    """The count's top three bytes are zero. In text they are so only in UTF-32."""
    head = content.peek(_HEADER.size)
    return head[9:] == bytes(3) and head[:4] not in (b"\xff\xfe\0\0", b"\0\0\xfe\xff")


def read_zeppelin(content: Content, insert: int | None) -> Events:
    """Here 0 inserts and 1 deletes, unless `insert` says otherwise."""
    vertices, count = _HEADER.unpack(content.read(_HEADER.size))
    data = b"".join(iter(lambda: content.read(_BLOCK_BYTES), b""))
    if len(data) != count * _UPDATE.itemsize or not 0 < vertices <= MAX_VERTICES:
        raise BadFileError(
            content.label,
            f"as a GraphZeppelin stream it would have {vertices:,} vertices and {count:,} updates "
            f"of 9 bytes, but {len(data):,} bytes follow; it is cut short or of another format",
        )
    updates = np.frombuffer(data, _UPDATE)
    types, ends = updates["type"], updates["ends"]
    if (is_bad := (types > QUERY) | (ends >= vertices).any(axis=1)).any():
        bad = int(is_bad.argmax())
        raise BadFileError(
            content.label,
            f"update {bad + 1:,}, at byte {_HEADER.size + bad * _UPDATE.itemsize:,}, has the type "
            f"{types[bad]} and the ends {ends[bad].tolist()}; types go up to 2, and vertices "
            f"up to {vertices - 1}",
        )
    if insert is None and count and (types[0] != INSERT or types.max() == QUERY):
        raise BadFileError(content.label, ask_for_digit(str(types[0])))
    codes = np.array([DELETE, INSERT, QUERY] if insert else [INSERT, DELETE, QUERY], np.int8)
    return Events(vertices, ends.astype(np.int32), codes[types])
