import itertools
from dataclasses import replace

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import same_color
from PIL import Image
from report.drawn import figure, labels, legend, names, points, titles, top
from report.invented import AWKWARD_NAMES, MIB, folder, record

from cfbench.connectivity.registry import BACKENDS
from cfbench.report.bars import GREY, bar_picture
from cfbench.report.model import Series
from cfbench.report.paper import published
from cfbench.report.style import Appearance

pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # as of a layout that collapsed

TEN = [*list(BACKENDS)[:6], "cpp-cf-lca", "cpp-cf-root", "cpp-hdt", "dnd-tree"]


def test_bars_are_multiples_of_the_baseline_with_error_bars():
    hdt = [record(backend="hdt", update=s, repeat=i) for i, s in enumerate((20, 30, 50))]
    _, updates, _ = figure([record(), *hdt]).axes
    assert list(map(top, updates.patches)) == pytest.approx([1, 3])
    assert labels(updates) == ["10.0 s", "3.0"]
    _, error_bar = updates.lines
    assert error_bar.get_ydata() == pytest.approx([2, 5])


def test_the_published_figure_has_every_value_of_the_papers_tables():
    drawn = bar_picture("", list(published())).figure(Appearance())
    space, updates, _ = drawn.axes
    assert len(updates.patches) == 64
    assert sum(same_color(bar.get_facecolor(), GREY) for bar in updates.patches) == 1
    assert {"173", "timeout"} <= set(labels(updates))
    assert "4.85 GB" in labels(space) and "timeout" not in labels(space)
    assert top(space.patches[15]) == pytest.approx(6.30 / 2.06)  # D-Tree on CHEM
    assert all("as published" in axes.get_title("left") for axes in drawn.axes)


def test_without_a_baseline_figure_the_others_keep_their_own():
    records = [record(status="out_of_memory"), record(backend="hdt"), record("h")]
    assert labels(figure(records).axes[1]) == ["out of memory", "10.0 s, no ratio", "10.0 s"]


def test_without_cf_lca_the_first_backend_is_the_baseline():
    updates = figure([record(backend="dtree", update=20), record(backend="hdt")]).axes[1]
    assert (updates.get_ylabel(), labels(updates)) == ("relative to HDT", ["10.0 s", "2.0"])


