"""Files that pass for a plain list of edges at first sight."""

import random

import pytest
from read.writers import labelled

from cfbench.errors import CfbenchError

RNG = random.Random(0)
EDGES = sorted({tuple(sorted(RNG.sample(range(100, 160), 2))) for _ in range(300)})
RNG.shuffle(EDGES)


def lines(pattern, header=""):
    rows = (pattern.format(u=u, v=v, i=i, x=7000 + i * 37 % 900) for i, (u, v) in enumerate(EDGES))
    return header + "\n" * bool(header) + "\n".join(rows) + "\n"


def edges_of(graph):
    return {tuple(sorted(map(int, edge))) for edge in labelled(graph)}


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("duration,bike,start station id,end station id", "{x},9{x},{u},{v}"),
        ("YEAR,MONTH,ORIGIN_AIRPORT,DESTINATION_AIRPORT", "2015,1,{u},{v}"),
        ("season,round,home_team,away_team", "2015,{x},{u},{v}"),
        ("#Interaction ID\tGene Interactor A\tGene Interactor B", "{x}\t{u}\t{v}"),
    ],
)
def test_headings_of_places_teams_and_interactors(read, header, pattern):
    assert edges_of(read(lines(pattern, header))) == set(EDGES)


@pytest.mark.parametrize(("header", "pattern"), [("0,1", "{u},{v}"), ("0,1,2", "{u},{v},0.{i}")])
def test_numbered_columns_of_pandas_are_no_edge(read, header, pattern):
    with pytest.raises(CfbenchError, match="give --skip-lines 1"):
        read(lines(pattern, header))
    assert edges_of(read(lines(pattern, header), skip_lines=1)) == set(EDGES)


def test_a_list_may_start_with_0_1(read):
    assert read("".join(f"{2 * i},{2 * i + 1}\n" for i in range(20))).n == 40


@pytest.mark.parametrize("header", ["userId,movieId", ":START_ID(A),:END_ID(B)", "Post.id,Tag.id"])
def test_two_kinds_of_vertex_are_not_merged(read, header):
    text = f"{header}\n0,0\n0,1\n1,0\n2,1\n"
    with pytest.raises(CfbenchError, match="--ids bipartite"):
        read(text)
    apart = read(text, ids="bipartite")
    assert (apart.n, len(apart.edges)) == (5, 4)
    assert read(text, ids="distinct").n == 3
    assert read(f"{header}\n0,1\n2,1\n2,3\n").n == 4


def test_two_kinds_under_a_short_header(read):
    with pytest.raises(CfbenchError, match="--ids bipartite"):
        read("user_id,item_id,features\n0,0,.5,.5\n0,1,.5,.5\n1,0,.5,.5\n")


def test_bipartite_ids_may_be_names_but_only_in_edge_lists(read):
    assert read("a b\nb a\na a\n", ids="bipartite").n == 4
    with pytest.raises(CfbenchError, match="applies only to edge lists"):
        read("p edge 2 1\ne 1 2\n", ids="bipartite")


def test_lists_after_an_arrow(read):
    graph = read("0 -> 1,2,3\n1 -> 2\n2 -> 3,4\n")
    assert edges_of(graph) == {(0, 1), (0, 2), (0, 3), (1, 2), (2, 3), (2, 4)}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.txt", "0 1:5 2:1 3:2\n1 2:4\n2 3:1 0:1\n", "remove the weights"),
        ("g.txt", "0\t1,5\t2,1\t3,2\n1\t2,4\n2\t3,1\t0,1\n", "remove the weights"),
        ("g.lgl", "# 0\n1 4\n2 4\n# 1\n2 7\n", "LGL"),
        ("g.tgf", "1 a\n2 b\n#\n1 2\n", "Trivial Graph Format"),
        ("g.graph", "t 2 1\nv 0 3 1\nv 1 3 1\ne 0 1\n", "its 'e' lines"),
        ("g.gr", "SECTION Graph\nNodes 2\nEdges 1\nE 1 2 5\nEND\n", "Steiner"),
    ],
)
def test_other_formats_are_named(read, name, text, cause):
    with pytest.raises(CfbenchError, match=cause):
        read(text, name)


def test_dates_may_be_the_vertices(read):
    days = [f"2020-01-{day:02}" for day in range(1, 21)]
    text = "".join(f"{days[u % 20]},{days[v % 19]},{u % 5},{v % 5}\n" for u, v in EDGES)
    with pytest.raises(CfbenchError, match=r"--columns 3,4 .* --columns 1,2"):
        read(text)
    assert read(text, columns="1,2").n == 20


@pytest.mark.parametrize(("insert", "delete"), [("+1", "-1"), ("add", "remove")])
def test_a_deletion_beyond_the_sample(read, insert, delete):
    path = "".join(f"{i} {i + 1} {insert} {10**60 + i}\n" for i in range(120_000))
    with pytest.raises(CfbenchError, match=r"line 120001: .*--workload replay"):
        read(f"{path}5 6 {delete} 0\n")
    assert len(read(f"{path}5 9 {delete} 0\n").edges) == 120_001


