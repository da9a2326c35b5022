import csv
import io
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from report.invented import AWKWARD_NAMES, MIB, folder, record

from cfbench.report.cells import digits
from cfbench.report.grouping import group_records
from cfbench.report.markup import as_latex
from cfbench.report.tables import counters_table, raw_table, relative_table, results_table, summary
from cfbench.report.terminal import as_text


@pytest.fixture
def rows(cli, tmp_path):
    """What `cfbench table` makes of some records, as JSON."""

    def table(records):
        result = cli("table", "--results-dir", folder(tmp_path, records), "--format", "json")
        return json.loads(result.stdout)

    return table


def test_csv_has_the_promised_columns(cli, tmp_path):
    records = [record(counters={"height": 7}), record(backend="hdt", status="timeout")]
    result = cli("table", "--results-dir", folder(tmp_path, records), "--format", "csv")
    assert [line.split(",")[:10] for line in result.stdout.splitlines()] == [
        line.split(",")
        for line in (
            "graph,backend,status,vertices,edges,insert_s,delete_s,update_s,query_s,peak_bytes",
            f"g,cf-lca,ok,1000,5000,4.0,6.0,10.0,4.0,{100 * MIB}",
            f"g,hdt,timeout,1000,5000,,,,,{100 * MIB}",
        )
    ]
    assert [row["height"] for row in csv.DictReader(io.StringIO(result.stdout))] == ["7", ""]
    assert result.stderr == ""


def test_repeats_give_a_median_and_a_spread(rows):
    records = [record(update=seconds, repeat=i) for i, seconds in enumerate((9, 19, 10))]
    (row,) = rows(records)
    assert [row[key] for key in ("update_s", "update_s_min", "update_s_max")] == [10, 9, 19]
    assert row["repeats"] == 3
    assert "10.0 ±50%" in summary(records)


@pytest.mark.parametrize("status", ["timeout", "out_of_memory", "crashed", "wrong"])
def test_one_bad_repeat_shows_and_is_in_no_ratio(rows, status):
    bad = record(backend="hdt", status=status, repeat=1, cause="It failed in /home/me/x/run.py.")
    records = [record(), record(backend="hdt", update=30), bad]
    _, row = rows(records)
    assert (row["status"], row["update_s"], row["repeats_ok"]) == (status, 30, 1)
    assert row["cause"] == "It failed in run.py."
    assert f"{status.replace('_', ' ')} (1 of 2 ok)" in summary(records)
    assert "after 1 of 4 stages; It failed in run.py." in summary(records)
    for _, _, mean, ratio in relative_table(group_records(records)).rows:
        assert (mean.text, ratio.text) == ("", f"HDT: {status.replace('_', ' ')}")


@pytest.mark.parametrize(
    ("change", "label"),
    [
        ({"seed": 1}, "g (seed 1)"),
        ({"stages": 3}, "g (stages 3)"),
        ({"queries": 5}, "g (queries 5)"),
        ({"machine": "m2"}, "g (machine m2)"),
        ({"code": "v0", "day": 1}, "g (earlier code 1)"),
    ],
)
def test_unlike_records_share_no_median_and_no_ratio(rows, change, label):
    change = {"day": 2, **change}
    records = [record(day=2), record(update=50, **change), record(backend="cf-root", **change)]
    assert sorted(row["update_s"] for row in rows(records)) == [10, 10, 50]
    groups = {group.label: group for group in group_records(records)}
    assert [series.backend for series in groups.pop(label).rows] == ["cf-lca", "cf-root"]
    assert [len(group.rows) for group in groups.values()] == [1]


def test_two_graphs_of_one_name_stay_apart():
    other = record(backend="hdt")
    other = replace(other, graph=replace(other.graph, fingerprint="0123456789"))
    assert [group.label for group in group_records([record(), other])] == [
        "g (fingerprint print-of)",
        "g (fingerprint 01234567)",
    ]


def test_an_edit_to_one_backend_leaves_the_others_in_force():
    old = [record(code="a"), record(backend="hdt", code="b"), record(backend="peer", code="c")]
    new, earlier = group_records([*old, record(code="d", update=5, day=2)])
    assert {s.backend: row.worst.backend.code_version for s, row in new.rows.items()} == {
        "cf-lca": "d",
        "hdt": "b",
        "peer": "c",
    }
    assert (new.current, earlier.current, len(earlier.rows)) == (True, False, 1)


