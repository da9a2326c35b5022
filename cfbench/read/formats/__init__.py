"""The table of formats. It imports no reader, so that `--help` is quick.

A format's module has `read(file)`, and `matches(file)` unless a signature is enough.
"""

from typing import NamedTuple

_TABLE = ("delimiter", "skip_lines", "columns", "drop_missing")
_ARRAYS = ("columns", "knn", "drop_missing")


class FileFormat(NamedTuple):
    names: str  # its values of --format
    endings: str  # that are left out of a graph's name
    module: str
    options: tuple[str, ...] = ()  # that apply to it, beside --ids and --member
    signature: bytes | None = None  # a pattern for the start of the file
    reader: str = "read"
    is_text: bool = True


def _arrays(names: str, endings: str, signature: bytes, reader: str) -> FileFormat:
    return FileFormat(names, endings, "containers", _ARRAYS, signature, reader, is_text=False)


EDGE_TABLE = FileFormat(
    "edges snap konect csv", "txt csv tsv tab dat data el wel edges edgelist seq", "table", _TABLE
)
# The first that matches wins. These say what they are.
SIGNED_FORMATS = (
    _arrays("npy", "npy", rb"\x93NUMPY", "read_npy"),
    _arrays("npz", "npz", rb"PK\x03\x04", "read_npz"),
    _arrays("mat", "mat", rb"MATLAB.{118}(\0.IM|.\0MI)", "read_mat"),
    _arrays("hdf5", "h5 hdf5", rb"\x89HDF\r\n\x1a\n", "read_hdf5"),
    _arrays("parquet", "parquet", rb"PAR1[\0-\x08\x15-\x19]", "read_parquet"),
    _arrays("arrow", "arrow arrows feather", rb"ARROW1\0|\xff{4}..\0\0.\0\0\0", "read_arrow"),
    FileFormat("bin", "bin", "csr", is_text=False),
    FileFormat("fvecs bvecs", "fvecs bvecs", "vectors", ("columns", "knn"), is_text=False),
    FileFormat("graphml gexf", "graphml gexf xml", "xml_graph", is_text=False),
    FileFormat("mtx", "mtx", "matrix_market"),
    FileFormat("dimacs pace", "gr col clq dimacs", "dimacs"),
    FileFormat("adjacency", "adj", "adjacency_graph"),
    FileFormat("pajek", "net paj", "pajek"),
    FileFormat("gml", "gml", "gml"),
)
# These must be detected from their rows.
FORMATS = (
    *SIGNED_FORMATS,
    FileFormat("sif", "sif", "sif"),
    FileFormat("metis", "graph metis", "metis"),
    FileFormat("", "", "points", (*_TABLE, "knn")),
    FileFormat("", "", "multiline", ("delimiter", "skip_lines")),
    FileFormat("matrix", "", "matrix", ("delimiter", "skip_lines")),
    FileFormat("edge-rows", "", "edge_rows", ("delimiter", "skip_lines", "drop_missing")),
    FileFormat("adjlist", "adjlist", "adjacency_list", ("delimiter", "skip_lines", "drop_missing")),
    EDGE_TABLE,
)
NAMES = tuple(name for format in FORMATS for name in format.names.split())
ENDINGS = tuple(ending for format in FORMATS for ending in format.endings.split())
EDGE_TABLE_NAMES = tuple(EDGE_TABLE.names.split())
# These say how a table is laid out, whether it is text or an array in a binary file.
LAYOUTS = (*EDGE_TABLE_NAMES, "adjlist", "matrix", "edge-rows")
