"""A spanning forest with a choice of planted bugs. buggy.cpp has the same ones."""

import os
import signal
import time


def link(neighbours, u, v):
    neighbours[u].add(v)
    neighbours[v].add(u)


def unlink(neighbours, u, v):
    neighbours[u].remove(v)
    neighbours[v].remove(u)


class Forest:
    def __init__(self, n, bug=None, limit=64):
        self.bug, self.limit = bug, limit if bug == "gives_up" else None
        self.tree, self.spare = ([set() for _ in range(n)] for _ in range(2))
        self.label, self.labels = list(range(n)), n
        self.as_given, self.ever_present, self.known_apart = set(), set(), set()

    def insert(self, u, v):
        if self.bug != "stale" or frozenset((u, v)) not in self.ever_present:
            self.known_apart.clear()
        self.ever_present.add(frozenset((u, v)))
        self.as_given.add((u, v))
        if self.label[u] == self.label[v]:
            link(self.spare, u, v)
            return
        side = self.smaller_side(u, v)
        self.relabel(side, self.label[v if u in side else u])
        link(self.tree, u, v)

    def delete(self, u, v):
        if v in self.spare[u]:
            if self.bug != "nontree" and (self.bug != "order" or (u, v) in self.as_given):
                unlink(self.spare, u, v)
            return
        unlink(self.tree, u, v)
        side = self.smaller_side(u, v)
        for x in list(side)[: self.limit]:
            for y in self.spare[x]:
                if y not in side:
                    self.replace(x, y)
                    return
        self.labels += 1
        self.relabel(side, self.labels)

    def connected(self, u, v):
        if self.label[u] != self.label[v]:
            self.known_apart.add((u, v))
        return self.bug == "always" or (u, v) not in self.known_apart

    def replace(self, x, y):
        if self.bug == "raises":
            raise KeyError("\x1b[31mno such edge\x1b[0m")
        if self.bug == "exits":
            raise SystemExit(0)
        if self.bug == "dies":
            os.kill(os.getpid(), signal.SIGTERM)
        while self.bug == "hangs":
            time.sleep(1)
        unlink(self.spare, x, y)
        link(self.tree, x, y)

    def relabel(self, vertices, label):
        for v in vertices:
            self.label[v] = label

    def smaller_side(self, u, v):
        """The tree of u or of v, in the order of a breadth-first search."""
        sides, queues = ({u: None}, {v: None}), ([u], [v])
        for at in range(len(self.label) + 1):
            for side, queue in zip(sides, queues, strict=True):
                if at == len(queue):
                    return side
                fresh = [w for w in self.tree[queue[at]] if w not in side]
                side.update(dict.fromkeys(fresh))
                queue += fresh
