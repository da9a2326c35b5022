"""From the ids that a file lists to vertices: numbers, names, missing ends, and two sides."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfbench.read.decimals import INT64_MAX, MAY_BE_GROUPED, NOT_WHOLE, PADDED
from cfbench.read.edges import MAX_VERTICES, EdgeList, Mask, PairBuffer
from cfbench.read.file import InputFile, decode
from cfbench.read.reading import shorten
from cfbench.read.sample import Cells, is_most, is_number
from cfbench.read.scan import EMPTY, Fields, Int64s
from cfbench.read.words import MISSING_VALUES

KEPT_APART = "bipartite, the sides kept apart"
DROP_MISSING = "correct it, or give --drop-missing to drop such rows"
_ENDS_AT_ONCE = 1 << 16
_FEWEST_WORDS = 100  # in a graph of words


class VertexIds:
    """The ends of edges in the order of the file, as numbers or as names."""

    def __init__(self, file: InputFile, has_names: bool = False) -> None:
        self.pairs = PairBuffer()  # of numbers, or of places in `names`
        self.names: dict[bytes, int] | None = {} if has_names else None  # as they first occur
        self.notes: list[str] = []
        self.dropped = {"incomplete_rows": 0} if file.options.drop_missing else {}
        self.limit = MAX_VERTICES if file.options.ids == "raw" else None  # of ids from 0
        self.padding = 0  # if set, zeros pad every number to this many digits and no further
        self._file = file
        self._were_numbers = not has_names
        self._held: list[bytes] = []
        self._refused = NOT_WHOLE
        self._missing: dict[str, int] = {}  # names such as NA, each with its first line

    @classmethod
    def like(cls, file: InputFile, rows: list[Cells]) -> "VertexIds":
        """For ids such as those sampled: names if most rows have one, or one exceeds 64 bits."""
        rows = [[id for id in row if id and id not in MISSING_VALUES] for row in rows]
        digits = [id for row in rows for id in row if id.isdecimal() and is_number(id)]
        is_open = file.options.ids in (None, "bipartite")
        is_words = is_most(not all(map(is_number, row)) for row in rows[len(rows) // 2 :])
        is_huge = any(int(id) > INT64_MAX for id in digits)
        ids = cls(file, file.options.ids == "names" or (is_open and (is_words or is_huge)))
        if is_open:
            ids.padding = next((len(id) for id in digits if id[0] == "0" and id != "0"), 1)
        # 1.000 may be a thousand, unless a column has a decimal mark in every id.
        if not any(all(re.search("[.,]", id) for id in side) for side in zip(*rows, strict=False)):
            ids._refused |= MAY_BE_GROUPED
        return ids

    def _is_missing(self, ends: Fields) -> Mask:
        """Which are empty, or are to be dropped since they say that there is no value."""
        is_missing = ends.keys == EMPTY
        if self._file.options.drop_missing and self._file.options.ids != "names":
            is_missing |= ends.among(MISSING_VALUES)
        return is_missing

    def incomplete(self, sources: Fields, targets: Fields) -> Mask | None:
        """Which pairs lack an end, if any does. With --drop-missing they are counted as dropped."""
        if sources.is_plain and targets.is_plain:
            return None
        is_missing = self._is_missing(sources) | self._is_missing(targets)
        if self.dropped:
            self.dropped["incomplete_rows"] += int(is_missing.sum())
        return is_missing if is_missing.any() else None

    def add(self, sources: Fields, targets: Fields) -> None:
        if (is_missing := self.incomplete(sources, targets)) is not None:
            sources.refuse(is_missing & (not self.dropped), f"an id is missing; {DROP_MISSING}")
            sources, targets = sources[~is_missing], targets[~is_missing]
        if self.names is None:
            u, v = self._numbers(sources), self._numbers(targets)
            if u is not None and v is not None:
                self.pairs.add(u, v)
                return
            self._spell_numbers()
        for ends in (sources, targets):
            self._note_missing(ends)
        self.add_names(
            end for edge in zip(sources.texts(), targets.texts(), strict=True) for end in edge
        )

    def add_vertices(self, ids: Fields) -> None:
        """Keep them even if they have no edge, as self-loops that are not counted."""
        ids = ids[~self._is_missing(ids)]
        self.add(ids, ids)
        self.pairs.count -= len(ids)

    def add_names(self, ends: Iterable[bytes]) -> None:
        """The two names of each edge, one after the other."""
        names = self.names
        assert names is not None
        places = np.array([names.setdefault(name, len(names)) for name in ends], np.int64)
        self.pairs.add(places[::2], places[1::2])

    def add_list(self, head: str, neighbours: Iterable[str] = ()) -> None:
        """A named vertex, and an edge to each neighbour. They are held back to be added in bulk."""
        assert self.names is not None
        self.names.setdefault(name := head.encode(), len(self.names))
        self._held += (end for neighbour in neighbours for end in (name, neighbour.encode()))
        if len(self._held) >= _ENDS_AT_ONCE:
            self._flush()

    def _flush(self) -> None:
        self.add_names(self._held)
        self._held.clear()

    def _numbers(self, ends: Fields) -> Int64s | None:
        """None if one is padded unlike the others, so that a number may have two spellings."""
        values = ends.keys
        if not ends.is_plain or self.padding > 1:
            values, _, flags = ends.decimals()
            if (is_bad := flags & self._refused != 0).any():
                first = ends[is_bad][:1]
                first.refuse(
                    first.among(MISSING_VALUES), f"{_absence(first.text(0))}; {DROP_MISSING}"
                )
                cause = "the id {} is not a plain whole number of up to 64 bits; correct it"
                ends.refuse(is_bad, f"{cause}, or give --ids names if it is a name")
            starts, stops = ends.spans()
            is_odd = np.where(
                flags & PADDED, stops - starts != self.padding, stops - starts < self.padding
            )
            if self.padding and is_odd.any():
                return None
        if self.limit is not None:
            cause = f"the id {{}} is outside the range 0 to {self.limit - 1}; correct it"
            is_outside = (values < 0) | (values >= self.limit)
            ends.refuse(is_outside, f"{cause}, or give --ids distinct to renumber the vertices")
        return values

    def _spell_numbers(self) -> None:
        """Go on with names, of which the numbers so far are the first."""
        numbers = self.pairs.rank()
        order = np.argsort(np.unique(self.pairs.as_listed(), return_index=True)[1])
        self.pairs.renumber(np.argsort(order))
        spellings = (str(number).zfill(self.padding).encode() for number in numbers[order].tolist())
        self.names = {name: place for place, name in enumerate(spellings)}

    def _note_missing(self, ends: Fields) -> None:
        found = ends[ends.among(MISSING_VALUES)]
        for name, line in zip(map(bytes.decode, found.texts()), found.lines.tolist(), strict=True):
            self._missing[name] = min(line, self._missing.get(name, line))

    def refuse_shared_ids(self, line: int | None) -> None:
        """User 1 and film 1 would become one vertex. Names that are no numbers are meant alike."""
        shared = np.intersect1d(*self.pairs.as_listed().T).tolist()
        if self.names is not None:
            names = list(self.names)
            shared = [names[place].decode() for place in shared if names[place].isdigit()]
        if shared:
            raise self._file.error(
                f"the columns seem to hold two kinds of vertex, and both have the id {shared[0]}; "
                "give --ids bipartite to keep them apart, or --ids distinct to merge equal ids",
                line,
            )

    def number(self, is_bipartite: bool) -> tuple[NDArray[Any], int]:
        """Renumber the pairs from 0: numbers ascending, and names as they first occur.

        Returns each vertex's id, and how many of them lie on the first side.
        """
        ids = self.pairs.rank() if self.names is None else self._merge_spellings()
        if not is_bipartite:
            return ids, len(ids)
        ends = self.pairs.as_listed()
        left, ends[:, 0] = np.unique(ends[:, 0], return_inverse=True)
        right, ends[:, 1] = np.unique(ends[:, 1], return_inverse=True)
        ends[:, 1] += len(left)
        return ids[np.concatenate((left, right))], len(left)

    def _merge_spellings(self) -> NDArray[Any]:
        assert self.names is not None
        self._flush()
        places: dict[str, int] = {}
        names = (decode(name.replace(b'""', b'"')) for name in self.names)
        self.pairs.renumber(np.array([places.setdefault(n, len(places)) for n in names], np.int64))
        self.names.clear()
        self.notes += _look_alikes(places)
        for name, line in sorted(self._missing.items(), key=lambda item: item[1]):
            if self._file.options.ids != "names" and not _fits_among(name, list(places)):
                cause = _absence(name).replace("{}", shorten(name))
                advice = f"{DROP_MISSING}, or --ids names if a vertex is really called so"
                raise self._file.error(f"{cause}; {advice}", line)
            self.notes.append(
                f"{shorten(name)} on line {line} was read as a name, but may be a missing value"
            )
        return np.array(list(places), object)

    def graph(self, first_side_id: int | None = None, by_value: bool | None = None) -> EdgeList:
        """Vertices are numbered in the order of their ids, so that of the lines is free.

        first_side_id is given for a bipartite graph: the id from which each side counts. With
        by_value, names that all spell distinct whole numbers are those numbers. That is
        so by default, unless --ids says that they are names.
        """
        if self.names is None and first_side_id is None:
            if self._file.options.ids != "raw":
                return self._annotated(self.pairs.on_distinct_ids())
            least, largest = self.pairs.span()
            if least < 0 or largest >= MAX_VERTICES:
                raise self._file.error(f"raw ids must lie in the range 0 to {MAX_VERTICES - 1}")
            return self.graph_on_range(largest + 1)
        ids, left = self.number(first_side_id is not None)
        by_value = self._file.options.ids != "names" if by_value is None else by_value
        if by_value and self.names is not None and (values := _values(ids, left)) is not None:
            ids = values
        if first_side_id is not None:
            ids = _with_second_side(ids, left, first_side_id, self._were_numbers)
        order = np.argsort(ids, kind="stable")
        self.pairs.renumber(np.argsort(order))
        graph = self.graph_on_range(len(ids))
        graph.ids = ids[order]
        return graph

    def graph_on_range(self, n: int, first_id: int = 0) -> EdgeList:
        return self._annotated(self.pairs.on_range(n, first_id))

    def _annotated(self, graph: EdgeList) -> EdgeList:
        graph.notes += self.notes
        graph.dropped |= self.dropped
        return graph


def _absence(value: str) -> str:
    what = "a spreadsheet's error value" if value.startswith("#") else "a missing value"
    return f"{{}} is {what} and no id"


def _with_second_side(
    ids: NDArray[Any], left: int, first_id: int, are_numbers: bool
) -> NDArray[Any]:
    """Its numbers become -1, -2 and so on. A name is marked if the first side has it too."""
    if ids.dtype != object:
        least = min(first_id, int(ids.min(initial=first_id)))
        return np.append(ids[:left], min(least, 0) - 1 - (ids[left:].astype(np.int64) - least))
    taken = set(ids[:left])
    marked = (f"{name} (second side)" if name in taken else name for name in ids[left:])
    ids[left:] = [f"-{name}" for name in ids[left:]] if are_numbers else list(marked)
    return ids


def _values(names: NDArray[Any], left: int) -> Int64s | None:
    """The whole numbers that the names spell, unless two on one side spell the same."""
    if not all(re.fullmatch(r"[-+]?[0-9]{1,40}([.,]0*)?", name) for name in names):
        return None
    values = [int(re.split("[.,]", name)[0]) for name in names]
    is_distinct = len(set(values[:left])) + len(set(values[left:])) == len(values)
    is_fit = is_distinct and all(abs(value) <= INT64_MAX for value in values)
    return np.array(values, np.int64) if is_fit else None


def _look_alikes(names: Iterable[str]) -> list[str]:
    """A warning if two names may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".").lstrip("0")
        if (other := seen.setdefault(plain, name)) != name:
            first, second = map(shorten, sorted((other, name)))
            return [f"names such as {first} and {second} count as two vertices"]
    return []


def _fits_among(missing: str, names: list[str]) -> bool:
    """NA may be a country's code, and `null` a word of a text."""
    others = [name for name in names if name != missing]
    if missing == "NA":
        return is_most(len(name) == 2 and name.isupper() for name in others)
    is_word = missing in ("nan", "null", "None", "?")
    return is_word and sum(map(str.isalpha, others)) >= _FEWEST_WORDS
