"""Mixed workloads in tables, figures and comparisons."""

import json

import pytest
from report.invented import folder, record, stream

from cfbench.connectivity.registry import BACKENDS
from cfbench.report import style
from cfbench.report.crossover import batch_sweeps, winning_spans
from cfbench.report.grouping import group_records
from cfbench.report.model import Series, all_series
from cfbench.report.outputs import overview_pictures, stream_pictures
from cfbench.report.tables import summary

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MIXED = [
    stream(),
    stream(backend="cf-batch", each=2e-6, tail="batch"),
    stream(backend="hdt", each=1e-3, status="timeout"),
    stream(backend="old", status="unsupported", peak=0),
    stream(backend="quiet", tail=None),
]


def sweep(static_times, **options):
    """CF-LCA takes a microsecond at every size."""
    return [
        stream("g", backend, f"churn:batch={batch}", each=each * 1e-6, **options)
        for batch, static in zip((1, 100, "20%"), static_times, strict=True)
        for backend, each in (("cf-lca", 1), ("static", static), ("auto", 0.01))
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
    assert list(overview_pictures(group_records(MIXED))) == []
    (picture,) = overview_pictures(group_records([record(), *MIXED]))
    assert len(picture.figure.axes[0].patches) == 1


def test_the_figure_of_streams_says_why_a_bar_is_missing():
    (picture,) = stream_pictures(group_records(MIXED))
    labels = [text.get_text() for text in picture.figure.axes[2].texts]
    assert labels == ["100 \N{MICRO SIGN}s", "timeout", "2.0‡", "not supported", "not reported"]


@pytest.mark.parametrize(
    ("static_times", "spans"),
    [
        ((1000, 10, 0.1), [(316.2, 1000)]),
        ((0.5, 0.5, 0.5), [(1, 1000)]),
        ((0.1, 10, 2), [(1, 10)]),
        ((9, 5, 2), []),
    ],
)
def test_where_recomputing_wins(static_times, spans):
    (found,) = batch_sweeps(group_records(sweep(static_times)))
    assert (found.label, [size for size, _ in found.points]) == ("g (churn)", [1, 100, 1000])
    assert winning_spans(found) == [pytest.approx(span, rel=1e-3) for span in spans]


def test_tables_list_batch_sizes_upwards_after_the_papers_workload():
    records = [stream(workload=f"churn:batch={batch}") for batch in ("10%", 100, 20)]
    labels = [group.label for group in group_records([*records, record()])]
    assert labels == ["g", *(f"g (churn:batch={batch})" for batch in (20, 100, "10%"))]


def test_a_sweep_joins_only_runs_that_differ_in_batch_size():
    others = [stream(workload="churn:present=90%,batch=10"), stream(workload="path")]
    records = sweep((9, 5, 2)) + sweep((9, 5, 2), seed=1) + others
    found = batch_sweeps(group_records(records))
    assert [one.label for one in found] == ["g (churn, seed 0)", "g (churn, seed 1)"]


def test_a_sweep_may_vary_the_length_of_its_streams():
    short = stream(backend="static", workload="churn:ops=6k")
    (found,) = batch_sweeps(group_records([short, stream(), stream(workload="churn:batch=9")]))
    assert [(size, len(group.rows)) for size, group in found.points] == [(1, 2), (9, 1)]


def test_streams_from_an_earlier_generator_share_no_ratio_with_later_ones():
    old = [stream(generator="a"), stream(backend="hdt", generator="a")]
    groups = group_records([*old, stream(generator="b", day=2)])
    assert [(group.current, len(group.rows)) for group in groups] == [(True, 1), (False, 2)]


def test_a_run_that_timed_out_keeps_its_point_against_batch_size():
    records = sweep((1000, 10, 0.1))
    records[1] = stream(backend="static", each=1e-3, status="timeout")
    _, picture = stream_pictures(group_records(records))
    (axes,) = picture.figure.axes
    assert any(list(line.get_ydata()) == pytest.approx([1000, 10, 0.1]) for line in axes.lines)
    assert "Recomputing wins from 320 (6.3% of the edges)" in axes.get_title("left")
    assert "timed out" in [text.get_text() for text in picture.figure.legends[0].texts]


def test_a_folder_of_streams_alone_has_a_plot_and_a_report(cli, tmp_path):
    results = folder(tmp_path, MIXED[:1])
    names = {
        line.rpartition("/")[2] for line in cli("plot", "--results-dir", results).stdout.split()
    }
    assert names == {f"streams.{kind}" for kind in ("png", "pdf", "csv", "md", "tex")}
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
    assert style.looks([external])[external].hatch and not style.looks([own])[own].hatch


def test_every_built_in_backend_has_a_colour_of_its_own():
    series = [Series(name) for name in BACKENDS]
    assert len({style.looks([one])[one].colour for one in series}) == len(series)


def test_a_large_ratio_does_not_look_like_a_crash():
    slow, crashed = stream(backend="hdt", each=1e-3), stream(backend="static", status="crashed")
    (picture,) = stream_pictures(group_records([stream(), slow, crashed]))
    bars = {bar.get_gid(): bar.get_facecolor() for bar in picture.figure.axes[0].patches}
    assert bars["cut"] != bars["grey"]


@pytest.mark.parametrize("cause", ["it takes no streams", "it takes no streams."])
def test_the_note_on_an_unsupported_backend_ends_in_one_full_stop(cause):
    text = summary([stream(), stream(backend="old", status="unsupported", cause=cause)])
    assert "old is not supported: it takes no streams." in text.splitlines()
