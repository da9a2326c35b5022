"""A stream of updates whose sample holds only insertions, and so passes for a list of edges."""

import itertools
import re

from cfbench.graphs.edges import EdgeList
from cfbench.graphs.formats.layout import Plan
from cfbench.graphs.formats.shapes import DELETIONS
from cfbench.graphs.formats.table import is_data, split_row
from cfbench.graphs.signatures import REPLAY
from cfbench.graphs.text import Block, Text, decode

_ENOUGH = 1000  # deletions to judge by, as each costs a line split in Python
_INNER = r'[^\s,;|"]'  # a character within a field


class LateDeletions:
    """Watches a column that says `+1` or `add` in all the first rows, while the text is read."""

    def __init__(self, text: Text, plan: Plan) -> None:
        self._text, self._plan = text, plan
        self._count = self._line = self._column = 0
        self._words: set[str] = set()
        width = min((len(row.fields) for row in plan.rows), default=0)
        for c in sorted(set(range(min(width, 5))) - {plan.layout.first, plan.layout.second}):
            word, *others = {row.fields[c].lower() for row in plan.rows}
            if word in DELETIONS and not others and not text.is_all_sampled:
                self._column, self._words = c, DELETIONS[word]
                text.rewrite(self._watch)
                break

    def _watch(self, block: Block) -> bytes:
        data = block.data
        if self._words == {"-1"} and b"-" not in data:  # which is quick, and true of most lists
            return data
        if self._count >= _ENOUGH:
            return data
        fields = "|".join(f"{word}(?<!{_INNER}{word})(?!{_INNER})" for word in self._words)
        for found in itertools.islice(re.finditer(f"(?i)({fields}).*".encode(), data), _ENOUGH):
            start = data.rfind(b"\n", 0, found.start()) + 1
            line = decode(data[start : found.end()])
            field = "".join(split_row(line, self._plan.delimiter)[self._column :][:1])
            if field.lower() in self._words and is_data(line):
                self._line = self._line or block.line_at(start)
                self._count += 1
        return data

    def check(self, graph: EdgeList) -> None:
        """Each deletion repeats an edge, as a sign seldom does. The rules judged the sample."""
        repeats = graph.dropped["repeats"] + graph.dropped["self_loops"]
        if 0 < self._count <= repeats and self._line > len(self._text.sample):
            layout = self._plan.layout
            raise self._text.error(
                f"column {self._column + 1} seems to delete an edge here; if this is a stream of "
                f"updates, {REPLAY}; if each line is an edge, give "
                f"--columns {layout.first + 1},{layout.second + 1}",
                self._line,
            )
