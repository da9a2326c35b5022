import hashlib
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cfbench.errors import CfbenchError
from cfbench.workloads import draws, oracle, workload
from cfbench.workloads.answers import find_wrong_answer
from cfbench.workloads.kinds.staged import Staged, generate_workload

FIXTURES = Path(__file__).parent / "fixtures"
RING = np.array([(v, v + 1) for v in range(11)] + [(0, 11), (3, 7)], np.int32)


def pairs(made, span):
    values = np.fromfile(made.path, "<i4", 2 * span.count, offset=span.offset)
    return [tuple(pair) for pair in values.reshape(-1, 2).tolist()]


def replay(made):
    """Each stage's edges afterwards and its queries. Fails on an update that is not allowed."""
    present = set()
    for stage in made.stages:
        for edge in pairs(made, stage.sections[0]):
            assert (edge in present) == (stage.kind == "delete")
            present ^= {edge}
        yield set(present), pairs(made, stage.sections[1])


def path_edges(count):
    return np.stack([np.arange(count), np.arange(count) + 1], axis=1).astype(np.int32)


@st.composite
def graphs(draw):
    n = draw(st.integers(1, 12))
    drawn = draw(st.sets(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=40))
    return n, sorted((u, v) for u, v in drawn if u < v)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(graphs(), st.integers(1, 6), st.integers(0, 30), st.integers(0, 2**63 - 1))
def test_oracle_agrees_with_scipy(tmp_path_factory, graph, stages, queries, seed):
    n, edges = graph
    folder = tmp_path_factory.mktemp("oracle")
    array = np.array(edges, np.int32).reshape(-1, 2)
    made = generate_workload(folder / "w", n, array, stages, queries, seed)
    oracle.write_expected(made, folder / "a")
    states, truth = list(replay(made)), []
    for present, asked in states:
        ends = np.array(sorted(present), int).reshape(-1, 2).T
        matrix = coo_array((np.ones(len(present)), tuple(ends)), shape=(n, n))
        label = connected_components(matrix, directed=False)[1]
        truth += [label[u] == label[v] for u, v in asked]
    assert (folder / "a").read_bytes() == bytes(map(int, truth))
    assert len(truth) == 2 * stages * queries
    assert (states[stages - 1][0], states[-1][0]) == (set(edges), set())
    sizes = [stage.updates for stage in made.stages]
    assert max(sizes) - min(sizes) <= 1
    taken = made.path.stat().st_size + 2 * len(truth)
    assert taken == Staged(stages, queries).disk_bytes(len(edges))


def test_half_of_the_queries_are_edges_that_exist(tmp_path):
    # Among so many vertices, no random pair is an edge.
    made = generate_workload(tmp_path / "w", 10**8, path_edges(500), 2, 70_000, 0)
    states = list(replay(made))
    hits = [sum(pair in present for pair in asked) for present, asked in states]
    assert hits == [35_000, 35_000, 35_000, 0]
    present, asked = states[1]
    assert present <= set(asked)
    assert 400 < sum(pair in present for pair in asked[:1000]) < 600


def test_every_order_is_about_as_likely(tmp_path):
    orders = Counter()
    for seed in range(720):
        made = generate_workload(tmp_path / "w", 4, path_edges(3), 1, 0, seed)
        orders[tuple(tuple(pairs(made, stage.sections[0])) for stage in made.stages)] += 1
    assert len(orders) == 36  # the deletions' order is independent of the insertions'
    assert max(orders.values()) < 40


def test_generator_is_splitmix64():
    state = np.array([1234567], np.uint64)
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [draws.below(state, 2**62) for _ in published] == [x % 2**62 for x in published]


def test_a_seed_gives_the_bytes_of_the_stored_workload(tmp_path):
    stored = workload.open_workload(FIXTURES / "workload-v1.bin")
    assert (stored.vertices, stored.edges, len(stored.stages), stored.queries) == (14, 13, 6, 60)

    def made(seed):
        return generate_workload(tmp_path / "w", 14, RING, 3, 10, seed).path.read_bytes()

    assert made(7) == stored.path.read_bytes() != made(8)


@pytest.mark.parametrize("length", [0, 39, 50, -1])
def test_a_cut_workload_is_refused(tmp_path, length):
    (tmp_path / "w").write_bytes((FIXTURES / "workload-v1.bin").read_bytes()[:length])
    with pytest.raises(CfbenchError, match="not a whole workload"):
        workload.open_workload(tmp_path / "w")


def test_offsets_and_counts_are_right_past_32_bits(tmp_path):
    edges = 2**32 + 5
    with (tmp_path / "sparse").open("wb") as file:
        file.write(workload.HEADER.pack(workload.MAGIC, 1, 9, edges, 1))
        file.write(workload.STAGE_HEADER.pack(0, edges, 1))
        file.seek(edges * 8, 1)
        file.write(np.array([7, 8], "<i4").tobytes())
    made = workload.open_workload(tmp_path / "sparse")
    with made.path.open("rb") as file:
        (chunk,) = made.stages[0].sections[1].chunks(file, workload.pair_buffer())
    made.path.unlink()
    assert (made.stages[0].updates, chunk.tolist()) == (edges, [[7, 8]])


def test_generation_allocates_one_copy_of_the_edges_and_leaves_them_alone(tmp_path):
    edges = path_edges(2_000_000)
    before = hashlib.sha256(edges).digest()
    generate_workload(tmp_path / "w", 14, RING, 1, 1, 0)
    tracemalloc.start()
    generate_workload(tmp_path / "w", len(edges) + 1, edges, 2, 1_000_000, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 9 * len(edges)
    assert hashlib.sha256(edges).digest() == before


def test_any_one_wrong_or_missing_answer_is_found(tmp_path):
    stored = workload.open_workload(FIXTURES / "workload-v1.bin")
    oracle.write_expected(stored, tmp_path / "right")
    right = (tmp_path / "right").read_bytes()
    asked = np.flatnonzero(stored.all_rows()[:, 0] == workload.QUERY)

    def verdict(answers, stages=6):
        (tmp_path / "given").write_bytes(answers)
        return find_wrong_answer(stored, tmp_path / "right", tmp_path / "given", stages)

    assert verdict(right) == verdict(right[:25], stages=2) == ""
    for i in range(len(right)):
        flipped = right[:i] + bytes([1 - right[i]]) + right[i + 1 :]
        assert f"in stage {i // 10 + 1}, operation {asked[i] + 1}, connected(" in verdict(flipped)
    assert "stage 6 are missing" in verdict(right[:-1])
    assert "more answers" in verdict(right + b"\0")


def test_a_wrong_answer_is_found_and_named_at_the_end_of_a_long_stage(tmp_path):
    queries = 2**20 + 70_000
    made = generate_workload(tmp_path / "w", 14, RING, 1, queries, 0)
    oracle.write_expected(made, tmp_path / "right")
    answers = bytearray((tmp_path / "right").read_bytes())
    answers[queries - 1] ^= 1
    (tmp_path / "given").write_bytes(answers)
    found = find_wrong_answer(made, tmp_path / "right", tmp_path / "given", 2)
    _, u, v = made.all_rows()[len(RING) + queries - 1]
    assert f"stage 1, operation {len(RING) + queries}, connected({u}, {v})" in found
