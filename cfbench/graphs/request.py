"""One HTTP request, and its failures in plain words: those that may pass, and those that stay."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from email.utils import mktime_tz, parsedate_tz
from time import time

import requests
import urllib3

from cfbench.version import __version__

TIMEOUT_SECONDS = (20.0, 60.0)  # to connect, and of silence
_BUSY = (408, 425, 429)
_LASTING = (501, 505, 506, 508, 510, 511, 525, 526)  # every other error of a server may pass
_HEADERS = {"User-Agent": f"cfbench/{__version__}", "Accept-Encoding": "identity"}
_BUNDLE_VARIABLES = ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")  # in the order that requests tries
_CLOSED = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)
_PROXY_LOGIN = (
    "the proxy asks for a login (HTTP 407); set https_proxy and http_proxy to "
    "http://USER:PASSWORD@HOST:PORT"
)


class DownloadError(Exception):
    """This URL does not give the file. The message is a few words on why."""


class TransientError(DownloadError):
    """Another attempt may do better, after the wait in seconds that the server asks for."""

    def __init__(self, cause: str, wait: float = 0) -> None:
        super().__init__(cause)
        self.wait = wait


@contextmanager
def get(url: str, start: int) -> Iterator[requests.Response]:
    """The answer to a request for the bytes from start on: 200, 206 or, past the end, 416.

    Any other answer, and any failure of the network within the block, is a DownloadError.
    """
    with _send(url, start) as response:
        if response.status_code not in (200, 206) and not (response.status_code == 416 and start):
            raise _refusal(response.status_code, _asked_wait(response))
        try:
            yield response
        except urllib3.exceptions.HTTPError as error:
            raise _interruption(error) from error


def _send(url: str, start: int) -> requests.Response:
    headers = _HEADERS | ({"Range": f"bytes={start}-"} if start else {})
    answers: list[requests.Response] = []
    hooks = {"response": lambda answer, **_: answers.append(answer)}
    try:
        return requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_SECONDS, hooks=hooks)
    except ValueError as error:  # its message may quote the proxy's password
        raise DownloadError(_malformed(error, answers)) from error
    except (OSError, urllib3.exceptions.HTTPError) as error:
        raise _failure(error) from error


def _malformed(error: ValueError, answers: list[requests.Response]) -> str:
    if answers and answers[-1].is_redirect:
        return f"the server redirected to a bad address, {answers[-1].headers['Location']!a:.100}"
    if isinstance(error, requests.exceptions.InvalidHeader):
        return "the server's answer is malformed"
    if "SOCKS" in str(error):
        return "a SOCKS proxy needs the package PySocks"
    return "this address, or that of the proxy, is malformed"


def _failure(error: Exception) -> DownloadError:
    """Why no answer came."""
    if tunnel := re.search(r"Tunnel connection failed: (\d{3})", str(error)):
        return _refusal(int(tunnel[1]), source=" from the proxy")
    if cause := _ssl_cause(error):
        return _insecure(cause)
    if isinstance(error, requests.exceptions.ProxyError):
        return TransientError("could not connect to the proxy")
    if isinstance(error, requests.exceptions.SSLError):
        return DownloadError(f"no secure connection{_bundle_advice()}")
    if isinstance(error, requests.ConnectionError) and not isinstance(error, requests.Timeout):
        return TransientError("could not connect")
    if isinstance(error, requests.Timeout | urllib3.exceptions.HTTPError):
        return _interruption(error)
    if "CA certificate bundle" in str(error):
        return DownloadError(f"the list of trusted certificates is missing{_bundle_advice()}")
    return DownloadError(str(error))


def _ssl_cause(error: BaseException | None) -> ssl.SSLError | None:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error


def _insecure(error: ssl.SSLError) -> DownloadError:
    if isinstance(error, _CLOSED):
        return TransientError("the connection closed while it was being secured")
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = f"its certificate is not trusted ({error.verify_message})"
        return DownloadError(cause + _bundle_advice())
    if error.library in ("X509", "PEM"):
        return DownloadError(f"the list of trusted certificates is unreadable{_bundle_advice()}")
    return DownloadError(f"no secure connection ({error.reason})")


def _bundle_advice() -> str:
    name = next((name for name in _BUNDLE_VARIABLES if os.environ.get(name)), None)
    return f"; check {name}, which is {os.environ[name]}" if name else ""


def _interruption(error: Exception) -> TransientError:
    if isinstance(error, requests.Timeout | urllib3.exceptions.ReadTimeoutError):
        return TransientError("the server did not answer in time")
    return TransientError("the connection was cut")


def _refusal(status: int, wait: float = 0, source: str = "") -> DownloadError:
    cause = _PROXY_LOGIN if status == 407 else f"HTTP {status}{source}"
    may_pass = status in _BUSY or (status >= 500 and status not in _LASTING)
    return TransientError(cause, wait) if may_pass else DownloadError(cause)


def _asked_wait(response: requests.Response) -> float:
    """Retry-After is a number of seconds, or a date by the server's clock."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    until, now = _timestamp(asked), _timestamp(response.headers.get("Date", ""))
    return max(until - (now or time()), 0) if until else 0


def _timestamp(date: str) -> float | None:
    try:
        return mktime_tz(parsed) if (parsed := parsedate_tz(date)) else None
    except (ValueError, OverflowError):
        return None
