"""How much of a batch update's time no number of threads could share. For a team of one."""

from cfbench.jit.atomics import ticks
from cfbench.jit.compiled import Compiled


class Clock(Compiled):
    """A phase is made of tasks that may run side by side, each on one thread.

    Time outside phases counts as evenly shared. Nothing is measured unless is_on is set.
    """

    is_on: bool
    total: int
    serial: int  # the longest task of each phase
    overhang: int  # what those tasks take beyond half of their phases
    phase_start: int
    task_start: int
    longest: int

    def now(self) -> int:
        return ticks() if self.is_on else 0

    def begin_phase(self) -> None:
        self.phase_start = self.task_start = self.now()
        self.longest = 0

    def end_task(self) -> None:
        start, self.task_start = self.task_start, self.now()
        self.longest = max(self.longest, self.task_start - start)

    def end_phase(self) -> None:
        self.serial += self.longest
        self.overhang += max(0, self.longest - (self.now() - self.phase_start) // 2)

    def serial_fraction(self) -> float:
        return self.serial / self.total

    def limit_on_two_threads(self) -> float:
        """The speed-up if the tasks were dealt perfectly and sharing memory cost nothing."""
        return self.total / (self.total / 2 + self.overhang)
