"""`cfbench compare`."""

import math
from pathlib import Path

import click

from cfbench.errors import CfbenchError

_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("dir_a", type=_FOLDER)
@click.argument("dir_b", type=_FOLDER)
@click.option(
    "--threshold",
    type=float,
    metavar="RATIO",
    help="Exit with status 1 if update, query or stream time or peak space in B is more than "
    "RATIO times that in A, or if a run in B failed or no longer finishes.",
)
def compare(dir_a: Path, dir_b: Path, threshold: float | None) -> None:
    """Show the results in DIR_B as ratios of those in DIR_A.

    \b
    Example:
      cfbench compare results/before results/after --threshold 1.1
    """
    from cfbench import progress
    from cfbench.report.comparison import comparison_tables, pair_up, regressions
    from cfbench.report.grouping import load_groups
    from cfbench.report.markup import printable
    from cfbench.report.terminal import as_text

    if threshold is not None and not 1 <= threshold < math.inf:
        raise CfbenchError("--threshold is a ratio of 1 or more; write 1.1 to allow 10%.")
    before, after = load_groups(dir_a), load_groups(dir_b)
    pairs = pair_up(before, after)
    click.echo("\n".join(map(as_text, comparison_tables(pairs, before, after))), nl=False)
    worse = list(regressions(pairs, after, threshold)) if threshold else []
    for line in worse:
        progress.note(f"Past the threshold: {printable(line)}.")
    if worse:
        raise SystemExit(1)
