"""Opening a file through whatever packs it: gz, bz2, xz, zstd, zip and tar."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from cfbench.errors import CfbenchError
from cfbench.read.decompress import Streams

_MAX_LAYERS = 4
_PEEK = 1024
_TAR_BLOCK = 512
_ZIP_METHODS = {9: "Deflate64", 93: "zstd", 95: "xz", 98: "PPMd"}  # which zipfile may lack
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
# What archives of KONECT, SuiteSparse, Network Repository and macOS hold beside the graph.
_BYSTANDER = re.compile(r"(readme|licen[cs]e|meta\.|ent\.|\.).*|.*\.(md|html?|pdf)", re.IGNORECASE)


class BadFileError(CfbenchError):
    """A file that cannot be read, or not without a guess."""

    def __init__(self, file: object, cause: str, line: int | None = None, rows: str = "") -> None:
        super().__init__(f"{file}{'' if line is None else f', line {line}'}: {cause}.{rows}")


def unreadable(file: Path, error: OSError) -> BadFileError:
    return BadFileError(file, f"{_describe(error)}; check the path")


def check_is_file(path: Path) -> None:
    try:
        if stat.S_ISREG(path.stat().st_mode):
            return
        is_parquet = any(path.glob("*.parquet")) or any(path.glob("*=*/*.parquet"))
    except OSError as error:
        raise unreadable(path, error) from error
    if is_parquet:
        join = f"pandas.read_parquet({str(path)!r}).to_parquet('joined.parquet')"
        raise BadFileError(path, f"this is a folder of Parquet files; join them with {join}")
    raise CfbenchError(f"{path} is a folder, pipe or device; give the path of a graph file.")


def optional_module(module: str, package: str, extra: str, label: str) -> Any:
    """The module, or else an error about the file `label` that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        cause = f"reading it needs the package {package}, which is cfbench's '{extra}' extra"
        raise BadFileError(label, f"{cause}; run 'pip install {package}'") from error


class DamagedError(Exception):
    """The packing or the disk failed. Readers add the line that they had reached."""


class Content:
    """The unpacked bytes of a file, read once from start to end."""

    def __init__(self, stream: IO[bytes], label: str, name: str, member: str | None = None) -> None:
        self.label = label  # for messages
        self.name = name  # of the innermost file
        self.member = member  # if no archive took it, it may name an array in the file
        self._stream = stream
        self._ahead = b""

    def peek(self, size: int) -> bytes:
        if len(self._ahead) < size:
            self._ahead += self._pull(size - len(self._ahead))
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """Exactly size bytes, or fewer at the end."""
        head, self._ahead = self._ahead[:size], self._ahead[size:]
        return head + self._pull(size - len(head))

    def drain(self) -> None:
        """Read to the end, since a packing checks its checksum only there."""
        while not isinstance(getattr(self._stream, "raw", None), _Watched) and self._pull(1 << 20):
            pass

    def seekable_file(self) -> IO[bytes]:
        """All the bytes, in place of any `read`. Those of a packed file are held in memory."""
        if isinstance(getattr(self._stream, "raw", None), _Watched):
            self._stream.seek(0)
            return self._stream
        file = io.BytesIO()
        while data := self.read(1 << 20):
            file.write(data)
        file.seek(0)
        return file

    def _pull(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except _DAMAGE as error:
            raise DamagedError(_describe(error)) from error


def is_web_page(head: bytes) -> bool:
    """Whether a file that starts so is HTML or XML, as servers send in place of a missing file."""
    tags = rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|!--|\?xml|(html|head|body|script|meta)[\s>])"
    return re.match(tags, head) is not None


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"it cannot be read ({error.strerror})"
    return f"the archive is truncated or damaged ({error}); get a fresh copy"


class _Watched(io.FileIO):
    """A file that reports how far it has been read."""

    report: Callable[[int], object]

    def readinto(self, buffer: Any) -> int | None:
        size = super().readinto(buffer)
        self.report(self.tell())
        return size


@contextmanager
def open_content(
    path: Path, member: str | None = None, report: Callable[[int], object] = int
) -> Iterator[Content]:
    """Open path through all its layers. report is told the position in the outermost."""
    with ExitStack() as stack:
        try:
            raw = _Watched(path)
            raw.report = report
            file = stack.enter_context(io.BufferedReader(raw))
            content = _unwrap(stack, file, path, member)
        except (*_DAMAGE, RuntimeError, ValueError) as error:  # zipfile's, for passwords and names
            raise BadFileError(path, _describe(error)) from error
        try:
            yield content
        except DamagedError as error:
            raise BadFileError(content.label, str(error)) from error


