"""The manual's examples run, its reference is current, and its links lead somewhere."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Blocks fenced as `py` need what a test cannot have, such as Slurm."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for example in examples(page):
        assert "assert " in example
        exec(compile(example, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def commands(page):
    """Each command of the `console` blocks, with what it is said to print."""
    blocks = re.findall(
        r"^```console\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )
    steps = [step for block in blocks for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]]
    return [step.replace("\\\n", "").split("\n", 1) for step in steps]


def words(text):
    """Numbers and the marks beside them differ from run to run."""
    return re.findall(r"\b[A-Za-z][a-z_]+\b", text)


@pytest.mark.skipif(sys.platform == "win32", reason="the commands are for a POSIX shell")
@pytest.mark.parametrize(
    "page", [p for p in ROOT.glob("docs/guides/*.md") if commands(p)], ids=name
)
def test_a_guides_commands_print_what_it_says(page, tmp_path):
    """`cat` of a file that does not exist yet makes that file."""
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path, "CFBENCH_JIT": "auto"}}
    for command, shown in commands(page):
        if (cat := re.fullmatch(r"cat (\S+)", command)) and not (tmp_path / cat[1]).exists():
            (tmp_path / cat[1]).write_text(shown, encoding="utf-8")
            continue
        result = subprocess.run(command, shell=True, capture_output=True, text=True, **options)
        printed = result.stdout + result.stderr
        is_meant_to_fail = "Error" in shown or command.startswith("cfbench check")
        assert result.returncode in (0, is_meant_to_fail), f"{command}\n{printed}"
        assert set(words(shown)) <= set(words(printed)), f"{command}\n{printed}"


def test_the_reference_of_commands_is_what_the_code_gives():
    written = runpy.run_path(str(ROOT / "scripts/write_reference.py"))["reference"]()
    page = ROOT / "docs/reference/commands.md"
    assert page.read_text("utf-8") == written, "run scripts/write_reference.py"
