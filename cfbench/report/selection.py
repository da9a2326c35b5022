"""Choosing some of a folder's results by graph, backend and workload."""

import dataclasses
import os
import shlex
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TypeVar

from cfbench import keys
from cfbench.errors import CfbenchError
from cfbench.report.markup import printable
from cfbench.report.model import (
    Group,
    Series,
    all_series,
    bucket,
    current,
    parsed_workload,
    workload_label,
)
from cfbench.workloads.spec import parse_workload

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Selection:
    """What the user typed. An empty field chooses all; a word that matches nothing is refused."""

    graphs: tuple[str, ...] = ()
    backends: tuple[str, ...] = ()
    workloads: tuple[str, ...] = ()
    # The names that `cfbench run` gives, or once gave, to the graph in a file.
    names_of_file: Callable[[str], set[str]] = lambda file: set()

    def __str__(self) -> str:
        flags = {"--graph": self.graphs, "--backend": self.backends, "--workload": self.workloads}
        return " ".join(f"{flag} {shlex.quote(word)}" for flag in flags for word in flags[flag])

    def apply(self, groups: list[Group]) -> list[Group]:
        """It comes after grouping, so that leaving out new code does not bring back the old."""
        names = [group.graph.name for group in groups]
        graphs = _chosen("graph", self.graphs, names, self._graphs_meant, str)
        workloads = _chosen(
            "workload",
            self.workloads,
            [g.workload for g in groups],
            _workloads_meant,
            workload_label,
        )
        series = _chosen("backend", self.backends, all_series(groups), _series_meant, _name)
        kept = [
            dataclasses.replace(group, rows=rows)
            for group in groups
            if group.graph.name in graphs and group.workload in workloads
            if (rows := {one: row for one, row in group.rows.items() if one in series})
        ]
        if not kept:
            raise CfbenchError(f"No run matches all of {self}; `cfbench runs` lists the runs.")
        return kept

    def _graphs_meant(self, word: str, names: list[str]) -> list[str]:
        """By name, or by a pattern, or else by the file that was given to `cfbench run`."""
        if word in names:
            return [word]
        folded = word.casefold()
        found = [n for n in names if n.casefold() == folded or fnmatchcase(n.casefold(), folded)]
        if found or not word.strip():
            return found
        of_file = self.names_of_file(word)
        # The first release left the endings on some names, which the user need not type.
        return [name for name in names if name in of_file or word in self.names_of_file(name)]


def check_baseline(groups: list[Group], name: str | None) -> None:
    """Refuse a baseline that the staged or the mixed runs lack, as each have their own figure."""
    if name is None:
        return
    for kind in bucket(current(groups), lambda group: group.mixed).values():
        series = all_series(kind)
        if not any(one.answers_to(name) for one in series):
            runs = "mixed" if kind[0].mixed else "staged"
            raise CfbenchError(
                f"The baseline '{name}' is not among the chosen {runs} runs; choose one of "
                f"{listed(map(_name, series))}, or other runs with --workload."
            )


def _chosen(
    what: str,
    words: Sequence[str],
    present: list[_Item],
    meant: Callable[[str, list[_Item]], list[_Item]],
    name: Callable[[_Item], str],
) -> set[_Item]:
    chosen = set() if words else set(present)
    names = set(map(name, present))
    for word in (word for text in words for word in _without_braces(text, names)):
        if not (found := meant(word, present)):
            raise CfbenchError(
                f"These results have no {what} '{word}'; they have {listed(map(name, present))}."
            )
        chosen.update(found)
    return chosen


def _without_braces(text: str, names: set[str]) -> Iterable[str]:
    """As `cfbench run` reads it. A sweep of more words than there are names cannot match."""
    as_it_is = text in names or os.path.lexists(text) or keys.count_braces(text) > len(names)
    return [text] if as_it_is else keys.expand_braces(text)


def listed(names: Iterable[str]) -> str:
    return printable(", ".join(dict.fromkeys(names)))


def _name(series: Series) -> str:
    return series.backend


def _series_meant(word: str, series: list[Series]) -> list[Series]:
    """That of this name, or else those of word's class that have the keys that it gives."""
    named = [one for one in series if one.answers_to(word)]
    if named or not (wanted := keys.split_class(word)):
        return named
    return [
        one
        for one in series
        if (found := keys.split_class(one.backend))
        and found[:2] == wanted[:2]
        and wanted[2].items() <= found[2].items()
    ]


def _workloads_meant(word: str, workloads: list[str]) -> list[str]:
    """Those of word's kind that agree with it in every key that it gives."""
    kind, _, settings = word.lower().replace(" ", "").partition(":")
    of_kind = [text for text in workloads if text.partition(":")[0] == kind]
    if not settings:
        return of_kind
    wanted = parse_workload(word)
    given = [setting.partition("=")[0] for setting in filter(None, settings.split(","))]
    return [
        text
        for text in of_kind
        if (spec := parsed_workload(text))
        and all(getattr(spec, key) == getattr(wanted, key) for key in given)
    ]