def _zstd(label: str) -> Any:
    module = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    return optional_module(module, "backports.zstd", "zstd", label)


def _decompressed(stream: Any, head: bytes, label: str) -> Any:
    """The stream within, or None if this one is not compressed."""
    if head.startswith(b"\x1f\x8b\x08"):
        return gzip.open(stream)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", head):
        return io.BufferedReader(Streams(stream, bz2.BZ2Decompressor))
    if head.startswith(b"\xfd7zXZ\x00"):
        return io.BufferedReader(Streams(stream, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ)))
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
        return io.BufferedReader(Streams(stream, _zstd(label).ZstdDecompressor))
    return None


def _unwrap(stack: ExitStack, stream: Any, path: Path, member: str | None) -> Content:
    label, name = str(path), path.name
    for _ in range(_MAX_LAYERS + 1):
        head = stream.read(_PEEK)
        stream.seek(0)
        if inner := _decompressed(stream, head, label):
            stream = stack.enter_context(inner)
            name = re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", name)
            continue
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = stack.enter_context(zipfile.ZipFile(stream))
            if _is_npz(archive):
                stream.seek(0)
                return Content(stream, label, name, member)
            name, stream = _open_zip(stack, archive, label, member)
        elif head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
            name, stream = _open_tar(stack, stream, label, member)
        else:
            return Content(stream, label, name, member)
        label, member = f"{label} ({name})", None
    raise BadFileError(path, f"it is packed more than {_MAX_LAYERS} times over; unpack it first")


def _is_npz(archive: zipfile.ZipFile) -> bool:
    """The arrays of an npz file belong together, so it is not taken apart here."""
    return {PurePosixPath(name).suffix for name in archive.namelist()} == {".npy"}


def _open_zip(
    stack: ExitStack, archive: zipfile.ZipFile, label: str, member: str | None
) -> tuple[str, Any]:
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if "[Content_Types].xml" in names or "META-INF/manifest.xml" in names:
        raise BadFileError(label, "this is a spreadsheet or document; save it as CSV")
    if any(name.endswith("/data.pkl") for name in names) and member is None:
        cause = "this is a PyTorch pickle, which is never opened since it can run code"
        raise BadFileError(label, f"{cause}; load it yourself and save the edges with numpy.save")
    name = _choose(names, label, member)
    entry = archive.getinfo(name)
    if entry.flag_bits & 1:
        raise BadFileError(label, "the archive needs a password; unpack it first")
    try:
        return name, stack.enter_context(archive.open(name))
    except NotImplementedError:
        if (method := _ZIP_METHODS.get(entry.compress_type)) is None:
            raise
        cause = f"this zip archive is packed with {method}, which Python does not read"
        raise BadFileError(label, f"{cause}; unpack it first, as with '7z x'") from None


def _open_tar(stack: ExitStack, stream: Any, label: str, member: str | None) -> tuple[str, Any]:
    archive = stack.enter_context(tarfile.TarFile(fileobj=stream))
    names = [entry.name for entry in archive if entry.isfile()]
    # tarfile takes a damaged or cut header for the end, and would hide the members after it.
    is_ended = stream.tell() == archive.offset + _TAR_BLOCK
    while rest := stream.read(1 << 20):  # a compressor checks its checksum only at the very end
        is_ended &= not rest[:_TAR_BLOCK].strip(b"\0")
    if not is_ended and member is None:
        raise tarfile.ReadError("its list of members breaks off")
    name = _choose(names, label, member)
    return name, archive.extractfile(name)


def _choose(names: list[str], label: str, member: str | None) -> str:
    """The member asked for, or else the only one that can be the graph."""
    paths = {name: PurePosixPath(name) for name in names}
    if member is not None:
        found = [name for name in names if member in (str(paths[name]), name, paths[name].name)]
    else:
        found = [name for name in names if not _BYSTANDER.fullmatch(paths[name].name)]
        # SuiteSparse keeps a matrix in NAME/NAME.mtx, among files of coordinates and names.
        found = [n for n in found if paths[n].name == f"{paths[n].parent.name}.mtx"] or found
    if len(found) == 1:
        return found[0]
    if not names:
        raise BadFileError(label, "the archive is empty")
    listing = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
    raise BadFileError(label, f"the archive holds {listing}; name one of them with --member")
