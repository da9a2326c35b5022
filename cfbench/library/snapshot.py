"""A store's graph apart from its structure, as pickles hold it. A node goes by its rank: its place
in the order in which the nodes were added."""

from typing import Any

import numpy as np

from cfbench.connectivity.structure import Labels, Pairs
from cfbench.library.store import Store
from cfbench.library.weights import read_weight

_DAMAGED = "the stored graph is damaged, or some of its nodes have become equal"


def ranked_nodes(store: Store) -> list[Any]:
    return [*store.nodes.named(store.vertices())]


def ranked_edges(store: Store) -> Pairs:
    """Every edge as the ranks of its two nodes, in ascending order."""
    pairs, counts = store.core.counts.listed()
    pairs = np.sort(_ranks(store)[pairs], axis=1)
    order = np.argsort(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1])
    return np.repeat(pairs[order], counts[order], axis=0)


def _ranks(store: Store) -> Labels:
    """By vertex."""
    ranks = np.zeros(store.capacity, np.int32)
    ranks[store.vertices()] = np.arange(len(store.vertex))
    return ranks


def fields_of(store: Store) -> dict[str, Any]:
    ranks, parts = _ranks(store), store.core.leaders.parts.view()
    leaders = np.flatnonzero(parts["size"])
    return {
        "nodes": ranked_nodes(store),
        "edges": ranked_edges(store).astype("<i4").tobytes(),
        "ids": np.column_stack((ranks[leaders], parts["id"][leaders])).astype("<i8").tobytes(),
        "next_id": store.core.leaders.next_id,
        "weights": [
            (name, ranks[list(weights.values)].tolist(), list(weights.values.values()))
            for name, weights in store.weights.items()
            if weights.values
        ],
    }


def restore(store: Store, fields: dict[str, Any]) -> None:
    """Fill an empty store from what fields_of gave. Version 1 had no weights."""
    fill(store, fields["nodes"], np.frombuffer(fields["edges"], "<i4"))
    for name, ranks, values in fields.get("weights", ()):
        for v, value in zip(_vertices(store, ranks).tolist(), values, strict=True):
            store.set_weight(v, read_weight(value), name)
    ranks, ids = np.frombuffer(fields["ids"], "<i8").reshape(-1, 2).T
    if len(ids) != store.core.leaders.components:
        raise ValueError(_DAMAGED)
    store.native.rename(_vertices(store, ranks), ids.astype(np.int64))
    store.core.leaders.next_id = fields["next_id"]


def fill(store: Store, nodes: list[Any], edges: Any) -> None:
    """An empty store, whose vertices thus become the ranks of its nodes."""
    if len(set(nodes)) < len(nodes):
        raise ValueError(_DAMAGED)
    store.add_nodes(nodes)
    store.add_rows(_vertices(store, edges).reshape(-1, 2))


def _vertices(store: Store, ranks: Any) -> Labels:
    """Checked, since compiled code takes them on trust."""
    ranks = np.asarray(ranks)
    if ranks.size and not 0 <= ranks.min() <= ranks.max() < len(store.vertex):
        raise ValueError(_DAMAGED)
    return np.require(ranks, np.int32, ["C_CONTIGUOUS", "ALIGNED"])
