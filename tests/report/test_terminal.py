import os
import subprocess
import sys

import pytest
from report.invented import folder, record

from cfbench.report.markup import Cell, Table
from cfbench.report.terminal import as_text

LONG = "grid:rows=1000,cols=1000,p=0.51"


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch, wide_terminal):
    monkeypatch.setenv("COLUMNS", "80")


def test_a_table_that_fits_is_plain():
    table = Table("", ["Graph", "Time (s)"], [[Cell("g"), Cell("1.5", 1.5)]], ["A note."])
    assert as_text(table) == "Graph  Time (s)\n-----  --------\ng           1.5\n\nA note.\n"


@pytest.mark.parametrize("width", [40, 60, 80, 120])
@pytest.mark.parametrize("columns", [1, 4, 5, 30])
def test_any_table_fits_and_keeps_every_number_beside_its_name(monkeypatch, width, columns):
    monkeypatch.setenv("COLUMNS", str(width))
    numbers = {name: [f"{name}{i:02}.5 ±10%" for i in range(columns)] for name in "12"}
    rows = [[Cell(LONG), Cell(f"b{n}"), *(Cell(t, 1) for t in numbers[n])] for n in numbers]
    header = ["Graph", "Backend", *["Update time (s)"] * columns]
    lines = as_text(Table("", header, rows, ["word " * 50, "x" * 200], keys=2)).splitlines()
    assert max(map(len, lines)) <= width
    assert any(LONG in line for line in lines)
    for name, texts in numbers.items():
        for text in texts:
            assert sum(text in line and f"b{name}" in line for line in lines) == 1


def test_long_text_is_wrapped_in_its_column():
    lines = as_text(Table("", ["Name", "About"], [[Cell("a"), Cell("word " * 30)]])).splitlines()
    assert [line.split().count("word") for line in lines[2:]] == [15, 15]
    assert lines[3].startswith("      word")


def test_a_table_in_parts_wraps_no_more_than_it_must():
    row = [Cell("a"), *(Cell(letter * 9 + " word" * 3) for letter in "bc"), Cell("word " * 14)]
    assert "word " * 13 in as_text(Table("", ["Name", "B", "C", "D"], [row]))


def with_no_reader(*arguments):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "cfbench", *map(str, arguments)]
    with os.fdopen(writer, "wb") as pipe:
        return subprocess.run(command, stdout=pipe, stderr=pipe, timeout=300).returncode


def test_a_closed_pipe_loses_no_file(tmp_path):
    results = folder(tmp_path, [record(query=0.001)])  # small, so that stderr gets a warning
    assert with_no_reader("plot", "--results-dir", results) == 0
    assert (tmp_path / "tables" / "raw.tex").exists()


@pytest.mark.parametrize(("update", "status"), [(10, 0), (20, 1)])
def test_a_closed_pipe_keeps_the_exit_status(tmp_path, update, status):
    folders = folder(tmp_path / "a", [record()]), folder(tmp_path / "b", [record(update=update)])
    assert with_no_reader("compare", *folders, "--threshold", 1.1) == status
