"""The invariants of a D-Tree. Its heuristics promise no shape, so none is checked."""

from cfbench.connectivity.check import check_edge_sets, group, require
from cfbench.connectivity.dtree.rooted_trees import RootedTrees
from cfbench.connectivity.structure import Structure


def check_dtree(structure: Structure, trees: RootedTrees) -> None:
    edges = check_edge_sets(structure.edges)
    vertices = range(structure.n)
    require(trees.parent[trees.nil] == trees.nil, "nil has a parent")
    links = [(v, trees.parent[v]) for v in vertices if trees.parent[v] != trees.nil]
    sizes = [1] * structure.n
    for child, parent in links:
        require(structure.has_edge(child, parent), "a parent is no neighbour", child)
        sizes[parent] += trees.size[child]
    leader = group(vertices, links)
    components = len(set(leader.values()))
    require(components == structure.n - len(links), "the parents form a cycle")
    require(components == structure.components, "the component count is wrong")
    for v in vertices:
        require(trees.size[v] == sizes[v], "a subtree size is wrong", v)
    for edge in edges:
        require(leader[edge.u] == leader[edge.v], "a non-tree edge joins two trees", edge)