def test_latex_ends_its_paragraph_and_has_a_status_only_if_a_run_did_not_finish(cli, tmp_path):
    command = ("table", "--format", "latex", "--results-dir")
    text = cli(*command, folder(tmp_path, [record()])).stdout
    assert "Status" not in text and "\\end{tabular}\n\\par" in text
    assert "Status" in cli(*command, folder(tmp_path, [record("h", status="timeout")])).stdout


def test_mixtures_across_graphs_are_said():
    other = replace(record("h", machine="m2", code="v2", stages=5), versions={"numba": "0.7"})
    text = summary([record(), other])
    for words in (
        "2 machines",
        "workloads differ",
        "graph to graph for CF-LCA",
        "version of numba",
    ):
        assert words in text
    assert summary([record(), record("h", seed=3)]).count("\n") == 3


def test_threads_and_batch_sizes_stay_apart(rows):
    ways = [(1, 10), (1, None), (2, 10), (2, None)]
    records = [record(backend="cf-batch", threads=t, batch_size=size) for t, size in ways]
    assert [(row["threads"], row["batch_size"]) for row in rows(records)] == ways
    assert "CF-Batch, 2 threads, batch 10" in summary(records)


def test_small_figures_and_rebuilds_are_marked(cli, rows, tmp_path):
    records = [record(query=0.001, peak=MIB, rebuild=True)]
    (row,) = rows(records)
    assert (row["too_small"], row["rebuild"]) == ("query_s peak_bytes", True)
    assert "too small to trust" in cli("table", "--results-dir", tmp_path, "--format", "csv").stderr
    assert summary(records).splitlines()[2].count("†") == 2
    assert "g (rebuild)" in raw_table(group_records(records)).columns


def test_a_busy_machine_is_said(cli, tmp_path):
    results = folder(tmp_path, [record(), replace(record("h"), cpu_share=0.4)])
    assert "busy: 1 of 2 runs" in cli("table", "--results-dir", results, "--format", "csv").stderr


def test_counters_reach_the_tables(rows):
    counters = {"deletions": 200, "nontree_deletions": 174, "edges_pushed": 1234, "status": 1}
    records = [record(counters=counters)]
    (row,) = rows(records)
    assert (row["nontree_share"], row["status"], row["counter_status"]) == (0.87, "ok", 1)
    (cells,) = counters_table(group_records(records)).rows
    assert [cell.text for cell in cells] == ["g", "CF-LCA", "87.0%", "1,234", "1"]


def test_relative_table_has_geometric_means():
    slower = [record("g", "hdt", update=20), record("h", "hdt", update=80)]
    table = relative_table(group_records([record("g"), record("h"), *slower]))
    assert [cell.text for cell in table.rows[1]] == ["Update time", "HDT", "4.00", "2.00", "8.00"]


def test_a_damaged_record_is_named_and_skipped(cli, tmp_path):
    folder(tmp_path, [record()])
    (tmp_path / "records" / "torn.json").write_text('{"format": 1, "gra')
    result = cli("table", "--results-dir", tmp_path)
    assert "torn.json" in result.stderr
    assert len(result.stdout.splitlines()) == 3


@pytest.mark.parametrize("command", ["table", "plot", "report"])
def test_no_results_is_a_clear_error(cli, tmp_path, command):
    assert "cfbench run" in cli(command, "--results-dir", tmp_path / "none", status=1).stderr
    assert not (tmp_path / "none").exists()


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (9.996, "10.0"), (123.4, "123"), (16883.06, "16,883")],
)
def test_digits(value, text):
    assert digits(value) == text


