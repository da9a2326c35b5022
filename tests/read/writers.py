"""Plain writers of every format and packing, for graphs given as n and a set of pairs u < v."""

import bz2
import gzip
import io
import itertools
import lzma
import struct
import sys
import tarfile
import zipfile
from functools import partial

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def pairs_of(graph):
    return [tuple(edge) for edge in graph.edges.tolist()]


def labelled(graph):
    labels = graph.labels().tolist()
    return {frozenset((labels[u], labels[v])) for u, v in pairs_of(graph)}


def _lines(*lines):
    return "".join(f"{line}\n" for line in lines).encode()


def _neighbours(n, edges):
    return [[v for v in range(n) if (min(u, v), max(u, v)) in edges] for u in range(n)]


def _listed(head, row, n, edges):
    return _lines(head.format(n=n, m=len(edges)), *(row.format(u=u + 1, v=v + 1) for u, v in edges))


def metis(fmt, ncon, n, edges):
    size, weights, edge_weights = map(int, f"{fmt:0>3}")
    rows = (
        " ".join(
            ["7"] * (size + weights * int(ncon or 1))
            + [f"{v + 1}" + " 9" * edge_weights for v in near]
        )
        for near in _neighbours(n, edges)
    )
    return _lines("% a comment", f"{n} {len(edges)} {fmt} {ncon}", "% another", *rows)


def _csr(n, edges):
    lists = _neighbours(n, edges)
    return [0, *itertools.accumulate(map(len, lists))], [v for near in lists for v in near]


def adjacency(n, edges, weighted=False):
    offsets, targets = _csr(n, edges)
    word = "Weighted" * weighted + "AdjacencyGraph"
    return _lines(word, n, len(targets), *offsets[:-1], *targets, *[-0.5] * len(targets) * weighted)


def binary(n, edges):
    offsets, targets = _csr(n, edges)
    m = len(targets)
    return struct.pack(f"<{n + 4}Q{m}I", n, m, 24 + 8 * (n + 1) + 4 * m, *offsets, *targets)


# These declare their vertex count.
FORMATS = {
    "sp": partial(_listed, "c roads\np sp {n} {m}\nc arcs", "a {v} {u} 17"),
    "edge": partial(_listed, "p edge {n} {m}\nn 1 5", "e {u} {v}"),
    "tw": partial(_listed, "c PACE\np tw {n} {m}", "{u} {v}"),
    "mtx": partial(
        _listed, "%%MatrixMarket matrix coordinate real symmetric\n%\n{n} {n} {m}", " {v} {u} -1e3"
    ),
    "adjacency": adjacency,
    "weighted-adjacency": partial(adjacency, weighted=True),
    "bin": binary,
    "metis-ncon": partial(metis, "011", "3"),
} | {
    f"metis{fmt}": partial(metis, fmt, "")
    for fmt in ("", "0", "1", "10", "11", "100", "101", "110", "111")
}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


PACKINGS = {
    "plain": bytes,
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": partial(lzma.compress, preset=0),
    "zstd": partial(zstd.compress, options={zstd.CompressionParameter.checksum_flag: 1}),
    "zip": lambda data: zipped({"README.txt": b"hello", "__MACOSX/._g": b"\0", "g": data}),
    "tar.gz": lambda data: tarred({"g/meta.g": b"name: g", "g/out.g": data}),
}
