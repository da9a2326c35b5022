"""`cfbench plot`."""

import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfbench.cli.options import GraphsCommand, comma_separated, results_dir_option
from cfbench.cli.subset import label_option, subset_options
from cfbench.errors import CfbenchError

if TYPE_CHECKING:
    from cfbench.report.selection import Selection

_INCHES = {"": 1, "in": 1, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # TeX's point
_LEAST_INCHES, _MOST_INCHES = 2, 40


def _inches(_ctx: click.Context, _option: object, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) *(in|cm|mm|pt|)", text.strip().lower())
    inches = float(match[1]) * _INCHES[match[2]] if match else 0
    if not _LEAST_INCHES <= inches <= _MOST_INCHES:
        raise CfbenchError(
            f"--width is '{text}'; give {_LEAST_INCHES} to {_MOST_INCHES} inches, "
            "as in 3.3in, 8.4cm or 240pt."
        )
    return inches


@click.command(cls=GraphsCommand)
@results_dir_option
@subset_options
@click.option(
    "--x",
    metavar="NAME",
    help="Draw one figure, of lines against vertices, edges, threads, batch_size, or a key such "
    "as graph.scale or workload.queries.  [default: edges, if --y or --per is given]",
)
@click.option(
    "--y",
    "ys",
    multiple=True,
    callback=comma_separated,
    metavar="COLUMN",
    help="A numeric column of `cfbench table --format csv`, or speedup. May be repeated.  "
    "[default: the main times and peak space]",
)
@click.option("--per", type=click.Choice(["edge", "operation"]), help="Divide --y by their number.")
@click.option(
    "--figure", metavar="NAME", help="Draw only this of the usual figures, such as claims."
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write one figure to this .pdf, .png or .svg file, and nothing else.",
)
@click.option("--width", callback=_inches, metavar="SIZE", help="The printed width, as in 3.3in.")
@click.option(
    "--style", "styles", multiple=True, metavar="NAME|FILE", help="A matplotlib style to apply."
)
@label_option
@click.option("--baseline", metavar="NAME", help="The backend to divide by.  [default: cf-lca]")
@click.option("--paper", is_flag=True, help="Draw the paper's published values, and no results.")
def plot(
    results_dir: Path,
    selection: "Selection",
    x: str | None,
    ys: tuple[str, ...],
    per: str | None,
    figure: str | None,
    out: Path | None,
    width: float | None,
    styles: tuple[str, ...],
    labels: tuple[str, ...],
    baseline: str | None,
    paper: bool,
) -> None:
    """Write figures and tables under the results folder.

    Figures are PNG and PDF, with one for each setting that was swept; tables are CSV, Markdown
    and LaTeX. Prints the name of each file, and removes those that only an earlier plot wrote.

    \b
    Examples:
      cfbench plot
      cfbench plot --backend cf-lca,hdt --baseline hdt
      cfbench plot --x edges --y update_s --out update.pdf --width 3.3in
    """
    from cfbench.report import outputs
    from cfbench.report.export import warn_of
    from cfbench.report.grouping import load_groups
    from cfbench.report.labels import axis_names, read_labels, relabel
    from cfbench.report.model import all_series, current
    from cfbench.report.paper import published
    from cfbench.report.selection import check_baseline
    from cfbench.report.style import Appearance
    from cfbench.report.sweeps import chosen_sweep
    from cfbench.report.written import replace_plot

    x = x or ("edges" if ys or per else None)
    _check_flags(x, figure, out, baseline, paper)
    groups = list(published()) if paper else load_groups(results_dir)
    texts = read_labels(labels, groups, [*axis_names(groups), x or "edges", *ys]) if labels else {}
    groups, appearance = relabel(groups, texts), Appearance(width, styles, texts)
    appearance.looks(all_series(groups))  # so that a subset keeps the folder's colours
    groups = selection.apply(groups)
    check_baseline(groups, baseline)
    if not paper:
        warn_of(groups)
    folder = "published" if paper else "figures"
    if x or figure or out:
        found = (
            [chosen_sweep(current(groups), x, ys, per)] if x else outputs.pictures(groups, baseline)
        )
        chosen = [outputs.chosen_picture(found, figure)]
        if out:
            (file,) = outputs.picture_files(chosen, "", appearance, [out.suffix[1:].lower()])
            click.echo(file._replace(name=out.name).write(out.parent))
            return
        files = outputs.picture_files(chosen, folder, appearance)
    else:
        files = itertools.chain(
            outputs.picture_files(outputs.usual_pictures(groups, baseline), folder, appearance),
            outputs.table_files(groups, baseline),
        )
    written = (file.write(results_dir) for file in files)
    for path in written if x or figure or paper else replace_plot(results_dir, files):
        click.echo(path)


def _check_flags(
    x: str | None, figure: str | None, out: Path | None, baseline: str | None, paper: bool
) -> None:
    if out and out.suffix.lower() not in (".pdf", ".png", ".svg"):
        raise CfbenchError(f"--out is '{out}'; give a name that ends in .pdf, .png or .svg.")
    for flag, given in {"--figure": figure, "--baseline": baseline, "--paper": paper}.items():
        if x and given:
            raise CfbenchError(f"{flag} does not go with --x, --y or --per; leave out one of them.")
