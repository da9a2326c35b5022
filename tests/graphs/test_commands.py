"""`info`, `fetch` and `list`, as a user types them."""

import json
import re
from pathlib import Path

import pytest
from click.testing import CliRunner
from graphs.server import Reply

from cfbench.cli.main import main
from cfbench.graphs.catalogue import Catalogue


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def cfbench(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_info_counts_and_says_what_was_dropped():
    Path("g.csv").write_text("a,b\n1,2\n2,1\n2,3\n7,7\n8,9\n")
    facts = json.loads(cfbench("info g.csv --json").stdout)
    expected = {"vertices": 6, "edges": 3, "components": 3, "largest_component": 3}
    assert facts.items() >= (expected | {"dropped_self_loops": 1, "dropped_repeats": 1}).items()
    assert "largest_component: 3\n" in cfbench("info g.csv").stdout


def test_info_says_how_a_file_was_read_also_from_the_store():
    Path("g.csv").write_text("time,i,j\n20,7,8\n")
    line = "edges; columns 2 ('i') and 3 ('j'); line 1 skipped; first edge '7' -- '8'"
    assert f"\nread_as: {line}\n" in cfbench("info g.csv").stdout
    facts = json.loads(cfbench("info g.csv --json").stdout)
    assert facts["read_as"] == line
    assert facts["reading"] == {
        "format": "edges",
        "columns": [2, 3],
        "headings": ["i", "j"],
        "skipped_lines": 1,
        "first_edge": ["7", "8"],
        "remark": "",
    }


def test_info_takes_reading_options():
    Path("p.txt").write_text("9 0\n0 1\n9 10\n0 11\n5 ?\n")
    facts = json.loads(cfbench("info p.txt --knn 1 --columns 2 --json").stdout)
    assert (facts["name"], facts["edges"], facts["dropped_incomplete_rows"]) == ("p-1nn", 2, 1)


def test_a_broken_file_gets_one_line_and_leaves_no_store():
    Path("g.txt").write_text("1 2\n3\n")
    result = cfbench("info g.txt")
    assert (result.exit_code, result.stdout) == (1, "")
    assert re.fullmatch(r"Error: g.txt, line 2: .*\n", result.stderr)
    assert not list(Path().rglob("*.cfgraph"))


def test_fetch_goes_on_past_a_failure_and_list_shows_what_is_present(server):
    good, gone = server.serve("/a.txt", Reply(b"1 2\n")), server.serve("/b.txt", Reply(status=404))
    Path("my.toml").write_text(
        f'graphs = ["gone", "good"]\n[catalogue.Gone]\nsources = ["{gone}"]\n'
        f'[catalogue.Good]\nsources = [{{ url = "{good}", size = 4 }}]\n'
    )
    result = cfbench("fetch --config my.toml")
    assert (result.exit_code, result.stdout) == (1, "Good: 2 vertices, 1 edges\n")
    assert result.stderr.startswith("To download: 4 B + Gone (size unknown). Disk needed")
    assert "get b.txt by other means" in result.stderr
    assert cfbench("fetch GOOD --config my.toml").stderr == "To download: nothing.\n"
    listing = cfbench("list --config my.toml").stdout
    for row in (r"Good +own +2 +1 +4 B +yes", r"ORK +paper .* no", "cf-lca ", "smoke "):
        assert re.search(f"^{row}", listing, re.MULTILINE)


def test_fetch_alone_gets_the_small_graphs(server, monkeypatch):
    url = server.serve("/g.txt", Reply(b"1 2\n"))
    tables = {group: {"group": group, "sources": [url]} for group in ("small", "paper")}
    monkeypatch.setattr(Catalogue, "shipped", lambda: Catalogue().extended(tables, "test"))
    result = cfbench("fetch")
    assert (result.exit_code, result.stdout) == (0, "small: 2 vertices, 1 edges\n")
    assert "cfbench fetch --config paper" in result.stderr