@pytest.mark.parametrize(
    ("form", "name", "written"),
    [
        ("csv", "=1+1", "'=1+1,'=1+1,"),
        ("csv", "\t@x", "' @x,' @x,"),
        ("csv", 'a,"b"', '"a,""b""",'),
        ("markdown", "a_b&c $1 <b>", r"| a\_b&amp;c \$1 &lt;b&gt; |"),
        ("markdown", "a|b\nc", r"| a\|b c |"),
        ("latex", "a_b&c $1 <b>", r"a\_b\&c \$1 \textless{}b\textgreater{} &"),
        ("json", "=1+1", '"graph": "=1+1"'),
    ],
)
def test_names_stay_text(cli, tmp_path, form, name, written):
    results = folder(tmp_path, [record(name, name)])
    assert written in cli("table", "--results-dir", results, "--format", form).stdout


def test_a_terminal_gets_no_escapes_and_nothing_that_it_cannot_encode(monkeypatch):
    table = raw_table(group_records([record("\x1b[2J\u56f3")]))
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert as_text(table).splitlines()[0].endswith(" [2J?")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles(cli, tmp_path):
    names = [*AWKWARD_NAMES, "[x]", "*" * 30 + "[x]"]
    records = [record(n, n, query=0.001, update=9 + i, repeat=i) for n in names for i in (0, 1)]
    records.append(record(status="timeout", cause='50% of "it"'))
    flat = cli("table", "--results-dir", folder(tmp_path, records), "--format", "latex").stdout
    body = flat + as_latex(raw_table(group_records(records)))
    document = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stdout


def test_latex_has_booktabs_rules_the_best_in_bold_and_no_advice(cli, tmp_path):
    records = [record(query=0.001), record(backend="hdt", update=5, peak=200 * MIB)]
    records += [record(backend="dtree", status="timeout", peak=MIB, cause="Raise --timeout.")]
    result = cli("table", "--results-dir", folder(tmp_path, records), "--format", "latex")
    assert re.findall(r"\\(?:\w+rule|hline)", result.stdout) == [
        r"\toprule",
        r"\midrule",
        r"\bottomrule",
    ]
    bold = re.findall(r"\\textbf{(.*?)}", result.stdout)
    assert bold == [r"0.00100$\dagger$", "100", "2.00", "3.00", "5.00"]
    assert "Use " in result.stderr and not re.search("Use |Raise", result.stdout)


def test_a_spread_that_rounds_to_nothing_and_a_small_part_get_no_sign():
    text = summary([record(update=0.03 + i * 1e-5, repeat=i) for i in range(3)])
    assert "0.0120" in text and not {"±", "†"} & set(text)


def test_a_column_that_is_too_small_throughout_is_marked_once():
    header, _, *rows = summary([record(peak=MIB), record("h", peak=MIB)]).splitlines()[:4]
    assert header.endswith("Peak (MiB)†") and "†" not in "".join(rows)


def test_backends_that_are_not_online_are_marked():
    text = summary([record(backend="auto"), record(backend="static")])
    assert "Auto (looks ahead)" in text and "Static (recomputes)" in text


def wide_and_long_latex():
    graphs = [f"grid:rows=1000,cols=1000,p=0.{i}" for i in range(10, 25)]
    backends = ("cf-lca", "cf-lca-unflattened", "hdt", "dtree")
    groups = group_records(
        record(graph, backend, update=9 + i, repeat=i)
        for graph in graphs
        for backend in backends
        for i in (0, 1)
    )
    return [(t, as_latex(t)) for t in (raw_table(groups), results_table(groups, sizes=True))]


def test_a_latex_table_in_parts_keeps_every_value_beside_its_names():
    for table, text in wide_and_long_latex():
        found, section = {}, None
        for line in re.sub(r"\\textbf{(.*?)}", r"\1", text).replace(r" \\", "").splitlines():
            name, *values = (cell.strip() for cell in line.split(" & "))
            if heading := re.match(r"\\rlap{\\emph{(.*)}}", name):
                section = heading[1]
            found.setdefault((section, name), []).extend(values)
        for row in table.rows:
            first, second, *values = (cell.text for cell in row if cell.text != "ok")
            written = [v.replace("±", r"$\pm$").replace("%", r"\%") for v in values]
            assert found[first, second] == written
        assert text.count(r"\begin{tabular}") > 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_stays_on_the_page(tmp_path):
    body = "".join(text for _, text in wide_and_long_latex())
    preamble = r"\documentclass{article}\usepackage{booktabs}\textwidth=6.5in"
    document = rf"{preamble}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "t.tex").write_text(document, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout
