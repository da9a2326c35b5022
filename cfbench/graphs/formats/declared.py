"""What the formats with a header share: holding a file to the counts that it declares."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from cfbench.graphs.edges import MAX_EDGES, MAX_VERTICES, EdgeList, Pairs
from cfbench.graphs.reading import Reading, spelled
from cfbench.graphs.scan import Layout, scan_pairs
from cfbench.graphs.text import Text
from cfbench.graphs.unpack import BadFileError


def significant_lines(text: Text, comments: str = "#%") -> Iterator[tuple[int, list[str]]]:
    """The numbers and words of the sampled lines that are neither blank nor comments."""
    for number, line in enumerate(text.sample, 1):
        if (words := line.split()) and words[0][0] not in comments:
            yield number, words


def counts(words: list[str]) -> list[int] | None:
    """The words as counts, if all are."""
    is_counts = all(re.fullmatch(r"[0-9]{1,1000}", word) for word in words)
    return [int(word) for word in words] if is_counts else None


def check_size(label: str, line: int | None, n: int, m: int) -> None:
    """Refuse an absurd header. No reader allocates by a header, so a lesser lie costs nothing."""
    for count, limit, what in ((n, MAX_VERTICES, "vertices"), (m, MAX_EDGES, "edges")):
        if count > limit:
            cause = f"the header claims {count:,} {what}, and the limit is {limit:,}"
            raise BadFileError(label, cause, line)
    if n == 0:
        raise BadFileError(label, "the header declares no vertices", line)


class Declaration(NamedTuple):
    """A header that promises m lines of edges on the ids 1 to n."""

    format: str
    line: int
    n: int
    m: int
    may_be_doubled: bool = False  # whether m may count each edge at both its ends


def read_declared_edges(text: Text, header: Declaration, layout: Layout) -> EdgeList:
    check_size(text.label, header.line, header.n, header.m)
    pairs = Pairs()
    for _, ids in scan_pairs(text, header.line, layout._replace(low=1, high=header.n)):
        pairs.add(ids)
    listed, reading = pairs.count, _reading(text, header, layout, pairs)
    found = f"line {header.line} promises {header.m:,} edges, but the file holds {listed:,}"
    graph = pairs.on_range(header.n, first_id=1)
    graph.reading = reading
    if header.may_be_doubled and 2 * listed == header.m > 0 and not graph.dropped["repeats"]:
        graph.notes.append(f"{found}; it was taken to count each edge twice, as some files do")
    elif listed < header.m:
        raise text.error(f"{found}; get a complete copy", text.last_line)
    elif listed > header.m:
        graph.notes.append(f"{found}; all were read")
    return graph


def _reading(text: Text, header: Declaration, layout: Layout, pairs: Pairs) -> Reading:
    columns = [layout.first + 1, layout.second + 1]
    for line, words in significant_lines(text, "#%" + "".join(map(chr, layout.comments))):
        if line > header.line:
            edge = words[layout.first : layout.second + 1]
            return Reading(header.format, columns, [], line - 1, edge)
    return Reading(header.format, columns, [], header.line, spelled(pairs.first()))
