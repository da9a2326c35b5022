"""`cfbench workload`: a workload and its right answers, as files."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cfbench.cli.graph_options import graph_options
from cfbench.cli.options import data_dir_option
from cfbench.errors import CfbenchError

if TYPE_CHECKING:
    from cfbench.experiment.suite import Suite
    from cfbench.workloads.kinds.base import Input, WorkloadSpec
    from cfbench.workloads.make import Prepared


@click.command()
@click.argument("graphs", metavar="[GRAPH]", nargs=-1)
@click.option("--graph", "flagged", multiple=True, hidden=True)  # as `run` spells it
@click.option(
    "--workload",
    "kind",
    default="staged",
    show_default=True,
    metavar="SPEC",
    help="staged, churn, window, replay, cliques or path, with keys as in churn:batch=100.",
)
@click.option("--seed", type=int, help="Seed of the workload.  [default: 0]")
@click.option("--stages", type=int, help="Of staged: as in `cfbench run`.  [default: 10]")
@click.option("--queries", type=int, help="Of staged: after each stage.  [default: 1000000]")
@click.option("--text", is_flag=True, help="Write workload.txt, with the answers in it.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="workload",
    show_default=True,
    help="Folder to write to.",
)
@click.option("--force", is_flag=True, help="Replace the files if they exist.")
@click.option("--config", metavar="SUITE|PATH", help="Use this config's catalogue, seed and sizes.")
@graph_options
@data_dir_option
def workload(
    graphs: tuple[str, ...],
    flagged: tuple[str, ...],
    kind: str,
    text: bool,
    out: Path,
    force: bool,
    config: str | None,
    data_dir: Path,
    **flags: Any,
) -> None:
    """Write the workload that `cfbench run` would make of GRAPH, and its right answers.

    GRAPH is a name, a file or a generator; cliques and path need none. The files are workload.bin
    and answers.bin, as an external program reads and writes them, or with --text workload.txt.

    \b
    Examples:
      cfbench workload NY --workload churn:present=90% --out ny-churn
      cfbench workload contacts.txt --workload window:span=7d --text
    """
    from cfbench.experiment.suite import load_suite
    from cfbench.workloads.inputs import open_input

    suite = load_suite(config, graphs + flagged, workloads=(kind,), **flags)
    spec, *others = suite.workloads
    if others:
        raise CfbenchError(f"{kind} names {len(suite.workloads)} workloads; give one.")
    if spec.needs != "nothing" and len(suite.graphs) != 1:
        raise CfbenchError(f"The workload {kind} is made of one {spec.needs}; name one as GRAPH.")
    files = [out / name for name in (["workload.txt"] if text else ["workload.bin", "answers.bin"])]
    if not force and (taken := [file for file in files if file.exists()]):
        raise CfbenchError(f"{taken[0]} exists; give another --out, or --force to replace it.")
    source = open_input(spec, next(iter(suite.graphs), None), data_dir, suite.catalogue)
    for key, value in _write(spec, source, suite, files).items():
        click.echo(f"{key}: {value}")


def _write(
    spec: "WorkloadSpec", source: "Input", suite: "Suite", files: list[Path]
) -> dict[str, object]:
    """Write the text, or the two binary files. Returns the facts to print."""
    from cfbench import progress
    from cfbench.experiment.suite import spec_of
    from cfbench.files import writing
    from cfbench.workloads.make import make_workload

    out, seeds = files[0].parent, suite.settings.seed
    run = suite.parameters(spec, seeds if isinstance(seeds, int) else seeds[0])
    spec.check_size(source)  # before any folder is made
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out, prefix=".cfbench-") as scratch:
            made = make_workload(spec_of(run), source, Path(scratch), run.seed)
            counts = made.workload.count_operations()
            _publish(made, files)
    for warning in spec.warnings(made.hardness, source.n):
        progress.warn(f"{source.name}: {warning}.")
    return {
        "graph": source.name,
        "workload": run.workload,
        "seed": run.seed,
        "vertices": source.n,
        "build": made.workload.first_edges,
        **counts,
        **{f"dropped_{reason}": count for reason, count in made.dropped.items()},
        "hardness": made.hardness.describe(source.n),
        "files": ", ".join(map(str, files)),
    }


def _publish(made: "Prepared", files: list[Path]) -> None:
    from cfbench.files import atomic_write
    from cfbench.workloads.export import write_text

    if len(files) == 1:
        with atomic_write(files[0]) as file:
            write_text(made.workload, made.expected, file)
    else:
        made.expected.replace(files[1])
        made.workload.path.replace(files[0])
