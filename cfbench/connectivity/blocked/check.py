"""The invariants of a blocked cluster forest."""

from collections import defaultdict

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.check import require
from cfbench.connectivity.forest.check import (
    all_clusters,
    check_forest,
    check_tree_marks,
    endpoints,
)
from cfbench.connectivity.forest.local_trees import NONE
from cfbench.connectivity.structure import Structure
from cfbench.jit.bits import ceil_log2

Pair = frozenset[int]


def check_blocked(structure: Structure, forest: BlockedForest) -> None:
    edges = check_forest(structure, forest)
    check_tree_marks(forest, edges)
    children: dict[int, set[int]] = defaultdict(set)
    for cluster in all_clusters(forest):
        children[forest.owner[cluster]].add(cluster)
    children.pop(forest.sky, None)
    pairs: dict[int, set[Pair]] = defaultdict(set)
    blocked: dict[int, set[Pair]] = defaultdict(set)
    certified: set[int] = set()
    for edge in edges:
        a, b = endpoints(forest, edge)
        if a != b:
            pairs[forest.owner[a]].add(frozenset((a, b)))
            if forest.is_blocked(a, b, edge.level):
                blocked[forest.owner[a]].add(frozenset((a, b)))
                certified.update((a, b) if edge.tree else ())
    for parent, members in children.items():
        check_cluster_graph(members, pairs[parent], blocked[parent])
        require(members <= certified, "a child has no blocked tree edge", parent)
        require(forest.level[parent] == ceil_log2(forest.size(parent)), "a level is high", parent)
        require(_heap_members(forest, parent) == members, "a heap misses a child", parent)


def check_cluster_graph(members: set[int], pairs: set[Pair], blocked: set[Pair]) -> None:
    """The blocked invariant, and the two lemmas that follow from it."""
    require(_has_small_diameter(members, pairs), "a cluster graph's diameter is above 2", members)
    require(set().union(*blocked) == members, "the blocked invariant fails", members)
    # Edges that meet pairwise are a star or a triangle.
    is_star = frozenset.intersection(*blocked)
    require(is_star or len(members) == 3, "two blocked edges form a matching", members)


def _has_small_diameter(members: set[int], pairs: set[Pair]) -> bool:
    near = {member: {member} for member in members}
    for a, b in pairs:
        near[a].add(b)
        near[b].add(a)
    if any(len(reached) == len(members) for reached in near.values()):
        return True
    return all(near[a] & near[b] for a in members for b in members)


def _heap_members(forest: BlockedForest, parent: int) -> set[int]:
    members = set()
    lists = [(NONE, forest.smallest(parent))]
    while lists:
        above, node = lists.pop()
        previous = above
        while node != NONE:
            require(node not in members, "a heap has a cycle", node)
            require(forest.heap[node].previous == previous, "a heap's list is broken", node)
            in_order = above == NONE or forest.size(above) <= forest.size(node)
            require(in_order, "a heap is out of order", node)
            members.add(node)
            lists.append((node, forest.heap[node].below))
            previous, node = node, forest.heap[node].next
    return members
