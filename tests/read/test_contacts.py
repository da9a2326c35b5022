import itertools
import random
from datetime import UTC, datetime
from fractions import Fraction

import pytest

from cfbench.errors import CfbenchError
from cfbench.read.times import _iso_dates

SPAN, EVENTS = "window:span=1h", "window:events=5"
RNG = random.Random(0)
CONTACTS = [(*RNG.sample(range(10), 2), 20 * i) for i in range(200)]
SHUFFLED = RNG.sample(CONTACTS, len(CONTACTS))


def lines(pattern, contacts=CONTACTS):
    def line(i, u, v, t):
        unix = 1_500_000_000 + t
        values = {"unix": unix, "date": datetime.fromtimestamp(unix, UTC), "w": i * 7 % 5 + 2}
        return pattern.format(i=i, u=u + 101, v=v + 101, t=t, **values) + "\n"

    return "".join(line(i, *contact) for i, contact in enumerate(contacts))


def contacts_of(source):
    events = source.events
    seconds = [int(ticks) * events.tick for ticks in events.times]
    return [(*ends, t) for ends, t in zip(events.ends.tolist(), seconds, strict=True)]


@pytest.mark.parametrize(
    ("content", "keys", "options"),
    [
        (lines("{u} {v} {t}"), "", {}),
        (lines("{u} {v} {t}", SHUFFLED), "", {}),
        (lines("{u} {v} {t}", sorted(CONTACTS)), "", {}),
        (lines("{u} {v} {unix}", sorted(CONTACTS)), "", {}),
        (lines("{u},{v},{w},{unix}.25", SHUFFLED), "", {}),
        (lines("{u} {v} {w} {t}"), "", {}),
        (lines("{u}.0 {v}.0 {unix:.18e}"), "", {}),
        (lines("{t}\t{u}\t{v}\tA\tB"), "", {}),
        (lines("{unix} {u} {v}", SHUFFLED), "", {"columns": "2,3"}),
        (lines("{u} {t} {v}"), "", {}),
        ("Time\ti\tj\n" + lines("{t}\t{u}\t{v}")[:-1] + "\t\n", "", {}),
        (
            "".join("a,b,t\n" + lines("{u},{v},{t}", CONTACTS[i : i + 100]) for i in (0, 100)),
            "",
            {},
        ),
        ("% asym positive\n% 200 10 10\n" + lines("{u} {v}\t1 {t}", SHUFFLED), "", {}),
        ("time,i,j\n" + lines("{t},{u},{v}", SHUFFLED), "", {}),
        (",weight,src,dst,ts\n" + lines("{i},{w},{u},{v},{t}", SHUFFLED), "", {}),
        ("# t a b\n" + lines("{t} {u} {v}", SHUFFLED), "", {}),
        (lines("{u};{v};{date:%Y-%m-%dT%H:%M:%SZ}", SHUFFLED), "", {}),
        (lines("{u}\t{v}\t{date}"), "", {}),
        (lines("{u} {v} {date:%Y-%m-%d %H:%M:%S}", SHUFFLED), "", {}),
        (lines("{date:%Y-%m-%d %H:%M:%S} {u} {v}"), "", {}),
        ("date,time,a,b\n" + lines("{date:%Y-%m-%d,%H:%M:%S},{u},{v}"), "", {}),
        (lines("{u} {v} {unix}000"), "unit=ms", {}),
        (lines("{u} {v} {t} {i}"), "time=3", {}),
        (lines("{i} {u} {v} {t}"), "time=4", {"columns": "2,3"}),
        ("A log\nof calls\n" + lines("{u}|{v}|{t}"), "", {"skip_lines": 2}),
    ],
    ids=itertools.count(),
)
def test_the_same_contacts_in_many_forms(opened, content, keys, options):
    assert contacts_of(opened(content, f"{SPAN},{keys}", **options)) == CONTACTS


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (lines("{u} {v}", SHUFFLED), ""),
        (lines("{u} {v} 1", SHUFFLED), ""),
        (lines("{u} {v} {unix}", SHUFFLED), "time=none"),
        ("% sym posweighted\n" + lines("{u} {v} {i}", SHUFFLED), ""),
        ("source,target,weight\n" + lines("{u},{v},{w}", SHUFFLED), ""),
    ],
    ids=itertools.count(),
)
def test_without_times_the_order_of_the_file_counts(opened, content, keys):
    events = opened(content, f"{EVENTS},{keys}").events
    assert events.times is None
    assert events.ends.tolist() == [[u, v] for u, v, _ in SHUFFLED]


def test_names_may_have_spaces_and_quotes(opened):
    text = 'from,to,date\n"Lee, A",Bo Li,2020-01-02\n#tag,"Lee, A",2020-01-01\n# note\n'
    assert contacts_of(opened(text, SPAN)) == [(2, 0, 0), (0, 1, 86400)]


def test_a_graph_of_another_format_arrives_in_a_random_order(opened, capsys):
    pajek = "*Vertices 4\n*Edges\n1 2 7\n2 3 8\n"
    source = opened(pajek, EVENTS)
    assert (source.n, source.edges.tolist()) == (4, [[0, 1], [1, 2]])
    assert "random order" in capsys.readouterr().err
    with pytest.raises(CfbenchError, match="without times"):
        opened(pajek, SPAN)


