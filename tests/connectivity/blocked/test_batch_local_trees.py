"""The local trees of the blocked forest by themselves, in Python."""

from cfbench.connectivity.blocked.forest import BlockedForest
from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.edges.hashing import fixed_seeds
from cfbench.parallel.loops import on_every_thread
from cfbench.parallel.threads import PerThread, Thread


def star(leaves, size):
    forest = BlockedForest(EdgeSets(size, 8), Thread())
    parent = forest.new_cluster(size)
    for leaf in range(leaves):
        forest.attach(parent, leaf)
    return forest, parent


def test_a_heavy_child_lies_high_however_many_light_ones_came_first():
    forest, parent = star(4096, 8192)
    heavy = forest.new_cluster(4096)
    forest.attach(parent, heavy)
    assert forest.depth(forest.nodes[heavy].holder) == 1


def test_the_random_turns_follow_the_seed():
    def depths(seed):
        with fixed_seeds(seed):
            forest, _ = star(1000, 1024)
        return [forest.depth(forest.nodes[leaf].holder) for leaf in range(1000)]

    assert depths(1) == depths(1) != depths(2)


class Remover(PerThread):
    forest: BlockedForest

    def detach_on_other_thread(self, leaf):
        if self.thread.number == 1:
            self.forest.detach(leaf)


def test_a_thread_does_not_fill_a_bucket_that_another_has_freed(monkeypatch):
    monkeypatch.setattr("cfbench.parallel.threads.native", lambda method: method)
    remover = Remover()
    remover.thread = thread = Thread(2)
    remover.forest = forest = BlockedForest(EdgeSets(16, 8), thread)
    remover.make_views()
    parent = forest.new_cluster(16)
    for leaf in range(11):  # the last is alone in a bucket
        forest.attach(parent, leaf)
    thread.lead(lambda: on_every_thread(remover.detach_on_other_thread, 10), 2)
    forest.attach(parent, 11)
    assert forest.member(parent, forest._bucket_slots(parent)) == forest.nodes[11].holder
