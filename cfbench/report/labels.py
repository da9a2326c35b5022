"""`--label NAME=TEXT`: the user's names for backends, graphs, workloads and axes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cfbench.errors import CfbenchError
from cfbench.report.columns import key_columns
from cfbench.report.facets import PARALLEL, SIZES
from cfbench.report.markup import printable
from cfbench.report.model import ALL_METRICS, Group, all_series, mixed, workload_label
from cfbench.report.selection import listed


def axis_names(groups: list[Group]) -> set[str]:
    """The columns that the usual figures may draw."""
    swept = {name for g in groups for row in g.rows.values() for name in key_columns(g, row)}
    return {*ALL_METRICS, *SIZES, *PARALLEL, *swept}


def read_labels(
    labels: Sequence[str], groups: list[Group], columns: Iterable[str] = ()
) -> dict[str, str]:
    """The text for each name. A name that is not in these results or columns is refused."""
    series = all_series(groups)
    shown = [one.backend for one in series] + [group.graph.name for group in groups]
    shown += [workload_label(group.workload) for group in mixed(groups)]
    names = {*shown, *map(_kind, shown), *(one.name for one in series), *columns}
    texts = {}
    for label in labels:
        # A generator's name has = in it, and so may the text.
        if not (found := [name for name in names if label.startswith(f"{name}=")]):
            raise CfbenchError(
                f"--label is '{printable(label)}'; give NAME=TEXT, where NAME is "
                f"{'a column that is drawn or ' if columns else ''}one of {listed(shown)}."
            )
        name = max(found, key=len)
        texts[name] = printable(label[len(name) + 1 :])
    return texts


def _kind(name: str) -> str:
    """A generator, workload or class, without its keys."""
    head, equals, _ = name.partition("=")
    return (equals and head.rpartition(":")[0]) or name


def label_of(name: str, texts: dict[str, str]) -> str | None:
    """Its own, or that of its kind followed by its keys."""
    if name in texts or (kind := _kind(name)) not in texts:
        return texts.get(name)
    return f"{texts[kind]}, {name[len(kind) + 1 :]}"


def relabel(groups: list[Group], texts: dict[str, str]) -> list[Group]:
    new = {
        one: replace(one, name=label_of(one.backend, texts) or texts.get(one.name, one.name))
        for one in all_series(groups)
    }
    return [
        replace(
            group,
            name=label_of(group.graph.name, texts) or group.name,
            rows={new[one]: replace(row, series=new[one]) for one, row in group.rows.items()},
            remarks=tuple(label_of(remark, texts) or remark for remark in group.remarks),
        )
        for group in groups
    ]
