"""Graphs that other libraries wrote, in formats of markup and of binary arrays."""

import csv
import io
import pickle
import random
import struct
import sys

import h5py
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from read.layouts import random_edges, renamed, word
from read.writers import PACKINGS, labelled, pairs_of, zipped
from scipy import sparse
from scipy.io import savemat

from cfbench.errors import CfbenchError
from cfbench.graphs.components import count_components
from cfbench.graphs.knn import knn_graph
from cfbench.graphs.read import read_graph


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def by_networkx(write):
    return lambda edges: saved(lambda file: write(graph_of(edges), file))


def graph_of(edges):
    graph = nx.empty_graph(1 + max(map(max, edges)))
    graph.add_edges_from(edges, weight=2.5)
    return graph


def matrix(edges):
    return sparse.csr_matrix(nx.to_scipy_sparse_array(graph_of(edges)))


def frame(edges, **before):
    return pd.DataFrame(before | dict(zip(("a", "b"), zip(*edges, strict=True), strict=True)))


def hdf5(file, edges):
    with h5py.File(file, "w") as root:
        root["graph/edge_index"], root["graph/names"] = np.array(edges).T, np.arange(3)


def matlab_73(edges):
    file, columns = io.BytesIO(), matrix(edges).tocsc()
    with h5py.File(file, "w", userblock_size=512) as root:
        group = root.create_group("Problem/A")
        group.attrs["MATLAB_sparse"] = columns.shape[0]
        group["ir"], group["jc"], group["data"] = columns.indices, columns.indptr, columns.data
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


def csr_parts(edges):
    rows = matrix(edges)
    parts = {"indices": rows.indices, "indptr": rows.indptr, "shape": rows.shape}
    names = np.array({0: "pickled"}, object)
    return saved(np.savez, names=names, **{f"adj_{key}": part for key, part in parts.items()})


WRITERS = {
    "graphml": by_networkx(nx.write_graphml),
    "gexf": by_networkx(nx.write_gexf),
    "gml": by_networkx(nx.write_gml),
    "pajek": lambda edges: "\n".join(nx.generate_pajek(graph_of(edges))).encode(),
    "npy": lambda edges: saved(np.save, np.array(edges, ">i2")),
    "npy 2 x m": lambda edges: saved(np.save, np.array(edges).T),
    "npy weighted": lambda edges: saved(np.save, np.array([(*edge, 0.5) for edge in edges])),
    "npy dense": lambda edges: saved(np.save, matrix(edges).toarray()),
    "npy records": lambda edges: saved(np.save, frame(edges, time=7).to_records(index=False)),
    "npz": lambda edges: saved(np.savez, x=np.ones((9, 4)), edge_index=np.array(edges).T),
    "npz ends": lambda edges: saved(np.savez, src=frame(edges).a, dst=frame(edges).b),
    "npz parts": csr_parts,
    **{
        f"npz {kind}": lambda edges, kind=kind: saved(sparse.save_npz, matrix(edges).asformat(kind))
        for kind in ("csr", "csc", "coo", "bsr")
    },
    "mat": lambda edges: saved(savemat, {"Problem": {"name": "g", "id": 1, "A": matrix(edges)}}),
    "mat edges": lambda edges: saved(savemat, {"E": np.array(edges) + 1.0}, do_compression=True),
    "mat 7.3": matlab_73,
    "hdf5": lambda edges: saved(hdf5, edges),
    "parquet": lambda edges: saved(frame(edges, when=pd.Timestamp(0)).to_parquet),
    "arrow": lambda edges: saved(frame(edges).to_feather),
}


@pytest.mark.parametrize("name", WRITERS)
def test_round_trip_in_every_packing(read, name):
    rng = random.Random(name)
    is_slow = name in ("mat", "mat edges")  # each reading starts a process
    for pack in list(PACKINGS.values())[: 2 if is_slow else None]:
        edges = random_edges(rng, (12, 30))
        graph = read(pack(WRITERS[name](edges)))
        assert pairs_of(graph) == sorted((min(edge), max(edge)) for edge in edges)
        assert (graph.reading.format, graph.notes) == (name.split()[0], [])


