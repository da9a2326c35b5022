"""Any column against any setting."""

import csv
import io
from dataclasses import replace

import pytest
from report.drawn import figure, legend, names, points, titles
from report.invented import MIB, folder, record, stream

from cfbench.errors import CfbenchError
from cfbench.report.grouping import group_records
from cfbench.report.outputs import usual_pictures
from cfbench.report.style import Appearance
from cfbench.report.sweeps import chosen_sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def sized(graph, edges, backend="cf-lca", **options):
    one = record(graph, backend, **options)
    return replace(one, graph=replace(one.graph, edges=edges))


def rmat(scale, keys="", **options):
    return sized(f"rmat:scale={scale}{keys}", 2**scale, **{"update": scale} | options)


def sweep(records, x, *ys, per=None):
    return chosen_sweep(group_records(records), x, ys, per).figure(Appearance())


def test_time_against_size_has_a_line_for_each_backend():
    records = [
        rmat(s, backend=b, update=s * k) for s in (10, 8) for b, k in (("cf-lca", 1), ("hdt", 3))
    ]
    drawn = sweep(records, "edges", "update_s")
    (axes,) = drawn.axes
    assert points(axes.lines[0]) == pytest.approx([256, 8, 1024, 10])
    assert points(axes.lines[1]) == pytest.approx([256, 24, 1024, 30])
    assert (legend(drawn), axes.get_ylabel()) == (["CF-LCA", "HDT"], "update time (s)")


@pytest.mark.parametrize(
    ("y", "per", "value", "label"),
    [
        ("peak_bytes", "edge", 100, "peak space per edge (bytes)"),
        ("update_s", "operation", 1, "update time per operation (ms)"),
        ("delete_s", "operation", 1.2, "deletion time per operation (ms)"),
        ("query_s", "operation", 1, "query time per operation (ms)"),
        ("edges_pushed", "edge", 3, "edges pushed per edge"),
    ],
)
def test_per_divides_by_the_edges_or_by_the_operations_that_were_timed(y, per, value, label):
    (axes,) = sweep(
        [record(peak=500_000, counters={"edges_pushed": 15_000})], "edges", y, per=per
    ).axes
    assert points(axes.lines[0]) == pytest.approx([5000, value])
    assert axes.get_ylabel().replace("\n", " ") == label


@pytest.mark.parametrize(
    ("records", "x", "expected"),
    [
        (
            [rmat(s, f",edge_factor={f}") for s in (8, 9) for f in (4, 16)],
            "edges",
            ["rmat:edge_factor=4", "rmat:edge_factor=16"],
        ),
        ([rmat(8), rmat(9), sized("NY", 5), sized("CAL", 7)], "edges", ["rmat", ""]),
        ([sized(f"grid:rows={n},cols={n}", n * n) for n in (5, 9)], "graph.rows", ["grid"]),
        (
            [rmat(8), rmat(9, machine="m2")],
            "edges",
            ["rmat:scale=8, machine m1", "rmat:scale=9, machine m2"],
        ),
        (
            [stream(g, workload=f"churn:queries={q}%") for g in "ab" for q in (5, 50)],
            "workload.queries",
            ["a, churn", "b, churn"],
        ),
        (
            [rmat(s, backend="cf-batch", threads=t) for s in (8, 9) for t in (1, 2)],
            "graph.scale",
            ["rmat", "rmat, 2 threads"],
        ),
    ],
)
def test_other_things_that_vary_become_panels(records, x, expected):
    assert [axes.get_title("left") for axes in sweep(records, x, "peak_bytes").axes] == expected


@pytest.mark.parametrize("of_graph", [False, True])
def test_seeds_are_pooled_into_one_value_with_an_error_bar(of_graph):
    records = [
        rmat(8, f",seed={seed}" * of_graph, update=update, seed=0 if of_graph else seed)
        for seed, update in enumerate((9, 5, 6))
    ]
    (axes,) = sweep(records, "edges", "update_s").axes
    assert points(axes.lines[0]) == pytest.approx([256, 6])
    assert axes.collections[0].get_segments()[0][:, 1] == pytest.approx([5, 9])
    assert [name.partition("-")[0] for name in names(records)] == ["overview", "stages"]


