"""The backends by name. Importing this compiles and loads nothing."""

from dataclasses import dataclass, field
from typing import Literal

# How a backend answers. Only an online one may stand in a claim about dynamic structures.
#   online       keeps one structure, and finishes each operation or batch before it uses the next
#   recomputes   may find all components afresh from the present edges
#   looks ahead  may do that too, and may use the later rows of a call to answer the earlier ones
Method = Literal["online", "recomputes", "looks ahead"]


@dataclass(frozen=True)
class Backend:
    name: str
    label: str  # as in the paper's figures
    summary: str
    module: str  # in cfbench.connectivity; has create(n, max_edges, **options)
    options: dict[str, bool] = field(default_factory=dict)
    parallel: bool = False  # if so, create also takes threads, and the batch size matters
    method: Method = "online"
    single_calls: bool = True  # False if it serves only long calls, and so has no latency


BACKENDS = {
    backend.name: backend
    for backend in (
        Backend(
            "cf-lca",
            "CF-LCA",
            "cluster forest, insertion at the lowest common ancestor",
            "forest.cf",
        ),
        Backend(
            "cf-root",
            "CF-Root",
            "cluster forest, insertion at the root",
            "forest.cf",
            {"lca": False},
        ),
        Backend("hdt", "HDT", "Holm, de Lichtenberg and Thorup on Euler tour trees", "hdt.hdt"),
        Backend(
            "dtree", "D-Tree", "shallow spanning trees, without worst-case bounds", "dtree.dtree"
        ),
        Backend(
            "cf-blocked", "CF-Blocked", "blocked cluster forest, sequential", "blocked.blocked"
        ),
        Backend(
            "cf-batch",
            "CF-Batch",
            "blocked cluster forest, parallel batches",
            "batch.batch",
            parallel=True,
        ),
        Backend(
            "auto",
            "Auto",
            "cf-lca for short calls, and offline for long ones",
            "auto.auto",
            parallel=True,
            method="looks ahead",
        ),
        Backend(
            "static",
            "Static",
            "baseline: union-find, recomputed when a query follows a deletion",
            "auto.static",
            parallel=True,
            method="recomputes",
        ),
        Backend(
            "offline",
            "Offline",
            "baseline: halving over time, on all rows of a call at once",
            "auto.offline",
            parallel=True,
            method="looks ahead",
            single_calls=False,
        ),
        Backend(
            "cf-lca-unflattened",
            "CF-LCA, unflattened",
            "ablation: cf-lca with the rank trees of a cluster in a binary tree",
            "forest.cf",
            {"flatten": False},
        ),
        Backend(
            "cf-lca-untracked",
            "CF-LCA, untracked",
            "ablation: cf-lca without non-tree edge tracking",
            "forest.cf",
            {"track": False},
        ),
    )
}

PAPER_BACKENDS = ("cf-lca", "cf-root", "hdt", "dtree")
DEFAULT_BACKENDS = ("cf-lca", "auto")  # of DynamicConnectivity and of DynamicGraph
