"""A naive twin of DynamicConnectivity, and a driver that holds the two against each other."""

import random

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cfbench import DynamicConnectivity


def true_labels(n, edges):
    u, v = (
        np.array(list(edges) if isinstance(edges, set) else edges, dtype=np.int32).reshape(-1, 2).T
    )
    return connected_components(coo_array((np.ones(len(u)), (u, v)), (n, n)), directed=False)[1]


class Twinned:
    """Applies each update to a backend and to a set of edges, then compares them."""

    def __init__(self, n, backend, **options):
        self.n = n
        self.graph = DynamicConnectivity(n, backend, **options)
        self.edges = set()
        self.random = random.Random(n)

    def toggle(self, u, v):
        edge = (min(u, v), max(u, v))
        (self.graph.delete if edge in self.edges else self.graph.insert)(u, v)
        self.edges ^= {edge}

    def insert_many(self, edges):
        self.graph.insert_many(edges)
        self.edges |= {(min(edge), max(edge)) for edge in edges}

    def delete_many(self, edges):
        self.graph.delete_many(edges)
        self.edges -= {(min(edge), max(edge)) for edge in edges}

    def verify(self):
        graph, labels = self.graph, true_labels(self.n, self.edges)
        graph.check_invariants()
        assert graph.component_labels().tolist() == labels.tolist()
        assert (graph.num_edges, graph.num_components) == (len(self.edges), labels.max() + 1)
        pairs = np.array([self.random.choices(range(self.n), k=2) for _ in range(8)])
        answers = labels[pairs[:, 0]] == labels[pairs[:, 1]]
        assert graph.connected_many(pairs).tolist() == answers.tolist()
        v = pairs[0, 0]
        assert graph.component_size(v) == (labels == labels[v]).sum()
