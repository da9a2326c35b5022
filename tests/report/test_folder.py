"""Managing a results folder: subsets, stale files, and `cfbench runs`."""

import json
import shutil

import pytest
from click.testing import CliRunner
from report.invented import folder, record, repeated, stream

from cfbench.cli.main import main
from cfbench.experiment.records import log_path, read_records, record_path
from cfbench.report.grouping import load_groups
from cfbench.report.inventory import entries, remove
from cfbench.report.written import File, replace_plot

GRID = "grid:rows=1000,cols=1000,p=0.51"
MANY = [
    record(graph, backend) for graph in ("NY", "a.b", "a", GRID) for backend in ("cf-lca", "hdt")
]
MANY += [stream("NY", "dtree", w) for w in ("churn", "churn:batch=1%", "churn:batch=50%", "path")]


@pytest.mark.parametrize(
    ("flags", "field", "expected"),
    [
        ("--graph ny a", "graph", {"NY", "a"}),
        ("--graph a*", "graph", {"a", "a.b"}),
        ("--graph data/a.b.mtx.gz", "graph", {"a.b"}),
        (f"--graph {GRID}", "graph", {GRID}),
        ("--backend hdt,D-Tree", "backend", {"hdt", "dtree"}),
        ("--workload staged", "backend", {"cf-lca", "hdt"}),
        ("--workload churn", "batch", {"1", "1%", "50%"}),
        ("--workload churn:batch=0.01 --workload churn:batch=1", "batch", {"1", "1%"}),
    ],
)
def test_a_subset(cli, tmp_path, flags, field, expected):
    table = cli("table", "--results-dir", folder(tmp_path, MANY), "--format=json", *flags.split())
    rows = [
        row | {"batch": row["workload"].split("batch=")[-1]} for row in json.loads(table.stdout)
    ]
    assert {row[field] for row in rows} == expected


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("report --graph NZ", "no graph 'NZ'; they have NY"),
        ("table --backend hdt,x", "no backend 'x'; they have cf-lca, hdt, dtree"),
        ("plot --workload churn:bath=1", "unknown key 'bath'"),
        ("plot --graph a --backend dtree", "No run matches all of --graph a --backend dtree"),
        ("plot --workload staged --baseline dtree", "choose one of cf-lca, hdt"),
        ("plot --out a.jpg", ".pdf, .png or .svg"),
        ("plot --width 330", "2 to 40 inches"),
        ("plot --style none-such", "give a style file or one of"),
        ("plot --label hdtt=x", "one of cf-lca, hdt"),
        ("plot --figure x", "they have sweep-workload.batch, overview"),
        ("plot --x edges --paper", "--paper does not go with --x"),
        ("runs --remove --yes", "Choose what to remove"),
        ("runs --remove --yes --id 0", "No run has the id '0'"),
        ("runs --remove --yes --graph a.v2.mtx", "no graph 'a.v2.mtx'"),
        ("runs --remove --yes --graph=", "no graph ''"),
        ("runs --remove --graph a", "Nothing was removed"),
    ],
)
def test_a_bad_choice_is_refused_and_changes_nothing(cli, tmp_path, arguments, words):
    result = cli(*arguments.split(), "--results-dir", folder(tmp_path, MANY), status=1)
    assert words in result.stderr
    assert len([path for path in tmp_path.rglob("*") if path.is_file()]) == len(MANY)


def test_a_subset_does_not_bring_back_earlier_code(cli, tmp_path):
    results = folder(tmp_path, [record(backend="cf-root"), record(code="v2", day=2)])
    assert "earlier code" in cli("table", "--results-dir", results, "--backend", "cf-root").stdout


def test_a_plot_of_a_subset_with_another_baseline_leaves_nothing_stale(cli, tmp_path):
    results = folder(tmp_path, [record("g"), record("h"), record("h", "hdt", update=40)])
    cli("plot", "--results-dir", results, "--graph", "g")
    result = cli("plot", "--results-dir", results, "--graph", "h", "--baseline", "hdt")
    assert set(result.stdout.split()) == set(map(str, tmp_path.glob("[ft]*/*")))
    assert "stages-g.png" in result.stderr
    assert "a multiple of that of HDT" in (tmp_path / "tables" / "relative.tex").read_text()
    assert "Update time,CF-LCA,0.25,0.25" in (tmp_path / "tables" / "relative.csv").read_text()


def plot(results, *names):
    return list(replace_plot(results, [File(f"figures/{name}", name.encode()) for name in names]))


def test_only_files_that_a_plot_wrote_and_nobody_edited_are_removed(tmp_path, capsys):
    stale, edited, kept = plot(tmp_path, "stages-a.png", "stages-b.png", "overview.png")
    edited.write_text("annotated")
    copy = shutil.copy(stale, stale.with_name("stages-mine.png"))
    plot(tmp_path, "overview.png")
    assert set(kept.parent.iterdir()) == {edited, kept, copy}
    assert "figures/stages-b.png, figures/stages-mine.png." in capsys.readouterr().err


