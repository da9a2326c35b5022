"""Downloads from servers on loopback that go away, stand behind proxies or answer nonsense."""

import hashlib
import random
import shutil
import ssl
import subprocess
import time
from email.utils import formatdate

import pytest
from graphs.server import Reply

from cfbench.graphs import download as downloading
from cfbench.graphs.download import DownloadError, download

BODY = random.Random(0).randbytes(400_000)
SHA256 = hashlib.sha256(BODY).hexdigest()
CUT = 200_000
AWAY = Reply(status=503)


@pytest.fixture
def target(tmp_path):
    return tmp_path / "downloads" / "g.bin"


def fails(cause, *arguments):
    with pytest.raises(DownloadError, match=cause) as caught:
        download(*arguments)
    return str(caught.value)


def is_all_that_is_left(target):
    return list(target.parent.iterdir()) == [target] and target.read_bytes() == BODY


def test_each_mirror_keeps_its_own_part_where_there_is_no_checksum(server, target):
    first = server.serve("/a", Reply(BODY, cut_after=100), AWAY)
    second = server.serve("/b", Reply(BODY, cut_after=CUT), AWAY)
    for url in (second, first):
        fails("HTTP 503", url, target, len(BODY))
    assert downloading.partial_bytes(target) == CUT
    assert downloading.furthest_first(["x", first, second, "y"], target) == [
        second,
        first,
        "x",
        "y",
    ]
    download(server.serve("/b", Reply(BODY)), target, len(BODY))
    assert server.requests[-1] == ("/b", f"bytes={CUT}-")
    assert is_all_that_is_left(target)


@pytest.mark.parametrize("sha256", [None, SHA256], ids=["unchecked", "checked"])
@pytest.mark.parametrize(
    "nonsense",
    [
        Reply(b"<html>Down for maintenance</html>"),
        Reply(bytes(CUT + 1)),
        Reply(status=416),
        Reply(b"x", status=206),
        Reply(BODY, cut_after=0, ranges=False),
        Reply(BODY, cut_after=99, ranges=False),
    ],
    ids=["page", "other file", "416", "wrong part", "nothing", "little"],
)
def test_a_spell_of_nonsense_costs_no_bytes(server, target, nonsense, sha256):
    url = server.serve("/g", Reply(BODY, cut_after=CUT), nonsense)
    fails(".", url, target, len(BODY), sha256)
    download(server.serve("/g", Reply(BODY)), target, len(BODY), sha256)
    assert server.requests[-1] == ("/g", f"bytes={CUT}-")
    assert is_all_that_is_left(target)


def test_an_unchecked_small_file_does_not_displace_a_larger_part(server, target):
    fails("503", server.serve("/a", Reply(BODY, cut_after=CUT), AWAY), target)
    download(server.serve("/b", Reply(b"Quota exceeded")), target)
    assert downloading.partial_bytes(target) == CUT


def test_a_part_that_the_release_left_is_resumed_from_its_own_mirror(server, target):
    url = server.serve("/a", Reply(BODY))
    target.parent.mkdir()
    target.with_name("g.bin.part").write_bytes(BODY[:CUT])
    target.with_name("g.bin.part.version").write_text(f"[False, ['{url}', 400000, None, None]]")
    fails("503", server.serve("/b", Reply(BODY, cut_after=9), AWAY), target)
    download(url, target)
    assert server.requests[-1] == ("/a", f"bytes={CUT}-")
    assert is_all_that_is_left(target)


@pytest.mark.parametrize(
    ("kept", "sha256", "seconds"),
    [(1000, None, 7.5), (300 << 20, None, 300), (10 << 30, None, 1800), (10 << 30, SHA256, 120)],
)
def test_the_wait_grows_with_what_would_be_lost(server, target, waits, kept, sha256, seconds):
    url = server.serve("/g", Reply(BODY, cut_after=1000), Reply(status=404))
    fails("404", url, target, None, sha256)
    (part,) = target.parent.glob("*.part")
    with part.open("r+b") as file:
        file.truncate(kept)  # a hole, which takes no disk
    waits.clear()
    fails("503.*is kept", server.serve("/g", AWAY), target, None, sha256)
    assert seconds <= sum(waits) < seconds + 1


