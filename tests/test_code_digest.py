"""Only what code does counts in its digest."""

from pathlib import Path

import pytest

import cfbench
from cfbench.code_digest import code_digest, covered_files, files_digest

SOURCE = '''"""A module."""
from cfbench.connectivity.check import require

def clip(x):
    """At most 3."""
    if x > 3:
        x = 3
    return x

def check():
    require(clip(4) == 3)
'''


def is_same(folder, old, new):
    assert old in SOURCE
    (folder / "a.py").write_text(SOURCE)
    (folder / "b.py").write_text(SOURCE.replace(old, new))
    return files_digest([folder / "a.py"]) == files_digest([folder / "b.py"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x = 3", "x = 3  # a comment"),
        ("At most", "No more than"),
        ('"""A module."""', ""),
        ("x > 3", "(x>3\n)"),
        ("clip(4)", "clip(5)"),
        ("import require", "import group, require"),
    ],
)
def test_comments_docstrings_layout_and_checkers_do_not_count(tmp_path, old, new):
    assert is_same(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("x > 3", "x >= 3"),
        ("x = 3", "x = 3.0"),
        ("    return", "        return"),
        ("clip(x", "f(x"),
    ],
)
def test_all_else_counts(tmp_path, old, new):
    assert not is_same(tmp_path, old, new)


def test_it_covers_what_a_module_imports_and_no_more():
    files = covered_files([Path(cfbench.__file__).parent / "connectivity/forest/cf.py"])
    names = {path.stem for path in files}
    assert {"edge_sets", "arena", "local_trees", "bits", "lowering"} <= names
    assert not {"hdt", "check"} & names


def test_a_module_may_be_left_out_but_not_mistyped():
    assert code_digest("cfbench.units") != code_digest("cfbench.units", without=["cfbench.errors"])
    with pytest.raises(ModuleNotFoundError):
        code_digest("cfbench.unit")
