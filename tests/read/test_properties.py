"""Any graph or stream, in any spelling, reads back the same under every command."""

import contextlib
import random
import runpy
import unicodedata
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import pytest
from read.layouts import random_edges, word
from read.writers import PACKINGS, labelled

from cfbench import DynamicGraph
from cfbench.errors import CfbenchError
from cfbench.jit import tiers

IDS = {
    "plain": lambda id, rng: str(id),
    "negative": lambda id, rng: str(id - 7),
    "wide": lambda id, rng: str(id * 10**15),
    "float": lambda id, rng: rng.choice(["{}", "{}.0", "{:.6e}"]).format(id),
    "padded": lambda id, rng: f"{id:04}",
    "quoted": lambda id, rng: rng.choice(["{}", '"{}"']).format(id),
    "word": lambda id, rng: word(id),
    "accent": lambda id, rng: unicodedata.normalize(rng.choice(["NFC", "NFD"]), f"Zoë{id}"),
    "spaced": lambda id, rng: f'"Lee, {word(id)}"',
}
DATES = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M:%S"),
    *("%m/%d/%Y %I:%M %p", "%d-%b-%y %H:%M", '"%B %d, %Y %H:%M"', '"%a %b %d %H:%M:%S %z %Y"'),
    *('"%a, %d %b %Y %H:%M:%S GMT"', '"%d/%b/%Y:%H:%M:%S %z"', "%Y-%m-%d %H:%M:%S %z", "%s"),
    '"%a, %d %b %Y %H:%M:%S %z (%Z)"',
]
WORDS = ["+ - ?", "a d q", "ADD Remove query", "added removed connected", "up down ?", "link cut q"]
START = datetime(2024, 1, 13, tzinfo=UTC)


def spelled_time(seconds, pattern, rng):
    moment = START + timedelta(seconds=seconds)
    if "%z" in pattern:
        moment = moment.astimezone(timezone(timedelta(minutes=rng.choice([-300, 0, 330]))))
    return str(int(moment.timestamp())) if pattern == "%s" else moment.strftime(pattern)


def saved(rng, columns, is_headed):
    """The columns, as a person or a spreadsheet may save them."""
    gap = rng.choice(["\t", ",", ";", "|", ", "])
    if not is_headed and rng.random() < 0.3:
        gap = rng.choice([" ", "  "])
    names = rng.sample(list(columns), len(columns)) if is_headed else list(columns)
    ends = iter(("source", "target"))
    names = [next(ends) if name in ("source", "target") else name for name in names]
    lines = [gap.join(row) for row in zip(*(columns[name] for name in names), strict=True)]
    lines.insert(rng.randrange(len(lines)), rng.choice(["", "# a note"]))
    lines = [rng.choice(["", "My export", "% note"]), gap.join(names)] * is_headed + lines
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines) + rng.choice(["", "\n"])
    return rng.choice(list(PACKINGS.values()))(text.encode(rng.choice(["utf-8-sig", "utf-16"])))


def pattern_of(pairs):
    """The same for pairs that differ only in what their vertices are called."""
    places = {}
    return [[places.setdefault(end, len(places)) for end in pair] for pair in pairs]


def case(seed):
    rng = random.Random(seed)
    edges, spell = random_edges(rng, (12, 30)), list(IDS.values())[seed % len(IDS)]
    ends = {
        "source": [spell(u, rng) for u, _ in edges],
        "target": [spell(v, rng) for _, v in edges],
    }
    seconds = [60 * minute for minute in rng.sample(range(1, 20_000), len(edges) - 1)] + [0]
    times = [spelled_time(second, DATES[seed % len(DATES)], rng) for second in seconds]
    return rng, edges, ends, seconds, times


@pytest.mark.parametrize("seed", range(72))
def test_contacts_are_the_same_as_a_graph_and_in_a_window(read, opened, tmp_path, seed):
    rng, edges, ends, seconds, times = case(seed)
    is_headed = seed % 2 == 0
    data = saved(rng, ends | {"time": times}, is_headed)
    with tiers.using(tiers.NEVER if seed % 5 == 0 else tiers.ALWAYS):
        graph = read(data)
        source = opened(data, "window:span=1d")
    assert (
        (graph.n, len(graph.edges))
        == (source.n, source.m)
        == (max(map(max, edges)) + 1, len(edges))
    )
    events, order = source.events, sorted(range(len(edges)), key=seconds.__getitem__)
    assert pattern_of(events.ends.tolist()) == pattern_of(edges[i] for i in order)
    assert [ticks * events.tick for ticks in events.times.tolist()] == sorted(seconds)
    degrees = [sum(id in edge for edge in edges) for id in range(graph.n)]
    assert sorted(sum(x in edge for edge in labelled(graph)) for x in graph.labels()) == sorted(
        degrees
    )
    if seed < len(IDS):
        with tiers.using(tiers.NEVER):
            library = DynamicGraph.from_file(tmp_path / "input.txt")
        assert all(library.has_edge(*edge) for edge in labelled(graph))


@pytest.mark.parametrize("seed", range(72))
def test_updates_are_the_same_in_any_spelling(opened, seed):
    rng, edges, ends, seconds, times = case(seed)
    ops = [0] + [rng.choice([0, 0, 1, 2]) for _ in edges[1:]]
    words, is_headed = rng.choice(WORDS).split(), seed % 2 == 0
    op = {"action": [words[op] for op in ops]}
    columns = (op | ends if seed % 4 < 2 else ends | op) | ({"time": times} if is_headed else {})
    events = opened(saved(rng, columns, is_headed), "replay").events
    order = sorted(range(len(edges)), key=seconds.__getitem__ if is_headed else None)
    assert events.ops.tolist() == [ops[i] for i in order]
    assert pattern_of(events.ends.tolist()) == pattern_of(edges[i] for i in order)


PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;:/\"'#%-+.(){}e019a?\0\xff"),
    b"9" * 19,
    b"NA",
    b"",
]


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        data[at : at + rng.choice([0, 1, 1, 3, 50])] = rng.choice(PIECES)
    return bytes(data)


@pytest.mark.parametrize(
    "file", sorted((Path(__file__).parent / "samples").iterdir()), ids=lambda f: f.name
)
def test_a_damaged_stream_gives_sound_events_or_a_clear_error(opened, file):
    rng = random.Random(file.name)
    for _ in range(30):
        workload = rng.choice(["replay", "replay:insert=1", "window:events=2", "window:span=1d"])
        options = rng.choice([{}, {}, {"drop_missing": True}, {"ids": "bipartite"}])
        with contextlib.suppress(CfbenchError):
            if events := opened(damaged(rng, file.read_bytes()), workload, **options).events:
                assert 0 <= events.ends.min() <= events.ends.max() < events.vertices
                assert len(events.ops) == len(events.ends)


def test_the_benchmark_runs(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "bench_graphs.py"))
    script["write_lists"](edges := tmp_path / "edges.txt", 200, 1)
    assert all(script["measure"](step, edges, edges)[1] > 0 for step in script["STEPS"].values())
