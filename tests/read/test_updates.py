import gzip
import io
import itertools
import struct
import tarfile

import pytest

from cfbench.errors import CfbenchError

ROWS = [(0, 3, 4), (0, 0, 1), (0, 1, 2), (1, 0, 1), (0, 2, 3)]


def lines(pattern, words, shift=0):
    return "".join(
        pattern.format(op=words[op], u=u + shift, v=v + shift, t=100 + i) + "\n"
        for i, (op, u, v) in enumerate(ROWS)
    )


def zeppelin(rows, vertices=5):
    return struct.pack("<IQ", vertices, len(rows)) + b"".join(struct.pack("<BII", *r) for r in rows)


def konect_archive(text):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:bz2") as archive:
        for name in ("x/README.x", "x/meta.x", "x/out.x"):
            entry = tarfile.TarInfo(name)
            entry.size = len(text)
            archive.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


def backwards(text):
    return "".join(reversed(text.splitlines(True)))


def rows_of(source):
    return [(op, *ends) for op, ends in zip(source.events.ops, source.events.ends, strict=True)]


SYMBOLS = lines("{op} {u} {v}", "+-")
SIGNS = lines("{u} {v}\t{op} {t}", ("+1", "-1"), 1)
BACKWARDS = backwards(SIGNS)


@pytest.mark.parametrize(
    ("content", "keys", "options"),
    [
        (SYMBOLS, "", {}),
        (gzip.compress(SYMBOLS.replace("\n", "\r\n").encode()), "", {}),
        (SYMBOLS.encode("utf-16"), "", {}),
        (SYMBOLS.encode("utf-32"), "", {}),
        ("# note\n\n" + lines("  {op}\t{u}  {v} # why\n% more", "+-", 10**12).rstrip(), "", {}),
        ("op,a,b\n" + lines('{op},"{u}",{v}', ("ADD", "Remove"), -2), "", {}),
        (lines("{u};{v};{op}", ("insert", "delete")), "", {}),
        (lines("{t} {op} {u} {v}", "+-"), "", {"columns": "3,4"}),
        ("when,action,a,b\n" + backwards(lines("{t},{op},{u},{v}", ("add", "remove"))), "", {}),
        ("# time src dst op\n" + backwards(lines("{t} {u} {v} {op}", "+-")), "", {}),
        ("i,j,op,ts\n" + backwards(lines("{u},{v},{op},{t}", "+-")), "", {}),
        ("u,v,op,weight\n" + lines("{u},{v},{op},{u}", ("1", "-1")), "", {}),
        ("w,op,u,v\n" + lines("1,{op},{u},{v}", "10"), "insert=1", {}),
        ("# edges in the time order\n" + lines("{op} {u} {v} {v} 0", "+-"), "", {}),
        ("# 5 4\n" + lines("{op} {u} {v}", "10"), "", {}),
        ("# 5 5\n" + lines("{op} {u} {v}", "10", 1), "", {"ids": "distinct"}),
        ("5 5\n" + lines("{op} {u} {v}", "01"), "insert=0", {}),
        (lines("{op} {u} {v}", "10"), "insert=1", {}),
        (lines("{u} {v} {op}", "10"), "insert=1", {}),
        (lines("{op} {u} {v}", ("+1", "-1")), "", {}),
        ("% asym dynamic\n% 5 5 5\n" + BACKWARDS, "", {}),
        (konect_archive("% sym dynamic\n" + SIGNS), "", {}),
        (SIGNS.replace("+", ""), "", {}),
        (zeppelin(ROWS), "", {}),
        (gzip.compress(zeppelin([(1 - op, u, v) for op, u, v in ROWS])), "insert=1", {}),
    ],
    ids=itertools.count(),
)
def test_one_stream_in_many_forms(opened, content, keys, options):
    source = opened(content, f"replay:{keys}", **options)
    assert (source.n, source.m, rows_of(source)) == (5, 4, ROWS)
    assert source.fingerprint == opened(SYMBOLS, "replay").fingerprint


def test_other_events_have_another_fingerprint(opened):
    texts = (SYMBOLS, SYMBOLS + "? 0 1\n", SYMBOLS.replace("- 0", "+ 0"), "# 6 5\n" + SYMBOLS)
    assert len({opened(text, "replay").fingerprint for text in texts}) == len(texts)


def test_names_and_the_two_sides_of_a_bipartite_graph_are_kept_apart(opened):
    assert rows_of(opened("+ bo ann\n+ 7 007\n- ann bo\n? bo cy\n", "replay")) == [
        (0, 0, 1),
        (0, 2, 3),
        (1, 1, 0),
        (2, 0, 4),
    ]
    sides = opened("% bip dynamic\n1 1 +1 5\n2 1 +1 6\n", "replay")
    assert rows_of(sides) == [(0, 0, 2), (0, 1, 2)]


@pytest.mark.parametrize("header", ["op,u,v", "action,source,target"])
def test_a_header_may_stand_over_names(opened, header):
    text = f"{header}\nadd,ann,bo\nremove,bo,ann\n"
    assert rows_of(opened(text, "replay")) == [(0, 0, 1), (1, 1, 0)]


