"""Brackets and colons that would be taken for parts of ids, and how to read past them."""

import itertools
import re

from cfbench.read.file import InputFile
from cfbench.read.sample import is_most
from cfbench.read.scan import is_comment

_LINES = 200
_TUPLE = r'\((?:[^()"\n]|\([^()"\n]*\))*\)|\[[^\[\]"\n]*\]'
_ONE_TUPLE = re.compile(
    rf"(?m)^[ \t]*(?=(?:{_TUPLE}),?[ \t]*$).([^,\n]*+,.*)[)\]],?[ \t]*$".encode()
)
_TUPLES = re.compile(rf"(?m)(?:^|(?<=[ \t,;|]))(?:{_TUPLE})(?=[ \t,;|]|$)".encode())
_LIST = re.compile(
    r"\s*([^\s:,]+)(:(?:\s+|$|(?=[\[{]))|\s*(?:[\t;|]|->)\s*| +)([\[{]?)([^\t;|:()]*)"
)
_LIST_MARKS = re.compile(rb"(?m)^[ \t]*([^\s:,#%]+)(?::|[ \t]*->|[ \t]*[\t;|]| )[ \t]*(.*)$")
_RATING = re.compile(r"\d+::\d+(::|\s*$)")


def without_attributes(line: str) -> str:
    """networkx writes them after an edge, as {'weight': 2}."""
    found = re.search(r"\S\s\{", line) if "}" in line[-3:] else None
    return line[: found.start() + 1] if found else line


def split_double_colons(file: InputFile) -> bool:
    """Rewrite MovieLens's `user::film::rating::time` with tabs. True if the text is such."""
    is_ratings = is_most(map(_RATING.match, _first_lines(file)))
    if is_ratings:
        file.rewrite(lambda data: data.replace(b"::", b"\t"))
    return is_ratings


def simplify(file: InputFile) -> bool:
    """Rewrite the text as a plain table if it needs that. True if it held lists of neighbours."""
    lines = _first_lines(file)
    if set(":,([{").isdisjoint("".join(lines)):
        return False
    if _holds_lists(lines):
        gap = b"\t" if any("," in line for line in lines) else b" "
        file.rewrite(lambda data: _without_list_marks(data, gap))
        return True
    if is_most(_ONE_TUPLE.fullmatch(line.encode(errors="replace")) for line in lines):
        file.rewrite(lambda data: _ONE_TUPLE.sub(rb"\1", data))  # (0, 1) is an edge
        lines = _first_lines(file)
    if is_most(map(_starts_with_tuple, lines)):  # (0, 1) is a name
        file.rewrite(lambda data: _TUPLES.sub(rb'"\g<0>"', data))
    return False


def _first_lines(file: InputFile) -> list[str]:
    lines = itertools.islice(file.sample, min(file.options.skip_lines or 0, len(file.sample)), None)
    data = (line[:1000] for line in lines if line.strip() and not is_comment(line))
    return list(itertools.islice(data, _LINES))


def _starts_with_tuple(line: str) -> bool:
    found = _TUPLES.match(line.strip().encode(errors="replace"))
    return found is not None and b"," in found[0]


def _holds_lists(lines: list[str]) -> bool:
    """As in `1: 2 3`, `1 [2, 3]`, `1 -> 2,3` or `1<tab>2,3`."""
    found = [match for line in lines if (match := _LIST.fullmatch(line))]
    lone = sum(len(line.split()) == 1 and not _LIST.fullmatch(line) for line in lines)
    if not found or len(found) + lone < len(lines) or lines[0].lstrip()[0] in '(["':
        return False
    if all(match[2].startswith(":") or match[3] for match in found):
        return True
    heads = {match[1] for match in found}
    lists = [match[4].replace(" ", "").split(",") for match in found if "," in match[4]]
    items = [item for items in lists for item in items]
    if len({match[4].count(",") for match in found}) < 2 or len(heads) < len(found):
        return False
    # Neither a decimal comma nor digit groups give such numbers.
    is_numbers = all(map(str.isdecimal, items)) and not any(
        " " in m[4].replace(", ", "") for m in found
    )
    if is_numbers and any(len(items) > 2 and len(items[1]) != 3 for items in lists):
        return True
    known = sum(item in heads for item in items) / max(len(items), 1)
    is_varied = len({len(items) for items in lists}) > 3  # as "Smith, Ann" and addresses are not
    return len(lists) > 1 and (known >= 0.75 or (known > 0 and is_varied))


def _without_list_marks(data: bytes, gap: bytes) -> bytes:
    def plain(line: re.Match[bytes]) -> bytes:
        return gap.join([line[1], *filter(None, line[2].strip(b"[]{}, ").split(b","))])

    return _LIST_MARKS.sub(plain, data)
