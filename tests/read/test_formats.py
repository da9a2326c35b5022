"""Round trips through every format, real files, broken files, and fuzzing."""

import contextlib
import csv
import gzip
import random
import struct
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read.writers import FORMATS, PACKINGS, binary, pairs_of, tarred, zipped

from cfbench.errors import CfbenchError
from cfbench.graphs.components import count_components
from cfbench.graphs.read import read_graph
from cfbench.read import file as text
from cfbench.read.formats import csr

SEEDED = settings(deadline=None, derandomize=True, database=None, max_examples=25)
HOUSE = (6, {(0, 1), (1, 2), (2, 3), (0, 3), (2, 4), (3, 4)})  # and one isolated vertex


@st.composite
def graphs(draw):
    n = draw(st.integers(2, 25))
    pairs = draw(st.lists(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=60))
    return n, {(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]} | {(0, n - 1)}


@pytest.mark.parametrize("format", FORMATS)
@SEEDED
@given(
    graph=graphs(),
    packing=st.sampled_from(list(PACKINGS)),
    end=st.sampled_from([b"\n", b"\r\n", b"\r"]),
)
def test_round_trip(read, format, graph, packing, end):
    data = FORMATS[format](*graph)
    data = PACKINGS[packing](data if format == "bin" else data.replace(b"\n", end))
    try:
        found = read(data)
    except CfbenchError as error:  # as a cycle is, whose METIS lines all hold two numbers
        assert "valid both as METIS and as an edge list" in str(error)
        found = read(data, format="metis")
    assert (found.n, pairs_of(found)) == (graph[0], sorted(graph[1]))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("block_bytes", [67, 80, 97])
def test_block_boundaries_change_nothing(read, format, block_bytes):
    rng = random.Random(block_bytes)
    edges = {tuple(sorted(rng.sample(range(40), 2))) for _ in range(150)}
    data = FORMATS[format](41, edges)
    with mock.patch.object(text, "BLOCK_BYTES", block_bytes), mock.patch.object(csr, "_STEP", 7):
        found = read(
            data if format == "bin" else data.replace(b"\n", b"\r\n"),
            **({"format": "metis"} if "metis" in format else {}),
        )
    assert (found.n, pairs_of(found)) == (41, sorted(edges))


