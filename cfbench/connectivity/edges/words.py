"""What the words of the edge sets mean: entries, homes, and the sizes of tables."""

from cfbench.connectivity.edges.arena import BUCKET
from cfbench.jit.bits import bit_length
from cfbench.jit.kernel import helper

# An entry is neighbour << 6 | level << 1 | tree. Words of level 0 are not entries.
TAG_BITS = 6
LEVEL_MASK = 31 << 1
EMPTY = 0
TOMBSTONE = 1
ALL = -1
NARROW_VERTICES = 1 << (32 - TAG_BITS)  # more vertices need 64-bit words

# A home holds entries, or these four words about a table.
HOME = 4
SPILLED = 1  # the low bits of word 0, above which is the number of buckets
FIRST = 1  # the table's first bucket
COUNT = 2  # entries
SPARE = 3  # the low bits count the entries that may come before a rebuild; the others are a salt

_GROUP_BITS = 3
GROUP = 1 << _GROUP_BITS  # buckets per leaf of a summary; a table of one group has no summary
FILL = 14  # entries per bucket at which a table is rebuilt
SPARSE = 2  # entries per bucket at which it shrinks
# A table of more buckets counts every entry that comes as one that stays, so it is rebuilt before
# it has seen more than FILL a bucket. Otherwise a caller who deletes the first half of its entries
# and inserts as many would overfill the second half, and probes there would take linear time.
SHORT = 32


@helper
def neighbour_of(entry: int) -> int:
    return entry >> TAG_BITS


@helper
def level_of(entry: int) -> int:
    """0 for a word that is no entry."""
    return (entry & LEVEL_MASK) >> 1


@helper
def is_tree(entry: int) -> bool:
    return entry & 1 != 0


@helper
def make_entry(neighbour: int, level: int, tree: bool) -> int:
    return neighbour << TAG_BITS | level << 1 | tree


@helper
def spare_mask(buckets: int) -> int:
    """The bits of the word SPARE that hold its count."""
    return (BUCKET << bit_length(buckets)) - 1


@helper
def group_of(bucket: int) -> int:
    """A shift, since a compiled // takes extra steps to round negative numbers."""
    return bucket >> _GROUP_BITS


@helper
def groups_of(buckets: int) -> int:
    return group_of(buckets + GROUP - 1)


@helper
def footprint_of(buckets: int) -> int:
    """The buckets that a table takes with its summary."""
    return (
        buckets if buckets <= GROUP else buckets + (2 * groups_of(buckets) + BUCKET - 1) // BUCKET
    )
