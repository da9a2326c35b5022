"""Opening a stream file, however it is packed, and handing it to its reader."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cfbench import progress
from cfbench.connectivity.operations import DELETE
from cfbench.graphs import signatures
from cfbench.graphs.read import check_is_file, read_graph
from cfbench.graphs.spec import EDGE_LIST_FORMATS, ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import BadFileError, Content, open_content
from cfbench.workloads.events import Events
from cfbench.workloads.readers import zeppelin
from cfbench.workloads.readers.contacts import TimeKeys, read_contacts
from cfbench.workloads.readers.sample import take_sample
from cfbench.workloads.readers.updates import read_updates
from cfbench.workloads.workload import MAGIC


def read_window_file(path: Path, spec: TimeKeys, options: ReadOptions) -> Events | None:
    """The contacts of an edge list, or None for a graph in any other format.

    It is read as a graph first, so that a file means the same, and is refused for the same faults,
    under every workload.
    """
    graph = read_graph(path, **options.options())
    reading, vertices, edges, notes = graph.reading, graph.n, len(graph.edges), graph.notes
    del graph
    if reading is None or reading.format != "edges":
        return None
    for note in notes:
        progress.warn(f"{path}: {note}.")
    with _opened(path, options) as content:
        events = read_contacts(Text(content), reading, spec, options)
    if not edges:
        raise BadFileError(path, "none of its lines joins two vertices; check its columns")
    if (found := events.count_edges()) != edges or events.vertices > vertices:
        raise BadFileError(
            path,
            f"its graph has {vertices:,} vertices and {edges:,} edges, but its columns give "
            f"{events.vertices:,} and {found:,}; give --delimiter and --ids, or save it as CSV",
        )
    return dataclasses.replace(events, vertices=vertices)  # a line of counts may declare more


def read_replay_file(path: Path, insert: int | None, options: ReadOptions) -> Events:
    """The updates and queries of a file."""
    with _opened(path, options) as content:
        events = _read_updates(content, insert, options)
    if not events.is_change().any():
        raise BadFileError(path, "none of its lines inserts an edge; check its columns")
    if not (events.ops == DELETE).any():
        progress.warn(f"{path} deletes no edge; if it lists contacts, a window would delete some.")
    return events


@contextmanager
def _opened(path: Path, options: ReadOptions) -> Iterator[Content]:
    check_is_file(path)
    with (
        progress.bar(f"Reading {path.name}", path.stat().st_size, "B") as bar,
        open_content(path, options.member, lambda at: bar.update(at - bar.n)) as content,
    ):
        yield content
        content.drain()


def _read_updates(content: Content, insert: int | None, options: ReadOptions) -> Events:
    if options.knn is not None or options.format not in (None, *EDGE_LIST_FORMATS):
        flag = "--knn" if options.knn else f"--format {options.format}"
        raise BadFileError(content.label, f"{flag} does not apply to a stream; leave it out")
    if content.peek(len(MAGIC)) == MAGIC:
        cause = "this is a binary workload; write it with cfbench workload --text to replay it"
        raise BadFileError(content.label, cause)
    if zeppelin.matches(content):
        if unused := options.options().keys() - {"member"}:
            flag = "--" + min(unused).replace("_", "-")
            raise BadFileError(content.label, f"{flag} does not apply to a binary stream; drop it")
        return zeppelin.read_zeppelin(content, insert)
    signatures.refuse_known(content)
    return read_updates(take_sample(Text(content), options), insert)
