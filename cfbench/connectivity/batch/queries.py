"""Batch queries: the threads claim ranges of the rows."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.forest.root_walks import RootWalks
from cfbench.connectivity.structure import Answers, Pairs
from cfbench.jit.memory import I64, Array
from cfbench.parallel.atomics import fetch_min
from cfbench.parallel.loops import parallel_ranges
from cfbench.parallel.threads import PerThread


class Answerer(PerThread):
    walks: RootWalks
    first_bad: Array[int]  # one word: the first row that is out of range

    def __init__(self, forest: BlockedForest) -> None:
        self.thread, self.first_bad = forest.thread, Array(I64, 1)
        self.walks = RootWalks(forest.owner, forest.nil, forest.nil)

    def init_view(self, original: "Answerer") -> None:
        walks = original.walks
        self.walks = RootWalks(walks.parent, walks.n, walks.nil)

    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        self.first_bad[0] = len(pairs)
        parallel_ranges(len(pairs), self._answer, pairs, answers)
        return self.first_bad[0]

    def _answer(self, start: int, stop: int, pairs: Pairs, answers: Answers) -> None:
        answered = self.walks.connected_rows(pairs, answers, start, stop)
        if answered < stop:
            fetch_min(self.first_bad, 0, answered)
