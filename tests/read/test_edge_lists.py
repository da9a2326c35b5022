"""Edge lists as people save them."""

import codecs
import random
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from read.writers import labelled, pairs_of

from cfbench.errors import CfbenchError
from cfbench.graphs.read import read_graph
from cfbench.read import edges
from cfbench.read.decimals import NOT_WHOLE, parse_decimals

SEEDED = settings(deadline=None, derandomize=True, database=None, max_examples=200)
PAIRS = [(10, 12), (12, 7), (7, 10), (12, 10), (30, 30), (7, 100)]
CLEAN = "".join(f"{u} {v}\n" for u, v in PAIRS)


def rows(pattern):
    return "".join(pattern.format(u=u, v=v, i=i, j=i + 1) + "\n" for i, (u, v) in enumerate(PAIRS))


SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr-cr-lf": CLEAN.replace("\n", "\r\r\n"),
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code-page": ("Größe;Maß\n" + rows("{u};{v}")).encode("cp1252"),
    "no-final-newline": CLEAN.rstrip(),
    "form-feed": rows("{u},{v},x") + "\f\n",
    "dos-end": CLEAN + "\x1a",
    "blank-lines": "\n" + rows("{u},{v}\n \n,"),
    "tabs": rows("{u}\t{v}"),
    "aligned-by-tabs": rows("{u}\t\t{v}"),
    "padded": rows("  {u}   {v} "),
    "tabs-and-spaces": CLEAN.replace(" ", "\t", 4),
    "comma-space": rows("{u} , {v}"),
    "pipes": rows("{u}|{v}|-1"),
    "quotes": '"a","b"\n' + rows('"{u}","{v}"'),
    "apostrophes": rows("'{u}','{v}'"),
    "floats": rows("{u}.0,{v}.00"),
    "three-decimals": rows("{u}.000 {v}"),
    "units": "source,target,weight\n-,-,kg\n" + rows("{u},{v},1"),
    "savetxt": rows("{u:.18e} {v:.18e}"),
    "decimal-commas": rows("{u},0;{v},0;0,5"),
    "extra-columns": rows('{u},{v},"a, b",2020-01-01 10:00'),
    "networkx": rows("{u} {v} {{'weight': 1, 'time': 2}}"),
    "header": "id_1,id_2\n" + rows("{u},{v}"),
    "title": "sep=;\nExport of 3 May 2024\n\nleft;right\n" + rows("{u};{v}"),
    "title-with-year": "Edges 2024\nleft right\n" + CLEAN,
    "named-columns": "Weight,Source,Target\n" + rows("{i},{u},{v}"),
    "pandas-index": ",0,1\n" + rows("{i},{u},{v}"),
    "r-row-labels": '"from" "to"\n' + rows('"{j}" {u} {v}'),
    "konect": "% sym unweighted\n% 6 5 5\n" + rows("{u} {v} 1 99\n% note"),
}


@pytest.mark.parametrize("name", SAVED)
def test_saved_forms_give_the_clean_graph(read, name):
    graph = read(SAVED[name])
    assert graph.labels().tolist() == [7, 10, 12, 30, 100]
    assert pairs_of(graph) == [(0, 1), (0, 2), (0, 4), (1, 2)]
    assert graph.dropped == {"self_loops": 1, "repeats": 1}
    assert not graph.notes


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("ann bob\nbob cy\n", ["ann-bob", "bob-cy"]),
        ("source,target\nann,bob\ncy,di\n", ["ann-bob", "cy-di"]),
        ("My friends\nperson_1,person_2\nann,bob\ncy,di\n", ["ann-bob", "cy-di"]),
        ("who,whom,years\nann,bob,1\ncy,di,2\n", ["ann-bob", "cy-di"]),
        ('"Lee, A";"O\'Neil ""B"""\n"Lee, A";Zoë\n', ['Lee, A-O\'Neil "B"', "Lee, A-Zoë"]),
        ("New York\tSan Jose\nSan Jose\tRome\n", ["New York-San Jose", "San Jose-Rome"]),
        ("v1 v2\nv3 v4\n", ["v1-v2", "v3-v4"]),
        ("10.0.0.1 10.0.0.2\n10.0.0.3 10.0.0.4\n", ["10.0.0.1-10.0.0.2", "10.0.0.3-10.0.0.4"]),
        ("# tags\n#a cy\ncy #b\n#b di\n", ["#a-cy", "cy-#b", "#b-di"]),
        ("from to\nann bob", ["ann-bob"]),
        ("start end\nend cy\n", ["start-end", "end-cy"]),
        ("Zo\u00eb a\nZoe\u0308 b\na b\n", ["Zoë-a", "Zoë-b", "a-b"]),
        ("Friends,\nwho_1,who_2\nann,bob\n", ["ann-bob"]),
        ("Sales,,\nfrom,to,sum\n,,$\nann,bob,5\ncy,di,6\n", ["ann-bob", "cy-di"]),
        ("c a\np c\n", ["c-a", "p-c"]),
        (f"1 {2**64 - 1}\n1 2\n", [f"1-{2**64 - 1}", "1-2"]),
    ],
)
def test_names(read, content, expected):
    assert labelled(read(content)) == {frozenset(edge.split("-")) for edge in expected}


