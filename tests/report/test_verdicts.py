"""Verdicts must not come from noise."""

import math
import random
import statistics
from dataclasses import replace

import pytest
from report.invented import MIB, record, repeated, stream
from scipy import stats

from cfbench.experiment.records import Limits
from cfbench.report.causes import explanations
from cfbench.report.claims import CLAIMS, TRENDS, Claim
from cfbench.report.findings import claims_table, judge_all, judge_trend, scope
from cfbench.report.grouping import group_records
from cfbench.report.model import PEAK, UPDATE
from cfbench.report.paper import published
from cfbench.report.tables import relative_table
from cfbench.report.verdicts import FAILS, HOLDS, INCONCLUSIVE, NOT_MEASURED, judge

AGAINST_HDT = Claim("cf-lca", "hdt", UPDATE)
FORESTS = Claim("cf-lca", "cf-root", UPDATE)
MEMORY = Claim("cf-root", "cf-lca", PEAK)


def judged(claim, records):
    return judge(claim, group_records(records))


def pair(graph, ratio, repeats=1, loser="cf-root", seconds=1, **options):
    winner = repeated(repeats, graph, update=seconds, **options)
    return winner + repeated(repeats, graph, loser, update=seconds * ratio, **options)


@pytest.mark.parametrize(
    ("ratio", "repeats", "expected"),
    [
        (4, 1, HOLDS),
        (1.6, 1, INCONCLUSIVE),
        (1.6, 5, HOLDS),
        (0.7, 1, INCONCLUSIVE),
        (0.4, 1, FAILS),
    ],
)
def test_a_verdict_needs_room_for_noise(ratio, repeats, expected):
    assert judged(AGAINST_HDT, pair("g", ratio, repeats, "hdt")).direction == expected


@pytest.mark.parametrize("graphs", [1, 2])
def test_the_interval_is_welchs(monkeypatch, graphs):
    monkeypatch.setattr("cfbench.report.noise._USUAL_TIME", 0)
    monkeypatch.setattr("cfbench.report.verdicts.deviation_across", lambda *_: 0)
    times = {"cf-lca": (100, 100, 110, 121, 121), "cf-root": (200, 260, 338)}
    records = [
        record(str(graph), backend, update=seconds, repeat=repeat)
        for graph in range(graphs)
        for backend in times
        for repeat, seconds in enumerate(times[backend])
    ]
    errors = [1.2**2 * statistics.pvariance(map(math.log, t)) / len(t) for t in times.values()]
    freedom = graphs * sum(errors) ** 2 / (errors[0] ** 2 / 4 + errors[1] ** 2 / 2)
    logs = stats.t.interval(0.99, freedom, math.log(260 / 110), math.sqrt(sum(errors) / graphs))
    assert judged(FORESTS, records).interval == pytest.approx([math.exp(end) for end in logs])


def test_more_graphs_narrow_the_interval():
    records = [one for graph in "abcd" for one in pair(graph, 2)]
    margin = 2.576 * 0.15 * math.sqrt(2 / 4)
    expected = 2 / math.exp(margin), 2 * math.exp(margin)
    assert judged(FORESTS, records).interval == pytest.approx(expected, rel=1e-3)


def test_one_stray_repeat_reopens_a_verdict():
    steady = pair("g", 1.3, 3)
    assert judged(FORESTS, steady).direction == HOLDS
    assert judged(FORESTS, [*steady[1:], record(update=1.7)]).direction == INCONCLUSIVE


def test_noisy_repeats_elsewhere_cast_doubt_on_a_single_run():
    noisy = [record("h", "dtree", update=seconds, repeat=i) for i, seconds in enumerate((1, 3))]
    assert judged(FORESTS, pair("g", 2) + noisy).direction == INCONCLUSIVE


def test_a_single_run_on_a_busy_machine_says_less():
    busy = [replace(one, cpu_share=0.3) for one in pair("g", 2)]
    assert judged(FORESTS, pair("g", 2)).direction == HOLDS
    assert judged(FORESTS, busy).direction == INCONCLUSIVE