@pytest.mark.parametrize(
    "name", [name for name in WRITERS if name not in ("pajek", "mat", "mat edges")]
)
def test_a_cut_file_is_refused(read, name):
    data = WRITERS[name](random_edges(random.Random(0), (12,))).rstrip(b"\n")
    for end in range(140, len(data), len(data) // 15):
        with pytest.raises(CfbenchError):
            read(data[:end])


@pytest.mark.parametrize("folder", ["formats", "inputs"])
def test_samples_give_their_rows(real_graphs, folder):
    if not (table := real_graphs.parent / folder / "EXPECTED.tsv").is_file():
        pytest.skip(f"there is no {table}")
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        flags = row.get("flags", "--knn 5" * (row.get("format") == "fvecs")).split()
        options = {flags[0][2:]: int(flags[1]) if flags[1].isdigit() else flags[1]} if flags else {}
        if not row["vertices"]:
            cause = r"missing|operation|error value|not closed|damaged"
            with pytest.raises(CfbenchError, match=f": .*({cause})"):
                read_graph(table.parent / row["file"], **options)
            continue
        graph = read_graph(table.parent / row["file"], **options)
        found = (graph.n, len(graph.edges), *count_components(graph.n, graph.edges))
        keys = ("vertices", "edges", "components", "largest_component")
        expected = tuple(int(row[key]) for key in keys if key in row)
        assert found[: len(expected)] == expected, row["file"]


POINTS = np.random.default_rng(0).random((30, 4), np.float32)
FVECS = b"".join(struct.pack("<i", 4) + point.tobytes() for point in POINTS)


@pytest.mark.parametrize(
    "data",
    [
        FVECS,
        saved(np.save, POINTS),
        saved(np.savez, x=POINTS, y=np.arange(30)),
        saved(savemat, {"X": POINTS}),
        saved(pd.DataFrame(POINTS, np.arange(30) ** 2, list("wxyz")).to_parquet),
        saved(pd.DataFrame({"text": "a", "embedding": list(POINTS)}).to_parquet),
    ],
    ids=["fvecs", "npy", "npz", "mat", "parquet", "parquet lists"],
)
def test_points(read, data):
    assert pairs_of(read(data, knn=3)) == pairs_of(knn_graph(POINTS.astype(float), 3))
    with pytest.raises(CfbenchError, match="--knn"):
        read(data)


def test_a_broken_matlab_file_is_refused_even_if_scipy_crashes_on_it(read):
    data = saved(savemat, {"E": np.ones((3, 2))})
    doubles = struct.pack("<2I", 9, 48)  # the type and the size of the array's data
    for broken in (data[:-9], data.replace(doubles, struct.pack("<2I", 0, 48))):
        with pytest.raises(CfbenchError, match="truncated or damaged"):
            read(broken)


@pytest.mark.parametrize(
    "error", [OSError("UNKNOWN cannot be applied to a primitive type"), NotImplementedError("LZO")]
)
def test_what_pyarrow_does_not_support_is_not_called_damaged(read, monkeypatch, error):
    def refuse(*_, **__):
        raise error

    data = saved(frame([(0, 1), (1, 2)]).to_parquet)
    monkeypatch.setattr("pyarrow.parquet.ParquetFile", refuse)
    with pytest.raises(CfbenchError, match=r"library cannot read .* export its edges as CSV"):
        read(data)


def test_names_in_a_table(read):
    edges = renamed(random_edges(random.Random(0)), word)
    table = frame(edges, relation="knows").astype("category")
    assert labelled(read(saved(table.to_parquet))) == set(map(frozenset, edges))


@pytest.mark.parametrize(
    ("content", "name", "n", "pairs"),
    [
        ("*Vertices 4\n*Edgeslist\n1 2 3\n*Arcslist\n4 -1\n", "g", 4, [(0, 1), (0, 2), (0, 3)]),
        ("*Network x\n*vertices 3\n*Matrix\n0 1 0\n0 0 2.5\n0 0 0\n", "g", 3, [(0, 1), (1, 2)]),
        ("*Vertices 3 1\n*Matrix\n0 1\n", "g", 3, [(0, 2)]),
        ("*Vertices 2\n*Arcs\n1 2\n*Partition p\n*Vertices 2\n1\n1\n", "g", 2, [(0, 1)]),
        ("a pp b c\nd\n", "g.sif", 4, [(0, 1), (0, 2)]),
        ("New York\tnear\tRome\n", "g.sif", 2, [(0, 1)]),
        (
            'Creator "x"\ngraph [ node [ id 1 label "a ]\n[" g [ id 9 ] ] node [ id 2 ] # note ]\n'
            "node [ id 3 ] edge [ source 1 target 2 ] edge [ target 1 source 2 ] ]",
            "g",
            3,
            [(0, 1)],
        ),
        (
            '<graphml><graph><node id="a"><data><graph><node id="x"/></graph></data></node>'
            '<node id="b"/><node id="c"/><edge source="c" target="a"/></graph></graphml>'.encode(
                "utf-16"
            ),
            "g",
            3,
            [(0, 2)],
        ),
    ],
)
def test_variants(read, content, name, n, pairs):
    graph = read(content, name)
    assert (graph.n, pairs_of(graph)) == (n, pairs)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


PICKLED = np.array([Tripwire()], object)
PAIR = np.array([[0, 1], [1, 2], [2, 3]])
ENTITY = (
    '<!DOCTYPE graphml [<!ENTITY e {}>]><graphml><graph><node id="a">&e;</node></graph></graphml>'
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, PICKLED), "never opened"),
        (saved(np.savez, edges=PICKLED), "never opened"),
        (pickle.dumps(Tripwire()), "never opened"),
        (zipped({"g/data.pkl": pickle.dumps(Tripwire()), "g/version": "3"}), "never opened"),
        (ENTITY.format('"text"'), "the XML entity 'e' is not expanded"),
        (ENTITY.format('SYSTEM "other.txt"'), "the XML entity 'e' is not expanded"),
        ("<graphml><graph/><graph/></graphml>", "several graphs"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "a hyperedge is not read"),
        ('<gexf><graph><edges><edge source="a"/></edges></graph></gexf>', "the edge has no target"),
        ("graph [ edge [ source 1 ] ]", "the edge has no target"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: the id '3' is outside the range 1 to 2"),
        ("*Vertices 2\n*Matrix\n0 1\n", "should have 2 lines"),
        (saved(np.savez, a=PAIR, b=PAIR), r"a \(3 x 2\) and b \(3 x 2\); .* --member"),
        (saved(np.save, PAIR) * 2, "more follows the first array"),
        (saved(np.save, np.array([[0, 1], [2, 3]])), "--format edges or --format edge-rows"),
        (saved(np.save, np.ones((3, 50), int)), "--format edge-rows"),
        (saved(np.save, (PAIR * 2**25).astype(np.float32)), "neither a whole number nor a name"),
        (saved(sparse.save_npz, sparse.eye(2, 3).tocsr()), "a 2 x 3 matrix"),
        (saved(frame([(1, 2), (None, 3)]).to_parquet), "'nan' in row 2"),
        (b"\xe2\x9b\xbe gt\x01\0", "graph-tool file; save it"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7-Zip archive; unpack it"),
        ("digraph G {\n a -> b;\n b -> c;\n}\n", "DOT file; convert it"),
        ('{"nodes": [1, 2], "links": []}', "this is JSON"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "git lfs pull"),
        (struct.pack("<IQBIIBII", 9, 2, 0, 1, 2, 1, 1, 2), "--workload replay"),
        (bytes(range(1, 200)), "no text"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_refusals_name_their_cause_and_do_not_say_damaged(read, content, message):
    with pytest.raises(CfbenchError, match=message) as caught:
        read(content)
    assert "damaged" not in str(caught.value)


def test_member_and_format_settle_an_array(read):
    assert read(saved(np.savez, a=PAIR, b=PAIR[:1]), member="b").n == 2
    square = saved(np.save, np.array([[0, 1], [2, 3]]))
    assert pairs_of(read(square, format="edge-rows")) == [(0, 2), (1, 3)]


@pytest.mark.parametrize(("name", "module"), [("parquet", "pyarrow.parquet"), ("hdf5", "h5py")])
def test_a_missing_extra_is_named(read, monkeypatch, name, module):
    data = WRITERS[name]([(0, 1), (1, 2), (0, 2)])
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(CfbenchError, match=f"'{name}' extra; run 'pip install {module[:4]}"):
        read(data)
