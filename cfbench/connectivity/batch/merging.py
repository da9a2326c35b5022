"""PushDownGroup, for all the groups of clusters that merge in one round."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.links import FAR, NEAR
from cfbench.jit.bits import ceil_log2
from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Array, Struct, packed
from cfbench.parallel.lists import List
from cfbench.parallel.loops import parallel_for
from cfbench.parallel.threads import PerThread


@packed
class StarRole(Struct):
    """A cluster's part in a contraction."""

    choice: I32  # the heavier cluster that it last chose to join
    chose_in: U8  # the stamp of the round in which it did
    centre_in: U8  # that of the last round in which it was chosen
    # These are 0 outside a round.
    weight: I32  # of a centre, with the satellites that join it
    result: I32  # what they all become
    leader: I32  # for union-find: one more than the cluster above


@packed
class Member(Struct):
    """Of a merger. The centre is one too."""

    node: I32
    centre: I32

    @inline
    def fill(self, node: int, centre: int) -> None:
        self.node, self.centre = node, centre


@packed
class Merger(Struct):
    centre: I32
    parent: I32


class ClusterMerger(PerThread):
    forest: BlockedForest
    stars: Array[StarRole]
    mergers: List[Merger]

    def __init__(self, forest: BlockedForest, stars: Array[StarRole]) -> None:
        self.thread, self.forest, self.stars = forest.thread, forest, stars
        self.mergers = List(self.thread, Merger, forest.nil)

    def push_down_groups(self, members: List[Member]) -> None:
        """A merger's members become children of the one that has its level, or of a new cluster.
        Clears the list."""
        mergers = self.mergers
        parallel_for(members.count(), self._take_out, members, mergers)
        self.forest.tidy_buckets()
        parallel_for(mergers.count(), self._make_result, mergers)
        parallel_for(members.count(), self._put_in, members)
        parallel_for(mergers.count(), self._end_merger, mergers)
        members.clear()
        mergers.clear()

    def _take_out(self, index: int, members: List[Member], mergers: List[Merger]) -> None:
        forest, member = self.forest, members.at(index)
        far, near = members.ahead(index, FAR), members.ahead(index, NEAR).node
        forest.prefetch(far.node)
        self.stars.prefetch(far.centre)
        forest.prefetch_line(forest.nodes[near].holder)
        node, star = member.node, self.stars[member.centre]
        if node == member.centre:
            merger = mergers.add()
            merger.centre, merger.parent = node, forest.owner[node]
        if forest.level[node] == ceil_log2(star.weight):
            star.result = node
            forest.batch_resize(node, star.weight)
        else:
            forest.batch_detach(node)

    def _make_result(self, index: int, mergers: List[Merger]) -> None:
        merger, later = mergers.at(index), mergers.ahead(index, NEAR)
        self.stars.prefetch(later.centre)
        self.forest.prefetch(later.parent)
        self.forest.prefetch_line(later.parent)
        star = self.stars[merger.centre]
        if not star.result:
            star.result = self.forest.new_cluster(star.weight)
            self.forest.attach(merger.parent, star.result)

    def _put_in(self, index: int, members: List[Member]) -> None:
        forest, member, far = self.forest, members.at(index), members.ahead(index, FAR)
        forest.prefetch(far.node)
        self.stars.prefetch(far.centre)
        coming = self.stars[members.ahead(index, NEAR).centre].result
        forest.prefetch(coming)
        forest.prefetch_line(coming)
        if member.node != self.stars[member.centre].result:
            forest.attach(self.stars[member.centre].result, member.node)

    def _end_merger(self, index: int, mergers: List[Merger]) -> None:
        self.stars.prefetch(mergers.ahead(index, FAR).centre)
        star = self.stars[mergers.at(index).centre]
        star.weight = star.result = 0
