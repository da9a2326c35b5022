"""The values that changes have overwritten, so that a trial or an unfinished call can be undone."""

from cfbench.jit.compiled import Compiled
from cfbench.jit.memory import I32, I64, U8, Array, Struct, packed

# Kinds of entry, and what their a, b and value are.
START = 0  # of what can be undone: -, -, the next component id
PAIR = 1  # the two vertices, and their number of edges
LEADER = 2  # a vertex, and the size and id of the component that it led
UNDONE = 3  # was a PAIR


@packed
class JournalEntry(Struct):
    value: I64
    a: I32
    b: I32
    kind: U8


class Journal(Compiled):
    """It records only while it is open, which is while it holds a START."""

    entries: Array[JournalEntry]
    length: int

    def __init__(self, room: int) -> None:
        self.entries = Array(JournalEntry, room)

    def with_room(self, room: int) -> "Journal":
        """A copy that has room for so many more entries, and for as many again. In Python."""
        copy = Journal(2 * (self.length + room))
        copy.entries.view()[: self.length] = self.entries.view()[: self.length]
        copy.length = self.length
        return copy

    def room(self) -> int:
        return len(self.entries) - self.length

    def write(self, kind: int, a: int, b: int, value: int) -> None:
        """Needs room."""
        if self.length or kind == START:
            entry = self.entries[self.length]
            entry.kind, entry.a, entry.b, entry.value = kind, a, b, value
            self.length += 1