def test_real_files_give_their_rows(real_graphs):
    with (real_graphs / "EXPECTED.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["vertices"]]
    assert rows
    for row in rows:
        graph = read_graph(real_graphs / row["file"])
        found = (graph.n, len(graph.edges), *count_components(graph.n, graph.edges))
        keys = ("vertices", "edges", "components", "largest_component")
        assert found == tuple(int(row[key]) for key in keys), row["file"]
        assert not graph.notes


def test_real_truncated_file_is_refused(real_graphs):
    with pytest.raises(CfbenchError, match=r"TRUNCATED.txt.gz, line \d+: the archive is truncated"):
        read_graph(real_graphs / "soc-Epinions1.TRUNCATED.txt.gz")


MTX = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: it is empty"),
        ("# only\n\n# comments\n", "nothing but comments"),
        ("p sp 3 2\na 1 2 1\na 2 4 1\n", "line 3: the id '4' is outside the range 1 to 3"),
        ("p edge 3 1\ne 0 1\n", "line 2: the id '0' is outside"),
        ("p sp 3 3\na 1 2 1\na 2 3 1\n", "line 3: line 1 promises 3 edges, but the file holds 2"),
        ("p sp 3 2\na 1 2 1\na 2\n", "line 3: an edge needs two ids"),
        ("p sp 3 2\na 1 2 1\ny 2 3\n", "line 3: expected an edge or a comment"),
        ("p sp 3\na 1 2 1\n", "line 1: expected a problem line"),
        ("p tw 3 2\n1 2\n", "promises 2 edges"),
        (f"p sp {10**12} 1\na 1 2 1\n", "line 1: the header claims 1,000,000,000,000 vertices"),
        (f"p sp 2 {10**30}\na 1 2 1\n", "edges, and the limit is"),
        (f"p sp {2**31 - 1} {2**40}\na 1 2 1\n", "but the file holds 1"),
        (MTX + "3 3 2\n1 2\n", "line 3: line 2 promises 2 edges"),
        (MTX + "3 3 1\n1 4\n", "line 3: the id '4' is outside"),
        (MTX + "1 1 1\n2 3 1\n3 1 1\n", "line 2: the size line"),
        (MTX + "3 4 1\n1 4\n", "line 2: a 3 by 4 matrix"),
        (MTX + f"{2**31} {2**31} 1\n1 4\n", "line 2: the header claims"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "dense"),
        ("4 3\n2\n1 3\n2 9\n3\n", "line 4: the id '9' is outside the range 1 to 4"),
        ("5 4\n2\n1 3\n2 4\n", "line 4: line 1 promises 4 edges"),
        ("4 3\n2\n1 3\n2 4\n3\n1\n", "line 6: there are more lines than the 4 vertices"),
        ("5 2\n2\n\n1\n4\n3\n", "listed at one end only"),
        (f"{10**12} 2\n2\n1 3\n2\n", "line 1: the header claims"),
        ("3 3\n2 3\n1 3\n1 2\n", "give --format metis or --format edges"),
        ("AdjacencyGraph\n2\n2\n0\n1\n1\n", "line 6: the file ends among its 2 arcs"),
        ("AdjacencyGraph\n2\n2\n0\n1\n1\n2\n", "line 7: the id 2 is outside the range 0 to 1"),
        ("AdjacencyGraph\n2\n2\n0\n3\n1\n0\n", "line 5: the offsets do not rise"),
        ("AdjacencyGraph\n2\n2\n0\n1\n1\n0\n0\n", "line 8: there is more than"),
        ("WeightedAdjacencyGraph\n2\n2\n0\n1\n1\n0\n5\n", "ends among its 2 weights"),
        (f"AdjacencyGraph\n{10**15}\n2\n", "the header claims"),
        (binary(*HOUSE)[:-4], "byte 124: the file ends among its 12 arcs"),
        (binary(*HOUSE)[:-4] + b"\xff" * 4, "byte 124: the id 4294967295 is outside"),
        (binary(*HOUSE) + b"\0", "longer than the 128 bytes"),
        (struct.pack("<3Q", 2**50, 0, 32 + 2**53), "the header claims"),
        (b"1 2\n3 4\n\0\0\0\0", "line 3: there is a NUL byte"),
        ("1 2\n3 4\n".encode("utf-16")[:-1], "UTF-16 text is cut short"),
        ("<!DOCTYPE html>\n<p>not found</p>", "a web page"),
        (
            zipped({"a.txt": "1 2", "b.txt": "3 4"}),
            "holds a.txt, b.txt; name one of them with --member",
        ),
        (zipped({}), "the archive is empty"),
        (zipped({"[Content_Types].xml": "", "xl/a.xml": ""}), "save it as CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_broken_files_are_refused_with_their_cause(read, content, message):
    with pytest.raises(CfbenchError) as caught:
        read(content)
    assert "input.txt" in str(caught.value)
    assert message in str(caught.value)


@pytest.mark.parametrize("packing", list(PACKINGS)[1:])
def test_every_truncation_of_an_archive_is_refused(read, packing):
    data = PACKINGS[packing]("".join(f"{i} {i * i}\n" for i in range(40)).encode())
    for end in range(10, len(data)):
        with pytest.raises(CfbenchError, match="truncated or damaged"):
            read(data[:end])


def test_members_are_chosen(read):
    matrix = FORMATS["mtx"](*HOUSE)
    assert read(tarred({"x/x_coord.mtx": b"other", "x/x.mtx": matrix})).n == 6
    assert read(zipped({"d/a.txt": "1 2", "d/b.gz": gzip.compress(matrix)}), member="b.gz").n == 6


def test_surplus_edges_are_read_and_noted(read):
    graph = read("p edge 3 1\ne 1 2\ne 2 3\n")
    assert pairs_of(graph) == [(0, 1), (1, 2)]
    assert graph.notes == ["line 1 promises 1 edges, but the file holds 2; all were read"]
    assert graph.labels().tolist() == [1, 2, 3]


@pytest.mark.parametrize("m", [5, 9])
def test_a_dimacs10_multigraph_has_no_vertex_sizes(read, m):
    """Its header counts the edges or the entries. The self-loop is listed once."""
    content = f"4 {m} 100\n2 2 3\n1 1\n1 3 4\n3\n"
    graph = read(content)
    assert (pairs_of(graph), graph.dropped["self_loops"]) == ([(0, 1), (0, 2), (2, 3)], 1)
    with pytest.raises(CfbenchError, match="complete copy"):
        read(content[:-2], "g.graph")


def test_a_colouring_file_may_count_each_edge_twice(read):
    graph = read("p edge 3 4\nd 2 L2\nv 0 0\nx SEED 1\ne 2 1\ne 3 2\n")
    assert (pairs_of(graph), "count each edge twice" in graph.notes[0]) == ([(0, 1), (1, 2)], True)
    with pytest.raises(CfbenchError, match="complete copy"):
        read("p edge 3 4\ne 1 2\ne 2 1\n")


def test_metis_may_lose_its_last_blank_lines(read):
    assert read(FORMATS["metis"](*HOUSE).rstrip()).n == 6


def test_metis_is_known_by_its_shape_where_no_sampled_vertices_are_adjacent(read):
    half = 6000
    rows = (
        [(u + step) % half + side + 1 for step in (-1, 0, 1)]
        for side in (half, 0)
        for u in range(half)
    )
    graph = read(f"{2 * half} {3 * half}\n" + "".join("{} {} {}\n".format(*row) for row in rows))
    assert (graph.n, len(graph.edges)) == (2 * half, 3 * half)


def test_a_line_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 2 << 20)
    with pytest.raises(CfbenchError, match="line 2: the line is longer than 2 MiB"):
        read(b"1 2\n" + b"3" * (4 << 20))


def test_a_huge_declared_range_needs_no_memory(read):
    graph = read(f"p edge {2**31 - 1} 1\ne 1 {2**31 - 1}\n")
    assert (graph.n, pairs_of(graph)) == (2**31 - 1, [(0, 2**31 - 2)])
    tracemalloc.start()
    counted = count_components(graph.n, graph.edges)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (counted, peak < 2**30) == ((2**31 - 2, 2), True)


def test_offsets_past_two_to_the_31():
    """Vertex 0 has over 2^31 self-loops, which no file need hold, and the real arcs follow."""
    loops = 2**31 + 5
    zeros = np.zeros(1 << 20, np.uint32)

    class Numbers:
        def take(self, count, what):
            if what == "offsets":
                yield np.array([0, loops, loops + 1, loops + 3])
            else:
                yield from (zeros[: loops - done] for done in range(0, loops, len(zeros)))
                yield np.array([2, 0, 1], np.uint32)

    graph = csr.read_arcs(Numbers(), 3, loops + 3, 4, "bin")
    assert pairs_of(graph) == [(0, 2), (1, 2)]
    assert graph.dropped == {"self_loops": loops, "repeats": 1}


SAMPLES = {name: write(*HOUSE) for name, write in FORMATS.items()} | {
    "snap": b"# Nodes: 3 Edges: 3\n1\t2\n2\t30\n30\t1\n",
    "csv": b'Title\n"from","to","w"\n"a b",c,1.5\nc,"d""",2\nc,e,3\n',
    "lists": b"1: 2, 3\n2: 1, 3, 4\n3: 1, 2\n4: 2\n5:\n",
    "matrix": b",a,b,c\na,0,1,1\nb,1,0,0\nc,1,0,0\n",
    "edge-rows": b"0 1 2 3 4 5 6 7\n1 2 3 4 5 6 7 0\n",
    "counted": b"5 4\n1 2\n2 3\n3 4\n1 3\n",
    "contacts": b"# t i j\n" + b"".join(b"%d %d %d\n" % (99 + i, i % 4, i % 5) for i in range(9)),
    "pajek": b'*Vertices 3\n1 "a b"\n*Arcs\n1 2\n*Edgeslist\n3 1 2\n',
    "gml": b'graph [\n node [ id 1 label "a" ]\n edge [ source 1 target 2 ]\n]\n',
    "graphml": b'<graphml><graph><node id="a"/><edge source="a" target="b"/></graph></graphml>',
    "points": b"x;y\n1,5;2\n?;3\n4;1e3\n0;0\n",
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;\"'#%-+.eE019acp\0\xff"),
    b"9" * 19,
    b"9" * 5000,
    b"\xc2\xb2",
]


@pytest.mark.parametrize("name", SAMPLES)
def test_fuzzed_files_give_a_sound_graph_or_a_clear_error(read, name):
    rng = random.Random(name)
    for _ in range(200):
        data = bytearray(PACKINGS[rng.choice([*PACKINGS, *["plain"] * 20])](SAMPLES[name]))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data) + 1)
            data[at : at + rng.choice([0, 1, 1, 3, 50])] = rng.choice([b"", *PIECES])
        with contextlib.suppress(CfbenchError):
            graph = read(bytes(data), **({"knn": 1} if name == "points" else {}))
            edges = pairs_of(graph)
            assert edges == sorted(set(edges))
            assert all(0 <= u < v < graph.n for u, v in edges)
