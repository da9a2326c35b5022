"""PushDown, as the sequential algorithm does it: each edge at once, until it is blocked."""

from cfbench.connectivity.blocked.restore import Restore


class Pusher(Restore):
    """For one thread."""

    def batch_push_down(self) -> None:
        forest, level = self.forest, self.stage.level
        for index in range(self.pushing.take()):
            link = self.pushing.at(index)
            a, b = self.child_of(link.a), self.child_of(link.b)
            if a == b:
                self._push_self_loop(link.u, link.v)
            elif forest.is_blocked(a, b, level):
                self.place(link.u, link.v, level, link.tree != 0)
            else:
                self.push_down(link.u, link.v, a, b)

    def push_down(self, u: int, v: int, a: int, b: int) -> None:
        """For an unblocked edge between the clusters a and b."""
        self.edges_pushed += 1
        self.place(u, v, self.merge(u, v, a, b), True)

    def _push_self_loop(self, u: int, v: int) -> None:
        a, b = self.forest.branches(u, v)
        level = self.forest.level[self.forest.owner[a]]
        if self.forest.is_blocked(a, b, level):
            self.edges_pushed += 1
            self.place(u, v, level, False)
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

    def fetch_outbound(self, cluster: int, level: int) -> bool:
        """Whether an edge of this level leaves cluster. If so, it is the one record of found."""
        self.stage.level = level
        self.search(cluster)
        self.finish_searches()
        if self.pushing.count():
            self.batch_push_down()
        return self.found.take() != 0

    def search_is_wider(self, cluster: int, level: int, branches: int) -> bool:
        """Search as fetch_outbound does, but stop at a round with more branches, and say so."""
        self.stage.level = level
        self.search(cluster)
        while 0 < self.branches.count() <= branches:
            self.resume_searches()
        is_unfinished = self.branches.take() > 0
        self.batch_push_down()
        return self.found.take() == 0 and is_unfinished
