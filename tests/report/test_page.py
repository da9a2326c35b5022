import html
import json
import os
import re
import shutil
import subprocess

import pytest
from report.invented import AWKWARD_NAMES, MIB, folder, record

from cfbench.report.grouping import group_records
from cfbench.report.page import page

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
SCRIPT_NAME = '"><script>document.title = "run"</script>'

# Added to the page: clicks as a reader would, and leaves what it saw in the document.
PROBE = """<script>addEventListener("load", () => {
  const table = document.querySelector("#tables table");
  const column = (index) => [...table.tBodies[0].rows].map((row) => row.cells[index].textContent);
  const click = (name) => {
    const header = [...table.rows[0].cells].find((cell) => cell.textContent === name);
    header.querySelector("button").click();
    return [header.ariaSort, ...column(header.cellIndex)];
  };
  const seen = {
    graphs: column(0), backends: column(1), title: document.title,
    sorts: ["Update (s)", "Update (s)", "Status"].map(click),
    marked: table.querySelectorAll("[aria-sort]").length,
    images: [...document.images].map((image) => image.naturalWidth),
    fetched: performance.getEntriesByType("resource").length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  };
  document.body.textContent = JSON.stringify(seen);
});</script>"""


def test_the_terminal_and_the_page_give_the_same_verdicts(cli, tmp_path):
    records = [record(), record(backend="hdt", update=30, query=1, peak=200 * MIB)]
    records.append(record(backend="cf-root", update=11))
    result = cli("report", "--results-dir", folder(tmp_path, records))
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    for claim, verdict in {
        "CF-LCA updates faster than HDT": "holds",
        "CF-LCA uses less memory than HDT": "holds",
        "CF-LCA queries faster than HDT": "does not hold",
        "CF-LCA updates faster than CF-Root": "inconclusive",
        "CF-LCA updates faster than D-Tree": "not measured",
    }.items():
        assert re.search(rf"^{claim} .*  {verdict}\b", result.stdout, re.MULTILINE)
        assert re.search(rf">{claim}<.*>{verdict}</span>", text)
    assert "Some CPU" in text
    assert "allocates every level for every vertex" in text and "docs/" not in text + result.stdout
    assert "The paper ran D-Tree in Python" not in text  # no claim on D-Tree fell short
    assert text.index("is not among the paper&#x27;s 16") < text.index("<table>")
    assert str(tmp_path) not in text


@pytest.mark.skipif(not BROWSER, reason="chromium is not on PATH")
def test_in_a_browser_the_page_stands_alone_sorts_and_shows_names_as_text(tmp_path):
    backends = ["cf-lca", *AWKWARD_NAMES[:3]]
    records = [
        record(SCRIPT_NAME, backend, update=seconds)
        for backend, seconds in zip(backends, (100, 9, 2000, 30), strict=True)
    ]
    records.append(record(SCRIPT_NAME, "hdt", status="timeout"))
    path = tmp_path / "report.html"
    path.write_text(page(group_records(records)) + PROBE, encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *OFFLINE.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}"]
    dump = subprocess.run(
        [*command, "--dump-dom", path.as_uri()], capture_output=True, check=True, timeout=120
    )
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dump.stdout.decode())[1]))

    assert seen["sorts"] == [
        ["ascending", "9.00", "30.0", "100", "2,000", ""],
        ["descending", "2,000", "100", "30.0", "9.00", ""],
        ["ascending", "ok", "ok", "ok", "ok", "timeout"],
    ]
    assert seen["marked"] == 1
    assert set(seen["graphs"]) == {SCRIPT_NAME}
    assert set(AWKWARD_NAMES[:3]) < set(seen["backends"])
    assert seen["title"] == "cfbench report"
    assert len(seen["images"]) == 2 and all(seen["images"])
    assert seen["fetched"] == 0
    assert seen["overflow"] <= 0
