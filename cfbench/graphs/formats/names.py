"""Graphs whose ids are names: numbering them, and noticing names that are none."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.reading import shorten
from cfbench.graphs.scan import INT64_MAX, MISSING_VALUE
from cfbench.graphs.text import decode

_FEWEST_IN_VOCABULARY = 100


class Names:
    """Edges among names. Vertices are numbered in sorted order, so that of the lines is free."""

    def __init__(self) -> None:
        self.numbers: dict[bytes, int] = {}  # in the order of appearance
        self.pairs = Pairs()

    def add_vertex(self, name: bytes) -> None:
        self.numbers.setdefault(name, len(self.numbers))

    def add_edges(self, ends: Iterable[bytes]) -> None:
        """The two names of each edge, one after the other."""
        numbers = self.numbers
        ids = [numbers.setdefault(name, len(numbers)) for name in ends]
        self.pairs.add(np.array(ids, np.int64).reshape(-1, 2))

    def graph(self, numbers_by_value: bool = False) -> EdgeList:
        """With numbers_by_value, ids that are all distinct whole numbers are taken as numbers."""
        labels = np.array([decode(name.replace(b'""', b'"')) for name in self.numbers], object)
        self.numbers.clear()
        values = _values(labels.tolist()) if numbers_by_value else None
        labels, numbers = np.unique(labels if values is None else values, return_inverse=True)
        self.pairs.renumber(numbers)
        graph = self.pairs.on_range(len(labels))
        graph.ids = labels
        if values is None:
            graph.notes += _look_alikes(labels.tolist())
        return graph


def _values(names: list[str]) -> list[int] | None:
    """The whole numbers that the names spell, unless two spell the same."""
    if not all(re.fullmatch(r"[-+]?[0-9]{1,40}([.,]0*)?", name) for name in names):
        return None
    values = [int(re.split("[.,]", name)[0]) for name in names]
    is_fit = len(set(values)) == len(values) and all(abs(value) <= INT64_MAX for value in values)
    return values if is_fit else None


def _look_alikes(names: list[str]) -> list[str]:
    """A warning if two names may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".").lstrip("0")
        if (other := seen.setdefault(plain, name)) != name:
            return [f"names such as {shorten(other)} and {shorten(name)} count as two vertices"]
    return []


def missing_value(names: Iterable[str]) -> str | None:
    """The first name that stands for no value, such as R's NA."""
    return next((name for name in names if len(name) < 9 and MISSING_VALUE.fullmatch(name)), None)


def fits_among(missing: str, names: list[str]) -> bool:
    """Whether it may be a true name: NA among country codes, or `null` among a text's words."""
    others = [name for name in names if name != missing]
    if missing == "NA":
        return 2 * sum(len(name) == 2 and name.isupper() for name in others) > len(others)
    is_word = missing in ("na", "nan", "null", "none", "Na", "Nan", "Null", "None", "?")
    return is_word and len(others) >= _FEWEST_IN_VOCABULARY
