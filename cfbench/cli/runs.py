"""`cfbench runs`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cfbench.cli.options import GraphsCommand, comma_separated, results_dir_option
from cfbench.cli.subset import subset_options
from cfbench.errors import CfbenchError

if TYPE_CHECKING:
    from cfbench.report.inventory import ListedRun
    from cfbench.report.selection import Selection

_STATUSES = ("ok", "timeout", "out_of_memory", "crashed", "wrong", "unsupported")


@click.command(cls=GraphsCommand)
@results_dir_option
@subset_options
@click.option("--stages", type=int, multiple=True, help="Only runs with so many stages.")
@click.option("--queries", type=int, multiple=True, help="Only runs with so many queries a stage.")
@click.option("--seed", type=int, multiple=True, help="Only runs with this seed.")
@click.option(
    "--status", type=click.Choice(_STATUSES), multiple=True, help="Only runs that ended so."
)
@click.option(
    "--id",
    "ids",
    multiple=True,
    callback=comma_separated,
    metavar="ID",
    help="Only the run with this id in the list. May be repeated, or list several with commas.",
)
@click.option("--superseded", is_flag=True, help="Only runs that were made again with later code.")
@click.option("--remove", is_flag=True, help="Show the chosen runs, ask, and then delete them.")
@click.option("--yes", is_flag=True, help="With --remove: do not ask.")
def runs(
    results_dir: Path,
    selection: "Selection",
    ids: tuple[str, ...],
    status: tuple[str, ...],
    superseded: bool,
    remove: bool,
    yes: bool,
    **parameters: tuple[int, ...],
) -> None:
    """List the runs in a results folder, or remove some of them.

    \b
    Examples:
      cfbench runs
      cfbench runs --superseded --remove
      cfbench runs --graph NY --stages 5 --remove
    """
    from cfbench.report.grouping import load_groups
    from cfbench.report.inventory import entries, inventory_table
    from cfbench.report.terminal import as_text

    if remove and not any((str(selection), ids, status, superseded, *parameters.values())):
        raise CfbenchError(
            "Choose what to remove, for example with --superseded, --id or --graph; "
            "--graph '*' chooses every run."
        )
    groups = load_groups(results_dir)
    if unknown := set(ids) - {entry.id for entry in entries(groups, groups)}:
        raise CfbenchError(f"No run has the id '{min(unknown)}'; `cfbench runs` lists the ids.")
    listed = [
        entry
        for entry in entries(selection.apply(groups), groups)
        if _is_among(entry.id, ids) and _is_among(entry.row.status, status)
        if entry.superseded or not superseded
        if all(_is_among(getattr(entry.row.worst.parameters, k), v) for k, v in parameters.items())
    ]
    if not listed:
        click.echo("No run matches.", err=True)
        return
    click.echo(as_text(inventory_table(listed)), nl=False)
    if remove:
        _remove(results_dir, listed, yes)


def _is_among(value: object, wanted: tuple[object, ...]) -> bool:
    return not wanted or value in wanted


def _remove(results_dir: Path, listed: list["ListedRun"], yes: bool) -> None:
    from cfbench.report.inventory import remove

    count = sum(len(entry.row.records) for entry in listed)
    try:
        agreed = yes or click.confirm(f"\nRemove the runs above ({_records(count)})?", err=True)
    except click.Abort:  # an interrupt, or nobody to answer
        agreed = False
    if not agreed:
        raise CfbenchError("Nothing was removed; answer y, or give --yes.")
    click.echo(f"Removed {_records(remove(results_dir, listed))}.", err=True)
    click.echo("Run `cfbench plot` and `cfbench report` to update their files.", err=True)


def _records(count: int) -> str:
    return f"{count:,} record{'s' * (count != 1)}"