@pytest.mark.parametrize(
    ("graphs", "backends", "width"), [(1, 1, None), (1, 10, None), (6, 10, None), (6, 4, 3.3)]
)
def test_no_label_overlaps_another_or_leaves_the_figure(graphs, backends, width):
    graphs = [f"grid:rows=1000,cols=1000,p=0.{50 + i}" for i in range(graphs)]
    drawn = figure([record(g, b) for g in graphs for b in TEN[:backends]], "overview", width=width)
    with Appearance(width).applied():
        FigureCanvasAgg(drawn).draw()
    bottom = drawn.axes[-1]
    texts = [*bottom.get_xticklabels(), *bottom.texts, *drawn.legends, *drawn.texts]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(drawn.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_no_two_backends_look_alike_and_each_keeps_its_colour():
    series = [Series(name) for name in (*BACKENDS, *TEN[6:], "x", "y")] + [Series("cf-batch", 2)]
    appearance = Appearance()
    looks = appearance.looks(series)
    assert len({(look.colour, look.hatch) for look in looks.values()}) == len(series)
    assert len({looks[Series(name)].colour for name in (*BACKENDS, "x", "y")}) == len(BACKENDS) + 2
    assert looks[Series("cpp-hdt")].colour == looks[Series("hdt")].colour
    assert all(appearance.looks([one])[one].colour == looks[one].colour for one in series)


def test_each_stage_shows_its_updates_queries_and_memory():
    whole = record()
    stages = (
        replace(s, rss=(170 + size) * MIB)
        for s, size in zip(whole.stages, (5, 9, 6, 2), strict=True)
    )
    drawn = figure(
        [replace(whole, stages=(*stages,)), record(backend="hdt", status="timeout")], "stages-g"
    )
    values = [[list(line.get_ydata()) for line in axes.lines] for axes in drawn.axes]
    assert values == [[[1.5, 1.5, 3, 3], [1.5]], [[1] * 4, [1]], [[5, 9, 6, 2]]]
    assert legend(drawn) == ["CF-LCA", "HDT: timeout"]


def test_a_graph_run_at_another_batch_size_keeps_its_bars():
    records = [record("g", "cf-batch"), record("h", "cf-batch", batch_size=10)]
    assert legend(figure(records)) == ["CF-Batch, batch 10", "CF-Batch"]


def test_the_papers_ratios_stand_beside_ours():
    records = [
        record(g, b, peak=size * MIB) for g in "abc" for b, size in (("cf-lca", 10), ("hdt", 40))
    ]
    drawn = figure(records, "claims")
    paper, here, _ = drawn.axes[0].lines
    assert legend(drawn) == ["Paper", "Here"]
    assert list(paper.get_xdata()) == pytest.approx([10.8, 2.80, 1.14], rel=0.01)
    assert list(here.get_xdata()) == pytest.approx([4, 1, 1])
    trends = figure(records, "density")
    assert titles(trends) == ["Update time", "Peak space", "Update time"]
    memory = trends.axes[1]
    assert sorted(map(points, memory.lines), key=len)[0] == pytest.approx([10, 4] * 3)


@pytest.mark.parametrize(
    "change", [{"status": "crashed"}, {"update": 0, "query": 0, "peak": 0, "queries": 0}]
)
def test_results_without_figures_can_be_drawn(change):
    records = [record(backend="cf-batch", threads=threads, **change) for threads in (1, 2)]
    assert "overview" in names(records)
    assert all(figure(records, name).axes for name in names(records))


def test_out_writes_one_figure_of_that_width_and_nothing_else(cli, tmp_path):
    records = [record("rmat:scale=8"), record("rmat:scale=8", "hdt")]
    command = ("plot", "--results-dir", folder(tmp_path / "results", records), "--out")
    before = set(tmp_path.rglob("*"))
    cli(*command, tmp_path / "a.png", "--width", "3.3in", "--style", "dark_background")
    with Image.open(tmp_path / "a.png") as image:
        assert (image.width, image.getpixel((0, 0))[:3]) == (990, (0, 0, 0))
    renames = ["--label=hdt=n=1", "--label=rmat:scale=8=Skewed", "--label=query_s=Asking"]
    cli(*command, tmp_path / "b.svg", "--y", "query_s", *renames)
    text = (tmp_path / "b.svg").read_text()
    assert all(f"<!-- {words} -->" in text for words in ("n=1", "Skewed", "Asking (s)", "CF-LCA"))
    cli(*command, tmp_path / "c.PDF", "--figure", "claims")
    assert (tmp_path / "c.PDF").read_bytes().startswith(b"%PDF")
    assert {path.name for path in set(tmp_path.rglob("*")) - before} == {"a.png", "b.svg", "c.PDF"}


def test_plot_writes_small_files_that_stay_inside_the_folder(cli, tmp_path):
    results = tmp_path / "results"
    records = [record(g, b) for g in ("../x", "$\\frac$") for b in ("cf-lca", *AWKWARD_NAMES)]
    result = cli("plot", "--results-dir", folder(results, records))
    written = [path for path in tmp_path.rglob("*.*") if path.parent.name != "records"]
    assert sorted(result.stdout.splitlines()) == sorted(map(str, written))
    assert {path.parent for path in written} == {results / "figures", results / "tables"}
    suffixes = [path.suffix for path in written]
    assert [suffixes.count(s) for s in (".png", ".pdf", ".csv", ".md", ".tex")] == [3, 3, 3, 3, 3]
    assert all(path.stat().st_size < 100_000 for path in written)
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in written)
    assert "Update time (s),'=1+1,10.0,10.0" in (results / "tables" / "raw.csv").read_text()
    assert set(AWKWARD_NAMES) < set(legend(figure(records)))


def test_plot_paper_needs_no_results_and_writes_apart_from_them(cli, tmp_path):
    cli("plot", "--paper", "--results-dir", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["published"]
    with Image.open(tmp_path / "published" / "published-overview.png") as image:
        assert image.width > 1000
