"""Downloading one URL: resumed where possible, retried, verified, and only then given its name.

Bytes that have arrived are given up only for better ones, or when they prove to be wrong.
urllib3's Retry cannot do the retrying: it ends where the body begins, which is where a large
download fails, and it cannot wait longer for a server that has already sent much.
"""

import gzip
import hashlib
import os
import re
import shutil
import zlib
from collections.abc import Iterable
from pathlib import Path
from time import sleep

import requests

from cfbench import progress
from cfbench.files import atomic_write, writing
from cfbench.graphs import request
from cfbench.graphs.request import DownloadError as DownloadError
from cfbench.graphs.request import TransientError
from cfbench.read.open import is_web_page
from cfbench.units import format_bytes, format_seconds

BACKOFF_SECONDS = (0.5, 1, 2, 4, 8, 15, 30, 60)  # between attempts that get no further
_FEWEST_RETRIES = 4
_BYTES_WORTH_A_SECOND = 1 << 20
_LONGEST_PATIENCE_SECONDS = 1800
_SHORT_PATIENCE_SECONDS = 120
_CHUNK_BYTES = 1 << 16


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Partial:
    """The bytes so far, and beside them a note of which version of the file they belong to.

    With a checksum to catch a bad join, all mirrors share NAME.part. Without one, each has its own.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._note = path.with_name(f"{path.name}.version")

    @classmethod
    def shared(cls, target: Path) -> "_Partial":
        return cls(target.with_name(f"{target.name}.part"))

    @classmethod
    def of_mirror(cls, url: str, target: Path) -> "_Partial":
        shared = cls.shared(target)
        if ascii(url) in shared.version():  # the first release kept every mirror's bytes there
            return shared
        digest = hashlib.sha256(ascii(url).encode()).hexdigest()[:8]
        return cls(target.with_name(f"{target.name}.{digest}.part"))

    @classmethod
    def every(cls, target: Path) -> list["_Partial"]:
        files = target.parent.glob("*.part")
        return [cls(file) for file in files if file.name.startswith(f"{target.name}.")]

    def size(self) -> int:
        try:
            return self.path.stat().st_size
        except FileNotFoundError:
            return 0

    def version(self) -> str:
        return self._note.read_text("ascii", "replace") if self._note.exists() else ""

    def begin(self, version: str) -> None:
        self.path.write_bytes(b"")
        self._note.write_text(version, encoding="ascii")

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
        self._note.unlink(missing_ok=True)


def partial_bytes(target: Path) -> int:
    """The most of target that an interrupted download has left."""
    return max((partial.size() for partial in _Partial.every(target)), default=0)


def furthest_first(urls: Iterable[str], target: Path) -> list[str]:
    """The mirrors in their order, except that those that have begun target come first."""
    return sorted(urls, key=lambda url: -_Partial.of_mirror(url, target).size())


def download(url: str, target: Path, size: int | None = None, sha256: str | None = None) -> None:
    """Make target the file at url, or raise DownloadError. The caller holds a lock on target."""
    transfer = _Transfer(url, target, size, sha256)
    waits: list[float] = []  # since the last attempt that got further
    furthest = transfer.partial.size()
    while True:
        try:
            with writing(target):
                return transfer.attempt()
        except TransientError as error:
            kept = transfer.partial.size()
            if transfer.was_resumed and kept > furthest:
                waits.clear()
            furthest = max(furthest, kept)
            _wait(error, target.name, waits, kept, _patience(kept, is_shared=bool(sha256)))


def _patience(kept: int, is_shared: bool) -> float:
    """How many seconds a server is worth. Little is lost where the next mirror can take over."""
    longest = _SHORT_PATIENCE_SECONDS if is_shared else _LONGEST_PATIENCE_SECONDS
    return min(kept / _BYTES_WORTH_A_SECOND, longest)


def _wait(error: TransientError, name: str, waits: list[float], kept: int, patience: float) -> None:
    """Sleep until the next attempt and add that to waits, or give up."""
    remark = f" ({format_bytes(kept)} is kept for the next try)" if kept else ""
    if error.wait > max(patience, _SHORT_PATIENCE_SECONDS):
        cause = f"{error}, and it asks for a wait of {format_seconds(error.wait)}"
        raise DownloadError(cause + remark) from error
    if len(waits) >= _FEWEST_RETRIES and sum(waits) >= patience:
        raise DownloadError(f"{error}{remark}") from error
    if len(waits) == _FEWEST_RETRIES:
        progress.note(
            f"{name}: {error}. Since {format_bytes(kept)} has come from this server, "
            f"waiting for it for up to {format_seconds(patience)}."
        )
    waits.append(max(BACKOFF_SECONDS[min(len(waits), len(BACKOFF_SECONDS) - 1)], error.wait))
    progress.status(f"{name}: {error}; trying again in {waits[-1]:.3g} s.")
    sleep(waits[-1])


class _Transfer:
    def __init__(self, url: str, target: Path, size: int | None, sha256: str | None) -> None:
        self._url, self._target, self._size, self._sha256 = url, target, size, sha256
        self.partial = _Partial.shared(target) if sha256 else _Partial.of_mirror(url, target)
        self.was_resumed = False
        self._may_resume = True

    def attempt(self) -> None:
        self._target.parent.mkdir(parents=True, exist_ok=True)
        start = self.partial.size() if self._may_resume else 0
        self.was_resumed = False
        with request.get(self._url, start) as response:
            if response.status_code != 416:
                self._receive(response, start)
            elif start == self._size and self._sha256:  # we have it all already
                self.was_resumed = True
            else:
                raise self._restart("the server refused to resume")
        self._verify(response)
        self._finish()
        if not (self._size or self._sha256 or _marks_its_end(response)):
            progress.warn(
                f"The server did not say how long {self._target.name} is, so a cut connection "
                f"would go unnoticed; {self._target.stat().st_size:,} bytes came. To have that "
                "checked, give its source a size or a sha256."
            )

    def _receive(self, response: requests.Response, start: int) -> None:
        start, total = self._position(response, start)
        limit = None if _is_encoded(response) else self._size
        # Undecoded, since servers label .gz files as encoded, and ranges count the bytes as sent.
        chunks = response.raw.stream(_CHUNK_BYTES, decode_content=False)
        first = next(chunks, b"")
        if not start and is_web_page(first):
            raise DownloadError("the server sent a web page in place of the file")
        if limit and total and total != limit:
            raise DownloadError(f"the file has {total:,} bytes, not {limit:,}")
        if not first:
            raise TransientError("the server sent nothing")
        self._join(self._version_of(response, total), start)
        with (
            progress.bar(self._target.name, total or self._size, "B", start) as bar,
            self.partial.path.open("r+b") as file,  # a restart that fails must not shorten it
        ):
            file.seek(start)
            bar.update(file.write(first))
            for chunk in chunks:
                bar.update(file.write(chunk))
                if limit and file.tell() > limit:
                    break
            if is_whole := file.tell() >= (total or limit or 0):
                file.truncate()
            file.flush()
            os.fsync(file.fileno())
        if not is_whole:
            raise TransientError("the connection was cut")

    def _position(self, response: requests.Response, start: int) -> tuple[int, int | None]:
        """Where in the file this response starts, and the file's length if the server tells."""
        if response.status_code == 200:
            length = response.headers.get("Content-Length", "")
            return 0, int(length) if length.isdecimal() else None
        found = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
        if not found or int(found[1]) != start:
            raise self._restart("the server sent the wrong part")
        return start, int(found[2]) if found[2] != "*" else None

    def _version_of(self, response: requests.Response, total: int | None) -> str:
        tags = [response.headers.get(name) for name in ("ETag", "Last-Modified")]
        return ascii([_is_encoded(response), self._sha256 or [self._url, total, *tags]])

    def _join(self, version: str, start: int) -> None:
        """Make the partial file ready for bytes of this version. It never holds two."""
        is_same = self.partial.size() > 0 and self.partial.version() == version
        if start and not is_same:
            raise self._restart("the file has changed on the server")
        if not is_same:
            self.partial.begin(version)
        self.was_resumed, self._may_resume = start > 0, True

    def _restart(self, cause: str) -> TransientError:
        self._may_resume = False
        return TransientError(cause)

    def _verify(self, response: requests.Response) -> None:
        fault = self._fault()
        if fault and _is_encoded(response) and self._decode():  # so it was compressed for transit
            fault = self._fault()
        if fault:
            self.partial.remove()
            may_be_cut = not self._size and "Content-Length" not in response.headers
            raise TransientError(fault) if self.was_resumed or may_be_cut else DownloadError(fault)

    def _fault(self) -> str | None:
        if self._size and self.partial.size() != self._size:
            return f"the file does not have the expected {self._size:,} bytes"
        if self._sha256 and (found := sha256_of(self.partial.path)) != self._sha256.lower():
            return f"wrong checksum: SHA-256 {found[:12]}..., expected {self._sha256[:12]}..."
        return None

    def _decode(self) -> bool:
        try:
            with atomic_write(self.partial.path) as plain, gzip.open(self.partial.path) as packed:
                shutil.copyfileobj(packed, plain)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False
        return True

    def _finish(self) -> None:
        """Another mirror's larger part stays, since what came here may be an error message."""
        size = self.partial.size()
        self.partial.path.replace(self._target)
        for partial in (self.partial, *_Partial.every(self._target)):
            if self._size or self._sha256 or partial.size() <= size:
                partial.remove()


def _is_encoded(response: requests.Response) -> bool:
    return "gzip" in response.headers.get("Content-Encoding", "").lower()


def _marks_its_end(response: requests.Response) -> bool:
    """Whether a complete body can be distinguished from one whose connection was cut."""
    headers = response.headers
    is_chunked = "chunked" in headers.get("Transfer-Encoding", "").lower()
    has_total = headers.get("Content-Range", "").rpartition("/")[2].isdecimal()
    return is_chunked or has_total or "Content-Length" in headers
