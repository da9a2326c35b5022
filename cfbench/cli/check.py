"""`cfbench check`: find a short stream on which a backend fails."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cfbench.errors import CfbenchError

if TYPE_CHECKING:
    from cfbench.check.case import Case
    from cfbench.check.player import Player
    from cfbench.check.search import Finding, Tried
    from cfbench.experiment.suite import Suite

_FILE = click.Path(dir_okay=False, path_type=Path)
_MEMORY_BYTES = 4 << 30  # far more than a short stream needs, so an endless loop is stopped early
_INTERRUPTED = 130  # the shell's status for Ctrl-C
_MOST_ROWS_SHOWN = 1000
_STDERR_LINES = 20
_VERBS = {
    "wrong": "answers wrongly",
    "crashed": "crashes",
    "timeout": "hangs",
    "out_of_memory": "runs out of memory",
}


def _duration(_ctx: click.Context, option: click.Parameter, text: str) -> float:
    from cfbench.units import parse_seconds

    try:
        return parse_seconds(text)
    except CfbenchError as error:
        raise click.BadParameter(str(error)) from None


def _duration_option(flag: str, default: int, help: str) -> Any:
    return click.option(
        flag, default=str(default), show_default=True, metavar="TIME", callback=_duration, help=help
    )


@click.command()
@click.argument("backend")
@click.option("--config", metavar="PATH", help="The config that describes BACKEND, if a program.")
@_duration_option("--seconds", 30, "How long to search for a failure.")
@click.option("--seed", type=int, default=0, show_default=True, help="Seed of the streams.")
@click.option(
    "--from",
    "source",
    type=_FILE,
    metavar="FILE",
    help="Play this workload, binary or text, in place of the search.",
)
@click.option(
    "--out",
    type=_FILE,
    metavar="FILE",
    help="Write the failing stream here: as text, or as a program reads it if FILE ends in .bin.",
)
@click.option("--ordered", is_flag=True, help="Name the smaller end of an edge first, as run does.")
@click.option("--threads", type=int, default=1, show_default=True, help="For a parallel backend.")
@_duration_option("--timeout", 10, "A backend hangs if 256 operations take longer than this.")
@_duration_option("--shrink-seconds", 600, "Stop shrinking after this long. So does Ctrl-C.")
def check(
    backend: str,
    config: str | None,
    seconds: float,
    seed: int,
    source: Path | None,
    out: Path | None,
    ordered: bool,
    threads: int,
    timeout: float,
    shrink_seconds: float,
) -> None:
    """Look for a bug in BACKEND, and shrink the stream that shows it.

    BACKEND is a built-in one, a class, or a program of --config. Exits with 1 if it answers
    wrongly, crashes or hangs.

    \b
    Examples:
      cfbench check mine.py:Mine
      cfbench check mine --config mine.toml --out bug.txt
      cfbench check mine.py:Mine --from workload/workload.bin
    """
    import math
    import tempfile
    from contextlib import closing

    from cfbench.check import files
    from cfbench.check.player import Player
    from cfbench.check.search import find_failure, narrow_down
    from cfbench.check.streams import cases
    from cfbench.experiment.backends import find_backend
    from cfbench.experiment.records import Limits

    suite = _suite(config, backend, threads)
    if out:
        files.require_replaceable(out)
    memory = suite.limits().memory_bytes
    if not (source or suite.settings.memory_limit):
        memory = min(memory, _MEMORY_BYTES)
    named = files.cases_of_file(source) if source else cases(seed)
    if ordered:
        named = ((shape, case.ordered()) for shape, case in named)
    chosen = find_backend(suite, suite.backends[0])
    with (
        tempfile.TemporaryDirectory(prefix="cfbench-") as folder,
        closing(Player(chosen, Path(folder), Limits(timeout, memory), threads)) as player,
    ):
        tried, failure = find_failure(player, named, math.inf if source else seconds)
        if tried.was_interrupted:
            click.echo(
                f"\nInterrupted after {tried.operations:,} operations that passed.", err=True
            )
            raise SystemExit(_INTERRUPTED)
        if not failure:
            click.echo(f"{chosen.name} passed {source or _summary(tried, seed)}.")
            if not tried.queries:
                click.echo("There was no query, so no answer was checked.")
            return
        verb, rows = _VERBS[failure.status], len(failure.case.rows)
        length = f"{rows:,} operation{'s' * (rows != 1)}"
        click.echo(f"{chosen.name} {verb} on a stream of {length}. Shrinking it.")
        finding = narrow_down(player, failure, shrink_seconds)
    click.echo("\n" + "\n\n".join(_explanation(player, finding)))
    if out:
        files.save(finding.smallest.case, out)
        click.echo("\n" + _next_steps(suite, player, out, threads))
    raise SystemExit(1)


def _suite(config: str | None, backend: str, threads: int) -> "Suite":
    from cfbench.experiment.suite import load_suite

    suite = load_suite(config, backends=(backend,), threads=None if threads == 1 else (threads,))
    if len(suite.backends) > 1:
        raise CfbenchError(
            f"'{backend}' names {len(suite.backends)} backends; check one at a time."
        )
    if threads > 1 and not suite.is_parallel(suite.backends[0]):
        raise CfbenchError(f"{backend} runs on one thread; leave out --threads.")
    return suite


def _summary(tried: "Tried", seed: int) -> str:
    yes_share = tried.yes_answers / max(tried.queries, 1)
    return (
        f"{tried.shapes.total():,} streams of seed {seed}, on up to {tried.most_vertices:,} "
        f"vertices.\nThey had {tried.operations - tried.queries:,} updates and {tried.queries:,} "
        f"queries, of which {yes_share:.0%} were of connected vertices.\n"
        f"Their shapes were {', '.join(tried.shapes)}"
    )


def _explanation(player: "Player", finding: "Finding") -> Iterator[str]:
    """Paragraphs."""
    from cfbench.check.files import as_text
    from cfbench.check.python_test import python_test
    from cfbench.experiment.backends import UserClass

    failure, case = finding.smallest, finding.smallest.case
    if len(case.rows) > _MOST_ROWS_SHOWN:
        yield f"The stream has {len(case.rows):,} operations, too many to print; --out writes them."
    else:
        yield as_text(case).rstrip()
    yield f"{failure.cause[0].upper()}{failure.cause[1:].rstrip('.')}."
    if failure.status != "wrong" and failure.stderr.strip():
        yield "\n".join(failure.stderr.strip().split("\n")[-_STDERR_LINES:])
    yield from _remarks(finding, case)
    if isinstance(player.backend, UserClass) and len(case.rows) <= _MOST_ROWS_SHOWN:
        yield "As a test:"
        yield python_test(player.backend.entry, player.methods, case)


def _remarks(finding: "Finding", case: "Case") -> Iterator[str]:
    if not finding.recurs:
        yield (
            "It did not fail again in a fresh process, so the stream is not shrunk. Look for data "
            "that instances share, for unseeded random numbers, or for a race."
        )
    elif not finding.is_minimal:
        yield "Shrinking did not finish, so some of these operations may be needless."
    elif not case.is_ordered:
        yield (
            "It fails only if an update names its larger end first, which `cfbench run` never "
            "does. If the structure may rely on that, check it with --ordered."
        )
    if finding.is_minimal and case.vertices > max(len(set(case.rows[:, 1:].flat)), 2):
        yield "It did not fail once the unused vertices were left out, so they were kept."
    if finding.smallest.status == "timeout":
        yield "If it is merely slow, raise --timeout."


def _next_steps(suite: "Suite", player: "Player", out: Path, threads: int) -> str:
    from cfbench.experiment.advice import check_command, debug_command

    again = check_command(suite, player.backend, threads, out)
    lines = [f"The stream is in {out}. To try it again, run", f"  {again}"]
    if out.suffix == ".bin" and (debug := debug_command(player.backend, out)):
        lines += ["To debug it, run", f"  {debug}"]
    return "\n".join(lines)
