"""DIMACS (`p sp`, `p edge`) and PACE (`p tw`): a problem line, then an edge a line."""

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.declared import (
    Declaration,
    counts,
    read_declared_edges,
    significant_lines,
)
from cfbench.graphs.scan import Layout
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text

_TAGGED_KINDS = ("sp", "edge", "edges", "col", "max", "min")
_PACE_KINDS = ("tw", "td", "tdp", "tww", "cep", "ds")
_COLOURING_KINDS = ("edge", "edges", "col")
_PACE = Layout(comments=tuple(b"ccccc"))  # as many as any layout has, so that one kernel serves
# A vertex's weight is on an `n` line, its place on `d` and `v` lines, and parameters on `x` lines.
_TAGGED = Layout(first=1, second=2, comments=tuple(b"cndvx"), tags=(ord("a"), ord("e")))


def matches(text: Text) -> bool:
    _, words = next(significant_lines(text, "c#%"), (0, []))
    return len(words) > 2 and words[0] == "p" and words[1] in _TAGGED_KINDS + _PACE_KINDS


def read(text: Text, options: ReadOptions) -> EdgeList:
    line, words = next(significant_lines(text, "c#%"), (1, []))
    size = counts(words[2:4])
    if words[:1] != ["p"] or not size or len(size) < 2:
        raise text.error("expected a problem line such as 'p sp VERTICES EDGES'", line)
    is_pace = options.format == "pace" or words[1] in _PACE_KINDS
    format = "pace" if is_pace else "dimacs"
    header = Declaration(format, line, size[0], size[1], words[1] in _COLOURING_KINDS)
    return read_declared_edges(text, header, _PACE if is_pace else _TAGGED)