def test_names_are_sorted_and_look_alikes_are_noted(read):
    graph = read("cy bob\nbob Cy\n")
    assert (graph.labels().tolist(), pairs_of(graph)) == (["Cy", "bob", "cy"], [(0, 1), (1, 2)])
    assert graph.notes == ["names such as 'Cy' and 'cy' count as two vertices"]


BACKWARDS = "".join(f"{i + 1} {i}\n" for i in reversed(range(10)))  # 10 9 looks like its counts


@pytest.mark.parametrize(
    ("content", "message", "options", "m"),
    [
        ("ann bob\ncy di\ndi ed\n", "line 1: .*--skip-lines 0", {"skip_lines": 0}, 3),
        ("ann bob\ncy di\ndi ed\n", "line 1: .*--skip-lines 1", {"skip_lines": 1}, 2),
        ("x 2\n3 4\n4 5\n", "line 1: .*--ids names", {"ids": "names", "skip_lines": 0}, 3),
        ("1 2\n2 3\n3 x\n4 5\n5 6\n", "line 3: the id 'x' .*--ids names", {"ids": "names"}, 5),
        ("1 2\n2 3\n3 x\n", "line 3: the id 'x' .*--ids names", {"ids": "names"}, 3),
        ("0.5,1,2\n0.7,2,3\n", "line 1: column 1 .*--columns 2,3", {"columns": "2,3"}, 2),
        ("id,a,b\n" + rows("{i},{u},{v}"), "--columns 2,3", {"columns": "2,3"}, 4),
        (BACKWARDS, "line 1: .*counts.*--skip-lines 1", {"skip_lines": 1}, 9),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(read, content, message, options, m):
    with pytest.raises(CfbenchError, match=message):
        read(content)
    assert len(read(content, **options).edges) == m


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3\n4 5\n", "line 2: an edge needs two ids"),
        ("0 1\n1 2\n2", "line 3: an edge needs two ids"),
        ("5\n1 2\n3 4\n", "line 1: an edge needs two ids"),
        ("7\n", "line 1: an edge needs two ids"),
        ("1,2,9\n3,,9\n4,5,9\n", "line 2: an edge needs two ids"),
        ("1\t2\t9\n3\t\t9\n4\t5\t9\n", "line 2: an edge needs two ids"),
        ("1\t2\t9\n" * 2000 + "3\t\t9\n", "line 2001: an edge needs two ids"),
        ("from,to\n,Ann Lee\n,Bob\n,Cy Twombly\n", "line 2: an edge needs two ids"),
        ("to\nBob\nCy\nAnn Lee\n", "line 1: an edge needs two ids"),
        ("a b\nb c\n1 2\n2 3\n3 4\n", "line 1: 'a b' may be a header or an edge"),
        ("a b\nb\nb c\n", "line 2: an edge needs two ids"),
        ("1 2\r\n" * 300_000 + "3\r\n", "line 300001: an edge needs two ids"),
        ('1,2,x\n3,4,"two\nlines"\n5,6,y\n', "line 2: a quote is not closed"),
        ("1,2\n1.23457E+17,3\n", "line 2: the id '1.23457E+17' is not a plain whole number"),
        ("1\t2\n1,234\t3\n", "line 2: the id '1,234'"),
        ("1;2\n1.000;3\n", "line 2: the id '1.000'"),
        ("source,target\n", "a header but no edges"),
    ],
    ids=lambda value: value[:30],
)
def test_broken_lines_are_named(read, content, message):
    with pytest.raises(CfbenchError) as caught:
        read(content)
    assert message in str(caught.value)


