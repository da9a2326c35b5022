"""Graphs whose ids are names: numbering them, and noticing names that are none."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from cfbench.graphs.edges import EdgeList, Pairs
from cfbench.graphs.reading import shorten
from cfbench.graphs.scan import INT64_MAX, MISSING_VALUES
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text, decode

MISSING_NAMES = frozenset(value.encode() for value in MISSING_VALUES)
_FEWEST_WORDS = 100  # in a graph of words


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


def judge_missing(
    text: Text, graph: EdgeList, missing: dict[str, int], options: ReadOptions
) -> None:
    """Refuse names such as R's NA, each given with its line, or warn if they may be true ones."""
    for name, line in sorted(missing.items(), key=lambda item: item[1]):
        if options.ids != "names" and not _fits_among(name, graph.labels().tolist()):
            what = "a spreadsheet's error value" if name.startswith("#") else "a missing value"
            raise text.error(
                f"{shorten(name)} is {what} and no id; remove the row or fill it in, "
                "or give --ids names if a vertex is really called so",
                line,
            )
        doubt = "was read as a name, but may be a missing value"
        graph.notes.append(f"{shorten(name)} on line {line} {doubt}")


def _fits_among(missing: str, names: list[str]) -> bool:
    """NA may be a country's code, and `null` a word of a text."""
    others = [name for name in names if name != missing]
    if missing == "NA":
        return 2 * sum(len(name) == 2 and name.isupper() for name in others) > len(others)
    return (
        missing in ("nan", "null", "None", "?") and sum(map(str.isalpha, others)) >= _FEWEST_WORDS
    )
