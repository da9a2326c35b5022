"""A whole check: play cases until one fails, and then shrink it."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from cfbench import progress
from cfbench.check.case import Case, Failure
from cfbench.check.player import OutOfTimeError, Player
from cfbench.check.shrink import shrink

_ATTEMPTS = 3  # to see a failure again, since threads or random numbers may hide it


@dataclass
class Tried:
    """The cases that passed."""

    shapes: Counter[str] = field(default_factory=Counter)
    operations: int = 0
    queries: int = 0
    yes_answers: int = 0
    most_vertices: int = 0
    was_interrupted: bool = False

    def add(self, shape: str, case: Case) -> None:
        self.shapes[shape] += 1
        self.operations += len(case.rows)
        self.queries += len(case.answers)
        self.yes_answers += int(case.answers.sum())
        self.most_vertices = max(self.most_vertices, case.vertices)


@dataclass(frozen=True)
class Finding:
    first: Failure
    smallest: Failure
    recurs: bool = True  # whether the smallest failed again, in a process of its own
    is_minimal: bool = False  # whether every one of its operations is needed


def find_failure(
    player: Player, cases: Iterable[tuple[str, Case]], seconds: float = math.inf
) -> tuple[Tried, Failure | None]:
    """The seconds count from the end of the first case, which may have to wait for a compiler."""
    tried = Tried()
    try:
        with progress.bar("Checking", unit=" streams") as bar, suppress(OutOfTimeError):
            for shape, case in cases:
                if failure := player.play(case):
                    return tried, failure
                tried.add(shape, case)
                player.deadline = min(player.deadline, time.monotonic() + seconds)
                bar.update()
    except KeyboardInterrupt:
        tried.was_interrupted = True
    finally:
        player.deadline = math.inf
    return tried, None


def narrow_down(player: Player, first: Failure, seconds: float = math.inf) -> Finding:
    """Shrink for at most so long. Ctrl-C also ends it, with the smallest failure so far.

    The quick way to play can mislead, by a false hang or by what an earlier case left in the
    process. So its result has to fail again alone, or else the slow way starts over.
    """
    deadline = time.monotonic() + seconds
    quick = player.play_impatiently if first.status == "timeout" else player.play
    for play in (quick, player.play_alone):
        smallest, is_minimal = _shrink_until(deadline, player, first, play)
        if again := _repeat(player, smallest):
            return Finding(first, again, is_minimal=is_minimal)
        if not _repeat(player, first):
            return Finding(first, first, recurs=False)
        if not is_minimal:
            break
    return Finding(first, first)


def _shrink_until(
    deadline: float, player: Player, failure: Failure, play: Callable[[Case], Failure | None]
) -> tuple[Failure, bool]:
    player.deadline = deadline
    try:
        with progress.bar("Shrinking", unit=" steps") as bar:
            for smaller in shrink(failure, play):
                failure = smaller
                bar.set_postfix_str(f"{len(failure.case.rows):,} operations left")
                bar.update()
    except (OutOfTimeError, KeyboardInterrupt):
        return failure, False
    finally:
        player.deadline = math.inf
    return failure, True


def _repeat(player: Player, failure: Failure) -> Failure | None:
    attempts = (player.play_alone(failure.case) for _ in range(_ATTEMPTS))
    return next((again for again in attempts if again and again.status == failure.status), None)
