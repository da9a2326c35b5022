"""What a DynamicGraph returns beside plain values: views, and its error."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Set
from typing import Any, Self

from cfbench.library.arguments import items_of
from cfbench.library.base import UpdateError


class NotFoundError(UpdateError, KeyError):
    """A node, an edge or a component is not in the graph."""

    __str__ = UpdateError.__str__  # KeyError's would put the message in quotes


class View(Collection[Any]):
    """It follows the graph. A loop over it takes a snapshot, so the loop may change the graph.

    As in networkx, calling it gives itself.
    """

    def __init__(
        self,
        size: Callable[[], int],
        has: Callable[[Any], bool],
        items: Callable[[], Iterator[Any]],
    ) -> None:
        self._size, self._has, self._items = size, has, items

    def __len__(self) -> int:
        return self._size()

    def __contains__(self, item: object) -> bool:
        return self._has(item)

    def __iter__(self) -> Iterator[Any]:
        return self._items()

    def __call__(self) -> Self:
        return self

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self)})"


class EdgeView(View):
    """Pairs of nodes. A pair comes once for each of its edges."""

    def __eq__(self, other: object) -> bool:
        """Whether each pair has as many edges in both, whatever the order of edges or ends."""
        if not isinstance(other, Collection):
            return NotImplemented
        try:
            return _counts(self) == _counts(other)
        except (TypeError, ValueError):  # its items are no pairs of nodes
            return False


def _counts(edges: Collection[Any]) -> Counter[frozenset[Any]]:
    return Counter(frozenset((a, b)) for a, b in map(items_of, edges))


class NodeView(View, Set[Any]):
    @classmethod
    def _from_iterable(cls, nodes: Any) -> set[Any]:
        return set(nodes)