IDS = st.integers(0, 12) | st.integers(-(2**63) + 1, 2**63 - 1) | st.integers(2**31 - 2, 2**31 + 1)


@SEEDED
@given(st.lists(st.tuples(IDS, IDS), min_size=1, max_size=40), st.sampled_from(" \t,;"))
def test_vertices_are_the_distinct_ids(read, pairs, delimiter):
    graph = read("".join(f"{u}{delimiter}{v}\n" for u, v in pairs), format="edges")
    proper = [frozenset(pair) for pair in pairs if pair[0] != pair[1]]
    assert graph.labels().tolist() == sorted({end for pair in pairs for end in pair})
    assert labelled(graph) == set(proper)
    assert graph.dropped == {
        "self_loops": len(pairs) - len(proper),
        "repeats": len(proper) - len(set(proper)),
    }


@SEEDED
@given(st.from_regex(r"[-+]?[0-9]{1,20}(\.0{0,3}[0-9]?)?([eE][-+]?[012]?[0-9])?", fullmatch=True))
def test_numbers_are_read_exactly_or_not_at_all(field):
    exact = Decimal(field)
    is_whole = exact == exact.to_integral_value() and abs(exact) < 2**63
    is_rounded = exact.as_tuple().exponent > 0 and abs(exact) >= 10**11
    whole, nanos, flags = parse_decimals(
        f"{field}\n".encode(), *np.array([[0], [len(field)]], "i4")
    )
    assert (not flags[0] & NOT_WHOLE) == (is_whole and not is_rounded)
    if abs(exact) < 2**63:
        assert int(whole[0]) * 10**9 + int(nanos[0]) == int(Fraction(exact) * 10**9)


def test_ids_may_widen_midway(monkeypatch):
    monkeypatch.setattr(edges, "_STEP", 4)
    pairs = edges.PairBuffer()
    for block in ([[5, 1], [1, 9], [9, 1]], [[10**18, 5]], [[7, 7], [3, 10**18]]):
        pairs.add(*np.array(block).T)
    graph = pairs.on_distinct_ids()
    assert graph.labels().tolist() == [1, 3, 5, 7, 9, 10**18]
    assert pairs_of(graph) == [(0, 2), (0, 4), (1, 5), (2, 5)]


def test_raw_ids_keep_the_gaps(read):
    graph = read(CLEAN, ids="raw")
    assert (graph.n, pairs_of(graph)) == (101, [(7, 10), (7, 12), (7, 100), (10, 12)])
    with pytest.raises(CfbenchError, match="line 1: the id '4000000000' is outside"):
        read("0 4000000000\n", ids="raw")


def test_the_sides_of_a_konect_bipartite_graph_stay_apart(read):
    graph = read("% bip unweighted\n1 1\n2 1\n")
    assert labelled(graph) == {frozenset((1, -1)), frozenset((2, -1))}


def test_a_snap_file_shorter_than_its_header_is_noted(read):
    graph = read("# Nodes: 5 Edges: 9\n" + CLEAN)
    assert graph.notes == ["its header counts 9 edges, but it lists only 6"]


@pytest.mark.parametrize("scale", [1, 10**12])
def test_a_line_costs_at_most_24_bytes(tmp_path, scale):
    rng = random.Random(0)
    ids = [scale * i for i in range(20_000)]
    lines = "".join(f"{rng.choice(ids)}\t{rng.choice(ids)}\n" for _ in range(100_000))
    peaks = []
    for copies in (1, 8, 16):  # the first loads the kernels
        (tmp_path / "g").write_text(lines * copies)
        tracemalloc.start()
        read_graph(tmp_path / "g")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert 4 < (peaks[2] - peaks[1]) / 800_000 <= 24
