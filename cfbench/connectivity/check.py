"""What the invariant checkers share. They are plain Python on the structures' own memory."""

from collections.abc import Iterable
from typing import NamedTuple

from cfbench.connectivity.edges.edge_sets import ABSENT, EdgeSets
from cfbench.connectivity.edges.words import is_tree, level_of, neighbour_of


class InvariantError(AssertionError):
    """A structure is corrupt. This is a fault in cfbench, never in its input."""


class StoredEdge(NamedTuple):
    u: int
    v: int
    level: int
    tree: bool


def require(holds: object, invariant: str, *where: object) -> None:
    if not holds:
        raise InvariantError(f"{invariant}: {', '.join(map(str, where))}" if where else invariant)


def check_edge_sets(sets: EdgeSets) -> list[StoredEdge]:
    """Every edge once, with u < v, after checking that both its halves agree and can be found."""
    halves = set()
    for u in range(sets.n):
        entries = [(slot, sets.entry(slot)) for slot in range(*sets.slots(u))]
        entries = [(slot, entry) for slot, entry in entries if level_of(entry)]
        for slot, entry in entries:
            v = neighbour_of(entry)
            require(v < sets.n and v != u, "an entry names no neighbour", u, v)
            require(sets.find(u, v) == slot, "an entry is repeated or cannot be found", u, v)
            halves.add(StoredEdge(u, v, level_of(entry), is_tree(entry)))
        for level in {level_of(entry) for _, entry in entries}:
            require(sets.find_level(u, level) != ABSENT, "a summary misses a level", u, level)
    for u, v, level, tree in halves:
        require((v, u, level, tree) in halves, "the halves of an edge differ", u, v)
    require(len(halves) == 2 * sets.count, "the edge count is wrong")
    return [edge for edge in halves if edge.u < edge.v]


def group(nodes: Iterable[int], links: Iterable[tuple[int, int]]) -> dict[int, int]:
    """Map each node to a representative of its component."""
    leader = {node: node for node in nodes}

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    for a, b in links:
        leader[find(a)] = find(b)
    return {node: find(node) for node in leader}
