"""Verdicts must not come from noise."""

import random
from dataclasses import replace
from pathlib import Path

import pytest
from report.invented import MIB, record, repeated, stream

from cfbench.experiment.records import Limits
from cfbench.report.causes import memory_table, reference_peaks
from cfbench.report.claims import Contrast
from cfbench.report.findings import claims_table, inconclusive_table, judge_all, scope
from cfbench.report.grouping import group_records, load_groups
from cfbench.report.model import PEAK, UPDATE, current, staged
from cfbench.report.tables import relative_table
from cfbench.report.verdicts import DIRECTION, FAILS, HOLDS, INCONCLUSIVE, NOT_MEASURED, judge

AGAINST_HDT = Contrast("cf-lca", "hdt", UPDATE)  # holds from 1.67; in direction from 1
FORESTS = Contrast("cf-lca", "cf-root", UPDATE)  # holds from 1.12; fails if a graph is under 0.898
MEMORY = Contrast("cf-root", "cf-lca", PEAK)  # holds from 1.06; fails below 1


def judged(claim, records):
    return judge(claim, group_records(records))


def pair(graph, ratio, repeats=1, loser="cf-root", seconds=1, **options):
    winner = repeated(repeats, graph, update=seconds, **options)
    return winner + repeated(repeats, graph, loser, update=seconds * ratio, **options)


@pytest.mark.parametrize(
    ("ratio", "repeats", "expected"),
    [(4, 1, HOLDS), (2, 1, INCONCLUSIVE), (2, 5, HOLDS), (1.3, 5, DIRECTION), (0.4, 1, FAILS)],
)
def test_a_verdict_needs_room_for_noise(ratio, repeats, expected):
    assert judged(AGAINST_HDT, pair("g", ratio, repeats, "hdt")).verdict == expected


def test_one_single_run_within_the_usual_noise_refutes_nothing():
    judgement = judged(FORESTS, pair("a", 7) + pair("b", 0.33 / 0.38, seconds=0.38))
    assert (judgement.at_face_value, judgement.verdict) == (FAILS, INCONCLUSIVE)


def test_one_stray_repeat_reopens_a_verdict():
    steady = pair("g", 1.4, 3)
    assert judged(FORESTS, steady).verdict == HOLDS
    assert judged(FORESTS, [*steady[1:], record(update=1.7)]).verdict == INCONCLUSIVE


def test_noisy_repeats_elsewhere_cast_doubt_on_a_single_run():
    noisy = [record("h", "dtree", update=seconds, repeat=i) for i, seconds in enumerate((1, 3))]
    assert judged(FORESTS, pair("g", 2) + noisy).verdict == INCONCLUSIVE


def test_a_single_run_on_a_busy_machine_says_less():
    busy = [replace(one, cpu_share=0.3) for one in pair("g", 2)]
    assert judged(FORESTS, pair("g", 2)).verdict == HOLDS
    assert judged(FORESTS, busy).verdict == INCONCLUSIVE


@pytest.mark.parametrize(
    ("mebibytes", "cpu_share", "verdict", "settles"),
    [
        ((4.4, 4.95), None, INCONCLUSIVE, False),  # as jittery as the first release measured it
        ((4.4, 4.98), 1.0, HOLDS, False),
        ((19.5, 21), 1.0, INCONCLUSIVE, False),  # within one huge page
        ((195, 215), 1.0, INCONCLUSIVE, True),
    ],
)
def test_the_resolution_of_memory(mebibytes, cpu_share, verdict, settles):
    records = [
        replace(one, cpu_share=cpu_share)
        for backend, size in zip(("cf-root", "cf-lca"), mebibytes, strict=True)
        for one in repeated(3 if verdict == HOLDS else 1, "g", backend, peak=size * MIB)
    ]
    judgement = judged(MEMORY, records)
    assert (judgement.verdict, judgement.repeats is not None) == (verdict, settles)


def test_the_advice_grows_as_the_result_nears_a_bound_and_is_enough():
    advice = [judged(FORESTS, pair("g", ratio)).repeats for ratio in (1.8, 1.4, 1.2, 1.12)]
    assert advice == [2, 9, 90, None]
    assert judged(FORESTS, pair("g", 1.4, advice[1])).verdict == HOLDS
    table = inconclusive_table(judge_all(group_records(pair("g", 1.4))))
    assert [FORESTS.text, FAILS, HOLDS, "9"] in [[c.text for c in row] for row in table.rows]