def test_times_are_exact(opened):
    times = ["-1.5", "-.25", "0", "1e-9", "0.1", "3.", "+12", "1.25E2", "1500000000.000000001"]
    source = opened("".join(f"5 6 {time}\n" for time in reversed(times)), SPAN)
    assert [t for *_, t in contacts_of(source)] == [Fraction(t) + Fraction(3, 2) for t in times]


@pytest.mark.parametrize(
    ("content", "workload", "message"),
    [
        (lines("{u} {v}"), SPAN, "line 1: 'span' needs times"),
        (lines("{u} {v} {w}"), EVENTS, "time=3 if .* time=none if"),
        (lines("{u} {v} {i} {t}"), SPAN, "time=3 if .* time=4 if"),
        ("u,v,start_time,end_time\n" + lines("{u},{v},{t},{t}"), SPAN, "time=3 if .* time=4 if"),
        (lines("{i} {u} {v} {t}"), SPAN, "time=1 if .* time=4 if"),
        (lines("{t} {u} 9{v}"), SPAN, "--columns 2,3"),
        (lines("{t} {u} {v}", SHUFFLED), SPAN, "--columns 2,3"),
        (lines("{u} {v} {unix}000"), SPAN, "unit=ms"),
        ("5 6 20200131\n6 7 20200201\n", SPAN, "seem to be dates"),
        (lines("{u},{v},{date:%j/%Y %H:%M}"), SPAN, "line 1: the time '195/2017 02:40'"),
        (lines("{u} {v} {t}") + "1 2 NaN\n", SPAN, "line 201: the time 'NaN'"),
        (lines("{u} {v} {t}") + "1 2 1e30\n", SPAN, "too large|line 201"),
        (lines("{u} {v} {t}") + "1 2\n", SPAN, "line 201: '1 2' has not the 3 fields"),
        (lines("{u},{v},{t}") + "1,,2\n", SPAN, "line 201: an edge needs two ids"),
        (lines("{u} {v} {t}") + "1 NA 2\n", SPAN, "line 201: 'NA' is a missing value"),
        (lines("{u},{v},{date}") + "1,2,now\n", SPAN, "line 201: the time 'now'"),
        (lines("{u},{v},{date}") + "1,2,2020-02-30\n", SPAN, "line 201: the time '2020-02-30'"),
        (lines("{u} {v} {t}"), f"{SPAN},time=4", "no column 4"),
        ("who whom\nann bo\nbo cy\n", EVENTS, "line 1: .* a header or an edge"),
        ("source,target\n", EVENTS, "no edges"),
        ("5 5\n", EVENTS, "none of its lines"),
        ("# 9 3\n1 5 6\n1 6 7\n0 5 6\n", EVENTS, "--workload replay"),
        ("+ 5 6\n- 5 6\n", EVENTS, "--workload replay"),
        ("% sym dynamic\n5 6 +1 7\n", SPAN, "--workload replay"),
    ],
    ids=itertools.count(),
)
def test_bad_or_unclear_contacts_are_refused_with_their_place(opened, content, workload, message):
    with pytest.raises(CfbenchError, match=rf"input\.txt.*({message})"):
        opened(content, workload)


@pytest.mark.parametrize("pattern", ["{u} {v} {unix}", "{u}::{v}::{w}::{unix}"])
def test_the_sides_of_bipartite_contacts_are_kept_apart(opened, pattern):
    source = opened(lines(pattern), SPAN, ids="bipartite")
    assert contacts_of(source) == [(u, v + 10, t) for u, v, t in CONTACTS]


def test_counts_above_contacts_have_no_time(opened):
    assert contacts_of(opened("10 10 200\n" + lines("{u} {v} {unix}"), SPAN)) == CONTACTS


def test_tuples_and_attributes_are_read_as_in_a_graph(opened):
    source = opened(lines("(7, {u}) (7, {v}) {unix} {{'seen': 1}}"), SPAN)
    assert (source.n, [t for *_, t in contacts_of(source)]) == (10, [t for *_, t in CONTACTS])


@pytest.mark.parametrize(("late", "days"), [("13/01/2020", 12), ("01/14/2020", 13)])
def test_a_day_beyond_the_sample_settles_the_order(opened, monkeypatch, late, days):
    monkeypatch.setattr("cfbench.read.file.BLOCK_BYTES", 64)
    source = opened("5 6 01/01/2020\n" * 100 + f"6 7 {late}\n", SPAN)
    assert contacts_of(source)[-1][2] == days * 86400


def test_many_iso_dates_with_a_zone_or_a_fault_do_not_crash_numpy():
    plain = [b"1970-01-02"] * 5000
    assert _iso_dates([*plain, b"1970-01-02T01:00:00+01:00"])[0].tolist() == [86400] * 5001
    assert _iso_dates([*plain, b"2020-13-45"]) is None
    assert _iso_dates([*plain, b"2020-01-01\xff"]) is None
