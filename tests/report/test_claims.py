import statistics
from dataclasses import replace

import pytest
from report.invented import MIB, record, repeated

from cfbench.experiment.records import Limits
from cfbench.report.beside_paper import (
    ablation_table,
    datasets_table,
    side_by_side_table,
)
from cfbench.report.claims import CLAIMS, Claim
from cfbench.report.grouping import group_records
from cfbench.report.model import DELETE, INSERT, PEAK, QUERY, UPDATE
from cfbench.report.paper import published
from cfbench.report.tables import counters_table
from cfbench.report.verdicts import FAILS, HOLDS, NOT_MEASURED, judge

UPDATES = Claim("cf-lca", "hdt", UPDATE)  # in the paper 1.38 to 6.23, with a mean of 2.80
MEMORY = Claim("cf-lca", "hdt", PEAK)


def verdict(claim, groups):
    return judge(claim, groups).direction


def texts(table):
    return [[cell.text for cell in row] for row in table.rows]


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        (Claim("cf-root", "hdt", PEAK), (6.20, 19.73, 12.93)),
        (MEMORY, (5.68, 17.50, 11.35)),
        (UPDATES, (1.38, 6.23, 3.08)),
        (Claim("cf-root", "hdt", UPDATE), (1.46, 3.75, 2.31)),
        (Claim("cf-lca", "cf-root", DELETE), (1.03, 2.28, 1.46)),
        (Claim("cf-lca", "hdt", QUERY), (0.88, 1.49, 1.15)),
    ],
)
def test_the_papers_tables_give_its_headline_ranges(claim, expected):
    ratios = claim.ratios(published())
    assert claim in CLAIMS
    assert len(ratios) == 16
    found = min(ratios), max(ratios), statistics.fmean(ratios)
    assert found == pytest.approx(expected, abs=0.005)


def test_every_claim_holds_on_the_papers_own_tables():
    assert {verdict(claim, list(published())) for claim in CLAIMS} == {HOLDS}


@pytest.mark.parametrize(
    ("ratios", "direction", "size"),
    [
        ([2, 4], HOLDS, "similar"),
        ([50], HOLDS, "larger"),
        ([1.3, 1.6], HOLDS, "smaller"),
        ([4.2], HOLDS, "not smaller"),
        ([1.87], HOLDS, "not larger"),
        ([0.5, 16], HOLDS, "similar"),
        ([1.01], "inconclusive", "smaller"),
        ([0.99], "inconclusive", "smaller"),
        ([0.4, 1.5], FAILS, ""),
        ([], NOT_MEASURED, ""),
    ],
)
def test_direction_and_size_are_judged_apart(ratios, direction, size):
    records = [record("alone")]
    for graph, ratio in enumerate(ratios):
        records += repeated(5, str(graph), update=1) + repeated(5, str(graph), "hdt", update=ratio)
    assert judge(UPDATES, group_records(records))[:2] == (direction, size)


@pytest.mark.parametrize(
    ("ours", "theirs", "claim", "expected"),
    [
        ({"status": "timeout"}, {}, UPDATES, FAILS),
        ({"status": "timeout"}, {}, MEMORY, NOT_MEASURED),
        ({"status": "out_of_memory"}, {}, MEMORY, FAILS),
        ({}, {"status": "wrong"}, UPDATES, NOT_MEASURED),
        ({"peak": MIB}, {}, MEMORY, NOT_MEASURED),
        ({"update": 1}, {"machine": "m2"}, UPDATES, NOT_MEASURED),
    ],
)
def test_runs_that_give_no_ratio(ours, theirs, claim, expected):
    groups = group_records([record(**ours), record(backend="hdt", **theirs)])
    assert verdict(claim, groups) == expected


def test_a_timeout_under_a_tighter_limit_refutes_nothing():
    cut_short = replace(record(status="timeout"), limits=Limits(1.0, 2**30))
    assert verdict(UPDATES, group_records([cut_short, record(backend="hdt")])) == NOT_MEASURED


def test_earlier_code_is_in_no_verdict():
    records = [record(update=99), record(backend="hdt", update=1)]
    records += [record(code="v2", day=2), record(backend="hdt", update=30, code="v2", day=2)]
    assert UPDATES.ratios(group_records(records)) == [pytest.approx(3)]


def test_ablation_stands_beside_the_papers_effects():
    counters = {"deletions": 100, "nontree_deletions": 80}
    records = [record(counters=counters), record(backend="cf-lca-untracked", update=20)]
    groups = group_records([*records, record(backend="cf-root", update=15)])
    table = ablation_table(groups)
    assert ["Non-tree edge tracking", "update time", "1.87 on Orkut", "2.00", "2.00"] in texts(
        table
    )
    assert ["LCA insertion", "deletion time", "1.5", "1.50", "1.50"] in texts(table)
    assert "Not measured: cf-lca-unflattened." in table.warnings[0]
    counters = counters_table(groups)
    assert "80.0%" in texts(counters)[0] and "87%" in counters.notes[0]
    in_its_tables = Claim("cf-lca", "cf-root", INSERT).ratios(published())
    assert f"{statistics.geometric_mean(in_its_tables):.2f}" in table.rows[0][2].text


def test_only_the_papers_graphs_stand_beside_its_figures():
    records = [record("youtube", update=8.055, paper="YT", rebuild=True), record("ORK")]
    rows = texts(side_by_side_table(group_records(records)))
    assert {row[0] for row in rows} == {"youtube (rebuild)"}
    assert [rows[2][i] for i in (2, 3, 5)] == ["Update time (s)", "16.1", "2.00"]
    assert rows[4][2:5] == ["Peak space (MiB)", "429", "100"]


def test_bytes_per_edge_stand_beside_the_papers():
    table = datasets_table(group_records([record(backend=b, peak=5e6) for b in ("cf-root", "hdt")]))
    ours, orkut, grid = texts(table)
    assert ours == ["g", "1,000", "5,000", "10.0", "1,000", "1,000"]
    assert (orkut[0], orkut[3], grid[0]) == ("ORK (published)", "76.3", "GRID (published)")
    per_edge = [cell.value for row in table.rows[1:] for cell in row[4:]]
    assert per_edge == pytest.approx([26, 159, 294, 5809], rel=0.025)  # as in the paper's text