@pytest.mark.parametrize("text", ["1 2 3\n2 3 4\n3 1 5\n", "1 2 3\n2 3\n3 4 5 1\n", "a,b,c\nb,c\n"])
@pytest.mark.parametrize("last", ["\f", "\f\n", "\v\n", "\x1c\n", "\xa0\n"])
def test_a_last_line_of_odd_white_space_is_no_crash(read, text, last):
    try:
        assert read(text + last).n >= 3
    except CfbenchError as error:
        assert ", line " in str(error)


@pytest.mark.parametrize(
    ("header", "pattern", "cause"),
    [
        ("Id,Label", "{i},name{u}", "table of vertices"),
        ("Id,Label", "n{i},name{u}", "table of vertices"),
        ("id,name,group", "{i},name{i},{u}", "table of vertices"),
        ("node,community", "{i},{u}", "table of vertices"),
        ("Source,Weight", "{u},{x}", "not both ids"),
        ("Source,Weight", "n{u},0.{x}", "not both ids"),
        ("Target,Type", "{u},{x}", "not both ids"),
    ],
)
def test_tables_without_edges(read, header, pattern, cause):
    with pytest.raises(CfbenchError, match=cause):
        read(lines(pattern, header))
    assert read(lines(pattern, header), columns="1,2", skip_lines=1).n > 50


@pytest.mark.parametrize("header", ["id,parent", "v,w", "s,t", "name,name", "source,target"])
def test_two_headings_that_may_be_ends(read, header):
    assert edges_of(read(lines("{u},{v}", header))) == set(EDGES)


def test_routes_after_an_airline_and_its_number(read):
    text = "".join(f"A{u % 7},{400 + u % 7},P{u},{u},P{v},{v},,0,CR2\n" for u, v in EDGES)
    with pytest.raises(CfbenchError, match="give --columns 3,5 if"):
        read(text)
    assert len(read(text, columns="3,5").edges) == len(EDGES)


@pytest.mark.parametrize("kind", [int, str])
def test_two_kinds_of_vertex_in_parquet(read, kind):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    columns = {"userId": [*map(kind, (0, 0, 1, 2))], "movieId": [*map(kind, (0, 1, 0, 1))]}
    parquet.write_table(arrow.table(columns), sink := arrow.BufferOutputStream())
    data = sink.getvalue().to_pybytes()
    with pytest.raises(CfbenchError, match="--ids bipartite"):
        read(data)
    apart = read(data, ids="bipartite")
    assert (apart.n, len(apart.edges), read(data, ids="distinct").n) == (5, 4, 3)


@pytest.mark.parametrize("name", ["g.txt", "g.adjlist"])
def test_multiline_lists(read, name):
    text = "#a.py\n# \n9 0\n0 2\n5 {}\n7 {'weight': 2}\n5 1\n7 {}\n7 0\n"
    graph = read(text, name)
    assert (graph.n, edges_of(graph)) == (4, {(0, 5), (0, 7), (5, 7)})
    assert read("a b 1\nc d {}\nc d 0\n", name).labels().tolist() == ["a b", "c d"]
    with pytest.raises(CfbenchError, match="lacks 1 of its neighbours"):
        read(text + "8 2\n0 {}\n", name)


@pytest.mark.parametrize("last", ["2::2::1::9", "2::02::1::9"])
def test_movielens(read, last):
    text = f"1::1::5::978300760\n1::2::3::978302109\n2::1::4::978301968\n{last}\n"
    with pytest.raises(CfbenchError, match="--ids bipartite"):
        read(text)
    assert len(read(text, ids="bipartite").edges) == 4
    assert edges_of(read("1::7::5::9\n2::7::3::9\n")) == {(1, 7), (2, 7)}


def test_infomap(read):
    top = '*Vertices 3\n0 "a"\n70 "b"\n9 "c"\n'
    graph = read(top + "*Links 1\n#source target weight\n0 70 0.5\n")
    assert (graph.n, edges_of(graph)) == (3, {(0, 70)})
    graph = read(top + "*States\n1 0\n2 0\n3 9\n4 70\n*Links\n1 4 1\n2 3 1\n")
    assert (graph.n, edges_of(graph)) == (4, {(1, 4), (2, 3)})
    for rest, cause in (("*Links\n0 1\n", "not listed"), ("*paths\n0 9 70 2\n", "paths or layers")):
        with pytest.raises(CfbenchError, match=cause):
            read(top + rest)


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 2 {'weight': 3}\n2 3\n",
        "".join(f"{i % 3} {i % 3 + 1} {100 + i} {101 + i}\n" for i in range(12)),
    ],
)
def test_edges_with_attributes_or_intervals_raise_no_alarm(read, text):
    assert edges_of(read(text)) == {(0, 1), (1, 2), (2, 3)}