def test_retry_after_as_a_date_counts_by_the_servers_clock(server, target, waits):
    def busy(after, **headers):
        return Reply(status=429, headers={"Retry-After": after, **headers})

    replies = (
        busy("Sun, 06 Nov 1994 08:49:37 GMT", Date="Sun, 06 Nov 1994 08:49:07 GMT"),
        busy(formatdate(time.time() + 100, usegmt=True)),
        busy("Sun, 06 Nov 1994 08:49:37 GMT"),
        busy("Sun, 06 Nov 99999999999 08:49:37 GMT"),
    )
    download(server.serve("/g", *replies, Reply(BODY)), target)
    assert waits == [30, pytest.approx(90, abs=10), 2, 4]
    fails("HTTP 429, and it asks for a wait of 24 h", server.serve("/g", busy(86400)), target)


@pytest.mark.parametrize(
    "location", ["http://[127.0.0.1", "http://127.0.0.1:port/", "/\xff\xfe", "gopher:x", "http://"]
)
def test_a_malformed_redirection_is_named(server, target, waits, location):
    url = server.serve("/g", Reply(status=302, headers={"Location": location}))
    fails("redirected to a bad address|Exceeded 30 redirects", url, target)
    assert waits == []


@pytest.mark.parametrize(
    ("scheme", "status", "cause", "retries"),
    [
        ("http", 407, r"proxy asks for a login \(HTTP 407\)", 0),
        ("https", 407, r"proxy asks for a login \(HTTP 407\)", 0),
        ("https", 403, "HTTP 403 from the proxy", 0),
        ("https", 502, "HTTP 502 from the proxy", 4),
    ],
)
def test_a_proxys_refusal_is_named(
    server, target, waits, monkeypatch, scheme, status, cause, retries
):
    address = f"127.0.0.1:{server.server_port}"
    for asked in (address, f"http://{address}/g"):
        server.serve(asked, Reply(status=status))
    monkeypatch.setenv(f"{scheme}_proxy", f"http://{address}")
    fails(cause, f"{scheme}://{address}/g", target)
    assert len(waits) == retries


def test_a_malformed_proxy_is_named_without_its_password(server, target, monkeypatch):
    monkeypatch.setenv("http_proxy", "http://me:secret@127.0.0.1:port")
    assert "secret" not in fails("proxy", server.serve("/g", Reply(BODY)), target)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs openssl")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem"


@pytest.fixture
def secure_url(server, certificate, monkeypatch):
    server.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.tls.load_cert_chain(certificate, certificate.with_name("key.pem"))
    monkeypatch.delenv("CURL_CA_BUNDLE", raising=False)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    return server.serve("/g", Reply(BODY))


def test_a_connection_that_closes_in_the_handshake_is_retried(server, secure_url, target, waits):
    server.hang_ups = 2
    download(secure_url, target)
    assert is_all_that_is_left(target) and len(waits) == 2


@pytest.mark.parametrize(
    ("bundle", "cause"),
    [
        ("gone.pem", "is missing; check REQUESTS_CA_BUNDLE, which is .*gone.pem"),
        ("key.pem", "is unreadable; check REQUESTS_CA_BUNDLE"),
        (None, r"its certificate is not trusted \(self.signed"),
    ],
)
def test_trouble_with_certificates_is_named_and_not_retried(
    secure_url, certificate, target, waits, monkeypatch, bundle, cause
):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate.with_name(bundle)) if bundle else "")
    fails(cause, secure_url, target)
    assert waits == []


@pytest.mark.parametrize(
    ("length", "size", "warns"), [(False, None, True), (True, None, False), (False, CUT, False)]
)
def test_a_file_whose_end_nothing_vouches_for_is_named(server, target, capsys, length, size, warns):
    download(server.serve("/a", Reply(BODY[:CUT], length=length)), target, size)
    assert ("would go unnoticed; 200,000 bytes came" in capsys.readouterr().err) == warns


@pytest.mark.parametrize(("status", "retries"), [(522, 4), (520, 4), (507, 4), (501, 0), (410, 0)])
def test_every_error_of_a_server_that_may_pass_is_retried(server, target, waits, status, retries):
    fails(f"HTTP {status}", server.serve("/g", Reply(status=status)), target)
    assert len(waits) == retries