def test_a_line_goes_on_whichever_seeds_its_points_have():
    (axes,) = sweep([rmat(8), rmat(9, seed=1), rmat(10, ",seed=2")], "edges", "update_s").axes
    assert list(axes.lines[0].get_xdata()) == [256, 512, 1024]


def test_a_seed_that_ran_with_earlier_code_is_not_pooled():
    records = [rmat(8, update=1), rmat(8, update=7, seed=1, code="v2", day=2)]
    assert points(sweep(records, "edges", "update_s").axes[0].lines[0]) == pytest.approx([256, 7])


def test_threads_are_noticed_and_get_a_speed_up():
    records = [record(backend="cf-batch", threads=t, update=s) for t, s in ((1, 6), (2, 4), (4, 2))]
    records.append(record(update=3))
    assert names(records)[:3] == ["sweep-threads", "speedup", "overview"]
    level, line = figure(records, "sweep-threads").axes[0].lines
    assert level.get_ydata() == pytest.approx([3, 3])
    assert points(line) == pytest.approx([1, 6, 2, 4, 4, 2])
    (speedup,) = figure(records, "speedup").axes[0].lines
    assert points(speedup) == pytest.approx([1, 1, 2, 1.5, 4, 3])


def test_a_batch_of_a_whole_stage_is_drawn_at_its_size():
    records = [record(backend="cf-batch", batch_size=size) for size in (10, None)]
    updates, queries, _ = figure(records, "sweep-batch_size").axes
    assert [list(axes.lines[0].get_xdata()) for axes in (updates, queries)] == [
        [10, 2500],
        [10, 1000],
    ]


def test_a_sweep_of_batches_may_vary_its_length_and_keeps_a_run_that_timed_out():
    records = [
        stream("g", "static", "churn:batch=1,ops=6k", each=1e-3, status="timeout"),
        stream("g", "static", "churn:batch=100,ops=6k", each=1e-5),
        stream("g", "static", "churn:batch=20%", each=1e-7),
        stream("g", "hdt", "churn:batch=20%", status="crashed"),
    ]
    drawn = figure(records, "sweep-workload.batch")
    assert points(drawn.axes[0].lines[0]) == pytest.approx([1, 1000, 100, 10, 1000, 0.1])
    assert titles(drawn) == ["g, churn"]
    assert legend(drawn) == ["HDT: runs missing (crashed)", "Static (recomputes)", "timed out"]


def test_a_parameter_of_a_class_is_swept_beside_the_built_in_backends():
    records = [record(backend=f"mine.py:Mine:limit={n}", update=n) for n in (16, 8)] + [record()]
    drawn = figure(records, "sweep-backend.limit")
    assert legend(drawn) == ["CF-LCA", "mine.py:Mine"]
    assert points(drawn.axes[0].lines[1]) == pytest.approx([8, 8, 16, 16])


def classes(tmp_path):
    names = [f"mine.py:Mine:depth=2,limit={n}" for n in (8, 16)]
    records = [rmat(s, backend=name) for s in (8, 9, 10) for name in ("hdt", *names)]
    return folder(tmp_path / "results", records)


@pytest.mark.parametrize(
    ("words", "count"),
    [
        (["--backend", "mine.py:Mine"], 6),
        (["--backend", "hdt,mine.py:Mine:limit=8,depth=2"], 6),
        (["--backend", "mine.py:Mine:limit={8,16}", "--graph", "rmat:scale={8..9}"], 4),
    ],
)
def test_a_subset_is_chosen_by_the_words_that_ran_it(cli, tmp_path, words, count):
    text = cli("table", "--results-dir", classes(tmp_path), "--format", "csv", *words).stdout
    assert len(text.splitlines()) == 1 + count


