"""A seeded search for cycles of updates on which a backend fetches edges that nothing pays for.

    python tests/cycles.py SECONDS BACKEND...

A case is a few paths whose sizes lie near the capacities, bundles of edges between some of them,
and a short cycle of updates at their ends. Its score is the edges fetched but not pushed, per
update, once the cycle has settled. Each seed climbs by small changes from a random case, or from
one that once broke the bound.
"""

import itertools
import random
import sys
import time
from typing import NamedTuple

import numpy as np

from cfbench import INSERT, DynamicConnectivity

UNIT = 256  # vertices
LIMIT = 13  # log2 of the most vertices in a case. A bundle fetched on every round scores more.
STEPS = 40  # of one climb


class Case(NamedTuple):
    sizes: tuple  # of the paths, as (units, more); with more = None, lone vertices instead
    links: tuple  # pairs of paths, each for one edge
    present: frozenset  # the links that are there at the start
    bundles: tuple  # pairs of paths
    cycle: tuple  # links to toggle, each twice
    reversed: frozenset = frozenset()  # paths whose links lie where a search looks first


# Linear if the surveyed edges always go down before the other fragment's.
WRONG_ORDER = Case(
    sizes=((2, 0), (1, 0), (1, 0), (1, 0), (1, 1), (1, 1)),
    links=((0, 1), (0, 2), (0, 4), (0, 5), (0, 3)),
    present=frozenset(range(5)),
    bundles=((2, 3),),
    cycle=(1, 1, 4, 4),
)
# Linear for the paper's RestoreInvariant: P2 has room for only one of its two satellites.
SHARED_SATELLITES = Case(
    sizes=((3, -1), (3, 0), (3, 1), (3, 1), (3, 1)),
    links=((0, 1), (0, 2), (0, 3), (0, 4), (1, 2)),
    present=frozenset({0}),
    bundles=((1, 3),),
    cycle=(1, 2, 3, 4, 0, 3, 2, 0, 1, 4),
)
# Linear without the bins: P1 is crowded, and P2 has room for two of its three satellites.
ONE_SATELLITE_TOO_MANY = Case(
    sizes=((6, 0), (2, 0), (2, 1), (2, 1), (2, 1)),
    links=((0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 3)),
    present=frozenset(range(6)),
    bundles=((1, 4),),
    cycle=(0, 0, 5, 4, 4, 5),
    reversed=frozenset(range(1, 5)),
)


def random_size(rng):
    return rng.choice((1, 1, 1, 2, 2, 3, 3, 4)), rng.choice((-1, 0, 0, 1, 1, 1, None))


def random_pair(rng, paths):
    return tuple(sorted(rng.sample(range(paths), 2)))


def random_case(rng):
    paths = rng.randint(5, 7)
    links = [(0 if rng.random() < 0.8 else rng.randrange(i), i) for i in range(1, paths)]
    links.append(random_pair(rng, paths))
    cycle = rng.sample(range(paths), rng.randint(2, 5)) * 2
    return Case(
        tuple(random_size(rng) for _ in range(paths)),
        tuple(links),
        frozenset(link for link in range(paths) if rng.random() < 0.8),
        tuple(random_pair(rng, paths) for _ in range(rng.randint(1, 2))),
        tuple(rng.sample(cycle, len(cycle))),
    )


def mutate(case, rng):
    def one_changed(items, new):
        index = rng.randrange(len(items))
        return (*items[:index], new, *items[index + 1 :])

    pair, link = random_pair(rng, len(case.sizes)), rng.randrange(len(case.links))
    cycle = [other for other in case.cycle if other != link]
    for _ in range(2 if len(cycle) < 4 or rng.random() < 0.7 else 0):
        cycle.insert(rng.randint(0, len(cycle)), link)
    changes = (
        {"sizes": one_changed(case.sizes, random_size(rng))},
        {"links": one_changed(case.links, pair)},
        {"present": case.present ^ {link}},
        {"bundles": one_changed(case.bundles, pair)},
        {"cycle": tuple(cycle)},
    )
    return case._replace(**rng.choice(changes))


def build(backend, case, unit):
    """The graph at the start of the cycle, and the edge of each link."""
    ends = np.cumsum([0, *(units * unit + (more or 0) for units, more in case.sizes)])
    paths = [np.arange(start, stop) for start, stop in itertools.pairwise(ends)]
    graph, is_lone = DynamicConnectivity(ends[-1], backend), [m is None for _, m in case.sizes]

    def insert_in_order(these, those):
        graph.apply(np.column_stack((np.full(len(these), INSERT), these, those)), effects=False)

    for path in itertools.compress(paths, np.logical_not(is_lone)):
        insert_in_order(path[:-1], path[1:])
    paths = [path[::-1] if i in case.reversed else path for i, path in enumerate(paths)]
    edges = [(paths[i][-1 - k], paths[j][-1 - k]) for k, (i, j) in enumerate(case.links)]
    for link in sorted(case.present):
        insert_in_order(edges[link][:1], edges[link][1:])
    for i, j in dict.fromkeys(case.bundles):
        count = min(len(paths[i]), len(paths[j])) - len(edges)
        insert_in_order(paths[i][:count], paths[j][:count])
    return graph, edges


def score(backend, case, rounds=3, together=False, unit=UNIT):
    """With together, neighbours in the cycle that both insert or both delete are one batch."""
    (graph, edges), batches, present = build(backend, case, unit), [], set(case.present)
    for link in case.cycle:
        update = graph.delete_many if link in present else graph.insert_many
        earlier = batches.pop()[1] if together and batches and batches[-1][0] == update else []
        batches.append((update, [*earlier, edges[link]]))
        present ^= {link}
    unpaid = []
    for _ in range(2):  # the first rounds let it settle
        for update, rows in batches * rounds:
            update(rows)
        counts = graph.counters()
        unpaid.append(counts["edges_fetched"] - counts["edges_pushed"])
    return (unpaid[1] - unpaid[0]) / (rounds * len(case.cycle))


def climb(backend, seed):
    """The highest score that lasts, as one restore may be dear, with its case."""
    rng, together = random.Random(seed), seed % 2 == 1
    known = (WRONG_ORDER, SHARED_SATELLITES)[seed // 2 % 2]
    case, best = random_case(rng) if seed % 8 > 3 else mutate(known, rng), -np.inf
    for _ in range(STEPS):
        trial = mutate(case, rng)
        result = score(backend, trial, together=together)
        if result > LIMIT:
            result = score(backend, trial, 64, together)
        if result >= best:
            case, best = trial, result
    return best, case


if __name__ == "__main__":
    from cfbench.connectivity.batch import batch

    batch.SMALL_BATCH = 1  # so that cf-batch runs its own algorithm
    for name in sys.argv[2:]:
        score(name, WRONG_ORDER)
        end, results = time.process_time() + float(sys.argv[1]), []
        while time.process_time() < end:
            results.append(climb(name, len(results)))
        bad = [seed for seed, (result, _) in enumerate(results) if result > LIMIT]
        worst = max(result for result, _ in results)
        print(f"{name}: {STEPS * len(results):,} cases, worst score {worst:.1f}, bad seeds {bad}")
