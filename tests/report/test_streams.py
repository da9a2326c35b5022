"""Mixed workloads in tables, figures and comparisons."""

import json
from dataclasses import replace

import pytest
from report.drawn import figure, labels, names, points, top
from report.invented import MIB, folder, record, stream

from cfbench.experiment.records import Latency, Stage
from cfbench.report.grouping import group_records
from cfbench.report.model import all_series
from cfbench.report.style import Appearance
from cfbench.report.tables import summary
from cfbench.workloads.hardness import Hardness

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MIXED = [
    stream(),
    stream(backend="cf-batch", each=2e-6, tail="batch"),
    stream(backend="hdt", each=1e-3, status="timeout"),
    stream(backend="old", status="unsupported", peak=0),
    stream(backend="quiet", tail=None),
]


def test_the_summary_shows_tails_and_what_is_missing():
    text = summary([record(), *MIXED])
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert {
        "g CF-LCA ok 4.00 6.00 10.0 4.00 100",
        "g (churn) CF-LCA ok 1.50 1.00 10.0 100 100",
        "g (churn) CF-Batch ok 1.50 2.00 20.0‡ 200‡ 100",
        "g (churn) HDT timeout ≈ 1,000 ≥ 100",
        "g (churn) old not supported",
        "g (churn) quiet ok 1.50 1.00 100",
        "HDT on g (churn): timeout after 3,000 of 300,000 operations.",
    } <= set(lines)
    assert "workloads differ" not in text


def test_programs_get_no_staged_times_for_a_stream(cli, tmp_path):
    results = folder(tmp_path, MIXED)
    rows = json.loads(cli("table", "--results-dir", results, "--format", "json").stdout)
    first = rows[0]
    assert (first["workload"], first["update_s"]) == (MIXED[0].parameters.workload, None)
    assert [first[k] for k in ("operation_s", "p999_s", "slowest_s")] == [1e-6, 1e-5, 1e-4]
    assert [row["latency_per"] for row in rows] == ["operation", None, "batch", None, None]
    assert (rows[3]["status"], rows[3]["peak_bytes"]) == ("unsupported", None)


def test_the_papers_figures_show_the_papers_workload_alone():
    assert names(MIXED) == ["streams"]
    assert len(figure([record(), *MIXED], "overview").axes[0].patches) == 1


def test_the_figure_of_streams_says_why_a_bar_is_missing():
    expected = ["100 \N{MICRO SIGN}s", "timeout", "2.0‡", "not supported", "not reported"]
    assert labels(figure(MIXED).axes[2]) == expected


def test_a_baseline_without_latencies_leaves_their_panels_to_another():
    assert len(figure([stream(tail=None)]).axes) == 2
    tail = figure([stream(tail=None), stream(backend="hdt"), stream(backend="x", each=3e-6)]).axes[
        1
    ]
    assert tail.get_ylabel() == "relative to HDT"
    assert list(map(top, tail.patches)) == pytest.approx([1, 3])


def detailed():
    one = stream()
    parts = [Stage("mixed", 100_000, 50_000, mixed_s=s, rss=(170 + 10 * s) * MIB) for s in (3, 6)]
    return replace(
        one,
        stages=(one.stages[0], *parts),
        workload=replace(one.workload, hardness=Hardness(0.25, 0.5, 700)),
        latency=Latency(9e-3, 8e-5, "operation", 1e-6, 7e-6, 2e-6),
        latency_of={
            kind: Latency(9 * s, 4 * s, "operation", s / 2, 3 * s, s)
            for kind, s in (("insert", 2e-6), ("delete", 5e-6), ("query", 1e-6))
        },
    )


def test_where_the_time_goes_is_drawn():
    records = [detailed()]
    time, memory, means, _, deletions, _ = figure(records, names(records)[-1]).axes
    assert points(time.lines[0]) == pytest.approx([150_000, 20, 300_000, 40])
    assert points(memory.lines[0]) == pytest.approx([150_000, 30, 300_000, 60])
    assert means.lines[0].get_ydata() == pytest.approx([2, 5, 1])
    assert deletions.lines[0].get_ydata() == pytest.approx([2.5, 15, 20, 45])


