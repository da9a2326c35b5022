"""The invariants of a cluster forest."""

from cfbench.connectivity.check import StoredEdge, check_edge_sets, group, require
from cfbench.connectivity.forest.clusters import Forest
from cfbench.connectivity.forest.local_trees import rank
from cfbench.connectivity.forest.nodes import ALL_LEVELS, CLUSTER, LOOSE, RANK, SLOTS
from cfbench.connectivity.structure import Structure


def check_forest(structure: Structure, forest: Forest) -> list[StoredEdge]:
    """Check sizes, path compression, local trees, bitmaps and levels. Returns the edges."""
    edges = check_edge_sets(structure.edges)
    clusters = all_clusters(forest)
    for cluster in clusters:
        _check_cluster(forest, cluster)
    require(forest.bitmap(forest.nil) == 0, "nil has a bit")
    roots = [cluster for cluster in clusters if forest.owner[cluster] == forest.nil]
    require(len(roots) == structure.components, "the component count is wrong")
    for root in roots:
        require(forest.holder(root) == forest.nil, "a root is in a local tree", root)
    for edge in edges:
        together = forest.cluster(edge.u, edge.level) == forest.cluster(edge.v, edge.level)
        require(together, "an edge leaves the cluster of its level", edge)
        for leaf in (edge.u, edge.v):
            require(forest.has_bit(leaf, edge.level), "a leaf's bitmap misses", edge)
    return edges


def check_tree_marks(forest: Forest, edges: list[StoredEdge]) -> None:
    """Every cluster graph is connected by its tree-marked edges alone."""
    check_connected(forest, [edge for edge in edges if edge.tree], "its tree edges")


def check_connected(forest: Forest, edges: list[StoredEdge], what: str) -> None:
    clusters = all_clusters(forest)
    leader = group(clusters, (endpoints(forest, edge) for edge in edges))
    leaders: dict[int, int] = {}
    for cluster in clusters:
        parent = forest.owner[cluster]
        same = leaders.setdefault(parent, leader[cluster]) == leader[cluster]
        require(same or parent == forest.nil, f"a cluster graph is not connected by {what}", parent)


def endpoints(forest: Forest, edge: StoredEdge) -> tuple[int, int]:
    """The clusters that an edge joins in its cluster graph."""
    return forest.cluster(edge.u, edge.level - 1), forest.cluster(edge.v, edge.level - 1)


def all_clusters(forest: Forest) -> set[int]:
    """The leaves and their ancestors."""
    clusters: set[int] = set()
    for node in range(forest.nil):
        while node != forest.nil and node not in clusters:
            clusters.add(node)
            parent = forest.owner[node]
            require(forest.level[node] < forest.level[parent], "levels do not rise", node)
            node = parent
    return clusters


def _check_cluster(forest: Forest, cluster: int) -> None:
    size = forest.size(cluster)
    require(forest.kind(cluster) == CLUSTER, "an owner is no cluster", cluster)
    require(forest.mark_of(cluster) == 0, "a search left its mark", cluster)
    require(size <= 1 << forest.level[cluster], "the size invariant fails", cluster)
    if cluster < forest.nil:
        require(forest.level[cluster] == 0, "a leaf is no leaf", cluster)
        return
    children = _local_children(forest, cluster)
    require(len(children) == forest.children(cluster), "a child count is wrong", cluster)
    require(sum(map(forest.size, children)) == size, "a size is wrong", cluster)
    for child in children:
        require(forest.owner[child] == cluster, "a child names another owner", child)


def _local_children(forest: Forest, cluster: int) -> list[int]:
    """The clusters in a local tree, checking it on the way."""
    children: list[int] = []
    holders = [cluster]
    while holders:
        for member in _checked_members(forest, holders.pop(), cluster):
            (children if forest.kind(member) == CLUSTER else holders).append(member)
    return children


def _checked_members(forest: Forest, holder: int, cluster: int) -> list[int]:
    members = [forest.member(holder, slot) for slot in range(SLOTS)]
    members = [member for member in members if member != forest.nil]
    kind, level = forest.kind(holder), forest.level[holder]
    covered = forest.bitmap(cluster if kind == LOOSE else holder)
    for slot in range(SLOTS if kind == RANK else forest.width - 1):
        require(not forest.is_spine(forest.member(holder, slot)), "a spine is misplaced", holder)
    require(kind != LOOSE or forest.bitmap(holder) == ALL_LEVELS, "a loose node's bits", holder)
    require(len(members) >= 2, "a path is not compressed", holder)
    if kind != CLUSTER:
        require(level == forest.level[forest.holder(holder)], "a rank node's level", holder)
    for member in members:
        require(forest.holder(member) == holder, "a member names another holder", member)
        if forest.kind(member) == LOOSE:
            require(kind in (CLUSTER, LOOSE), "a loose node lies under a tight one", member)
        else:
            missing = forest.bitmap(member) & ~covered & -2 << level
            require(not missing, "a bitmap misses a level of a node below", holder)
        if kind == RANK:
            fits = rank(forest.size(member)) == rank(forest.size(holder)) - 1
            require(fits, "a rank is wrong", member)
    return members
