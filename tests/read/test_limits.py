"""Files that would take too long or too much, and the table of formats."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from read.writers import zipped

from cfbench.errors import CfbenchError
from cfbench.read import formats
from cfbench.read.formats import gml, xml_graph
from cfbench.read.formats.elements import MAX_DEPTH

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "your-data.md"


def graphml(depth):
    inner = "<a>" * (depth - 2) + "</a>" * (depth - 2)
    return f'<graphml><graph><node id="a"/>{inner}</graph></graphml>'


def nested_gml(depth):
    return "graph [ node [ id 1 ] " + "a [ " * (depth - 1) + "] " * depth


@pytest.mark.parametrize("write", [graphml, nested_gml])
def test_nesting_has_a_limit(read, write):
    assert read(write(MAX_DEPTH)).n == 1
    for depth in (MAX_DEPTH + 1, 40_000):
        with pytest.raises(CfbenchError, match="nested more than 1,000 deep"):
            read(write(depth))


@pytest.mark.parametrize(
    ("module", "start"), [(xml_graph, "<graphml><!-- "), (gml, 'graph [ label "')]
)
def test_a_token_has_a_limit(read, monkeypatch, module, start):
    monkeypatch.setattr(module, "MAX_TOKEN_BYTES", 1000)
    with pytest.raises(CfbenchError, match="string, tag or comment is longer"):
        read(start + "words\n" * 1000)


@pytest.mark.parametrize("piece", ["<!--", "<?", "/**/", "a 1 ", "(", "[,", " {", "1", "\t"])
def test_a_repeated_opening_is_refused(read, piece):
    """A pattern that backtracks on these would stall the run."""
    with pytest.raises(CfbenchError):
        read(piece * 20_000 + "\n" + piece + '\n"')


def test_an_array_that_is_cut_short_is_not_allocated(read):
    header = {"descr": "<i8", "fortran_order": False, "shape": (10**14, 2)}
    np.lib.format.write_array_header_1_0(file := io.BytesIO(), header)
    for data in (file.getvalue() + bytes(32), zipped({"edges.npy": file.getvalue() + bytes(32)})):
        with pytest.raises(CfbenchError, match="cut short after 32 of"):
            read(data)


def test_the_guide_lists_every_format():
    section = GUIDE.read_text().partition("| `--format` |")[2].partition("\n\n")[0]
    listed = re.findall(r"`(.+?)`", "".join(re.findall(r"(?m)^\|[^|]*", section)))
    assert sorted(listed) == sorted(formats.NAMES)
