"""The exact symmetrised k-nearest-neighbour graph of a point set.

A point's neighbours are the k other rows that come first by (Euclidean distance, row). The tree
holds each distinct point once, so a point repeated thousands of times costs no more than one.
"""

import numpy as np
from numpy.typing import NDArray

from cfbench import progress
from cfbench.read.edges import EdgeList, Floats, PairBuffer

_CANDIDATES_AT_ONCE = 1 << 20

RowNumbers = NDArray[np.int64]


class _Sites:
    """The distinct points, each with the rows that hold it in ascending order."""

    def __init__(self, points: Floats) -> None:
        from scipy.spatial import KDTree  # slow to import, and most graphs do without

        self.rows = np.lexsort(points.T)
        ordered = points[self.rows]
        is_first = np.concatenate(([True], (ordered[1:] != ordered[:-1]).any(axis=1)))
        self.starts = np.flatnonzero(is_first)
        self.sizes = np.diff(self.starts, append=len(points))
        self.tree = KDTree(ordered[is_first])

    def nearest_rows(self, sites: RowNumbers, count: int, reach: int) -> RowNumbers:
        """For each site the `count` rows that come first, its own included."""
        step = max(_CANDIDATES_AT_ONCE // reach, 1)
        if len(sites) > step:
            pieces = np.split(sites, range(step, len(sites), step))
            return np.concatenate([self.nearest_rows(piece, count, reach) for piece in pieces])
        reach = min(reach, self.tree.n)
        found = self.tree.query(self.tree.data[sites], reach, workers=-1)
        distances, near = (values.reshape(len(sites), reach) for values in found)
        enough = (np.cumsum(self.sizes[near], axis=1) >= count).argmax(axis=1)
        radius = distances[np.arange(len(sites)), enough]
        # If the farthest site seen is on the radius, one unseen may tie with it: look further.
        is_open = (distances[:, -1] == radius) & (reach < self.tree.n)
        nearest = np.empty((len(sites), count), np.int64)
        is_candidate = (distances <= radius[:, None]) & ~is_open[:, None]
        nearest[~is_open] = self._first_rows(distances, near, is_candidate, count)
        if is_open.any():
            nearest[is_open] = self.nearest_rows(sites[is_open], count, 4 * reach)
        return nearest

    def _first_rows(
        self, distances: Floats, near: RowNumbers, is_candidate: NDArray[np.bool_], count: int
    ) -> RowNumbers:
        """Among the rows of each query's candidate sites, the first `count`."""
        query, _ = np.nonzero(is_candidate)
        sites, distances = near[is_candidate], distances[is_candidate]
        is_farther = (np.diff(query, prepend=-1) != 0) | (np.diff(distances, prepend=-1) != 0)
        taken = np.minimum(self.sizes[sites], count)
        ends = np.cumsum(taken)
        rows = self.rows[
            np.repeat(self.starts[sites] + taken - ends, taken) + np.arange(taken.sum())
        ]
        ordered = np.sort(np.repeat(np.cumsum(is_farther), taken) << 32 | rows) & 0xFFFFFFFF
        firsts = (ends - taken)[np.diff(query, prepend=-1) != 0]
        return ordered[firsts[:, None] + np.arange(count)]


def knn_graph(points: Floats, k: int) -> EdgeList:
    """Join each of the (n, d) finite points to its k nearest. Needs n > k."""
    sites = _Sites(points)
    site_of = np.repeat(np.arange(sites.tree.n), sites.sizes)
    pairs = PairBuffer()
    step = max(_CANDIDATES_AT_ONCE // (4 * (k + 2)), 1)
    with progress.bar("Finding neighbours", len(points), "points") as bar:
        for start in range(0, len(points), step):
            rows, own = sites.rows[start : start + step], site_of[start : start + step]
            nearest = sites.nearest_rows(np.arange(own[0], own[-1] + 1), k + 1, k + 2)[own - own[0]]
            is_other = nearest != rows[:, None]
            is_other[is_other.all(axis=1), k] = False
            pairs.add(np.repeat(rows, k), nearest[is_other])
            bar.update(len(rows))
    return pairs.on_range(len(points))