@pytest.mark.parametrize(("limit", "expected"), [(15, INCONCLUSIVE), (60, FAILS)])
def test_a_timeout_refutes_only_if_the_other_backend_had_room(limit, expected):
    cut_short = replace(record(status="timeout"), limits=Limits(limit, 2**30))
    assert judged(AGAINST_HDT, [cut_short, record(backend="hdt")]).verdict == expected


def noisy_suite(rng, claim, graphs, repeats, jitter):
    key = "peak" if claim.metric is PEAK else "update"
    return [
        record(str(graph), backend, repeat=repeat, **{key: jitter(rng, value)})
        for graph, (base, ratio) in enumerate(graphs)
        for backend, value in ((claim.winner, base), (claim.loser, base * ratio))
        for repeat in range(repeats)
    ]


def usual(rng, seconds):
    return seconds * rng.lognormvariate(0, 0.15)


def wild(rng, seconds):
    return seconds * rng.lognormvariate(0, 0.25) * (2 if rng.random() < 0.1 else 1)


def huge_pages(rng, size):
    return size + rng.uniform(-2, 2) * MIB


@pytest.mark.parametrize(
    ("claim", "graphs", "repeats", "jitter"),
    [
        (FORESTS, [(1, 0.898), (1, 3)], 1, usual),  # one graph exactly on the bound
        (FORESTS, [(1, 0.898), (1, 3)], 3, usual),
        (FORESTS, [(1, 0.898), (1, 3)], 5, wild),
        (FORESTS, [(0.07, 0.3), (1, 3)], 1, usual),  # one that is nearly too small to count
        (MEMORY, [(6 * MIB, 1.03)], 1, huge_pages),
        (MEMORY, [(6 * MIB, 1.03)], 3, huge_pages),
    ],
)
def test_reruns_do_not_contradict_each_other_where_the_medians_do(claim, graphs, repeats, jitter):
    rng, by_rule, by_medians = random.Random(1), 0, 0
    for _ in range(40):
        five = [judged(claim, noisy_suite(rng, claim, graphs, repeats, jitter)) for _ in range(5)]
        by_rule += {HOLDS, FAILS} <= {one.verdict for one in five}
        by_medians += {HOLDS, FAILS} <= {one.at_face_value for one in five}
    assert by_rule == 0 and by_medians >= 20


def test_a_graph_counts_once_whatever_its_settings_and_names():
    records = pair("a", 2, stages=2) + pair("a", 8, stages=5) + pair("b", 1)
    records += [replace(one, graph=replace(one.graph, name="twin")) for one in pair("b", 1)]
    groups = group_records(records)
    assert FORESTS.ratios(groups) == pytest.approx([4, 1])
    rows = {row[0].text: row for row in claims_table(groups, judge_all(groups)).rows}
    assert rows[FORESTS.text][5].text == "1 of 2"
    assert relative_table(groups).rows[1][2].text == "2.00"
    assert scope(groups).startswith("0 of the 2 measured graphs are")


@pytest.mark.parametrize(
    "rival", [record(backend="hdt", external=True, update=99), stream(backend="hdt")]
)
def test_only_built_in_backends_on_the_papers_workload_are_judged(rival):
    judgements = judge_all(group_records([record(), stream(), rival]))
    assert {one.verdict for one in judgements.values()} == {NOT_MEASURED}


def test_the_first_lines_set_the_graphs_beside_the_papers():
    records = [record("youtube", paper="YT", rebuild=True), record("g"), stream("h")]
    assert scope(group_records(records)) == (
        "1 of the 2 measured graphs is among the paper's 16 (1 rebuilt by its recipe). Sizes "
        "here are 5,000 edges, and the paper's are 2,987,624 to 1,806,067,135. The median "
        "graph here has 1/5,363 of the edges of the paper's median graph."
    )


def test_the_authors_memory_is_that_of_the_reference_records():
    """If it fails, write configs/reference-results.csv again as docs/reports.md says."""
    groups = staged(current(load_groups(Path(__file__).parents[2] / "results" / "reference")))
    peaks = reference_peaks()
    assert peaks == {
        backend: {
            group.graph.name: row.samples[PEAK].median
            for group in groups
            for series, row in group.rows.items()
            if series.backend == backend
        }
        for backend in peaks
    }
    paper, authors, ours, these = ([c.value for c in row[1:]] for row in memory_table(groups).rows)
    assert ours == pytest.approx(these)
    assert paper[1] > authors[1] > ours[1]  # which the table's note takes for granted
