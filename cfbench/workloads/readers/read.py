"""Opening a stream file, however it is packed, and handing it to its reader."""

from pathlib import Path

from cfbench import progress
from cfbench.graphs.read import check_is_file
from cfbench.graphs.spec import ReadOptions
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import BadFileError, Content, is_web_page, open_content
from cfbench.workloads.events import Events
from cfbench.workloads.readers import zeppelin
from cfbench.workloads.readers.contacts import read_contacts
from cfbench.workloads.readers.sample import take_sample
from cfbench.workloads.readers.updates import read_updates
from cfbench.workloads.spec import Replay, Window
from cfbench.workloads.workload import MAGIC

_TABLE_FORMATS = (None, "edges", "snap", "konect", "csv")


def read_stream(path: Path, spec: Window | Replay, options: ReadOptions) -> Events:
    """The file's events. A bad or unclear file raises CfbenchError, with line and cause."""
    check_is_file(path)
    with (
        progress.bar(f"Reading {path.name}", path.stat().st_size, "B") as bar,
        open_content(path, options.member, lambda at: bar.update(at - bar.n)) as content,
    ):
        events = _read(content, spec, options)
    if not (events.is_edge() if isinstance(spec, Window) else events.is_change()).any():
        raise BadFileError(
            path, "none of its lines inserts an edge; check the file and its columns"
        )
    return events


def _read(content: Content, spec: Window | Replay, options: ReadOptions) -> Events:
    if options.knn is not None or options.format not in _TABLE_FORMATS:
        flag = "--knn" if options.knn else f"--format {options.format}"
        raise BadFileError(content.label, f"{flag} does not apply to a stream; leave it out")
    if content.peek(len(MAGIC)) == MAGIC:
        cause = "this is a binary workload; write it with cfbench workload --text to replay it"
        raise BadFileError(content.label, cause)
    if is_web_page(content.peek(1024)):
        raise BadFileError(content.label, "this is a web page or XML; get the stream's raw file", 1)
    if zeppelin.matches(content):
        if isinstance(spec, Window):
            cause = "this is binary, and no list of contacts; if it holds updates, give replay"
            raise BadFileError(content.label, cause)
        if unused := options.options().keys() - {"member"}:
            flag = "--" + min(unused).replace("_", "-")
            raise BadFileError(content.label, f"{flag} does not apply to a binary stream; drop it")
        return zeppelin.read_zeppelin(content, spec.insert)
    sample = take_sample(Text(content), options)
    if isinstance(spec, Window):
        return read_contacts(sample, spec)
    return read_updates(sample, spec.insert)
