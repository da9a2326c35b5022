"""GraphZeppelin's binary streams: the counts of vertices and updates, and 9 bytes an update."""

import struct

import numpy as np

from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.read.edges import MAX_VERTICES
from cfbench.read.events import Events
from cfbench.read.file import InputFile
from cfbench.read.ids import VertexIds
from cfbench.read.options import StreamKeys
from cfbench.read.timeline import gather_events
from cfbench.read.updates import WHICH_DIGIT

_HEADER = struct.Struct("<IQ")
_UPDATE = np.dtype([("type", "u1"), ("ends", "<u4", 2)])


def read(file: InputFile, keys: StreamKeys) -> Events:
    """Here 0 inserts and 1 deletes, unless `insert` says otherwise."""
    if keys.insert not in (None, "0", "1") or keys.delete or keys.query or keys.op or keys.time:
        raise file.error(
            "a binary stream takes no key but insert=0 or insert=1; leave the others out"
        )
    vertices, count = _HEADER.unpack(file.content.read(_HEADER.size))
    data = b"".join(iter(lambda: file.content.read(1 << 24), b""))
    if len(data) != count * _UPDATE.itemsize or not 0 < vertices <= MAX_VERTICES:
        raise file.error(
            f"as a GraphZeppelin stream it would have {vertices:,} vertices and {count:,} updates "
            f"of 9 bytes, but {len(data):,} bytes follow; it is cut short or of another format",
        )
    updates = np.frombuffer(data, _UPDATE)
    types, ends = updates["type"], updates["ends"]
    if (is_bad := (types > QUERY) | (ends >= vertices).any(axis=1)).any():
        bad = int(is_bad.argmax())
        raise file.error(
            f"update {bad + 1:,}, at byte {_HEADER.size + bad * _UPDATE.itemsize:,}, has the type "
            f"{types[bad]} and the ends {ends[bad].tolist()}; types go up to 2, and vertices "
            f"up to {vertices - 1}",
        )
    if keys.insert is None and count and (types[0] != INSERT or types.max() == QUERY):
        choices = ", or ".join(f"{key} if {meaning}" for key, meaning in WHICH_DIGIT.items())
        raise file.error(f"it is not certain which digit inserts; give {choices}")
    codes = [DELETE, INSERT, QUERY] if keys.insert == "1" else [INSERT, DELETE, QUERY]
    ids = VertexIds(file)
    ids.pairs.add(*ends.T)
    ids.limit = None if file.options.ids == "distinct" else vertices
    return gather_events(file, ids, ids.limit, np.array(codes, np.int8)[types])
