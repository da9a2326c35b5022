"""Ids that are chosen against one instance's seed are harmless to another instance."""

import contextvars
from collections import Counter

import pytest

from cfbench import DynamicConnectivity
from cfbench.connectivity.edges.arena import BUCKET
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.hashing import draw_seed, fixed_seeds, permute
from cfbench.connectivity.hdt.treaps import NIL, Treaps
from cfbench.jit.compiled import native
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


def probes_in_a_star(leaves):
    """The mean number of buckets that finding a leaf at the hub reads, and the hub's buckets."""
    sets = EdgeSets(max(leaves) + 1, len(leaves))
    add, find = native(sets.add), native(sets.find)
    for leaf in leaves:
        add(0, leaf, 1, False)
    buckets, table = sets._buckets(0), sets._table(0)
    passed = [((find(0, v) - table) // BUCKET - sets._hash(v, buckets)) % buckets for v in leaves]
    return 1 + sum(passed) / len(leaves), buckets


def crowded_star():
    _, buckets = probes_in_a_star(range(1, 601))
    victim = EdgeSets(1, 1)
    leaves = [v for v in range(1, 1000 * buckets) if victim._hash(v, buckets) == 0][:600]
    return lambda: probes_in_a_star(leaves)[0]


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
