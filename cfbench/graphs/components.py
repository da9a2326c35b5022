"""Counting the connected components of a stored graph."""

import numpy as np
from numpy.typing import NDArray

from cfbench.jit.kernel import adaptive_kernel, helper

_MOSTLY_ISOLATED = 32  # vertices for each edge


def count_components(n: int, edges: NDArray[np.int32]) -> tuple[int, int]:
    """How many components there are, and the vertices in the largest."""
    size = n
    if n > _MOSTLY_ISOLATED * len(edges):  # then memory goes by the edges and not by n
        used, ranks = np.unique(edges, return_inverse=True)
        size, edges = len(used), ranks.astype(np.int32).reshape(-1, 2)
    merges, largest = _unite(edges, np.zeros(size, np.int32))
    return n - merges, int(largest)


@helper
def _find(links: NDArray[np.int32], x: int) -> int:
    while links[x] > 0:
        parent = links[x] - 1
        if links[parent] > 0:
            links[x] = links[parent]
        x = parent
    return x


@adaptive_kernel(seconds_per_item=1e-6)
def _unite(edges: NDArray[np.int32], links: NDArray[np.int32]) -> tuple[int, int]:
    """Union-find. A link is parent + 1, or 1 - size at a root, so unused pages stay untouched."""
    merges, largest = 0, 1
    for i in range(len(edges)):
        big, small = _find(links, edges[i, 0]), _find(links, edges[i, 1])
        if big != small:
            if links[big] > links[small]:
                big, small = small, big
            links[big] += links[small] - 1
            links[small] = big + 1
            merges, largest = merges + 1, max(largest, 1 - links[big])
    return merges, largest
