"""Do reruns of a suite contradict each other? Exits with 1 if they do.

Makes the same runs five times, each in a folder of its own, and prints each claim's verdicts.
All other arguments go to `cfbench run`:

    python scripts/bench_verdicts.py --out reruns/smoke
    python scripts/bench_verdicts.py --out reruns/real --graph ENRON --graph NY --repeats 3
"""

import subprocess
import sys
from pathlib import Path

import click

from cfbench.report.claims import CLAIMS
from cfbench.report.findings import judge_all
from cfbench.report.grouping import load_groups
from cfbench.report.markup import Cell, Table
from cfbench.report.terminal import as_text
from cfbench.report.verdicts import FAILS, HOLDS, INCONCLUSIVE, NOT_MEASURED

SIGNS = {HOLDS: "H", FAILS: "X", INCONCLUSIVE: "?", NOT_MEASURED: "-"}


@click.command(help=__doc__, context_settings={"ignore_unknown_options": True})
@click.option("--out", type=Path, required=True, help="Keeps the reruns, and resumes them.")
@click.option("--reruns", type=click.IntRange(2), default=5, show_default=True)
@click.argument("flags", nargs=-1, type=click.UNPROCESSED)
def main(out: Path, reruns: int, flags: tuple[str, ...]) -> None:
    judged = []
    for rerun in range(reruns):
        folder = out / str(rerun)
        command = [sys.executable, "-m", "cfbench", "run", *flags, "--results-dir", str(folder)]
        if status := subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            sys.exit(status)
        judged.append(judge_all(load_groups(folder)))
    verdicts = [[one[claim].direction for one in judged] for claim in CLAIMS]
    by_medians = [[at_face_value(one[claim].mean) for one in judged] for claim in CLAIMS]
    rows = [
        [Cell(claim.text), *(Cell(" ".join(SIGNS[one] for one in found)) for found in both)]
        for claim, *both in zip(CLAIMS, verdicts, by_medians, strict=True)
    ]
    notes = [
        ", ".join(f"{sign} {verdict}" for verdict, sign in SIGNS.items()),
        f"Claims with both H and X: {contradictions(verdicts)}; "
        f"by the medians alone: {contradictions(by_medians)}.",
    ]
    click.echo(as_text(Table("", ["Claim", "Verdicts", "By the medians alone"], rows, notes)))
    sys.exit(bool(contradictions(verdicts)))


def at_face_value(mean: float | None) -> str:
    return NOT_MEASURED if mean is None else HOLDS if mean > 1 else FAILS


def contradictions(claims: list[list[str]]) -> int:
    return sum({HOLDS, FAILS} <= set(verdicts) for verdicts in claims)


if __name__ == "__main__":
    main()
