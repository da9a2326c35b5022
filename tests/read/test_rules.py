"""Tables are read as what they are, or refused with the flag that reads them."""

import random
import re

import pytest
from read import layouts
from read.layouts import random_edges, renamed, word
from read.writers import PACKINGS, labelled

from cfbench.errors import CfbenchError

NAMINGS = {"from 0": int, "from 1": lambda id: id + 1, "words": word}
TRIANGLE = "0,1,1\n1,0,1\n1,1,0\n"


def spelled(edges):
    return {frozenset(map(str, edge)) for edge in edges}


def advised(error):
    """The options of each flag that an error names, first to last."""
    for flag, value in re.findall(r"--(columns|format|skip-lines) (\d+,\d+|[\w-]+)", str(error)):
        yield {flag.replace("-", "_"): int(value) if flag == "skip-lines" else value}


def cases(name, write):
    for seed in range(6):
        rng = random.Random(f"{name} {seed}")
        naming = list(NAMINGS.values())[seed % 3]
        edges = renamed(random_edges(rng, (12, 30, 30 if "matrix" in name else 200)), naming)
        yield edges, rng.choice(list(PACKINGS.values()))(write(edges, rng).encode())


def read_or_settle_header(read, data, **options):
    """A first line of names that never recur may be a header, so it is asked about."""
    try:
        return read(data, **options)
    except CfbenchError as error:
        if "may be a header or an edge" not in str(error):
            raise
        return read(data, **options, **list(advised(error))[-1])


@pytest.mark.parametrize("name", layouts.PLAIN | layouts.CLEAR | layouts.COUNTED)
def test_clear_layouts_give_the_graph_back(read, name):
    for edges, data in cases(name, (layouts.PLAIN | layouts.CLEAR | layouts.COUNTED)[name]):
        if name == "n m" and isinstance(edges[0][0], str):
            with pytest.raises(CfbenchError, match="--skip-lines 1"):
                read(data)
            graph = read(data, skip_lines=1)
        else:
            graph = read_or_settle_header(read, data)
        if name in ("matrix", "matrix-weighted"):  # it has no labels
            edges = renamed(edges, sorted({end for edge in edges for end in edge}).index)
        assert spelled(labelled(graph)) == spelled(edges)
        assert graph.n == len({end for edge in edges for end in edge})
        assert frozenset(graph.reading.first_edge) in spelled(edges)


@pytest.mark.parametrize("name", layouts.OPEN)
def test_open_layouts_give_the_graph_back_or_its_flag_first(read, name):
    for edges, data in cases(name, layouts.OPEN[name]):
        try:
            graph = read_or_settle_header(read, data)
        except CfbenchError as error:
            graph = read_or_settle_header(read, data, **next(advised(error)))
        assert spelled(labelled(graph)) == spelled(edges)


@pytest.mark.parametrize(
    "pattern",
    [
        "{zero} {u} {v}",
        "{one} {u} {v}",
        "{sign} {u} {v}",
        "{u} {v} {unit} {i}",
        "{i},{word},{u},{v}",
    ],
)
def test_streams_of_updates_are_refused_with_no_flag_that_would_read_them(read, pattern):
    rng = random.Random(pattern)
    edges = random_edges(rng, (400,))
    updates = [(edge, 0) for edge in edges] + [(edge, 1) for edge in rng.sample(edges, 9)]
    spellings = {
        "zero": "01",
        "one": "10",
        "sign": "+-",
        "unit": ("+1", "-1"),
        "word": ("add", "cut"),
    }
    lines = (
        pattern.format(u=u, v=v, i=i, **{key: signs[gone] for key, signs in spellings.items()})
        for i, ((u, v), gone) in enumerate(updates)
    )
    with pytest.raises(CfbenchError, match=r"stream of updates.*--workload replay") as caught:
        read("\n".join(lines))
    assert not list(advised(caught.value))


