"""Reading any graph file into memory. A format is a module and a line in one of two tables."""

import re
import stat
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from cfbench import config, progress
from cfbench.errors import CfbenchError
from cfbench.graphs import signatures
from cfbench.graphs.edges import MAX_VERTICES, EdgeList
from cfbench.graphs.formats import (
    adjacency_list,
    containers,
    csr,
    dense_matrix,
    dimacs,
    edge_list,
    gml,
    matrix_market,
    metis,
    multiline,
    pajek,
    points,
    sides,
    sif,
    xml_graph,
)
from cfbench.graphs.formats.layout import make_plan
from cfbench.graphs.scan import RespelledError
from cfbench.graphs.spec import EDGE_LIST_FORMATS, ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import BadFileError, Content, open_content, unreadable

Input = TypeVar("Input", Content, Text)

_TABLE_OPTIONS = frozenset(("delimiter", "skip_lines", "columns", "knn"))
_ARRAY_OPTIONS = frozenset(("columns", "knn"))
# What --format may call a table. Of an array in a binary file it then gives the layout.
_TABLE_FORMATS = (*EDGE_LIST_FORMATS, "adjlist", "matrix", "edge-rows")


class _Format(NamedTuple, Generic[Input]):
    names: tuple[str, ...]
    matches: Callable[[Input], bool]
    read: Callable[[Input, ReadOptions], EdgeList]
    options: frozenset[str] = frozenset()  # those of _TABLE_OPTIONS that apply


def _starts(signature: bytes) -> Callable[[Content], bool]:
    return lambda content: re.match(signature, content.peek(1024), re.DOTALL) is not None


# In each table, the first that matches wins.
_BINARY_FORMATS: tuple[_Format[Content], ...] = (
    _Format(("npy",), _starts(rb"\x93NUMPY"), containers.read_npy, _ARRAY_OPTIONS),
    _Format(("npz",), _starts(rb"PK\x03\x04"), containers.read_npz, _ARRAY_OPTIONS),
    _Format(("mat",), _starts(rb"MATLAB.{118}(\0.IM|.\0MI)"), containers.read_mat, _ARRAY_OPTIONS),
    _Format(("hdf5",), _starts(containers.HDF5_SIGNATURE), containers.read_hdf5, _ARRAY_OPTIONS),
    _Format(
        ("parquet",), _starts(rb"PAR1[\0-\x08\x15-\x19]"), containers.read_parquet, _ARRAY_OPTIONS
    ),
    _Format(("arrow",), _starts(rb"ARROW1\0"), containers.read_arrow, _ARRAY_OPTIONS),
    _Format(("bin",), csr.matches_binary, csr.read_binary),
    _Format(
        ("fvecs", "bvecs"), containers.matches_vectors, containers.read_vectors, _ARRAY_OPTIONS
    ),
    _Format(("graphml",), partial(xml_graph.root_is, "graphml"), xml_graph.read),
    _Format(("gexf",), partial(xml_graph.root_is, "gexf"), xml_graph.read),
)
_TEXT_FORMATS: tuple[_Format[Text], ...] = (
    _Format(("mtx",), matrix_market.matches, matrix_market.read),
    _Format(("dimacs", "pace"), dimacs.matches, dimacs.read),
    _Format(("adjacency",), csr.matches_text, csr.read_text),
    _Format(("pajek",), pajek.matches, pajek.read),
    _Format(("gml",), gml.matches, gml.read),
    _Format(("sif",), sif.matches, sif.read),
    _Format(("metis",), metis.matches, metis.read),
)
_UNSIGNED = ("sif", "metis")  # they have no signature, so an option for tables rules them out
_TABLE_READERS = {
    "adjlist": adjacency_list.read_lists,
    "edge-rows": adjacency_list.read_edge_rows,
    "matrix": dense_matrix.read,
}


def read_graph(path: str | Path, **options: Any) -> EdgeList:
    """The graph in a file of any supported format and packing. Nothing is stored.

    The options are the fields of ReadOptions. `labels()` of the result gives each vertex's id or
    name in the file, and `reading` says how the file was read. Raises CfbenchError, with file, line
    and cause, if the file is broken or can be read in two ways.
    """
    settings = config.from_table(ReadOptions, options, "read_graph")
    path = Path(path)
    check_is_file(path)
    try:
        graph = _read_file(path, settings, is_respelled=False)
    except RespelledError:
        graph = _read_file(path, settings, is_respelled=True)
    if not 0 < graph.n <= MAX_VERTICES:
        raise BadFileError(path, f"it has {graph.n:,} vertices, not 1 to {MAX_VERTICES:,}")
    return graph


def is_binary(content: Content, options: ReadOptions) -> bool:
    """Whether the format is one that is not read line by line."""
    return _binary_format(content, options) is not None


def check_is_file(path: Path) -> None:
    try:
        is_file = stat.S_ISREG(path.stat().st_mode)
    except OSError as error:
        raise unreadable(path, error) from error
    if not is_file:
        raise CfbenchError(f"{path} is a folder, pipe or device; give the path of a graph file.")


def _read_file(path: Path, options: ReadOptions, is_respelled: bool) -> EdgeList:
    with (
        progress.bar(f"Reading {path.name}", path.stat().st_size, "B") as bar,
        open_content(path, options.member, lambda at: bar.update(at - bar.n)) as content,
    ):
        graph = _read(content, options, is_respelled)
        content.drain()
    is_apart = graph.reading is not None and graph.reading.remark.endswith(sides.KEPT_APART)
    if options.ids == "bipartite" and not is_apart:
        raise BadFileError(path, "--ids bipartite applies only to edge lists; leave it out")
    return graph


def _read(content: Content, options: ReadOptions, is_respelled: bool) -> EdgeList:
    if binary := _binary_format(content, options):
        _refuse_other_options(content, binary, options)
        return binary.read(content, options)
    if options.format is None:
        signatures.refuse_known(content)
    text = Text(content)
    if multiline.matches(text, options):
        return multiline.read(text, options)
    if found := _text_format(text, options):
        _refuse_other_options(content, found, options)
        return found.read(text, options)
    if options.knn is not None:
        return points.read(text, options)
    plan = make_plan(text, options)
    if plan.format == "edges":
        return edge_list.read(text, plan, options, is_respelled)
    return _TABLE_READERS[plan.format](text, plan, options)


def _binary_format(content: Content, options: ReadOptions) -> _Format[Content] | None:
    if options.format is None:
        return next((f for f in _BINARY_FORMATS if f.matches(content)), None)
    if options.format in _TABLE_FORMATS:
        return next((f for f in _BINARY_FORMATS if f.options and f.matches(content)), None)
    return next((f for f in _BINARY_FORMATS if options.format in f.names), None)


def _text_format(text: Text, options: ReadOptions) -> _Format[Text] | None:
    """None is a table."""
    if options.format is not None:
        return next((f for f in _TEXT_FORMATS if options.format in f.names), None)
    is_table = options.options().keys() & _TABLE_OPTIONS or text.name.endswith(".adjlist")
    formats = (f for f in _TEXT_FORMATS if not (is_table and f.names[0] in _UNSIGNED))
    return next((f for f in formats if f.matches(text)), None)


def _refuse_other_options(content: Content, format: _Format[Any], options: ReadOptions) -> None:
    for option in sorted(options.options().keys() & _TABLE_OPTIONS - format.options):
        cause = f"--{option.replace('_', '-')} does not apply to the {format.names[0]} format"
        raise BadFileError(content.label, f"{cause}; leave it out")
