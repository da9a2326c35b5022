"""Ids that are chosen against one instance's seed are harmless to another instance, and
updates that are chosen from the order of a table are harmless to the table itself."""

import contextvars
from collections import Counter

import numpy as np
import pytest

from cfbench import DynamicConnectivity
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.hashing import draw_seed, fixed_seeds, permute, scramble
from cfbench.connectivity.edges.words import level_of, neighbour_of
from cfbench.connectivity.hdt.treaps import NIL, Treaps
from cfbench.jit.compiled import Compiled, native
from cfbench.jit.memory import U32, Array


def seeds_of_hdt():
    structure = DynamicConnectivity(4, "hdt")._structure
    return structure.edges.seed, structure.tours.seed, structure.tours.treaps.seed


def test_each_instance_has_its_own_seeds_unless_they_are_fixed():
    assert seeds_of_hdt() == seeds_of_hdt()
    unfixed = contextvars.Context()
    assert len({*unfixed.run(seeds_of_hdt), *unfixed.run(seeds_of_hdt)}) == 6


def test_priorities_never_tie():
    seed = draw_seed()
    keys = [*range(5000), *range(1 << 20, 1 << 32, 1 << 20)]
    assert len({permute(key, seed) for key in keys}) == len(keys)


def star(leaves):
    sets = EdgeSets(100_000, len(leaves))
    add = native(sets.add)
    for leaf in leaves:
        add(0, leaf, 1, False)
    return sets


def probes(sets, leaves):
    """The mean number of buckets that looking for a leaf at the hub reads."""
    find, before = native(sets.find), sets.extra_probes
    for leaf in leaves:
        find(0, leaf)
    return 1 + (sets.extra_probes - before) / len(leaves)


def crowded_star():
    victim = star(range(1, 601))
    buckets = victim._buckets(0)
    leaves = [v for v in range(1, 1000 * buckets) if victim._hash(0, v, buckets) == 0][:600]
    return lambda: probes(star(leaves), leaves)


def crowded_chain():
    def chains(edges):
        tours = DynamicConnectivity(200, "hdt")._structure.tours
        return [tours.chain(u, v) for u, v in edges]

    pairs = [(u, v) for u in range(200) for v in range(u)]
    chosen = [pair for pair, chain in zip(pairs, chains(pairs), strict=True) if chain == 0]
    return lambda: max(Counter(chains(chosen)).values())


def sorted_treap():
    order = sorted(range(1, 300), key=Treaps(1, Array(U32, 1)).priority)

    def depth_of_first():
        treaps, root, node, depth = Treaps(300, Array(U32, 300)), NIL, order[0], 0
        for last in order:
            root = treaps.join(root, treaps.singleton(last, 0))
        while node != NIL:
            node, depth = treaps.parent[node], depth + 1
        return depth

    return depth_of_first


@pytest.mark.parametrize("choose", [crowded_star, crowded_chain, sorted_treap])
def test_ids_chosen_against_one_seed_cost_little_under_others(choose):
    cost = choose()
    against = cost()
    for seed in range(1, 6):
        with fixed_seeds(seed):
            assert 10 * cost() < against


@pytest.mark.parametrize("degree", [3000, 3400, 3800, 4600])
@pytest.mark.parametrize(("share", "rounds"), [(2, 2), (10, 25)])
def test_refilling_a_hub_in_the_order_of_its_table_keeps_probes_short(degree, share, rounds):
    """Each round replaces the first of the hub's entries, and so crowds the others together."""
    sets, fresh = star(range(1, degree + 1)), iter(range(degree + 1, 99_000))
    add, remove = native(sets.add), native(sets.remove)
    for _ in range(rounds):
        entries = filter(level_of, map(sets.entry, range(*sets.slots(0))))
        first = [neighbour_of(entry) for entry in entries][: degree // share]
        for v in first:
            remove(0, v)
        for _ in first:
            add(0, next(fresh), 1, False)
        assert probes(sets, range(99_000, 99_500)) < 5


class Hashes(Compiled):
    def both(self, key: int, seed: int) -> tuple[int, int]:
        return scramble(key, seed), permute(key & 0xFFFFFFFF, seed)


def test_hashes_do_not_depend_on_whether_integers_wrap():
    hashes, seed = Hashes(), draw_seed()
    for key in [0, 2**32 - 1, 2**63 - 1, *np.random.default_rng(0).integers(2**63, size=99)]:
        assert native(hashes.both)(int(key), seed) == hashes.both(int(key), seed)
    leaves = range(99_000, 100_000)
    interpreted = EdgeSets(100_000, len(leaves))
    for leaf in leaves:
        interpreted.add(0, leaf, 1, False)
    assert np.array_equal(interpreted.words.view(), star(leaves).words.view())