@pytest.mark.parametrize(
    ("mebibytes", "cpu_share", "verdict", "settles"),
    [
        ((4.4, 4.95), None, INCONCLUSIVE, True),  # as jittery as the first release measured it
        ((4.4, 4.98), 1.0, HOLDS, False),
        ((19.5, 21), 1.0, INCONCLUSIVE, False),  # within one huge page
        ((195, 202), 1.0, INCONCLUSIVE, True),
    ],
)
def test_the_resolution_of_memory(mebibytes, cpu_share, verdict, settles):
    records = [
        replace(one, cpu_share=cpu_share)
        for backend, size in zip(("cf-root", "cf-lca"), mebibytes, strict=True)
        for one in repeated(3 if verdict == HOLDS else 1, "g", backend, peak=size * MIB)
    ]
    judgement = judged(MEMORY, records)
    assert (judgement.direction, judgement.repeats is not None) == (verdict, settles)


def test_the_advice_grows_as_the_result_nears_a_bound_and_is_enough():
    advice = [judged(FORESTS, pair("g", ratio)).repeats for ratio in (1.6, 1.4, 1.12, 1.02)]
    assert advice == [2, 5, 50, None]
    assert judged(FORESTS, pair("g", 1.4, advice[1])).direction == HOLDS
    groups = group_records(pair("g", 1.4))
    assert f"{FORESTS.text}: --repeats 5 " in " ".join(table_of(groups).warnings)


def table_of(groups):
    return claims_table(groups, judge_all(groups))


def cells_of(claim, table):
    (row,) = (row for row in table.rows if row[0].text == claim.text)
    return {name: cell.text for name, cell in zip(table.columns, row, strict=True)}


def test_the_graphs_that_disagree_are_named():
    records = pair("a", 9) + pair("b", 0.8) + pair("c", 1.1)
    records += [record("d", status="timeout"), record("d", "cf-root")]
    table = table_of(group_records(records))
    assert cells_of(FORESTS, table)["True on"] == "2 of 4"
    assert f"{FORESTS.text}: not on b (0.800), d (timeout)." in table.notes


def test_the_authors_programs_stand_beside_a_claim_and_do_not_judge_it():
    theirs = [record("g", "authors-cf-lca", update=8), record("g", "authors-hdt", update=2)]
    cells = cells_of(AGAINST_HDT, table_of(group_records(pair("g", 3, loser="hdt") + theirs)))
    assert [cells[n] for n in ("Here", "Direction", "Authors' programs")] == [
        "3.00",
        HOLDS,
        "0.250",
    ]
    assert cells_of(AGAINST_HDT, table_of(group_records(theirs)))["Direction"] == NOT_MEASURED


def test_runs_without_look_ahead_stand_apart_and_are_judged_only_if_alone():
    strict = pair("g", 0.2, loser="hdt", lookahead=False)
    cells = cells_of(AGAINST_HDT, table_of(group_records(pair("g", 3, loser="hdt") + strict)))
    assert [cells[n] for n in ("Here", "Direction", "No look-ahead")] == ["3.00", HOLDS, "0.200"]
    assert cells_of(AGAINST_HDT, table_of(group_records(strict)))["Direction"] == FAILS


def test_no_claim_uses_a_backend_that_is_not_online():
    assert {series.method for claim in CLAIMS for series in claim.series} == {"online"}


@pytest.mark.parametrize(("ratio", "explained"), [(1.2, True), (2.8, False), (9, True)])
def test_an_effect_unlike_the_papers_gets_a_cause(ratio, explained):
    groups = group_records(pair("g", ratio, loser="hdt"))
    causes = explanations(groups, judge_all(groups))
    assert any(AGAINST_HDT in claims for _, claims in causes) == explained


@pytest.mark.parametrize(
    ("ratios", "verdicts"),
    [
        ((6, 5, 4, 3, 2), [HOLDS, FAILS]),
        ((2, 3, 4, 5, 6), [FAILS, FAILS]),
        ((4, 6, 2, 5, 3), [INCONCLUSIVE, "no trend found"]),
        ((6, 5, 4, 3), [NOT_MEASURED] * 2),
    ],
)
def test_the_claims_on_density_and_size(ratios, verdicts):
    groups = group_records(
        replace(one, graph=replace(one.graph, edges=1000 * place))
        for place, ratio in enumerate(ratios, start=1)
        for one in pair(str(place), ratio, loser="hdt")
    )
    assert [judge_trend(trend, groups)[1] for trend in (TRENDS[0], TRENDS[2])] == verdicts


