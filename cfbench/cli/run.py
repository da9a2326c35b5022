"""`cfbench run`."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cfbench.cli.graph_options import graph_options
from cfbench.cli.options import GraphsCommand, data_dir_option, results_dir_option
from cfbench.errors import CfbenchError

if TYPE_CHECKING:
    from cfbench.experiment.records import Record
    from cfbench.experiment.runner import SuiteResults
    from cfbench.experiment.suite import Suite

_INTERRUPTED = 130


def _batch_size(text: str) -> int | str:
    try:
        return text if text == "stage" else int(text)
    except ValueError:
        message = f"'{text}' is no batch size; give a whole number or 'stage'."
        raise click.BadParameter(message) from None


@click.command(cls=GraphsCommand)
@click.option(
    "--graph",
    "graphs",
    multiple=True,
    metavar="NAME|PATH",
    help="A catalogue name, a file or a generator. Takes several, as in *.mtx or "
    "rmat:scale={12..20..2}.",
)
@click.option(
    "--backend",
    "backends",
    multiple=True,
    metavar="NAME|FILE:CLASS",
    help="Such as hdt,dtree or mine.py:Mine:limit={4,8}. Takes several.  "
    "[default: cf-lca,cf-root,hdt,dtree]",
)
@click.option(
    "--workload",
    "workloads",
    multiple=True,
    metavar="SPEC",
    help="staged, churn, window:span=90d, replay, cliques or path, with keys as in "
    "churn:queries={5,50,99}%. Takes several.  [default: staged]",
)
@click.option("--config", metavar="SUITE|PATH", help="A suite or a TOML file; flags override it.")
@click.option("--stages", type=int, help="Stages of insertions, and of deletions.  [default: 10]")
@click.option("--queries", type=int, help="Queries after each stage.  [default: 1000000]")
@click.option(
    "--seed", type=int, multiple=True, help="Of the workload. Takes several.  [default: 0]"
)
@click.option("--repeats", type=int, help="Runs of each backend, interleaved.  [default: 1]")
@click.option("--timeout", metavar="TIME", help="For each run: 90, 30m, 2d.  [default: 24h]")
@click.option(
    "--memory-limit", metavar="SIZE", help="For each run: 8G.  [default: 90% of free memory]"
)
@click.option(
    "--threads",
    type=int,
    multiple=True,
    help="For parallel backends. Takes several.  [default: 1]",
)
@click.option(
    "--batch-size",
    type=_batch_size,
    multiple=True,
    metavar="N|stage",
    help="For parallel backends. Takes several.  [default: stage]",
)
@click.option(
    "--lookahead/--no-lookahead",
    default=None,
    help="Without it, sequential backends do strictly one operation at a time: no prefetching of "
    "later rows, and no interleaved queries.  [default: lookahead]",
)
@click.option(
    "--latency/--no-latency",
    default=None,
    help="Time the single operations of a mixed workload, in two further passes.  "
    "[default: latency]",
)
@click.option(
    "--machine",
    envvar="CFBENCH_MACHINE",
    default="",
    metavar="NAME",
    help="Stands in for the host name, so that runs resume in a new container.",
)
@click.option("--force", is_flag=True, help="Repeat the runs that are already finished.")
@click.option("--dry-run", is_flag=True, help="Print the plan, and run nothing.")
@click.option("--scheduler", metavar="ADDRESS", help="Spread the graphs over a Dask cluster.")
@data_dir_option
@results_dir_option
@graph_options
def run(
    config: str | None,
    force: bool,
    dry_run: bool,
    scheduler: str | None,
    data_dir: Path,
    results_dir: Path,
    **flags: Any,
) -> None:
    """Measure backends on graphs, check every answer, and print a summary.

    With neither a graph nor a config, runs the smoke suite. Finished runs are skipped. Exits with 1
    if a run crashed or answered wrongly; a timeout or a memory limit is a result.

    \b
    Example:
      cfbench run --graph NY --graph my-edges.txt --backend cf-lca,hdt
      cfbench run --graph NY --workload churn --backend cf-lca,mine.py:Mine
      cfbench run --config laptop --repeats 3 --dry-run
    """
    from cfbench.experiment.identity import check_adoption
    from cfbench.experiment.records import read_records
    from cfbench.experiment.resume import with_former_names
    from cfbench.experiment.suite import load_suite
    from cfbench.experiment.tasks import check_sources

    suite = load_suite("smoke" if config is None and not flags["graphs"] else config, **flags)
    if not suite.graphs and any(workload.needs != "nothing" for workload in suite.workloads):
        raise CfbenchError(f"{config} names no graphs; add a 'graphs' key, or give --graph.")
    check_sources(suite)
    suite = with_former_names(suite, results_dir)
    given_by = click.get_current_context().get_parameter_source("machine")
    if scheduler is None:
        check_adoption(suite.machine, results_dir)
    elif given_by is click.core.ParameterSource.COMMANDLINE:
        raise CfbenchError("--machine names one machine; set CFBENCH_MACHINE on each worker.")
    if dry_run:
        from cfbench.cli.dry_run import plan_text
        from cfbench.experiment.plan import plan_suite

        plan = plan_suite(suite, data_dir, [] if force else read_records(results_dir))
        click.echo(plan_text(plan, suite.limits(), data_dir), nl=False)
        return
    try:
        _conclude(_run_all(suite, data_dir, results_dir, force, scheduler))
    except KeyboardInterrupt:
        click.echo("\nInterrupted. Finished runs are kept; run this again to go on.", err=True)
        raise SystemExit(_INTERRUPTED) from None


def _run_all(
    suite: "Suite", data_dir: Path, results_dir: Path, force: bool, scheduler: str | None
) -> "SuiteResults":
    from cfbench.experiment.record_store import FolderStore
    from cfbench.experiment.runner import run_suite

    store = FolderStore(results_dir, force)
    store.check_writable()
    if scheduler is None:
        return run_suite(suite, data_dir, store)
    if importlib.util.find_spec("distributed") is None:
        raise CfbenchError("--scheduler needs Dask; run `pip install distributed` and try again.")
    from cfbench.experiment.cluster import run_on_cluster

    return run_on_cluster(suite, data_dir, store, scheduler)


def _conclude(results: "SuiteResults") -> None:
    from cfbench.report.tables import summary

    if results.records:
        click.echo(summary(results.records))
    _show_hardness(results.records)
    errors = list(results.errors)
    if failed := sum(record.failed for record in results.records):
        errors.append(
            f"{failed} of {len(results.records)} runs crashed or answered wrongly; "
            "fix the causes above and run this again."
        )
    if errors:
        raise CfbenchError("\n".join(dict.fromkeys(errors)))


def _show_hardness(records: list["Record"]) -> None:
    """A line for each graph and workload, of its first seed, and a warning if it proves little."""
    from cfbench import progress
    from cfbench.experiment.suite import spec_of
    from cfbench.report.terminal import paragraphs
    from cfbench.workloads.hardness import Hardness
    from cfbench.workloads.kinds.base import WorkloadSpec
    from cfbench.workloads.spec import short_name

    firsts: dict[str, tuple[WorkloadSpec, Hardness, int]] = {}
    for record in records:
        spec, hardness = spec_of(record.parameters), record.workload.hardness
        if hardness:
            name = f"{record.graph.name}, {short_name(spec)}"
            firsts.setdefault(name, (spec, hardness, record.graph.vertices))
    if firsts:
        lines = [f"{name}: {found.describe(n)}." for name, (_, found, n) in firsts.items()]
        click.echo(paragraphs(lines), nl=False)
    for name, (spec, found, n) in firsts.items():
        for warning in spec.warnings(found, n):
            progress.warn(f"{name}: {warning}.")
