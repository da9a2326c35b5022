"""A structure of one's own: cfbench run --backend cf-lca,configs/external/mine.py:Mine

It labels each vertex with its component. An update searches from both ends of its edge in turn, and
relabels the side that runs out first, so it costs about as much as the smaller side.
"""

from collections import deque
from itertools import count


class Mine:
    def __init__(self, n):
        self.neighbours = [set() for _ in range(n)]
        self.label = list(range(n))
        self.unused_labels = count(n)

    def insert(self, u, v):
        if not self.connected(u, v):
            side = self.smaller_side(u, v)
            self.relabel(side, self.label[v if u in side else u])
        self.neighbours[u].add(v)
        self.neighbours[v].add(u)

    def delete(self, u, v):
        self.neighbours[u].remove(v)
        self.neighbours[v].remove(u)
        self.relabel(self.smaller_side(u, v), next(self.unused_labels))

    def connected(self, u, v):
        return self.label[u] == self.label[v]

    def relabel(self, vertices, label):
        for v in vertices:
            self.label[v] = label

    def smaller_side(self, u, v):
        """The component of u or of v, whichever is smaller; or nothing, if a path joins them."""
        seen, other = {u}, {v}
        queue, others_queue = deque([u]), deque([v])
        while queue:
            for w in self.neighbours[queue.popleft()]:
                if w in other:
                    return set()
                if w not in seen:
                    seen.add(w)
                    queue.append(w)
            seen, other, queue, others_queue = other, seen, others_queue, queue
        return seen