@pytest.mark.parametrize(
    ("words", "texts"),
    [
        (["--y", "update_s"], ["Ours, depth=2,limit=8", "R-MAT"]),
        (["--x", "backend.limit", "--y", "update_s"], ["Ours:depth=2", "R-MAT, scale=9"]),
        (["--graph", "rmat:scale=8", "--label", "backend.limit=Cap"], ["Cap"]),
    ],
)
def test_a_label_renames_a_class_a_generator_or_a_key(cli, tmp_path, words, texts):
    labels = ["--label", "mine.py:Mine=Ours", "rmat=R-MAT"]
    cli("plot", "--results-dir", classes(tmp_path), "--out", tmp_path / "a.svg", *labels, *words)
    assert all(f"<!-- {text} -->" in (tmp_path / "a.svg").read_text() for text in texts)


def test_a_table_for_people_takes_labels_and_pools_seeds(cli, tmp_path):
    records = [rmat(8, f",seed={seed}", update=s) for seed, s in enumerate((9, 11))]
    command = ("table", "--results-dir", folder(tmp_path, records), "--label", "rmat=R-MAT")
    text = cli(*command, "cf-lca=Forest", "--format", "latex").stdout
    assert text.count("Forest") == 1 and r"10.0 $\pm$10\%" in text and "seed" not in text
    assert "R-MAT, scale=8" in text
    assert len(cli(*command, "--format", "csv").stdout.splitlines()) == 3


def test_a_figure_is_chosen_by_the_start_of_its_name(cli, tmp_path):
    command = ("plot", "--results-dir", classes(tmp_path), "--figure", "stages")
    assert "3 figures are named" in cli(*command, status=1).stderr
    assert "stages-rmat_scale_9" in cli(*command, "--graph", "rmat:scale=9").stdout


def test_a_logarithmic_time_has_a_logarithmic_size_and_a_unit_without_thousands():
    (axes,) = sweep([rmat(8, update=0.004), rmat(10, update=10)], "edges", "update_s").axes
    assert (axes.get_xscale(), axes.get_ylabel()) == ("log", "update time (s)")


def test_six_panels_fit_a_column():
    records = [record(g, "cf-batch", threads=t) for g in "abcdef" for t in (1, 2)]
    assert figure(records, "speedup", width=3.3).get_figheight() < 7


def test_only_what_was_swept_is_drawn_and_only_once():
    grids = [sized(f"grid:rows={n},cols={n}", n * n) for n in (5, 9)]
    assert [name for name in names([*grids, rmat(8)]) if "sweep" in name] == ["sweep-graph.rows"]


def test_keys_are_columns_and_sort_as_numbers(cli, tmp_path):
    records = [stream("f", workload=f"window:span={span}") for span in ("15d", "1d", "12h")]
    records += [rmat(10, day=2), rmat(8, day=3)]
    text = cli("table", "--results-dir", folder(tmp_path, records), "--format", "csv").stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [float(row["workload.span"]) / 86400 for row in rows[:3]] == [0.5, 1, 15]
    assert [row["graph.scale"] for row in rows] == ["", "", "", "8", "10"]
    ticks = figure(records, "sweep-workload.span").axes[0].get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["12h", "1d", "15d"]


@pytest.mark.parametrize(
    ("x", "y", "per", "words"),
    [
        ("scale", "update_s", None, "choose from vertices, edges, graph.scale"),
        ("threads", "update_s", None, "--x 'threads'"),
        ("edges", "update", None, "update_s, query_s, peak_bytes"),
        ("edges", "status", None, "--y 'status'"),
        ("edges", "operation_s", "edge", "not a total"),
    ],
)
def test_a_wrong_name_lists_the_right_ones(x, y, per, words):
    with pytest.raises(CfbenchError, match=words):
        sweep([rmat(8, peak=9 * MIB), stream()], x, y, per=per)


def test_a_large_folder_draws_a_bounded_number_of_panels(capsys):
    records = [rmat(s, f",edge_factor={f}") for s in range(5, 25) for f in range(1, 21)]
    found = list(usual_pictures(group_records(records)))
    assert sum(picture.panels for picture in found) <= 64
    assert "12 of 20" in found[0].remark and "--graph" in capsys.readouterr().err
