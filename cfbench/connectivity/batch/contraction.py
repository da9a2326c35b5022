"""Star contraction: which clusters merge in a round of BatchPushDown.

The lighter end of each unblocked edge chooses one such edge. Some of those clusters then join the
cluster that they chose, as its satellites, while it has room.
"""

from cfbench.connectivity.batch.merging import Member, StarRole
from cfbench.connectivity.blocked.forest import BlockedForest, capacity
from cfbench.connectivity.blocked.links import NEAR, Link
from cfbench.connectivity.blocked.search import Links
from cfbench.connectivity.edges.hashing import permute
from cfbench.jit.bits import bit_length
from cfbench.jit.compiled import inline
from cfbench.jit.memory import Array
from cfbench.parallel.atomics import compare_and_swap, exchange, load
from cfbench.parallel.lists import List
from cfbench.parallel.threads import PerThread

# The greedy rule is faster, but may take a chain of choices apart one end at a time. After so many
# rounds coins decide, by which an edge is left unblocked for O(log n) rounds in expectation.
GREEDY_ROUNDS = 32


class Contraction(PerThread):
    """A stamp is from 1 to 255, and tells a round from the recent ones."""

    forest: BlockedForest
    stars: Array[StarRole]
    greedy_rounds: int

    def __init__(self, forest: BlockedForest, stars: Array[StarRole]) -> None:
        self.thread, self.forest, self.stars = forest.thread, forest, stars
        self.greedy_rounds = GREEDY_ROUNDS

    @inline
    def prefetch_ends(self, link: Link) -> None:
        for end in (link.a, link.b):
            self.forest.prefetch(end)
            self.stars.prefetch(end)

    @inline
    def offer(self, link: Link, stamp: int) -> None:
        """For an unblocked edge: make a its lighter end, and have that choose it if it is first."""
        if self._priority(link.a, stamp) > self._priority(link.b, stamp):
            link.a, link.b = link.b, link.a
        light, heavy = self.stars[link.a], self.stars[link.b]
        link.is_chosen = (
            light.chose_in != stamp
            and exchange(light, "chose_in", stamp, self.thread.is_shared) != stamp
        )
        if link.is_chosen:
            light.choice = link.b
            if heavy.centre_in != stamp:
                heavy.centre_in = stamp

    @inline
    def _priority(self, cluster: int, stamp: int) -> int:
        """By size class, and within one in an order that each round shuffles."""
        return bit_length(self.forest.size(cluster)) << 32 | self._shuffled(cluster, stamp)

    @inline
    def _shuffled(self, cluster: int, stamp: int) -> int:
        return permute(cluster + (stamp << 22) & 0x7FFFFFFF, self.forest.edges.seed)

    def join_centre(
        self, index: int, unblocked: Links, level: int, age: int, stamp: int, members: List[Member]
    ) -> None:
        """A step, once all edges are offered. An edge stays chosen only if its ends are to merge.

        age counts the earlier rounds of this contraction.
        """
        link, later = unblocked.at(index), unblocked.ahead(index, NEAR)
        if later.is_chosen:
            self.prefetch_ends(later)
        if link.is_chosen:
            if age < self.greedy_rounds:
                is_satellite = self._is_greedy_satellite(self.stars[link.a], stamp)
            else:
                is_satellite = self._has_heads(link.b, stamp) and not self._has_heads(link.a, stamp)
            link.is_chosen = is_satellite and self._join(link.b, link.a, level, members)

    @inline
    def _is_greedy_satellite(self, star: StarRole, stamp: int) -> bool:
        """The choices form trees. A root's children join it, and leaves join any other parent that
        stays. So no satellite is a centre too."""
        parent = self.stars[star.choice]
        if parent.chose_in != stamp:
            return True
        return star.centre_in != stamp and self.stars[parent.choice].chose_in == stamp

    def _has_heads(self, cluster: int, stamp: int) -> bool:
        return self._shuffled(cluster, stamp) >> 16 & 1 != 0

    @inline
    def _join(self, centre: int, satellite: int, level: int, members: List[Member]) -> bool:
        """False if the centre has no room left, so that their edge is blocked from now on."""
        star = self.stars[centre]
        while True:
            weight = load(star, "weight")
            total = (weight or self.forest.size(centre)) + self.forest.size(satellite)
            if total > capacity(level):
                return False
            if compare_and_swap(star, "weight", weight, total, self.thread.is_shared) == weight:
                break
        if not weight:
            members.add().fill(centre, centre)
        members.add().fill(satellite, centre)
        return True

    # Union-find, for the new edges between components

    def unite(self, a: int, b: int) -> bool:
        """Without locks. Linking in a scrambled order of the nodes keeps the paths short."""
        seed = self.forest.edges.seed
        while True:
            a, b = self._find(a), self._find(b)
            if a == b:
                return False
            if permute(a, seed) > permute(b, seed):
                a, b = b, a
            if compare_and_swap(self.stars[a], "leader", 0, b + 1, self.thread.is_shared) == 0:
                return True

    def _find(self, cluster: int) -> int:
        """It halves the path."""
        while self.stars[cluster].leader:
            star = self.stars[cluster]
            higher = self.stars[star.leader - 1].leader
            if higher:
                star.leader = higher
            cluster = star.leader - 1
        return cluster

    @inline
    def forget_union(self, link: Link) -> None:
        self.stars[link.a].leader = self.stars[link.b].leader = 0