def test_two_is_a_query_once_the_digit_is_given(opened):
    rows = [*ROWS, (2, 0, 4)]
    assert rows_of(opened(zeppelin(rows), "replay:insert=0")) == rows
    assert rows_of(opened(lines("{op} {u} {v}", "01") + "2 0 4", "replay:insert=0")) == rows


@pytest.mark.parametrize("deletion", ["0", "-1"])
def test_the_first_deletion_may_come_after_the_sample(opened, deletion):
    text = "".join(f"{u} {u + 1} 1\n" for u in range(5, 6000)) + f"5 6 {deletion}\n"
    assert rows_of(opened(text, "replay:insert=1"))[-2:] == [(0, 5994, 5995), (1, 0, 1)]


def test_a_stream_without_deletions_gives_a_warning(opened, capsys):
    opened("% sym positive\n1 2 1 1000\n", "replay")
    assert "deletes no edge" in capsys.readouterr().err


def test_fewer_updates_than_the_header_counts_give_a_warning(opened, capsys):
    opened("# 5 9\n" + lines("{op} {u} {v}", "10"), "replay")
    assert "counts 9 operations, but the file lists 5" in capsys.readouterr().err


LONG = "+ 10 11\n- 10 11\n" * 100_000  # more than one block


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("{op} {u} {v}", "10"), "line 1: it is not certain which digit inserts"),
        ("5 5\n" + lines("{op} {u} {v}", "01"), "line 2: it is not certain which digit"),
        ("# 5 5\n" + lines("{op} {u} {v}", "01"), "line 2: it is not certain which digit"),
        (zeppelin([(1, 0, 1)]), "not certain which digit"),
        (zeppelin([*ROWS, (2, 0, 1)]), "not certain which digit"),
        (lines("{t} {op} {u} {v}", "+-"), "--columns 3,4"),
        ("9 + 1 2\n8 + 3 4\n7 - 1 2\n", "not certain which hold the ids"),
        ("op,u,v,t,ts\n" + lines("{op},{u},{v},{t},{t}", "+-"), "time=4 if .* time=5 if"),
        ("1 0 1\n1 2 1\n0 2 1\n", "op=1 if .*op=3 if"),
        ("5 6 1\n6 7 -1\n5 7 -1\n", "signs of edges.*2 of 2"),
        ("% asym signed\n1 2 1\n1 2 -1\n", "signs of edges"),
        ("% sym unweighted\n1 2\n", "line 2: no column holds the known words"),
        ("5 6 1000\n6 7 1001\n", "line 1: no column holds the known words"),
        ("% sym dynamic\n1 2 +1 5\n1 2 3 6\n", "line 3: the operation '3'"),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1\n1 3 +1 7\n", "line 3: .* has not the 4 fields"),
        ("% sym dynamic\n1 2 +1 5\n1 2 -1 x\n", "line 3: the time 'x'"),
        ("# 5 2\n1 0 1\n1 0 5\n", "line 3: the id '5' is outside the range 0 to 4"),
        ("# 5 2\n1 0 1\n2 0 1\n", "line 3: the operation '2'"),
        ("# 0 2\n1 0 1\n", "line 1: the header counts 0 vertices"),
        (SYMBOLS + "* 1 2\n", r"line 6: the operation '\*'"),
        (SYMBOLS + "+ 1 2.5\n", "line 6: the id '2.5'"),
        (SYMBOLS + '+ "1 2\n', "line 6: .*quote"),
        (LONG + "+ 1", "line 200001: an edge needs two ids"),
        (LONG + f"+ 1 2\n+ 1 {2**63}\n", "line 200002: the id"),
        (LONG + "insertion 1 2\n", "line 200001: the operation"),
        ("- 1 2\n? 1 2\n", "none of its lines inserts"),
        ("", "it is empty"),
        ("# 5 0\n", "nothing but comments"),
        ("<!DOCTYPE html>\n", "web page"),
        (gzip.compress(LONG.encode())[:-9], "truncated"),
        (zeppelin(ROWS)[:-9], "5 updates of 9 bytes, but 36 bytes follow"),
        (zeppelin(ROWS) + b"\0", "46 bytes follow"),
        (zeppelin(ROWS, vertices=4), "update 1, at byte 12"),
        (zeppelin([*ROWS, (3, 0, 1)]), "update 6, at byte 57, has the type 3"),
        (zeppelin([]), "none of its lines inserts"),
        (b"CFBWORK\n" + bytes(32), "--text"),
    ],
    ids=itertools.count(),
)
def test_a_bad_or_unclear_stream_is_refused_with_its_place(opened, content, message):
    with pytest.raises(CfbenchError, match=rf"input\.txt.*{message}"):
        opened(content, "replay")


def test_the_sides_of_a_bipartite_stream_are_kept_apart(opened):
    text = "op,userId,movieId\n+,1,1\n+,1,2\n+,2,1\n-,1,2\n"
    with pytest.raises(CfbenchError, match="--ids bipartite"):
        opened(text, "replay")
    events = opened(text, "replay", ids="bipartite").events
    assert (events.vertices, events.ends.tolist()) == (4, [[0, 2], [0, 3], [1, 2], [0, 3]])
