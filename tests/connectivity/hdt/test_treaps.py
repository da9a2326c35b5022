"""Treaps against lists."""

import random

import pytest

from cfbench.connectivity.hdt.check import check_treap
from cfbench.connectivity.hdt.treaps import NIL, Treaps
from cfbench.jit.memory import U32, Array

NODES = 48
MARK = 2


def contents(treaps, root):
    assert treaps.parent[root] == NIL
    return [] if root == NIL else check_treap(treaps, root)


def build(treaps, nodes):
    root = NIL
    for node in nodes:
        root = treaps.join(root, treaps.singleton(node, MARK if node % 3 == 0 else 0))
    return root


def from_node(nodes, node):
    return nodes[nodes.index(node) :] + nodes[: nodes.index(node)]


@pytest.fixture
def treaps():
    return Treaps(NODES, Array(U32, NODES))


@pytest.fixture
def samples():
    rng = random.Random(0)
    return [rng.sample(range(1, NODES), size) for size in range(2, NODES) for _ in range(4)]


def test_join_successor_and_rotate(treaps, samples):
    for nodes in samples:
        assert contents(treaps, build(treaps, nodes)) == nodes
        assert [treaps.successor(node) for node in nodes] == from_node(nodes, nodes[1])
        assert contents(treaps, treaps.rotate(min(nodes))) == from_node(nodes, min(nodes))


def test_insert_before(treaps, samples):
    for nodes in samples:
        count = 1 + nodes[0] % (len(nodes) - 1)
        guest, host = nodes[:count], nodes[count:]
        at = host.index(min(host))
        build(treaps, host)
        treaps.insert_before(host[at], build(treaps, guest))
        assert contents(treaps, treaps.root(host[0])) == host[:at] + guest + host[at:]


def test_excise_and_then_find_each_piece_s_marks(treaps, samples):
    for nodes in samples:
        a, b = sorted(nodes)[:2]
        build(treaps, nodes)
        first, last = sorted((nodes.index(a), nodes.index(b)))
        expected = [nodes[first + 1 : last], nodes[:first] + nodes[last + 1 :]]
        if nodes[first] == b:
            expected.reverse()
        for root, piece in zip(treaps.excise(a, b), expected, strict=True):
            assert contents(treaps, root) == piece
            found, node = [], treaps.next_marked(root, MARK)
            while node != NIL:
                found.append(node)
                treaps.unmark(node, MARK)
                node = treaps.next_marked(node, MARK)
            assert found == [node for node in piece if node % 3 == 0]
            assert treaps.nodes[root].summary == 0
