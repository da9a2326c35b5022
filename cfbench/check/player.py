"""Running one case in the backend's own process, and judging what it did."""

import math
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfbench import progress
from cfbench.check.case import SHORT_STAGE, Case, Failure
from cfbench.errors import CfbenchError
from cfbench.experiment.backends import AnyBackend, Builtin, External, UserClass, python_launch
from cfbench.experiment.protocol import Reports, call_text
from cfbench.experiment.records import Limits, Parameters
from cfbench.experiment.supervise import Launch, Outcome, StalledError, Supervised
from cfbench.host.processes import StartError
from cfbench.units import format_seconds

_START_SECONDS = 60  # for a user's imports, unless the timeout is longer
_LEAST_PATIENCE = 0.2  # seconds
_PATIENCE_FACTOR = 4
_OWN_FRAMES = re.compile(
    r'^  File "(<frozen .*|.*cfbench.(check|experiment).\w+\.py)".*\n(    .*\n)*', re.MULTILINE
)


class OutOfTimeError(Exception):
    """The deadline came while the backend was still making progress."""


class _Watchdog:
    """Takes a backend to hang if a stage lasts too long. A long stage gets longer."""

    def __init__(self, ends: list[int], patience: float, start_s: float, deadline: float) -> None:
        self.longest_wait = 0.0  # for a short stage
        self._scales = np.maximum(np.diff(ends, prepend=0) / SHORT_STAGE, 1).tolist()
        self._patience, self._start_s, self._deadline = patience, start_s, deadline
        self._state, self._since = (False, False, 0), time.monotonic()

    def __call__(self, reports: Reports) -> None:
        if reports.compiling:
            reports.compiling = False
            progress.note("Compiling the backend; this is done once and kept.")
        now, stages = time.monotonic(), reports.finished
        state = reports.baseline_rss is not None, reports.construct_s is not None, stages
        if state != self._state:
            if now > self._deadline:
                raise OutOfTimeError
            self._state, self._since = state, now
        limit = self._start_s
        if reports.baseline_rss is not None:
            scale = self._scales[stages] if stages < len(self._scales) else 1
            self.longest_wait = max(self.longest_wait, (now - self._since) / scale)
            limit = self._patience * scale
        if now - self._since > limit:
            raise StalledError(f"it made no progress for {format_seconds(limit)}")


class Player:
    """A program is started for each case. Any other backend has one process, until it fails."""

    def __init__(self, backend: AnyBackend, folder: Path, limits: Limits, threads: int = 1) -> None:
        """limits.timeout_s is the time that a short stage may take."""
        self.backend = backend
        self.methods: tuple[str, ...] = ()  # of a class
        self.deadline = math.inf  # by time.monotonic
        self._workload, self._answers = folder / "workload.bin", folder / "answers.bin"
        self._limits, self._threads = limits, threads
        self._process: Supervised | None = None
        self._has_started = False
        self._longest_wait = 0.0

    @property
    def takes_mixed(self) -> bool:
        return not isinstance(self.backend, External) or self.backend.entry.mixed

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def play(self, case: Case) -> Failure | None:
        return self._play(case, self._limits.timeout_s)

    def play_impatiently(self, case: Case) -> Failure | None:
        """Waits only a few times as long as the backend has ever needed. So a hang may be false."""
        patience = max(_LEAST_PATIENCE, _PATIENCE_FACTOR * self._longest_wait)
        return self._play(case, min(patience, self._limits.timeout_s))

    def play_alone(self, case: Case) -> Failure | None:
        """In a fresh process, where no earlier case can have left anything behind."""
        self.close()
        return self.play(case)

    def _play(self, case: Case, patience: float) -> Failure | None:
        if time.monotonic() > self.deadline:
            raise OutOfTimeError
        case = case if self.takes_mixed else replace(case, staged=True)
        case.write(self._workload)
        self._answers.write_bytes(b"")
        ends, is_builtin = case.stage_ends(), isinstance(self.backend, Builtin)
        start_s = math.inf if is_builtin else max(_START_SECONDS, self._limits.timeout_s)
        watchdog = _Watchdog(ends, patience, start_s, self.deadline)
        outcome = self._follow(Reports(len(ends), not case.staged), watchdog)
        self._require_start(outcome)
        self.methods = outcome.reports.methods or self.methods
        if outcome.status != "timeout":
            self._longest_wait = max(self._longest_wait, watchdog.longest_wait)
        return _judge(case, ends, outcome, self._answers.read_bytes())

    def _follow(self, reports: Reports, watchdog: _Watchdog) -> Outcome:
        serves = not isinstance(self.backend, External)
        try:
            if not (serves and self._process and self._process.is_running):
                self.close()
                self._process = Supervised(self._launch(), serves)
            if serves:
                self._process.request("")
            outcome = self._process.follow(
                reports, replace(self._limits, timeout_s=math.inf), watchdog
            )
        except StartError as error:
            return Outcome("crashed", str(error), reports)
        except BaseException:
            self.close()  # it is in the middle of a case
            raise
        return outcome

    def _launch(self) -> Launch:
        backend, files = self.backend, (self._workload, self._answers)
        if isinstance(backend, External):
            launch = backend.launch(Parameters(threads=self._threads), *files)
            return replace(launch, environment=launch.environment | {"CFBENCH_LATENCY": "0"})
        name = backend.target if isinstance(backend, UserClass) else backend.name
        environment = backend.launch(Parameters(threads=self._threads)).environment
        return python_launch(
            "cfbench.check.worker", (name, str(self._threads), *files), environment
        )

    def _require_start(self, outcome: Outcome) -> None:
        """No stream is to blame for a backend that cannot even start."""
        if outcome.reports.refusal:
            raise CfbenchError(outcome.reports.refusal)
        self._has_started |= outcome.reports.baseline_rss is not None
        if not self._has_started:
            problem = f"{self.backend.name} did not start: {outcome.cause}."
            raise CfbenchError(f"{problem}\n{_stderr(outcome)}".strip())


def _judge(case: Case, ends: list[int], outcome: Outcome, given: bytes) -> Failure | None:
    """A wrong answer in a finished stage counts before whatever ended the process."""
    finished = outcome.reports.finished
    asked = np.flatnonzero(case.is_query[: [0, *ends][finished]])
    answers = np.frombuffer(given, np.uint8)[: len(asked)]
    if len(answers) and len(wrong := np.flatnonzero(answers != case.answers[: len(answers)])):
        row, right = int(asked[wrong[0]]), int(case.answers[wrong[0]])
        call = call_text(*case.rows[row].tolist())
        cause = f"operation {row + 1}, {call}, was answered {answers[wrong[0]]} but is {right}"
        return Failure(case, "wrong", cause, row + 1, _stderr(outcome))
    if outcome.status != "ok":
        row = [*ends, len(case.rows)][finished]
        row = outcome.reports.failed_at[0] if outcome.reports.failed_at else row
        return Failure(case, outcome.status, outcome.cause, row, _stderr(outcome))
    if len(given) != len(asked):
        cause = f"the answers file should have a size of {len(asked)}, and has {len(given)}"
        return Failure(case, "wrong", cause, len(case.rows), _stderr(outcome))
    return None


def _stderr(outcome: Outcome) -> str:
    """Without the frames of our own worker, which begin every traceback of a class."""
    return _OWN_FRAMES.sub("", outcome.log.partition("\n")[2])
