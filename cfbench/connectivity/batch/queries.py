"""Batch queries: the threads claim slices of the rows."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.forest.root_walks import RootWalks
from cfbench.connectivity.structure import Answers, Pairs
from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import Array
from cfbench.parallel.atomics import fetch_add, fetch_max, load
from cfbench.parallel.team import Team

SLICE = 4096  # rows
WORDS = 2  # that the threads share, and that the caller zeroes

_CLAIMED, _UNANSWERED = range(WORDS)


class Answerer(Compiled):
    team: Team
    words: Array[int]
    walks: RootWalks

    def __init__(self, forest: BlockedForest, team: Team, words: Array[int]) -> None:
        self.team, self.words = team, words
        self.walks = RootWalks(forest.owner, forest.nil, forest.nil)

    def connected_many(self, pairs: Pairs, answers: Answers) -> int:
        self.team.wait()
        start = fetch_add(self.words, _CLAIMED, SLICE)
        while start < len(pairs):
            stop = min(start + SLICE, len(pairs))
            answered = self.walks.connected_rows(pairs, answers, start, stop)
            if answered < stop:
                fetch_max(self.words, _UNANSWERED, len(pairs) - answered)
            start = fetch_add(self.words, _CLAIMED, SLICE)
        self.team.wait()
        return len(pairs) - load(self.words, _UNANSWERED)
