"""Every option that a message names is followed, and must give the graph that it promises."""

import io
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from read.writers import zipped

from cfbench.errors import CfbenchError
from cfbench.graphs.read import read_graph

FLAG = r"--(?:drop-missing|(?:columns|format|skip-lines|ids|knn) [\w,-]*\w)"
KEY = r"\b(?:time|unit|dates|op|insert)=\w+"


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def options_of(flags):
    pairs = ((*flag.split(), True)[:2] for flag in flags.replace("knn K", "knn 1").split("--")[1:])
    return {k.replace("-", "_"): int(v) if k in ("skip-lines", "knn") else v for k, v in pairs}


def table(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


SQUARE = np.array([[0, 2, 0], [2, 0, 5], [0, 5, 0]])
WIDE = table([10 * i + c for c in (3, 1001, 2005, 3007, 4009)] for i in (4, 2, 7))
COUNTS = table([name, *range(i + 1, i + 14)] for i, name in enumerate(["ann", "bo", "cy"]))
# Each file, with the vertices and edges that each piece of advice gives. There must be no other.
GRAPHS = [
    ("0 1 2\n1 2 3\n", {"--format edge-rows": (4, 3), "--columns 1,2": (3, 2)}),
    (table(SQUARE), {"--format matrix": (3, 2), "--columns 1,2": (3, 2)}),
    ("1 2 3\n2 3\n3 4\n", {"--format adjlist": (4, 4), "--columns 1,2": (4, 3)}),
    ("0 1\n1 2\n3\n", {"--drop-missing": (3, 2), "--format adjlist": (4, 2)}),
    ("1,2\n3,\n2,4\n", {"--drop-missing": (3, 2)}),
    ("1,2\n3,NA\n2,4\n", {"--drop-missing": (3, 2)}),
    ("a,b\nb,NA\nb,c\n", {"--drop-missing": (3, 2), "--ids names": (4, 3)}),
    ("a: b NA\nb: c\nd: a b c\n", {"--drop-missing": (4, 5), "--ids names": (5, 6)}),
    ("1 2 3 4 5 6 7 8\n2 3 4 5 NA 7 8 9\n", {"--drop-missing": (9, 7)}),
    ("a pp b c\nb pp c\nc pp d\n", {"--format sif": (4, 4), "--columns 1,3": (4, 3)}),
    ("4 3\n1 2\n2 1 3\n3 2 4\n4 3\n", {"--skip-lines 1": (4, 3), "--skip-lines 0": (4, 3)}),
    ("100 1 2\n200 2 3\n300 3 1\n", {"--columns 2,3": (3, 3), "--columns 1,2": (6, 3)}),
    ("ann bob\ncy di\ndi ed\n", {"--skip-lines 1": (3, 2), "--skip-lines 0": (5, 3)}),
    ("x 2\n3 4\n4 5\n", {"--skip-lines 1": (3, 2), "--ids names --skip-lines 0": (5, 3)}),
    ("1 2\n2 3\n3 x\n", {"--ids names": (4, 3)}),
    ("9\n1 2\n3 4\n", {"--skip-lines 1": (4, 2)}),
    ("0.5,1,2\n0.7,2,3\n", {"--columns 2,3": (3, 2), "--knn K": (2, 1)}),
    ("ann,0.5\nbo,0.7\n", {"--columns 1,2": (4, 2), "--knn K": (2, 1)}),
    ("e 5 9\ne 7 3\n", {"--columns 2,3": (4, 2), "--columns 1,2": (3, 2)}),
    (WIDE, {"--columns 1,2": (6, 3), "--columns 2,3": (6, 3), "--columns 1,3": (6, 3)}),
    ("Id,Label\n1,a\n2,b\n", {"--columns 1,2": (4, 2)}),
    ("Source,Weight\n1,7\n2,7\n", {"--columns 1,2": (3, 2)}),
    ("userId,movieId\n1,1\n1,2\n", {"--ids bipartite": (3, 2), "--ids distinct": (2, 1)}),
    ("a b c\nb c\nc a\nd a c\n", {"--format adjlist": (4, 5), "--columns 1,2": (4, 4)}),
    ("3 3\n2 3\n1 3\n1 2\n", {"--format metis": (3, 3), "--format edges": (3, 3)}),
    ("%%MatrixMarket matrix coordinate\n2 1\n3 2\n", {"--format edges": (3, 2)}),
    (",a,b,c\nx,0,1,1\ny,1,0,1\nz,1,1,0\n", {"--format matrix --ids bipartite": (6, 6)}),
    (
        f" {' '.join('ABCDEFGHKLMNO')}\n{COUNTS}".replace(" ", ","),
        {"--format matrix --ids bipartite": (16, 39)},
    ),
    (
        saved(np.save, np.array([[0, 1], [2, 0]])),
        {"--format edges": (3, 2), "--format edge-rows": (3, 2)},
    ),
    (
        saved(np.save, SQUARE),
        {"--format matrix": (3, 2), "--format edges": (3, 2), "--knn K": (3, 2)},
    ),
    (saved(np.savez, a=[1, 2], b=[2, 3], c=[5]), {"--columns 1,2": (3, 2)}),
    (saved(np.savez, edges=[[1, 2], [2, 9], [1, 9]], n=4), {"--ids distinct": (3, 3)}),
    (
        saved(pd.DataFrame({"u": ["a", None, "b"], "v": [*"bcd"]}).to_parquet),
        {"--drop-missing": (3, 2)},
    ),
]


@pytest.mark.parametrize(("content", "readings"), GRAPHS, ids=range(len(GRAPHS)))
def test_each_flag_gives_its_graph(read, content, readings):
    with pytest.raises(CfbenchError) as caught:
        read(content)
    assert set(re.findall(f"{FLAG}(?: {FLAG})*", str(caught.value))) == set(readings)
    for flags, counts in readings.items():
        graph = read(content, **options_of(flags))
        assert (graph.n, len(graph.edges)) == counts, flags


DOUBTFUL = [
    "c twice\np edge 3 4\ne 2 1\ne 3 2\n",
    "1 hub 5\n2 hub 6\n7 hub 1\n",
    "a x y\nd z y\na w y\nd x y\n",
    "foo,1.2\nbar,1.3\nbaz,1.2\n",
    table((i, 100 + i // 12, i * 37 % 90) for i in range(40)),
    saved(np.save, [(i, 100 + i // 12, i * 37 % 90) for i in range(40)]),
]


@pytest.mark.parametrize("content", DOUBTFUL, ids=range(len(DOUBTFUL)))
def test_a_named_format_turns_a_weak_doubt_into_a_warning(read, content):
    """Earlier versions read the first two columns of these."""
    graph = read(content, format="edges")
    (warning,) = graph.notes
    *others, confirmed = (
        read(content, format="edges", **options_of(flag)) for flag in re.findall(FLAG, warning)
    )
    assert graph.reading.columns == confirmed.reading.columns == [1, 2]
    assert not any(each.notes for each in (*others, confirmed))


def test_updates_below_a_line_of_counts_are_no_graph(read):
    with pytest.raises(CfbenchError, match="stream of updates"):
        read("3 4\nconn 1 2\nadd 1 2\nadd 2 3\nrem 1 2\n")


SPAN = "window:span=1s,"
# Each file, with what each key gives: the operations of a replay, or a window's last time.
STREAMS = [
    ("5 6 9\n6 7 4\n7 8 6\n", "window:events=1,", {"time=3": 5, "time=none": None}),
    ("5 6 20200131\n6 7 20200201\n", SPAN, {"dates=ymd": 86400, "unit=s": 70}),
    ("5 6 01/02/2020\n6 7 02/02/2020\n", SPAN, {"dates=dmy": 86400, "dates=mdy": 31 * 86400}),
    ("u,v,date\n5,6,45352\n6,7,45354\n", SPAN, {"unit=1d": 2 * 86400, "unit=s": 2}),
    ("u,v,year\n5,6,2001\n6,7,2000\n", SPAN, {"unit=365d": 365 * 86400, "unit=s": 1}),
    (
        f"5 6 {10**12}\n6 7 {10**12 + 10**9}\n",
        SPAN,
        {"unit=ms": 10**6, "unit=us": 1000, "unit=ns": 1, "unit=s": 10**9},
    ),
    ("1 5 6\n0 5 6\n", "replay:", {"insert=1": [0, 1], "insert=0": [1, 0]}),
    ("5 6 1\n6 7 -1\n", "replay:", {"insert=1": [0, 1]}),
    ("1 0 1\n1 2 1\n0 2 1\n", "replay:insert=1,", {"op=1": [0, 0, 1], "op=3": [0, 0, 0]}),
    (
        "op,u,v,t,ts\n+,5,6,1,9\n-,5,6,2,8\n",
        "replay:",
        {"time=4": [0, 1], "time=5": [1, 0], "time=none": [0, 1]},
    ),
]


@pytest.mark.parametrize(("content", "workload", "readings"), STREAMS, ids=range(len(STREAMS)))
def test_each_key_gives_its_stream(opened, content, workload, readings):
    with pytest.raises(CfbenchError) as caught:
        opened(content, workload)
    assert set(re.findall(KEY, str(caught.value))) == set(readings)
    for key, expected in readings.items():
        events = opened(content, workload + key).events
        last = None if events.times is None else events.times[-1] * events.tick
        assert (events.ops.tolist() if "replay" in workload else last) == expected, key


def test_unknown_operations_are_named_by_keys(opened):
    text = "ann bo follow\nbo cy like\nann bo unfollow\nann cy sees\n"
    with pytest.raises(CfbenchError, match=r"insert \(\+ a i add .*insert=WORD,delete=WORD"):
        opened(text, "replay")
    events = opened(text, "replay:insert=follow/like,delete=unfollow,query=sees").events
    assert events.ops.tolist() == [0, 0, 1, 2]
    assert opened("7 5 6\n3 5 6\n", "replay:insert=7,delete=3").events.ops.tolist() == [0, 1]


def test_a_question_shows_the_first_rows(read):
    with pytest.raises(CfbenchError, match=r"first rows are:\n  0 \| 1 \| 2\n  \\x1b \| 2 \| 1$"):
        read("0 1 2\n\x1b 2 1\n")


def test_a_member_is_named(read):
    data = zipped({"a.txt": "1 2", "b.txt": "1 2\n2 3"})
    with pytest.raises(CfbenchError, match=r"a\.txt, b\.txt; name one of them with --member"):
        read(data)
    assert read(data, member="b.txt").n == 3


def test_a_folder_of_parquet_files_is_joined(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame({"src": [1, 2, 3], "dst": [2, 3, 4], "part": [0, 0, 1]})
    frame.to_parquet("edges", partition_cols=["part"])
    with pytest.raises(CfbenchError, match="folder of Parquet files") as caught:
        read_graph("edges")
    eval(re.search(r"pandas\..*\)", str(caught.value))[0], {"pandas": pd})
    assert len(read_graph("joined.parquet").edges) == 3


PATH = np.eye(6, k=1) + np.eye(6, k=-1)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(PATH, [*"abcdef"], [*"abcdef"]),
        pd.DataFrame(PATH.astype(int), columns=[*"012345"]),
        pd.DataFrame(np.where(PATH, 2.5, np.inf), columns=[*"abcdef"]).assign(name=[*"abcdef"]),
    ],
)
def test_a_matrix_in_parquet(read, frame):
    assert read(saved(frame.to_parquet)).edges.tolist() == [[u, u + 1] for u in range(5)]


@pytest.mark.parametrize(
    ("arrays", "n"),
    [
        ({"row": [0, 1], "col": [1, 2], "data": [0.5, 2]}, 3),
        ({"row": [0, 1], "col": [1, 2], "shape": [9, 9]}, 9),
        ({"edge_index": [[0, 1, 1], [1, 2, 0]], "num_nodes": 7}, 7),
    ],
)
def test_named_arrays_and_their_count_of_vertices(read, arrays, n):
    graph = read(saved(np.savez, **arrays))
    assert (graph.n, graph.edges.tolist()) == (n, [[0, 1], [1, 2]])


def test_arrows_stream_format(read):
    batch = pa.table({"u": [1, 2], "v": [2, 3]})
    with pa.ipc.new_stream(sink := io.BytesIO(), batch.schema) as writer:
        writer.write(batch)
    assert read(sink.getvalue()).n == 3
    with pytest.raises(CfbenchError, match="truncated"):
        read(sink.getvalue()[:-8])


def test_konect_may_mix_tabs_and_spaces_beyond_the_sample(opened):
    text = "% sym dynamic\n" + "".join(f"{i}\t{i + 1}\t+1\t{i}\n" for i in range(1, 700))
    assert opened(text + "1 2\t-1 900\n", "replay").events.ops[-2:].tolist() == [0, 1]
