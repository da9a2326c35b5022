"""`cfbench plot`: which figures some results make, and the files that hold them and the tables."""

from collections.abc import Iterable, Iterator

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.report.bars import bar_picture
from cfbench.report.beside_paper import ablation_table, datasets_table
from cfbench.report.claim_figures import claim_pictures
from cfbench.report.details import detail_picture
from cfbench.report.grouping import pool_seeds
from cfbench.report.markup import Table, as_csv, as_latex, as_markdown
from cfbench.report.model import Group, current, mixed, staged
from cfbench.report.style import Appearance, Picture, saved
from cfbench.report.sweeps import noticed_sweeps
from cfbench.report.tables import (
    counters_table,
    hardness_table,
    latency_table,
    raw_table,
    relative_table,
    results_table,
)
from cfbench.report.written import File

_GRAPHS_ACROSS_A_PAGE = 8  # as in the paper's appendix
_PAGE_INCHES = 9
_MOST_PANELS = 64  # that are drawn unasked; the paper's 16 graphs fit


def pictures(groups: list[Group], baseline: str | None = None) -> Iterator[Picture]:
    """All that these results make, the most telling first."""
    groups = current(groups)
    if groups and not groups[0].records:
        yield bar_picture("published-overview", groups, baseline)
        return
    yield from noticed_sweeps(groups)
    pooled = pool_seeds(groups)
    for name, part in (("overview", staged(pooled)), ("streams", mixed(pooled))):
        if part:
            yield bar_picture(name, part, baseline)
    yield from claim_pictures(groups)
    yield from filter(None, map(detail_picture, pooled))


def usual_pictures(groups: list[Group], baseline: str | None = None) -> list[Picture]:
    """Without those of single graphs, if there are too many to draw them all."""
    found = list(pictures(groups, baseline))
    general = [picture for picture in found if not picture.name.startswith("stages-")]
    if found == general or sum(picture.panels for picture in found) <= _MOST_PANELS:
        return found
    progress.warn("There are too many runs for a figure of each; choose some with --graph.")
    return general


def chosen_picture(found: Iterable[Picture], name: str | None) -> Picture:
    """The one of that name, or the only one whose name begins so. Without a name, the first."""
    names = {}
    for picture in found:
        if name in (None, picture.name):
            return picture
        names[picture.name] = picture
    if len(begun := [full for full in names if full.startswith(f"{name}-")]) == 1:
        return names[begun[0]]
    if begun:
        raise CfbenchError(
            f"{len(begun)} figures are named '{name}'; choose one run with --graph and --workload, "
            f"or one of {', '.join(begun)}."
        )
    if not names:
        raise CfbenchError("The chosen runs are all of earlier code, and are in no figure.")
    raise CfbenchError(f"These results have no figure '{name}'; they have {', '.join(names)}.")


def picture_files(
    found: Iterable[Picture],
    folder: str,
    appearance: Appearance,
    forms: Iterable[str] = ("png", "pdf"),
) -> Iterator[File]:
    for picture in found:
        if picture.remark:
            progress.warn(f"The figure {picture.name} is full. {picture.remark} Choose a subset.")
        figure = picture.figure(appearance)
        if appearance.width and (height := figure.get_figheight()) > _PAGE_INCHES:
            progress.warn(
                f"The figure {picture.name} is {height:.1f} inches tall, which may not fit a "
                "page. Choose a subset."
            )
        for form in forms:
            content = saved(figure, form, appearance, for_print=not folder)
            yield File(f"{folder}/{picture.name}.{form}", content)


def table_files(groups: list[Group], baseline: str | None = None) -> Iterator[File]:
    if not groups[0].records:
        yield from _forms("published/datasets", datasets_table(groups))
        return
    if shown := staged(groups):
        starts = range(0, len(shown), _GRAPHS_ACROSS_A_PAGE)
        parts = [raw_table(shown[start : start + _GRAPHS_ACROSS_A_PAGE]) for start in starts]
        yield from _forms("tables/raw", raw_table(shown), parts)
    tables = {
        "relative": relative_table(groups, baseline),
        "datasets": datasets_table(groups),
        "ablation": ablation_table(groups),
        "counters": counters_table(groups),
        "streams": results_table(mixed(groups), sizes=True),
        "latency": latency_table(groups),
        "hardness": hardness_table(groups),
    }
    for name, table in tables.items():
        if table.rows:
            yield from _forms(f"tables/{name}", table)


def _forms(stem: str, whole: Table, parts: list[Table] | None = None) -> Iterator[File]:
    """parts hold what whole does, in pieces that are narrow enough to read as Markdown."""
    yield File(f"{stem}.csv", as_csv(whole).encode())
    yield File(f"{stem}.md", "\n".join(map(as_markdown, parts or [whole])).encode())
    yield File(f"{stem}.tex", as_latex(whole).encode())
