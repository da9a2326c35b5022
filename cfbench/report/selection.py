"""Choosing some of a folder's results by graph, backend and workload."""

import dataclasses
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TypeVar

from cfbench.errors import CfbenchError
from cfbench.report.markup import printable
from cfbench.report.model import (
    ALL_METRICS,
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
        if not _series_meant(name, series := all_series(kind)):
            runs = "mixed" if kind[0].mixed else "staged"
            raise CfbenchError(
                f"The baseline '{name}' is not among the chosen {runs} runs; choose one of "
                f"{_listed(map(_name, series))}, or other runs with --workload."
            )


def relabel(
    groups: list[Group], labels: Iterable[str], columns: Iterable[str]
) -> tuple[list[Group], dict[str, str]]:
    """The groups under the names that labels give as NAME=TEXT, and the titles of columns."""
    series = all_series(groups)
    names = [*(name for one in series for name in (one.backend, one.name)), *ALL_METRICS]
    names += [*filter(None, columns), *(group.graph.name for group in groups)]
    texts = {}
    for label in labels:
        # A generator's name has = in it, and so may the text.
        if not (found := [name for name in names if label.startswith(f"{name}=")]):
            known = [*map(_name, series), *(group.graph.name for group in groups)]
            raise CfbenchError(
                f"--label is '{printable(label)}'; give NAME=TEXT, where NAME is a column that is "
                f"drawn or one of {_listed(known)}."
            )
        name = max(found, key=len)
        texts[name] = printable(label[len(name) + 1 :])
    new = {
        s: dataclasses.replace(s, name=texts.get(s.backend, texts.get(s.name, s.name)))
        for s in series
    }
    renamed = [
        dataclasses.replace(
            group,
            name=texts.get(group.graph.name, group.name),
            rows={new[s]: dataclasses.replace(row, series=new[s]) for s, row in group.rows.items()},
        )
        for group in groups
    ]
    return renamed if texts else groups, texts


def _chosen(
    what: str,
    words: tuple[str, ...],
    present: list[_Item],
    meant: Callable[[str, list[_Item]], list[_Item]],
    name: Callable[[_Item], str],
) -> set[_Item]:
    chosen = set() if words else set(present)
    for word in words:
        if not (found := meant(word, present)):
            raise CfbenchError(
                f"These results have no {what} '{word}'; they have {_listed(map(name, present))}."
            )
        chosen.update(found)
    return chosen


def _listed(names: Iterable[str]) -> str:
    return printable(", ".join(dict.fromkeys(names)))


def _name(series: Series) -> str:
    return series.backend


def _series_meant(word: str, series: list[Series]) -> list[Series]:
    return [one for one in series if one.answers_to(word)]


def _workloads_meant(word: str, workloads: list[str]) -> list[str]:
    """Those of word's kind that agree with it in every key that it gives."""
    kind, _, settings = word.lower().replace(" ", "").partition(":")
    of_kind = [text for text in workloads if text.partition(":")[0] == kind]
    if not settings:
        return of_kind
    wanted = parse_workload(word)
    keys = [setting.partition("=")[0] for setting in filter(None, settings.split(","))]
    return [
        text
        for text in of_kind
        if (spec := parsed_workload(text))
        and all(getattr(spec, key) == getattr(wanted, key) for key in keys)
    ]