def test_the_papers_tables_bear_out_its_claims_on_density_and_size():
    verdicts = [judge_trend(trend, list(published()))[1] for trend in TRENDS]
    assert verdicts == [HOLDS, HOLDS, "no trend found"]


@pytest.mark.parametrize(("limit", "expected"), [(15, INCONCLUSIVE), (60, FAILS)])
def test_a_timeout_refutes_only_if_the_other_backend_had_room(limit, expected):
    cut_short = replace(record(status="timeout"), limits=Limits(limit, 2**30))
    assert judged(AGAINST_HDT, [cut_short, record(backend="hdt")]).direction == expected


@pytest.mark.parametrize(("mebibytes", "expected"), [(200, NOT_MEASURED), (400, FAILS)])
def test_a_memory_limit_is_on_the_whole_process(mebibytes, expected):
    """The other backend grew by 100 MiB from 170."""
    cut_short = replace(record(status="out_of_memory"), limits=Limits(60, mebibytes * MIB))
    claim = Claim("cf-lca", "hdt", PEAK)
    assert judged(claim, [cut_short, record(backend="hdt")]).direction == expected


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
        (FORESTS, [(1, 1 / 3), (1, 3)], 1, usual),  # the mean exactly on the bound
        (FORESTS, [(1, 1 / 3), (1, 3)], 3, usual),
        (FORESTS, [(1, 1 / 3), (1, 3)], 5, wild),
        (FORESTS, [(0.4, 0.05), (1, 3)], 1, usual),  # one that is nearly too small to count
        (MEMORY, [(6 * MIB, 1.03)], 1, huge_pages),
        (MEMORY, [(6 * MIB, 1.03)], 3, huge_pages),
    ],
)
def test_reruns_do_not_contradict_each_other_where_the_medians_do(claim, graphs, repeats, jitter):
    rng, by_rule, by_medians = random.Random(1), 0, 0
    for _ in range(40):
        five = [judged(claim, noisy_suite(rng, claim, graphs, repeats, jitter)) for _ in range(5)]
        by_rule += {HOLDS, FAILS} <= {one.direction for one in five}
        by_medians += len({one.mean > 1 for one in five if one.mean}) > 1
    assert by_rule == 0 and by_medians >= 20


def test_a_graph_counts_once_whatever_its_settings_and_names():
    records = pair("a", 2, stages=2) + pair("a", 8, stages=5) + pair("b", 1)
    records += [replace(one, graph=replace(one.graph, name="twin")) for one in pair("b", 1)]
    groups = group_records(records)
    assert FORESTS.ratios(groups) == pytest.approx([4, 1])
    assert cells_of(FORESTS, table_of(groups))["True on"] == "1 of 2"
    assert statistics.geometric_mean(judge(FORESTS, groups).interval) == pytest.approx(2)
    assert relative_table(groups).rows[1][2].text == "2.00"
    assert scope(groups).startswith("0 of the 2 measured graphs are")


@pytest.mark.parametrize(
    "rival", [record(backend="hdt", external=True, update=99), stream(backend="hdt")]
)
def test_only_built_in_backends_on_the_papers_workload_are_judged(rival):
    judgements = judge_all(group_records([record(), stream(), rival]))
    assert {one.direction for one in judgements.values()} == {NOT_MEASURED}


def test_the_first_lines_set_the_graphs_beside_the_papers():
    records = [record("youtube", paper="YT", rebuild=True), record("g"), stream("h")]
    assert scope(group_records(records)) == (
        "1 of the 2 measured graphs is among the paper's 16 (1 rebuilt by its recipe). Sizes "
        "here are 5,000 edges, and the paper's are 2,987,624 to 1,806,067,135. The median "
        "graph here has 1/5,363 of the edges of the paper's median graph."
    )
