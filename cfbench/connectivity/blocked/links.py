"""Edges of cluster graphs, as they pass from a search to a push."""

from typing import Protocol

from cfbench.jit.compiled import inline
from cfbench.jit.memory import I32, U8, Struct, packed
from cfbench.parallel.lists import List

FAR, NEAR = 16, 8  # how many items ahead the two stages of prefetching look


@packed
class Link(Struct):
    u: I32
    v: I32
    a: I32  # the cluster of u when the edge was listed
    b: I32  # that of v
    tree: U8
    is_chosen: U8  # a mark that one loop leaves for the next

    @inline
    def fill(self, u: int, v: int, a: int, b: int, tree: bool) -> None:
        self.u, self.v, self.a, self.b, self.tree = u, v, a, b, tree


class Pusher(Protocol):
    def batch_push_down(self, links: List[Link], level: int) -> None:
        """Push each of these hidden edges down, or leave it at its level if it is blocked there.
        Clears the list."""