def table(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def large_samples():
    """The top of a large file, in which hardly an id occurs twice."""
    rng = random.Random(0)
    ids = [[rng.randrange(10**6) for _ in range(3)] for _ in range(1500)]
    by_source = sorted((u % 40, v, w) for u, v, w in ids)
    return {
        "weights as large as ids": (ids, [1, 2]),
        "sorted, with such weights": (by_source, [1, 2]),
        "weights like the first sources": ([(u, v, w % 40) for u, v, w in by_source], [1, 2]),
        "sorted by target": ([(v, u, w) for u, v, w in by_source], [1, 2]),
        "one hub": ([(0, v, w % 99) for _, v, w in ids], [1, 2]),
        "ratings": ([(u % 900, v % 1700, w % 5, 9 * 10**8 + w) for u, v, w in ids], [1, 2]),
        "a path": ([(i, i + 1, w % 1500) for i, (_, _, w) in enumerate(ids)], [1, 2]),
        "a tree": ([(i + 1, i // 2, w) for i, (_, _, w) in enumerate(ids)], [1, 2]),
        "optional weights": ([(u % 99, v % 99, w % 9)[: 2 + w % 2] for u, v, w in ids], [1, 2]),
        "lists of times": ([(u, v, *[2 * 10**9 + w] * (w % 6)) for u, v, w in ids], [1, 2]),
        "classes": ([(u, v, "ABC"[u % 3], "ABC"[v % 3]) for u, v, _ in ids], [1, 2]),
        "a time": ([(16 * 10**8 + i, u, v) for i, (u, v, _) in enumerate(ids)], [2, 3]),
        "a time, and names": ([(9 * i, f"u{r[0]}", f"u{r[1]}") for i, r in enumerate(ids)], [2, 3]),
        "triples": ([(f"Q{u}", f"P{w % 200}", f"Q{v}") for u, v, w in ids], [1, 3]),
        "numbered triples": ([(u, w % 200, v) for u, v, w in ids], "--columns 1,3"),
        "row numbers": ([(i, u, v) for i, (u, v, _) in enumerate(by_source)], "--columns 2,3"),
        "steps": ([(i // 99, r[0] % 99, r[1] % 99) for i, r in enumerate(ids)], "--columns 2,3"),
        "insertions": ([(1, u, v) for u, v, _ in ids * 2], "--workload replay"),
        "k-NN": ([(i, *(x % 1500 for x in r)) for i, r in enumerate(ids)], "--format adjlist"),
    }  # fmt: skip


@pytest.mark.parametrize("name", LARGE := large_samples())
def test_ranges_and_patterns_stand_in_for_overlap(read, name):
    rows, expected = LARGE[name]
    if isinstance(expected, list):
        assert read(table(rows)).reading.columns == expected
    else:
        with pytest.raises(CfbenchError, match=expected):
            read(table(rows))


@pytest.mark.parametrize(
    "content",
    [
        "0 1 1\n1 2 1\n2 0 1\n",
        "0 1 5\n1 2 3\n",
        "1 2 3\n2 3 4\n3 1 5\n",
        "0 1 2\n1 2 3\n2 3 4\n3 4 5\n",
        "0 1 1\n1 2 2\n2 3 3\n3 0 4\n",
        "1 2 1 100\n2 3 1 200\n",
        "1 2 1\n2 1 -1\n2 3 1\n3 4 1\n",
        "u v\nv w\nw x\n",
        "time flies 3\nfruit flies 2\nfruit pear 1\n",
        "50 4\n1 2\n2 3\n3 4\n1 3\n",
    ],
)
def test_small_lists_raise_no_false_alarm(read, content):
    assert spelled(labelled(read(content))) == spelled(r.split()[:2] for r in content.splitlines())


@pytest.mark.parametrize(
    ("content", "message", "options", "n", "m"),
    [
        ("0 1 2\n1 2 3\n", "--format edge-rows", {"format": "edge-rows"}, 4, 3),
        ("0 2 0\n2 0 5\n0 5 0\n", "--format matrix", {"format": "matrix"}, 3, 2),
        ("1 2 3\n2 3\n3 4\n", "--format adjlist", {"format": "adjlist"}, 4, 4),
        ("0 1\n1 2\n2\n", "--format adjlist", {"format": "adjlist"}, 3, 2),
        ("a pp b c\nb pp c\nc pp d\ne\n", "--format sif", {"format": "sif"}, 5, 4),
        ("4 3\n1 2\n2 1 3\n3 2 4\n4 3\n", "--skip-lines 1", {"skip_lines": 1}, 4, 3),
        ("100 1 2\n200 2 3\n300 3 1\n", "--columns 2,3", {"columns": "2,3"}, 3, 3),
        ("a,b\nb,NA\nNA,c\n", "line 2: 'NA' is a missing.*--ids names", {"ids": "names"}, 4, 3),
        ("9\n1 2\n3 4\n", "as counts 9 would not fit.*--skip-lines 1", {"skip_lines": 1}, 4, 2),
        ("4\n5\n1 2\n3 4\n", "complete copy.*--skip-lines 2", {"skip_lines": 2}, 4, 2),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(read, content, message, options, n, m):
    with pytest.raises(CfbenchError, match=message):
        read(content)
    graph = read(content, **options)
    assert (graph.n, len(graph.edges)) == (n, m)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n2,3\nNA,3\n3,4\n4,5\n", "line 3: 'NA' is a missing value"),
        ("2024-03-01,,6\n2024-03-02,1,6\n2024-03-03,2,1\n", "line 1: an edge needs two ids"),
        ("time,i,j\n", "a header but no edges"),
        ("time,i,j\n20,1,\n40,2,\n", "line 2: an edge needs two ids, in columns 2 and 3"),
        ("day,from,to\n1 May,1,2\n2 May,2,3\nTotal,3,5\n\n", "line 4: this is a summary"),
        ("NA,2\n2,3\n3,4\n", "line 1: 'NA' is a missing value"),
        ("1 2\n" * 600 + "#REF! 3\n", "line 601: '#REF!' is a spreadsheet's error value"),
        ("a,b\nb,c\n#N/A,c\n", "line 3: '#N/A' is a spreadsheet's error value"),
        ("1 2 2 3\n2 1 1\n3 3 1 4 5\n4 1 3\n5 1 3\n", "counts its neighbours"),
        ("0 1 0 0 1\n1 0 1 0 0\n0 1 0 1 0\n0 0 1 0 1\n" * 2, "an adjacency matrix is square"),
        (",a,b,c\nx,0,1,1\ny,1,0,1\nz,1,1,0\n", "matrix"),
        ("a (0, 1)\nb (1, 1)\na (1, 1)\nb (0, 1)\n", "seem to hold the delimiter"),
        ("New York Boston\nBoston Rome\nRome New York\nOslo Rome\n", "quotes"),
    ],
)
def test_what_would_be_another_graph_is_refused(read, content, message):
    with pytest.raises(CfbenchError, match=message):
        read(content)


@pytest.mark.parametrize("header", [":START_ID,role,:END_ID", "subject,predicate,object"])
def test_skipping_a_header_still_heeds_it(read, header):
    graph = read(f"{header}\na,knows,b\nc,likes,d\n", skip_lines=1)
    assert labelled(graph) == {frozenset("ab"), frozenset("cd")}


def test_columns_overrule_the_rules(read):
    assert read(TRIANGLE).n == 3
    assert labelled(read(TRIANGLE, columns="1,2")) == {frozenset((0, 1))}


def test_the_first_row_of_a_symmetric_matrix_is_no_header(read):
    places = (0, 2, 5, 9, 14)
    graph = read(table([abs(u - v) for v in places] for u in places))
    assert (graph.n, len(graph.edges)) == (5, 10)


def test_times_that_serve_as_ids_are_warned_of(read):
    assert read("time,i\n20,1\n40,2\n").notes == [
        "column 1 was read as ids, but seems to hold times"
    ]


def test_a_matrix_may_end_each_line_with_a_delimiter(read):
    assert len(read(TRIANGLE.replace("\n", ",\n")).edges) == 3


def test_counts_keep_isolated_vertices(read):
    graph = read("6 4\n0 1\n1 2\n2 3\n0 4\n")
    assert (graph.labels().tolist(), len(graph.edges)) == ([0, 1, 2, 3, 4, 5], 4)


@pytest.mark.parametrize("lines", [0, 700])
def test_two_spellings_of_a_number_are_two_vertices(read, lines):
    graph = read("1 2\n" * lines + "1 2\n2 01\n")
    assert graph.labels().tolist() == ["01", "1", "2"]
    assert graph.notes == ["names such as '01' and '1' count as two vertices"]
    assert read("1 2\n" * lines + "1 2\n2 01\n", ids="distinct").n == 2


@pytest.mark.parametrize("content", ["009 010\n010 100\n", "09 10\n10 100\n", "009 10\n10 100\n"])
def test_padded_numbers_with_one_spelling_are_numbers(read, content):
    assert read(content).labels().tolist() == [9, 10, 100]


def test_a_name_that_may_be_missing_is_warned_of_among_its_like(read):
    graph = read("from,to\nZA,NA\nNA,BW\n")
    assert (graph.n, graph.notes[0][:14]) == (3, "'NA' on line 2")


@pytest.mark.parametrize("line", ["{} {} {{}}", "{},{}", "{}\t{}", "({}, {})"])
def test_tuples_are_names(read, line):
    edges = [((0, 0), (0, 1)), ((0, 1), (1, 1)), ((1, 1), (0, 0))]
    graph = read("".join(line.format(*edge) + "\n" for edge in edges))
    assert labelled(graph) == spelled(edges)


@pytest.mark.parametrize("options", [{}, {"ids": "names"}])
@pytest.mark.parametrize("rows", ["1 1\n1 2\n2 2\n", "a a\na b\nb b\n", "1 01\n1 02\n2 02\n"])
def test_the_sides_of_a_bipartite_graph_stay_apart(read, rows, options):
    graph = read("% bip unweighted\n" + rows, **options)
    assert (graph.n, len(graph.edges)) == (4, 3)


def test_a_reading_names_columns_headings_lines_and_the_first_edge(read):
    graph = read("# survey\nwhen;Source;Target\n\n9;007;012\n9;012;020\n")
    assert str(graph.reading) == (
        "edges; columns 2 ('Source') and 3 ('Target'); lines 1 to 3 skipped; "
        "first edge '007' -- '012'"
    )


@pytest.mark.parametrize(("start", "is_plain"), [(18, False), (24, True)])
def test_an_ordered_column_is_a_time_only_if_few_of_its_values_are_ids(read, start, is_plain):
    edges = [(u, (u + step) % 30) for step in range(1, 6) for u in range(30)]
    content = table((start + i // 5, u, v) for i, (u, v) in enumerate(edges))
    if is_plain:
        assert read(content).reading.columns == [2, 3]
    else:
        with pytest.raises(CfbenchError, match=r"--columns 2,3 .* --columns 1,2"):
            read(content)


def test_the_numbers_before_a_second_spelling_keep_their_edges(read, monkeypatch):
    monkeypatch.setattr("cfbench.read.file.BLOCK_BYTES", 16)
    edges = [(5, 9), (7, 5), (2, 7), (9, 3)] * 200 + [(3, "02")]
    assert labelled(read(table(edges))) == spelled(edges)
