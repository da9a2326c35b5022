"""Downloading one URL: resumed where possible, retried, verified, and only then given its name."""

import gzip
import hashlib
import os
import re
import shutil
import zlib
from pathlib import Path
from time import sleep

import requests
import urllib3

from cfbench import progress
from cfbench.files import atomic_write, writing
from cfbench.graphs.unpack import is_web_page
from cfbench.version import __version__

BACKOFF_SECONDS = (0.5, 1.0, 2.0, 4.0)  # between attempts that get no further
TIMEOUT_SECONDS = (20.0, 60.0)  # to connect, and of silence
_LONGEST_WAIT_SECONDS = 120
_CHUNK_BYTES = 1 << 16
_BUSY = (408, 425, 429, 500, 502, 503, 504)
_HEADERS = {"User-Agent": f"cfbench/{__version__}", "Accept-Encoding": "identity"}


class DownloadError(Exception):
    """This URL does not give the file. The message is a few words on why."""


class _TransientError(DownloadError):
    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def partial_bytes(target: Path) -> int:
    """How much of target an interrupted download has left."""
    partial = _partial(target)
    return partial.stat().st_size if partial.exists() else 0


def _partial(target: Path) -> Path:
    return target.with_name(f"{target.name}.part")


def download(url: str, target: Path, size: int | None = None, sha256: str | None = None) -> None:
    """Make target the file at url, or raise DownloadError. The caller holds a lock on target."""
    transfer = _Transfer(url, target, size, sha256)
    waits = iter(BACKOFF_SECONDS)
    furthest = partial_bytes(target)
    while True:
        try:
            with writing(target):
                return transfer.attempt()
        except _TransientError as error:
            if transfer.was_resumed and partial_bytes(target) > furthest:
                waits = iter(BACKOFF_SECONDS)
            furthest = max(furthest, partial_bytes(target))
            if (wait := next(waits, None)) is None or error.wait > _LONGEST_WAIT_SECONDS:
                raise
            wait = max(wait, error.wait)
            progress.status(f"{target.name}: {error}; trying again in {wait:g} s.")
            sleep(wait)


class _Transfer:
    """The bytes so far are in NAME.part, and NAME.part.version says which version they are of."""

    def __init__(self, url: str, target: Path, size: int | None, sha256: str | None) -> None:
        self._url, self._target, self._size, self._sha256 = url, target, size, sha256
        self._partial = _partial(target)
        self._version = target.with_name(f"{target.name}.part.version")
        self.was_resumed = False

    def attempt(self) -> None:
        self._target.parent.mkdir(parents=True, exist_ok=True)
        start = partial_bytes(self._target)
        headers = _HEADERS | ({"Range": f"bytes={start}-"} if start else {})
        self.was_resumed = False
        try:
            with requests.get(
                self._url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS
            ) as response:
                if response.status_code == 416 and start:  # we may have it all already
                    self.was_resumed = True
                    if not self._sha256:
                        raise self._restart("the server refused to resume")
                else:
                    _check_status(response)
                    self._receive(response, start)
        except requests.exceptions.SSLError as error:
            raise DownloadError("no secure connection (is its certificate valid?)") from error
        except (requests.Timeout, urllib3.exceptions.ReadTimeoutError) as error:
            raise _TransientError("the server did not answer in time") from error
        except requests.ConnectionError as error:
            raise _TransientError("could not connect") from error
        except urllib3.exceptions.HTTPError as error:
            raise _TransientError("the connection was cut") from error
        except requests.RequestException as error:
            raise DownloadError(str(error)) from error
        self._verify(response)
        self._partial.replace(self._target)
        self._version.unlink(missing_ok=True)

    def _receive(self, response: requests.Response, start: int) -> None:
        start, total = self._position(response, start)
        limit = None if _is_encoded(response) else self._size
        # Undecoded, since servers label .gz files as encoded, and ranges count the bytes as sent.
        chunks = response.raw.stream(_CHUNK_BYTES, decode_content=False)
        with progress.bar(self._target.name, total or self._size, "B", start) as bar:
            first = next(chunks, b"")
            if not start and is_web_page(first):
                raise DownloadError("the server sent a web page in place of the file")
            if limit and total and total != limit:
                raise DownloadError(f"the file has {total:,} bytes, not {limit:,}")
            with self._partial.open("ab" if start else "wb") as file:
                self._version.write_text(self._version_of(response, total), encoding="utf-8")
                bar.update(file.write(first))
                for chunk in chunks:
                    bar.update(file.write(chunk))
                    if limit and file.tell() > limit:
                        break
                file.flush()
                os.fsync(file.fileno())
        if partial_bytes(self._target) < (total or limit or 1):
            raise _TransientError("the connection was cut")

    def _position(self, response: requests.Response, start: int) -> tuple[int, int | None]:
        """Where in the file this response starts, and the file's length if the server tells."""
        if response.status_code == 200:
            length = response.headers.get("Content-Length", "")
            return 0, int(length) if length.isdecimal() else None
        found = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
        if not found or int(found[1]) != start:
            raise self._restart("the server sent the wrong part")
        total = int(found[2]) if found[2] != "*" else None
        known = self._version.read_text(encoding="utf-8") if self._version.exists() else None
        if start and known != self._version_of(response, total):
            raise self._restart("the file has changed on the server")
        self.was_resumed = start > 0
        return start, total

    def _version_of(self, response: requests.Response, total: int | None) -> str:
        """With a checksum to catch a bad join, any mirror may finish what another began."""
        tags = [response.headers.get(name) for name in ("ETag", "Last-Modified")]
        return ascii([_is_encoded(response), self._sha256 or [self._url, total, *tags]])

    def _verify(self, response: requests.Response) -> None:
        fault = self._fault()
        if fault and _is_encoded(response) and self._decode():  # so it was compressed for transit
            fault = self._fault()
        if fault:
            error = self._restart(fault)
            may_be_cut = not self._size and "Content-Length" not in response.headers
            raise error if self.was_resumed or may_be_cut else DownloadError(fault)

    def _fault(self) -> str | None:
        size = partial_bytes(self._target)
        if self._size and size != self._size:
            return f"the file does not have the expected {self._size:,} bytes"
        if self._sha256 and (found := sha256_of(self._partial)) != self._sha256.lower():
            return f"wrong checksum: SHA-256 {found[:12]}..., expected {self._sha256[:12]}..."
        return None

    def _decode(self) -> bool:
        try:
            with atomic_write(self._partial) as plain, gzip.open(self._partial) as packed:
                shutil.copyfileobj(packed, plain)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            return False
        return True

    def _restart(self, cause: str) -> _TransientError:
        self._partial.unlink(missing_ok=True)
        self._version.unlink(missing_ok=True)
        return _TransientError(cause)


def _is_encoded(response: requests.Response) -> bool:
    return "gzip" in response.headers.get("Content-Encoding", "").lower()


def _check_status(response: requests.Response) -> None:
    cause = f"HTTP {response.status_code}"
    if response.status_code in _BUSY:
        asked = response.headers.get("Retry-After", "")
        raise _TransientError(cause, int(asked) if asked.isdecimal() else 0)
    if response.status_code not in (200, 206):
        raise DownloadError(cause)