def test_the_list_of_files_leads_nowhere_outside_a_plots_folders(tmp_path):
    (picture,) = plot(tmp_path, "x")
    outside = shutil.copy(picture, tmp_path / "x")
    listing = tmp_path / "plot-checksums"
    listing.write_text(listing.read_text().replace("figures/x", "figures/../x"))
    plot(tmp_path)
    assert outside.exists()


def test_an_interrupted_plot_still_owns_what_it_wrote(tmp_path):
    def interrupted():
        yield File("figures/a.png", b"a")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(replace_plot(tmp_path, interrupted()))
    (fresh,) = plot(tmp_path, "b.png")
    assert list(fresh.parent.iterdir()) == [fresh]


def test_superseded_runs_go_with_their_logs_and_copies_after_being_shown(tmp_path):
    old = repeated(2)
    kept = [record(code="v2", day=2), record(backend="cf-root")]  # cf-root has no later run
    kept += [record(backend="hdt"), record(backend="hdt", code="v2", day=2, status="crashed")]
    results = folder(tmp_path, old + kept)
    shutil.copy(record_path(tmp_path, old[0].key), tmp_path / "records" / "copy.json")
    log = log_path(tmp_path, old[1].key)
    log.parent.mkdir()
    log.write_text("Traceback")
    command = ["runs", "--results-dir", results, "--superseded", "--remove"]
    refused = CliRunner().invoke(main, command, input="n\n")
    assert "stages 2, queries 1,000, seed 0, machine m1" in refused.stdout
    assert len(read_records(tmp_path)) == 6
    assert "Removed 2 records" in CliRunner().invoke(main, command, input="y\n").stderr
    assert {one.key for one in read_records(tmp_path)} == {one.key for one in kept}
    assert not log.exists()


def test_runs_are_chosen_by_parameter_status_or_id(cli, tmp_path):
    records = [record(), record(stages=5), record(seed=1, status="timeout"), record(seed=2)]
    command = ("runs", "--results-dir", folder(tmp_path, records))
    shown_id = cli(*command, "--seed", 2).stdout.splitlines()[2].split()[-6]
    for flags in (("--id", shown_id), ("--status", "timeout"), ("--stages", 5)):
        cli(*command, *flags, "--remove", "--yes")
        records.pop()
        assert {one.key for one in read_records(tmp_path)} == {one.key for one in records}


def test_a_run_made_again_since_it_was_shown_stays(tmp_path):
    folder(tmp_path, [record()])
    groups = load_groups(tmp_path)
    folder(tmp_path, [record(day=2)])
    assert remove(tmp_path, entries(groups, groups)) == 0
    assert len(read_records(tmp_path)) == 1


@pytest.mark.parametrize("command", ["runs", "table --format text", "compare", "report"])
def test_every_command_fits_80_columns(cli, tmp_path, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    backends = ("cf-lca", "hdt", "cf-lca-unflattened")
    records = [record(GRID, b, update=9 + i, repeat=i) for b in backends for i in (0, 1)]
    records += [stream(GRID, workload="churn:present=90%,batch=1%"), stream(status="unsupported")]
    results = folder(tmp_path, records)
    where = [results, results] if command == "compare" else ["--results-dir", results]
    lines = cli(*command.split(), *where).stdout.splitlines()
    assert len(lines) > 8 and max(map(len, lines)) <= 80


@pytest.mark.parametrize("word", ["email-Enron", "data/email-Enron.txt.gz"])
def test_a_name_with_the_releases_endings_is_chosen_like_any_other(cli, tmp_path, word):
    results = folder(tmp_path, [record("email-Enron.txt.gz"), record("email")])
    table = cli("table", "--results-dir", results, "--format=json", "--graph", word)
    assert [row["graph"] for row in json.loads(table.stdout)] == ["email-Enron.txt.gz"]


def test_the_report_names_the_runs_that_its_verdicts_leave_out(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("cfbench.report.page._pictures", lambda pictures: "")
    records = [record(), record("g", "hdt", update=40), record("h", status="wrong")]
    records += [record(f"t{i}", "dtree", status="timeout") for i in range(8)]
    records += [record("g", "hdt", status="crashed", code="v0", day=0)]
    result = cli("report", "--results-dir", folder(tmp_path, records))
    for text in (result.stderr, (tmp_path / "report.html").read_text()):
        assert "Runs that gave a wrong answer are in no ratio: CF-LCA on h." in text
        assert "D-Tree on t4; and 3 more." in text
        assert "Runs that crashed" not in text
