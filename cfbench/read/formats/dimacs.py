"""DIMACS (`p sp`, `p edge`) and PACE (`p tw`): a problem line, then an edge a line."""

from cfbench.read.edges import EdgeList
from cfbench.read.file import InputFile
from cfbench.read.formats.declared import (
    Declaration,
    counts,
    read_declared_edges,
    significant_lines,
)

_TAGGED_KINDS = ("sp", "edge", "edges", "col", "max", "min")
_PACE_KINDS = ("tw", "td", "tdp", "tww", "cep", "ds")
_COLOURING_KINDS = ("edge", "edges", "col")


def matches(file: InputFile) -> bool:
    _, words = next(significant_lines(file, "c#%"), (0, []))
    return len(words) > 2 and words[0] == "p" and words[1] in _TAGGED_KINDS + _PACE_KINDS


def read(file: InputFile) -> EdgeList:
    line, words = next(significant_lines(file, "c#%"), (1, []))
    size = counts(words[2:4])
    if words[:1] != ["p"] or not size or len(size) < 2:
        raise file.error("expected a problem line such as 'p sp VERTICES EDGES'", line)
    is_pace = file.options.format == "pace" or words[1] in _PACE_KINDS
    header = Declaration("pace", line, size[0], size[1], comments="c")
    if not is_pace:
        # `n` lines hold weights of vertices, `d` and `v` lines places, and `x` lines parameters.
        is_colouring = words[1] in _COLOURING_KINDS
        header = Declaration("dimacs", line, size[0], size[1], "cndvx", "ae", is_colouring)
    return read_declared_edges(file, header)
