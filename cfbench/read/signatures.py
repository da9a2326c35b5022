"""Files that are recognised but not read, each with the way to convert it."""

import re

from cfbench.read.open import BadFileError, Content, is_web_page

REPLAY = "replay it with 'cfbench run --workload replay --graph FILE'"
_UNPACK = "unpack it first"
_EXPORT = "export its edges as CSV"
_BLANK = rb"(\xef\xbb\xbf)?\s*"
_KNOWN = (  # the start of the file, what it is, and what to do
    (rb"\xe2\x9b\xbe gt", "a graph-tool file", "save it there with g.save('g.graphml')"),
    (rb"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel or other Office file", "save it as CSV"),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18", "packed with LZ4", "unpack it with 'lz4 -d'"),
    (rb"\x1f\x9d", "packed with compress", "unpack it with 'gzip -d'"),
    (rb"\x5d\0\0.\0(\xff{8}|.{5}\0{3})\0", "packed with LZMA", "unpack it with 'xz -d'"),
    (rb"LZIP\x01", "packed with lzip", "unpack it with 'lzip -d'"),
    (
        rb"\x80([\x02\x03][c\]}(]|[\x04\x05]\x95)|\(lp\d+\n|\(dp\d+\n|ccopy_reg\n",
        "a Python pickle, which is never opened since it can run code",
        "load it yourself and save the edges with numpy.save",
    ),
    (rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", "save the edges with write.csv"),
    (rb"SQLite format 3\0", "an SQLite database", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"%PDF-\d", "a PDF document", "get the graph's raw file"),
    (rb"\x89PNG\r|\xff\xd8\xff|GIF8[79]a", "a picture", "get the graph's raw file"),
    (rb"CFGRAPH\n", "a graph in cfbench's own store", "give the file that it was converted from"),
    (rb"CFBWORK\n", "a binary workload", "write it with cfbench workload --text to replay it"),
    (rb"version https://git-lfs", "a Git LFS pointer", "get the file with 'git lfs pull'"),
    (rb">>(graph6|sparse6|digraph6)<<", "in nauty's graph6 family", "convert it with 'listg -e'"),
    (_BLANK + rb"LEDA\.GRAPH", "a LEDA graph", "convert it with networkx.read_leda"),
    (_BLANK + rb"(?i:dl[\s,]+n\w?\s*=)", "a UCINET DL file", "export it there as a Pajek file"),
    (_BLANK + rb"(?i:nodedef>)", "a GDF file", "export it from Gephi as GraphML"),
    (
        rb"t (# )?\d+[ \d]*\r?\nv 0 \S+[ \d]*\r?\nv 1 ",
        "a labelled graph with 'v' and 'e' lines",
        "if it holds one graph, keep only its 'e' lines, and give --columns 2,3",
    ),
    (
        _BLANK + rb"(?i:33D32945 STP|SECTION (Graph|Comment)\s)",
        "a Steiner tree instance (STP)",
        "keep only its 'E' lines, and give --columns 2,3",
    ),
    (_BLANK + rb"\(tlp ", "a Tulip file", "export it there as GML"),
    (
        _BLANK
        + rb"(?>(//|#)[^\n]*\n\s*|/\*.*?\*/\s*)*(strict\s+)?(di)?graph(\s+(\"[^\"]*\"|\w+))?\s*\{",
        "a Graphviz DOT file",
        "convert it with 'gv2gml'",
    ),
    (_BLANK + rb"(\[\s*)?\{\s*[\"'][^\n\"']*[\"']\s*:|\s*\[\s*\[", "JSON", _EXPORT),
)
_KNOWN_ENDINGS = (  # of formats that have no signature, and would pass for tables
    ((".lgl",), "an LGL file", "read it with igraph's Read_Lgl and save it as GraphML"),
    ((".tgf",), "in Trivial Graph Format", "keep only the edges, which follow the line '#'"),
    ((".g6", ".s6", ".d6"), "in nauty's graph6 family", "convert it with 'listg -e'"),
)
_ZEPPELIN_FIELDS = ((0, 4), (4, 12), (13, 17))


def refuse_known(content: Content) -> None:
    head = content.peek(1024)
    if is_web_page(head):
        raise BadFileError(content.label, "this is a web page or XML; get the graph's raw file", 1)
    for signature, what, advice in _KNOWN:
        if re.match(signature, head, re.DOTALL):
            raise BadFileError(content.label, f"this is {what}; {advice}")
    for endings, what, advice in _KNOWN_ENDINGS:
        if content.name.endswith(endings):
            cause = f"by its ending, this is {what}; {advice}"
            raise BadFileError(content.label, f"{cause}, or give --format edges if it is a table")
    if len(head) > 20 and is_zeppelin(head):
        cause = "this is a GraphZeppelin stream of updates, and no graph"
        raise BadFileError(content.label, f"{cause}; {REPLAY}")


def is_zeppelin(head: bytes) -> bool:
    """It has no signature, but its counts are followed by an operation and a vertex in range."""
    vertices, count, first = (int.from_bytes(head[a:b], "little") for a, b in _ZEPPELIN_FIELDS)
    # A binary workload, and text in UTF-32.
    is_other = head[:4] in (b"CFBW", b"\xff\xfe\0\0", b"\0\0\xfe\xff")
    return (
        len(head) >= 12
        and count < 2**40
        and head[12:13] < b"\3"
        and first < vertices
        and not is_other
    )