def test_where_the_time_goes_and_the_hardness_are_tabulated(cli, tmp_path):
    command = ("table", "--results-dir", folder(tmp_path, [detailed()]), "--format")
    lines = {" ".join(line.split()) for line in cli(*command, "text").stdout.splitlines()}
    assert {"g (churn) CF-LCA 2.00 5.00 1.00 1.00 7.00 80.0", "g (churn) 25.0% 50.0% 700"} <= lines
    (row,) = json.loads(cli(*command, "json").stdout)
    wanted = {"delete_mean_s": 5e-6, "query_p99_s": 3e-6, "median_s": 1e-6, "yes_share": 0.25}
    assert {name: row[name] for name in wanted} == wanted


def test_the_first_few_operations_have_no_pace_and_a_column_names_every_percentile():
    one = detailed()
    first = Stage("mixed", 1, 0, mixed_s=1)
    one = replace(one, stages=(one.stages[0], first, *one.stages[1:]))
    pace, *_, percentiles = figure([one], "stages", width=3.3).axes
    assert min(pace.lines[0].get_xdata()) > 1
    assert len(percentiles.get_xticklabels()) == 4


def test_tables_list_batch_sizes_upwards_after_the_papers_workload():
    records = [stream(workload=f"churn:batch={batch}") for batch in ("10%", 100, 20)]
    labels = [group.label for group in group_records([*records, record()])]
    assert labels == ["g", *(f"g (churn:batch={batch})" for batch in (20, 100, "10%"))]


def test_streams_from_an_earlier_generator_share_no_ratio_with_later_ones():
    old = [stream(generator="a"), stream(backend="hdt", generator="a")]
    groups = group_records([*old, stream(generator="b", day=2)])
    assert [(group.current, len(group.rows)) for group in groups] == [(True, 1), (False, 2)]


def test_a_folder_of_streams_alone_has_a_plot_and_a_report(cli, tmp_path):
    results = folder(tmp_path, MIXED[:1])
    written = {
        line.rpartition("/")[2] for line in cli("plot", "--results-dir", results).stdout.split()
    }
    assert written == {f"streams.{kind}" for kind in ("png", "pdf", "csv", "md", "tex")}
    assert "no claim is judged" in cli("report", "--results-dir", results).stdout
    assert "Slowest" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("after", "complaint"),
    [
        (stream(), ""),
        (stream(each=2e-6), "stream time grew 2.00 times"),
        (stream(status="unsupported"), "not supported"),
    ],
)
def test_streams_are_compared_with_their_like(cli, tmp_path, after, complaint):
    before = folder(tmp_path / "a", [stream(workload="churn:batch=9", each=1, day=2), stream()])
    folders = before, folder(tmp_path / "b", [after])
    result = cli("compare", *folders, "--threshold", 1.1, status=int(bool(complaint)))
    assert "Slowest" in result.stdout and "Only in A: CF-LCA on g (churn:batch=9)" in result.stdout
    assert complaint in result.stderr and bool(complaint) == bool(result.stderr)


def test_an_external_backend_never_passes_for_its_built_in_namesake():
    groups = group_records([record(backend="hdt"), record(backend="hdt", external=True, code="x")])
    own, external = all_series(groups)
    assert (own.label, external.label) == ("HDT", "hdt (external)")
    assert [bool(Appearance().looks([one])[one].hatch) for one in (own, external)] == [False, True]


def test_a_large_ratio_is_drawn_to_scale():
    axes = figure([stream(), stream(backend="hdt", each=132e-6)]).axes[0]
    assert list(map(top, axes.patches)) == pytest.approx([1, 132])
    assert axes.get_ylim()[1] > 132


@pytest.mark.parametrize("cause", ["it takes no streams", "it takes no streams."])
def test_the_note_on_an_unsupported_backend_ends_in_one_full_stop(cause):
    text = summary([stream(), stream(backend="old", status="unsupported", cause=cause)])
    assert "old is not supported: it takes no streams." in text.splitlines()
