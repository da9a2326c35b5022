"""The three places that a stored graph comes from: a file, a generator or a catalogue source."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.files import file_lock
from cfbench.graphs import folder, store
from cfbench.graphs.catalogue import Source
from cfbench.graphs.download import (
    DownloadError,
    download,
    furthest_first,
    partial_bytes,
    sha256_of,
)
from cfbench.graphs.estimate import estimate_size
from cfbench.graphs.generators import canonical, generate, parse_generator
from cfbench.graphs.read import read_graph
from cfbench.read.edges import EdgeList
from cfbench.read.open import BadFileError
from cfbench.read.options import ReadOptions


class SourceError(CfbenchError):
    """One source of a catalogue entry is of no use, but another may be."""


@dataclass(frozen=True)
class Size:
    """What is known of a graph before it is built. None is unknown."""

    n: int | None
    m: int | None
    download_bytes: int | None = 0


class Origin:
    """Something that a graph can be built from, and the store file that keeps the result."""

    path: Path
    rebuild = False

    def stamp(self) -> str | None:
        """What the stored stamp must be, or None if there is nothing here to compare with."""
        return None

    def has_local_file(self) -> bool:
        """Whether there is a file here to convert."""
        return False

    def size(self) -> Size:
        raise NotImplementedError

    def build(self) -> tuple[EdgeList, str]:
        """The graph, and the stamp of what it was built from."""
        raise NotImplementedError

    def is_trusted(self, header: store.Header) -> bool:
        """Whether a stored graph may be served. Earlier readers misread some files."""
        return header.reader >= store.READER

    def stored(self, verify: bool = False) -> store.Header | None:
        header = self._unchanged(verify)
        return header if header and self.is_trusted(header) else None

    def _unchanged(self, verify: bool) -> store.Header | None:
        header = store.read_header(self.path, verify)
        return header if header and self.stamp() in (None, header.stamp) else None

    def ensure(self) -> tuple[store.Header, bool]:
        """Build and store the graph unless that is done, and say whether it was built now.

        Needs no write access if it is stored rightly.
        """
        if header := self.stored(verify=True):
            return header, False
        try:
            if not os.access(self.path.parent, os.W_OK) and (old := self._unchanged(verify=True)):
                header = store.header_of(*self.build())
                if header.fingerprint == old.fingerprint:
                    return header, False
            return self._build_and_store()
        except MemoryError:
            raise CfbenchError(
                f"Memory ran out while preparing {self.path.stem}; use a machine with at least "
                "10 bytes for each edge that the file lists."
            ) from None

    def _build_and_store(self) -> tuple[store.Header, bool]:
        waiting = f"Waiting for another process that is preparing {self.path.name}."
        with file_lock(self.path.with_suffix(".lock"), waiting):
            if header := self.stored(verify=True):
                return header, False
            old = self._unchanged(verify=True)
            header = store.write(self.path, *self.build())
        if old and old.fingerprint != header.fingerprint:
            progress.warn(
                f"An earlier cfbench misread the file behind {self.path.name} as {old.n:,} "
                f"vertices and {old.m:,} edges, and it has been converted again. Results with the "
                f"fingerprint {old.fingerprint[:12]} are of that wrong graph."
            )
        return header, True


def _convert(file: Path, options: ReadOptions) -> tuple[EdgeList, str]:
    before = folder.stamp(file)
    graph = read_graph(file, **options.options())
    if folder.stamp(file) != before:
        raise BadFileError(file, "it changed while it was read; try again once it is complete")
    return graph, before


class FileOrigin(Origin):
    def __init__(self, file: Path, options: ReadOptions, data_dir: Path) -> None:
        self._file, self._options = file, options
        real = os.path.realpath(file)
        self.path = folder.store_path(data_dir, Path(real).name, real, options.options())

    def stamp(self) -> str:
        return folder.stamp(self._file)

    def has_local_file(self) -> bool:
        return True

    def size(self) -> Size:
        return Size(*estimate_size(self._file, self._options))

    def build(self) -> tuple[EdgeList, str]:
        return _convert(self._file, self._options)


class GeneratorOrigin(Origin):
    def __init__(self, source: Source, data_dir: Path) -> None:
        self._generator = parse_generator(source.identity)
        self._name, self._source, self._data_dir = canonical(self._generator), source, data_dir
        self.path = folder.store_path(data_dir, self._name.split(":")[0], self._name)
        self.rebuild = source.rebuild

    def is_trusted(self, header: store.Header) -> bool:
        return True  # no file was read

    def size(self) -> Size:
        return Size(*self._generator.size())

    def build(self) -> tuple[EdgeList, str]:
        folder.check_free_space(self._data_dir, store.stored_bytes(self._generator.size()[1]))
        progress.status(f"Generating {self._name}.")
        graph = generate(self._generator)
        _check_counts(graph, self._source, self._name, "check the catalogue entry")
        return graph, self._name


class SourceOrigin(Origin):
    """A catalogue entry's file: placed in the data folder by hand, or else downloaded."""

    def __init__(self, name: str, source: Source, data_dir: Path) -> None:
        self._name, self._source, self._data_dir = name, source, data_dir
        self._download = folder.download_path(data_dir, name, source.identity, source.file_name)
        key = (source.identity, source.options(), source.vertices, source.edges)
        self.path = folder.store_path(data_dir, name, *key)
        self.rebuild = source.rebuild

    def _by_hand(self) -> Path | None:
        """Browsers unpack downloads, so the name may have lost its ending."""
        name = self._source.file_name
        names = (name, re.sub(r"\.(gz|bz2|xz)$", "", name), self._source.member or name)
        return next((self._data_dir / n for n in names if (self._data_dir / n).is_file()), None)

    def stamp(self) -> str | None:
        return folder.stamp(file) if (file := self._by_hand()) else None

    def has_local_file(self) -> bool:
        return self._by_hand() is not None or self._download.is_file()

    def is_trusted(self, header: store.Header) -> bool:
        """The entry's counts vouch for it. Without them, a file that is gone cannot be checked."""
        return super().is_trusted(header) or self._is_counted() or not self.has_local_file()

    def _is_counted(self) -> bool:
        return self._source.edges is not None

    def ensure(self) -> tuple[store.Header, bool]:
        header, is_new = super().ensure()
        if header.reader < store.READER and not self._is_counted():
            progress.warn(
                f"{self._name} was converted by an earlier cfbench, which misread some files, and "
                f"its download is gone; delete {self.path} to fetch and read it again."
            )
        return header, is_new

    def size(self) -> Size:
        size = self._source.size
        left = size and max(size - partial_bytes(self._download), 0)
        return Size(self._source.vertices, self._source.edges, 0 if self.has_local_file() else left)

    def build(self) -> tuple[EdgeList, str]:
        if file := self._by_hand():
            return self._convert_by_hand(file)
        with file_lock(self._download.parent.with_name(f"{self._download.parent.name}.lock")):
            return self._fetch()

    def _convert_by_hand(self, file: Path) -> tuple[EdgeList, str]:
        """Copies are often packed anew, so the right counts can make up for another checksum."""
        expected = self._source.sha256
        is_other = expected is not None and sha256_of(file) != expected.lower()
        if is_other and self._source.edges is None:
            raise BadFileError(file, f"it lacks the checksum of {self._name}; replace or remove it")
        graph, stamp = self._convert(file, f"it is not {self._name}, so replace or remove it")
        if is_other:
            progress.warn(f"{file} has the counts of {self._name} but another checksum.")
        return graph, stamp

    def _fetch(self) -> tuple[EdgeList, str]:
        source, failures = self._source, []
        for url in [None] * self._download.is_file() + furthest_first(source.urls, self._download):
            try:
                if url is not None:
                    needed = (self.size().download_bytes or 0) + store.stored_bytes(
                        source.edges or 0
                    )
                    folder.check_free_space(self._data_dir, needed)
                    download(url, self._download, source.size, source.sha256)
                return self._convert(self._download, "check the catalogue entry")
            except (DownloadError, BadFileError) as error:
                failures.append(f"{url or 'the earlier download'}: {str(error).rstrip('.')}")
                progress.status(failures[-1])
                if isinstance(error, BadFileError) and self._is_verified():
                    break  # every mirror would give these same bytes
        raise SourceError("\n".join(failures or [f"{source.file_name}: no address is known"]))

    def _is_verified(self) -> bool:
        expected = self._source.sha256
        return expected is not None and sha256_of(self._download) == expected.lower()

    def _convert(self, file: Path, advice: str) -> tuple[EdgeList, str]:
        graph, stamp = _convert(file, self._source)
        _check_counts(graph, self._source, file, advice)
        return graph, stamp


def _check_counts(graph: EdgeList, source: Source, label: object, advice: str) -> None:
    for what, found, expected in (
        ("vertices", graph.n, source.vertices),
        ("edges", len(graph.edges), source.edges),
    ):
        if expected is not None and found != expected:
            if abs(found - expected) > (source.tolerance or 0) * expected:
                cause = f"it has {found:,} {what}, but the catalogue expects {expected:,}"
                raise BadFileError(label, f"{cause}; {advice}")
            progress.note(f"{label} has {found:,} {what}, near the catalogue's {expected:,}.")
