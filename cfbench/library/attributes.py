"""What a user or a subclass has put on a graph, which its copies and pickles keep."""

from types import MemberDescriptorType
from typing import Any


def attributes_of(graph: object, base: type[Any]) -> dict[str, Any]:
    """Those in its __dict__, and in any slots but the base class's."""
    slots = [name for name in _slots(graph) if name not in base.__slots__ and hasattr(graph, name)]
    return vars(graph) | {name: getattr(graph, name) for name in slots}


def restore(graph: object, attributes: dict[str, Any]) -> None:
    slots = _slots(graph)
    for name, value in attributes.items():
        if name in slots:
            object.__setattr__(graph, name, value)
        else:
            vars(graph)[name] = value


def _slots(graph: object) -> list[str]:
    members = (member for owner in type(graph).__mro__ for member in vars(owner).items())
    return [name for name, member in members if isinstance(member, MemberDescriptorType)]
