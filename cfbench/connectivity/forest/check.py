"""The invariants of a cluster forest."""

from cfbench.connectivity.check import Edge, check_edge_sets, group, require
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.local_trees import CLUSTER, MANY, NONE, RANK, rank
from cfbench.connectivity.structure import Structure


def check_forest(structure: Structure, forest: Forest) -> list[Edge]:
    """Check sizes, path compression, local trees, bitmaps and levels. Returns the edges."""
    edges = check_edge_sets(structure.edges)
    clusters = all_clusters(forest)
    for cluster in clusters:
        _check_cluster(forest, cluster)
    roots = [cluster for cluster in clusters if forest.owner[cluster] == forest.sky]
    require(len(roots) == structure.components, "the component count is wrong")
    for root in roots:
        require(forest.nodes[root].up == forest.sky, "a root is in a local tree", root)
    for edge in edges:
        together = forest.cluster(edge.u, edge.level) == forest.cluster(edge.v, edge.level)
        require(together, "an edge leaves the cluster of its level", edge)
        for leaf in (edge.u, edge.v):
            require(forest.nodes[leaf].bitmap >> edge.level & 1, "a leaf's bitmap misses", edge)
    return edges


def check_tree_marks(forest: Forest, edges: list[Edge]) -> None:
    """Every cluster graph is connected by its tree-marked edges alone."""
    check_connected(forest, [edge for edge in edges if edge.tree], "its tree edges")


def check_connected(forest: Forest, edges: list[Edge], what: str) -> None:
    clusters = all_clusters(forest)
    leader = group(clusters, (endpoints(forest, edge) for edge in edges))
    leaders: dict[int, int] = {}
    for cluster in clusters:
        parent = forest.owner[cluster]
        same = leaders.setdefault(parent, leader[cluster]) == leader[cluster]
        require(same or parent == forest.sky, f"a cluster graph is not connected by {what}", parent)


def endpoints(forest: Forest, edge: Edge) -> tuple[int, int]:
    """The clusters that an edge joins in its cluster graph."""
    return forest.cluster(edge.u, edge.level - 1), forest.cluster(edge.v, edge.level - 1)


def all_clusters(forest: Forest) -> set[int]:
    """The leaves and their ancestors."""
    clusters: set[int] = set()
    for node in range(forest.sky):
        while node != forest.sky and node not in clusters:
            clusters.add(node)
            parent = forest.owner[node]
            require(forest.level[node] < forest.level[parent], "levels do not rise", node)
            node = parent
    return clusters


def _check_cluster(forest: Forest, cluster: int) -> None:
    node = forest.nodes[cluster]
    require(node.kind == CLUSTER, "an owner is no cluster", cluster)
    require(node.mark == 0, "a search left its mark", cluster)
    require(node.size <= 1 << forest.level[cluster], "the size invariant fails", cluster)
    if cluster < forest.sky:
        require(node.size == 1 and forest.level[cluster] == 0, "a leaf is no leaf", cluster)
        return
    children = _local_children(forest, cluster)
    require(len(children) >= 2, "a path is not compressed", cluster)
    require(len(children) == node.children, "a child count is wrong", cluster)
    require(sum(map(forest.size, children)) == node.size, "a size is wrong", cluster)
    for child in children:
        require(forest.owner[child] == cluster, "a child names another owner", child)


def _local_children(forest: Forest, holder: int) -> list[int]:
    """The clusters in the local tree below holder, checking it on the way."""
    node, members = forest.nodes[holder], _members(forest, holder)
    require(node.width in (len(members), MANY), "a list's width is wrong", holder)
    if node.kind != CLUSTER:
        require(len(members) == 2, "a rank tree is not binary", holder)
        require(forest.level[holder] == forest.level[node.up], "a rank node's level", holder)
    children = []
    for member in members:
        below = forest.nodes[member]
        missing = below.bitmap & ~node.bitmap & -2 << forest.level[holder]
        require(not missing, "a bitmap misses a level of a node below", holder)
        if node.kind == RANK:
            require(rank(below.size) == rank(node.size) - 1, "a rank is wrong", member)
        children += [member] if below.kind == CLUSTER else _local_children(forest, member)
    return children


def _members(forest: Forest, holder: int) -> list[int]:
    members, previous, index = [], NONE, forest.nodes[holder].first
    while index != NONE:
        node = forest.nodes[index]
        require(node.up == holder and node.previous == previous, "a list is broken", index)
        members.append(index)
        previous, index = index, node.next
    return members
