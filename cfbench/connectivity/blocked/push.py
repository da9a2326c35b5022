"""PushDown, as the sequential algorithm does it: each edge at once, until it is blocked."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.blocked.links import Link
from cfbench.jit.compiled import Compiled
from cfbench.parallel.lists import List


class SequentialPusher(Compiled):
    forest: BlockedForest
    edges_pushed: int

    def __init__(self, forest: BlockedForest) -> None:
        self.forest = forest

    def batch_push_down(self, links: List[Link], level: int) -> None:
        forest = self.forest
        for index in range(links.count()):
            link = links.at(index)
            a, b = forest.child_of(link.a, level), forest.child_of(link.b, level)
            if a == b:
                self._push_self_loop(link.u, link.v)
            elif forest.is_blocked(a, b, level):
                forest.place(link.u, link.v, level, link.tree != 0)
            else:
                self.push_down(link.u, link.v, a, b)
        links.clear()

    def push_down(self, u: int, v: int, a: int, b: int) -> None:
        """For an unblocked edge between the clusters a and b."""
        self.edges_pushed += 1
        self.forest.place(u, v, self.merge(u, v, a, b), True)

    def _push_self_loop(self, u: int, v: int) -> None:
        a, b = self.forest.branches(u, v)
        level = self.forest.level[self.forest.owner[a]]
        if self.forest.is_blocked(a, b, level):
            self.edges_pushed += 1
            self.forest.place(u, v, level, False)
        else:
            self.push_down(u, v, a, b)

    def merge(self, u: int, v: int, a: int, b: int) -> int:
        """Merge the siblings or roots a and b, which hold u and v, at every level down to the one
        at which the edge is blocked. Returns that level, and leaves the edge to the caller.

        a may also be a root that is no larger than b.
        """
        forest = self.forest
        if forest.size(a) <= forest.size(b):
            u, v, a, b = v, u, b, a
        forest.detach(b)
        while True:
            parent = forest.grow(a, forest.size(a) + forest.size(b))
            level = forest.level[parent]
            a = forest.cluster(u, level - 1)
            if forest.is_blocked(a, b, level):
                forest.attach(parent, b)
                return level
            if forest.size(a) < forest.size(b):
                forest.detach(a)
                forest.attach(parent, b)
                u, v, a, b = v, u, b, a
