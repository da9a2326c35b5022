"""The named graphs and their sources: configs/catalogue.toml, and a user's `[catalogue.NAME]`."""

import dataclasses
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal
from urllib.parse import unquote, urlsplit

from cfbench import config
from cfbench.errors import CfbenchError
from cfbench.files import safe_name
from cfbench.paths import CONFIGS
from cfbench.read.options import IdRule, ReadOptions


@dataclass(frozen=True, kw_only=True)
class Source(ReadOptions):
    """One way to get a graph: a file, with the options that read it, or a generator."""

    url: str | tuple[str, ...] = ()  # mirrors of the same bytes, in order
    generator: str | None = None
    file: str | None = None  # by default the end of the first URL
    size: int | None = None
    sha256: str | None = None
    rebuild: bool = False  # made the way the published graph was, but not that graph
    # These three stand in for the entry's.
    vertices: int | None = None
    edges: int | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.urls or self.file) == bool(self.generator):
            raise CfbenchError("A source needs a 'url', a 'file' or else a 'generator'; give one.")
        for url in self.urls:
            if not re.match(r"(?i)https?://(\[[0-9a-f:.]+\]|[^\s/\[\]]+)(:\d+)?([/?#]|$)", url):
                raise CfbenchError(f"'{url}' is not a web address; start it with http(s)://.")
        if self.sha256 is not None and not re.fullmatch("[0-9a-fA-F]{64}", self.sha256):
            raise CfbenchError(f"'{self.sha256}' is not a SHA-256; give 64 hexadecimal digits.")
        if self.file is not None and not re.fullmatch(r"[^/\\.\0][^/\\\0]{0,199}", self.file):
            raise CfbenchError(f"'{self.file}' is not a plain file name; leave out any folder.")

    @property
    def urls(self) -> tuple[str, ...]:
        return (self.url,) if isinstance(self.url, str) else self.url

    @property
    def file_name(self) -> str:
        return self.file or safe_name(unquote(PurePosixPath(urlsplit(self.urls[0]).path).name))

    @property
    def identity(self) -> str:
        """What tells these bytes from others. A new mirror, put in front, does not change it."""
        return self.generator or self.sha256 or (self.urls or (self.file_name,))[-1]


@dataclass(frozen=True)
class _Table:
    """A `[catalogue.NAME]` as written."""

    sources: tuple[Source | str, ...] = ()
    description: str = ""
    citation: str = ""
    group: Literal["paper", "small"] | None = None
    ids: IdRule | None = None  # for the sources that are edge lists
    vertices: int | None = None
    edges: int | None = None
    tolerance: float | None = None  # the share by which the counts may be off


@dataclass(frozen=True)
class Entry:
    """A named graph. Its sources carry its id rule and expected counts."""

    name: str
    sources: tuple[Source, ...]
    description: str
    citation: str
    group: Literal["paper", "small"] | None


class Catalogue:
    """Entries by name, whatever its case. Immutable and picklable."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._entries = {entry.name.casefold(): entry for entry in entries}

    @classmethod
    def shipped(cls) -> "Catalogue":
        file = CONFIGS / "catalogue.toml"
        return cls().extended(config.read_toml(file)["catalogue"], file)

    def extended(self, tables: object, file: object) -> "Catalogue":
        """With the `catalogue` table of a config. Sources for a known name go before its own."""
        if not isinstance(tables, dict):
            raise CfbenchError(f"{file}: 'catalogue' must hold tables; write [catalogue.NAME].")
        added = []
        for name, values in tables.items():
            key = f"catalogue.{name}"
            try:
                entry = _entry(name, config.from_table(_Table, values, file, key), self.get(name))
            except CfbenchError as error:
                is_placed = str(error).startswith(str(file))
                raise (error if is_placed else CfbenchError(f"{file}, [{key}]: {error}")) from None
            added.append(entry)
        return Catalogue([*self, *added])

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._entries.values())

    def get(self, name: str) -> Entry | None:
        return self._entries.get(name.casefold())

    def unknown(self, name: str) -> CfbenchError:
        """The error for something that is neither a name here nor a file."""
        if Path(name).suffix or len(Path(name).parts) > 1:
            return CfbenchError(f"{name} does not exist; check the path.")
        advice = config.suggestion(name, (entry.name for entry in self))
        return CfbenchError(f"'{name}' is neither a file nor a graph in the catalogue; {advice}")


def _entry(name: str, table: _Table, known: Entry | None) -> Entry:
    sources = [Source(url=s) if isinstance(s, str) else s for s in table.sources]
    if known is None:
        if not sources:
            raise CfbenchError('There is no source; add sources = ["https://..."].')
        filled = tuple(_filled(source, table) for source in sources)
        return Entry(name, filled, table.description, table.citation, table.group)
    if dataclasses.replace(table, sources=()) != _Table():
        raise CfbenchError(f"{known.name} is known already; give only 'sources', or a new name.")
    added, kept = [], list(known.sources)
    for source in sources:
        index = next((i for i, other in enumerate(kept) if _mirrors(source, other)), None)
        if index is None:
            added.append(_filled(source, known.sources[0]))
        else:
            original = kept.pop(index)
            urls = source.urls + original.urls
            kept.insert(0, dataclasses.replace(original, url=urls, file=original.file_name))
    return dataclasses.replace(known, sources=(*added, *kept))


def _mirrors(source: Source, other: Source) -> bool:
    """Whether source is nothing but more addresses for the file of other."""
    if source.generator or other.generator or source.file_name != other.file_name:
        return False
    return source == Source(url=source.url, file=source.file)


def _filled(source: Source, defaults: _Table | Source) -> Source:
    keys = ("ids", "vertices", "edges", "tolerance")
    missing = {key: getattr(defaults, key) for key in keys if getattr(source, key) is None}
    return dataclasses.replace(source, **missing)
