"""The invariants of a blocked cluster forest."""

from collections import defaultdict

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.check import check_edge_sets, require
from cfbench.connectivity.structure import Structure
from cfbench.jit.bits import ceil_log2

ClusterPair = frozenset[int]


def check_blocked(structure: Structure, forest: BlockedForest) -> None:
    children = _children_by_parent(forest)
    roots = children.pop(forest.nil, set())
    require(len(roots) == structure.components, "the component count is wrong")
    require(all(forest.nodes[r].holder == forest.nil for r in roots), "a root is in a local tree")
    pairs: dict[int, set[ClusterPair]] = defaultdict(set)
    blocked: dict[int, set[ClusterPair]] = defaultdict(set)
    certified: set[int] = set()
    for edge in check_edge_sets(structure.edges):
        u, v, level, tree = edge
        together = forest.cluster(u, level) == forest.cluster(v, level)
        require(together, "an edge leaves the cluster of its level", edge)
        require(forest.has_bit(u, level) and forest.has_bit(v, level), "a bitmap misses", edge)
        a, b = forest.cluster(u, level - 1), forest.cluster(v, level - 1)
        if a != b:
            pairs[forest.owner[a]].add(frozenset((a, b)))
            if forest.is_blocked(a, b, level):
                blocked[forest.owner[a]].add(frozenset((a, b)))
                certified.update((a, b) if tree else ())
    for parent, members in children.items():
        require(len(members) >= 2, "a path is not compressed", parent)
        check_cluster_graph(members, pairs[parent], blocked[parent])
        require(members <= certified, "a child has no blocked tree edge", parent)
        require(len(members) == forest.children(parent), "a child count is wrong", parent)
        require(sum(map(forest.size, members)) == forest.size(parent), "a size is wrong", parent)
        require(forest.level[parent] == ceil_log2(forest.size(parent)), "a level is wrong", parent)
        listed = sorted(_check_local_tree(forest, parent))
        require(listed == sorted(members), "a local tree misses a child", parent)


def _children_by_parent(forest: BlockedForest) -> dict[int, set[int]]:
    children: dict[int, set[int]] = defaultdict(set)
    for node in range(forest.nil):
        require(forest.size(node) == 1 and forest.level[node] == 0, "a leaf is no leaf", node)
        while node != forest.nil and node not in children[forest.owner[node]]:
            parent = forest.owner[node]
            require(forest.level[node] < forest.level[parent], "levels do not rise", node)
            children[parent].add(node)
            node = parent
    return children


def _check_local_tree(forest: BlockedForest, holder: int) -> list[int]:
    """Returns the children below holder."""
    slots, children, is_empty = forest.slots(holder), [], True
    while slots:
        member = forest.member(holder, slots)
        require(forest.nodes[member].holder == holder, "a member names another holder", member)
        missing = forest.nodes[member].bitmap & ~forest.nodes[holder].bitmap
        require(not missing >> forest.level[holder] + 1, "a bitmap misses a member's level", holder)
        is_empty &= forest.is_bucket(member)
        children += _check_local_tree(forest, member) if forest.is_bucket(member) else [member]
        slots &= slots - 1
    if forest.is_bucket(holder):
        least = min(map(forest.size, children), default=0)
        require(not is_empty and forest.size(holder) == least, "a bucket is untidy", holder)
    return children


def check_cluster_graph(
    members: set[int], pairs: set[ClusterPair], blocked: set[ClusterPair]
) -> None:
    """The blocked invariant, and the two lemmas that follow from it."""
    require(_has_small_diameter(members, pairs), "a cluster graph's diameter is above 2", members)
    require(set().union(*blocked) == members, "the blocked invariant fails", members)
    # Edges that meet pairwise are a star or a triangle.
    is_star = frozenset.intersection(*blocked)
    require(is_star or len(members) == 3, "two blocked edges form a matching", members)


def _has_small_diameter(members: set[int], pairs: set[ClusterPair]) -> bool:
    near = {member: {member} for member in members}
    for a, b in pairs:
        near[a].add(b)
        near[b].add(a)
    if any(len(reached) == len(members) for reached in near.values()):
        return True
    return all(near[a] & near[b] for a in members for b in members)
