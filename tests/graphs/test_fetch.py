"""The catalogue, and fetching from a server on loopback."""

import dataclasses
import gzip
import hashlib
import itertools
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from graphs.server import Reply
from read.writers import zipped

from cfbench.errors import CfbenchError
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.load import load_graph, plan_graph
from cfbench.graphs.spec import GraphSpec

PAPER = "GER USA HH CHEM YT POKE WT EW SKIT SO LJ ORK TWIT FR GRID RMAT"
PAGE = b"\n<!DOCTYPE html><html><body>Sign in</body></html>"
CUT = 200_000
_ids = random.Random(0).sample(range(10**12), 50_001)
PATH_TEXT = "".join(f"{u} {v}\n" for u, v in itertools.pairwise(_ids)).encode()
PATH_FILE = gzip.compress(PATH_TEXT, 1)


def redirected(name, *urls):
    """The shipped entry, with all its facts, but with these addresses for its last file."""
    entry = Catalogue.shipped().get(name)
    source = [source for source in entry.sources if source.urls][-1]
    moved = dataclasses.replace(source, url=urls, file=source.file_name)
    generated = [source for source in entry.sources if source.generator]
    return Catalogue([dataclasses.replace(entry, sources=(moved, *generated))])


def own(*sources, **facts):
    return Catalogue().extended({"G": {"sources": list(sources), **facts}}, "my.toml")


def load(catalogue, data_dir):
    return load_graph(GraphSpec(next(iter(catalogue)).name.lower()), data_dir, catalogue)


def files(data_dir):
    return sorted(path.suffix for path in data_dir.rglob("*") if path.is_file())


@dataclasses.dataclass
class Subject:
    """A file with a published size and checksum."""

    body: bytes
    m: int
    catalogue: object
    data_dir: Path

    def fetch(self, *urls):
        assert load(self.catalogue(*urls), self.data_dir).m == self.m
        (download,) = self.data_dir.rglob("*.gz")
        assert download.read_bytes() == self.body
        assert files(self.data_dir) == [".cfgraph", ".gz"]


@pytest.fixture(params=["BAY", "generated"])
def subject(request, tmp_path):
    if request.param == "BAY":
        body = (request.getfixturevalue("real_graphs") / "USA-road-d.BAY.gr.gz").read_bytes()
        return Subject(body, 397_415, lambda *urls: redirected("BAY", *urls), tmp_path)
    facts = {
        "file": "g.gz",
        "size": len(PATH_FILE),
        "sha256": hashlib.sha256(PATH_FILE).hexdigest(),
    }
    return Subject(PATH_FILE, 50_000, lambda *urls: own({"url": list(urls), **facts}), tmp_path)


def test_fetches_once_through_a_redirect(server, subject):
    target = server.serve("/real", Reply(subject.body))
    url = server.serve("/moved", Reply(status=302, headers={"Location": target}))
    subject.fetch(url)
    subject.fetch(url)
    shutil.rmtree(subject.data_dir / "store")
    subject.fetch(url)
    assert server.requests == [("/moved", None), ("/real", None)]


@pytest.mark.parametrize("length", [True, False])
def test_a_cut_connection_is_resumed(server, subject, length):
    subject.fetch(
        server.serve(
            "/g",
            Reply(subject.body, cut_after=CUT, length=length),
            Reply(subject.body, length=length),
        )
    )
    assert server.requests == [("/g", None), ("/g", f"bytes={CUT}-")]


def test_retries_go_on_while_they_get_further(server, subject):
    subject.fetch(server.serve("/g", Reply(subject.body, cut_after=len(subject.body) // 10 + 1)))
    assert len(server.requests) == 10


def test_restarts_where_range_is_ignored(server, subject):
    replies = Reply(subject.body, cut_after=CUT), Reply(subject.body, ranges=False, length=False)
    subject.fetch(server.serve("/g", *replies))
    assert len(server.requests) == 2


def test_a_later_run_resumes_from_another_mirror(server, subject):
    with pytest.raises(CfbenchError, match="HTTP 404"):
        subject.fetch(server.serve("/a", Reply(subject.body, cut_after=CUT), Reply(status=404)))
    assert not list(subject.data_dir.rglob("*.gz"))
    subject.fetch(server.serve("/b", Reply(subject.body)))
    assert server.requests[-1] == ("/b", f"bytes={CUT}-")


def test_a_bad_partial_file_is_fetched_again(server, subject):
    subject.fetch(server.serve("/g", Reply(subject.body[::-1], cut_after=CUT), Reply(subject.body)))
    assert [asked for _, asked in server.requests] == [None, f"bytes={CUT}-", None]


def test_backs_off_while_the_server_is_busy(server, subject, waits):
    busy = Reply(status=503), Reply(status=503), Reply(status=429, headers={"Retry-After": 7})
    subject.fetch(server.serve("/g", *busy, Reply(subject.body)))
    assert waits == [0.5, 1, 7]


@pytest.mark.parametrize("encode", [bytes, lambda body: gzip.compress(body, 1)])
def test_content_encoding_as_a_label_and_in_earnest(server, subject, encode):
    reply = Reply(encode(subject.body), headers={"Content-Encoding": "gzip"})
    subject.fetch(server.serve("/g", reply))


def test_moves_past_every_kind_of_bad_mirror(server, subject):
    bad = {
        "HTTP 404": Reply(status=404),
        "HTTP 503": Reply(status=503),
        "the server sent a web page": Reply(PAGE),
        "wrong checksum": Reply(subject.body[:-1] + b"?"),
        "the file has 3 bytes": Reply(b"1 2"),
    }
    urls = [server.serve(f"/{i}", reply) for i, reply in enumerate(bad.values())]
    with pytest.raises(CfbenchError) as caught:
        subject.fetch(*urls)
    assert f".gz by other means, put it in {subject.data_dir} " in str(caught.value)
    for url, cause in zip(urls, bad, strict=True):
        assert f"{url}: {cause}" in str(caught.value)
    assert files(subject.data_dir) == []
    subject.fetch(*urls, server.serve("/good", Reply(subject.body)))


def test_too_little_disk_is_found_before_any_request(server, subject, monkeypatch):
    usage = shutil.disk_usage(subject.data_dir)._replace(free=len(subject.body))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(CfbenchError, match=r"needs .* of disk"):
        subject.fetch(server.serve("/g", Reply(subject.body)))
    assert server.requests == []


def test_a_disk_that_fills_keeps_what_arrived(server, subject):
    resource = pytest.importorskip("resource")
    url = server.serve("/g", Reply(subject.body))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (CUT, limits[1]))
    try:
        with pytest.raises(CfbenchError, match="is full"):
            subject.fetch(url, url)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    subject.fetch(url)
    assert server.requests == [("/g", None), ("/g", f"bytes={CUT}-")]


def test_fetches_at_once_share_one_download(server, subject):
    catalogue = subject.catalogue(server.serve("/g", Reply(subject.body)))
    with ThreadPoolExecutor() as pool:
        graphs = list(pool.map(load, [catalogue] * 3, [subject.data_dir] * 3))
    assert [graph.m for graph in graphs] == [subject.m] * 3
    assert len(server.requests) == 1


def test_without_a_checksum_two_versions_are_never_joined(server, tmp_path):
    old = Reply(PATH_TEXT[::-1], cut_after=CUT, headers={"ETag": '"old"'})
    url = server.serve("/g.txt", old, Reply(PATH_TEXT, headers={"ETag": '"new"'}))
    assert load(own(url), tmp_path).m == 50_000
    assert next(tmp_path.rglob("g.txt")).read_bytes() == PATH_TEXT


def test_without_a_checksum_the_counts_and_the_archive_tell(server, tmp_path):
    urls = [
        server.serve("/cut/g.gz", Reply(PATH_FILE, cut_after=CUT, length=False)),
        server.serve("/other/g.gz", Reply(b"1 2\n")),
    ]
    with pytest.raises(CfbenchError, match=r"(?s)truncated.*has 1 edges, but .* expects 50,000"):
        load(own({"url": urls}, edges=50_000), tmp_path)
    server.serve("/other/g.gz", Reply(PATH_FILE))
    assert load(own({"url": urls}, edges=50_000), tmp_path).m == 50_000


@pytest.mark.parametrize("name", ["g.txt.gz", "g.txt"])
def test_a_file_placed_by_hand_is_used_and_checked(server, tmp_path, name):
    source = {"url": server.serve("/g.txt.gz", Reply(status=404)), "sha256": "0" * 64}
    catalogue = own(source, vertices=4, edges=2, ids="raw")
    (tmp_path / name).write_text("1 2\n2 3\n")
    assert plan_graph(GraphSpec("G"), tmp_path, catalogue).download_bytes == 0
    assert load(catalogue, tmp_path).n == 4
    (tmp_path / name).write_text("1 2\n2 9\n")
    with pytest.raises(CfbenchError, match="it is not G, so replace or remove it"):
        load(catalogue, tmp_path)
    assert (tmp_path / name).exists()
    assert server.requests == []


def test_a_fallback_is_a_rebuild_until_the_real_file_comes(server, tmp_path):
    sources = (
        server.serve("/g.txt", Reply(status=404)),
        {"generator": "grid:rows=3,cols=3", "rebuild": True},
    )
    catalogue = own(*sources, group="paper")
    for _ in range(2):
        graph = load(catalogue, tmp_path)
        assert (graph.name, graph.paper, graph.rebuild, graph.n) == ("G", "G", True, 9)
    assert len(server.requests) == 1
    (tmp_path / "g.txt").write_text("1 2\n")
    assert not load(catalogue, tmp_path).rebuild


def test_the_household_recipe_reads_its_archive(server, real_graphs, tmp_path):
    excerpt = (real_graphs / "household_power_consumption.head.txt").read_bytes()
    url = server.serve("/hh.zip", Reply(zipped({"household_power_consumption.txt": excerpt})))
    recipe = Catalogue.shipped().get("HH").sources[-1]
    graph = load(own({"url": url, "rebuild": recipe.rebuild, **recipe.options()}), tmp_path)
    assert (graph.n, graph.rebuild) == (48_419, True)


def test_the_shipped_catalogue_is_complete():
    catalogue = Catalogue.shipped()
    assert [entry.name for entry in catalogue if entry.group == "paper"] == PAPER.split()
    for entry in catalogue:
        assert entry.citation and entry.description
        assert entry.sources[0].rebuild == (entry.name == "RMAT")
        for source in entry.sources:
            assert source.vertices and source.edges
            assert source.format or source.knn or source.generator
            if source.format == "bin":
                assert source.size == 24 + 8 * (source.vertices + 1) + 8 * source.edges
    assert all(catalogue.get(name).sources[-1].rebuild for name in ("HH", "CHEM", "GRID"))


def test_a_users_mirror_goes_first_and_inherits_the_facts():
    shipped = Catalogue.shipped()
    (original,) = shipped.get("BAY").sources
    urls = ["http://127.0.0.1/other.bin", "http://127.0.0.1/USA-road-d.BAY.gr.gz"]
    other, mirrored = shipped.extended({"bay": {"sources": urls}}, "my.toml").get("BAY").sources
    assert mirrored.urls == (urls[1], *original.urls)
    assert (mirrored.sha256, mirrored.identity) == (original.sha256, original.identity)
    assert (other.sha256, other.edges) == (None, original.edges)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (3, "must hold tables"),
        ({"G": {}}, "no source"),
        ({"G": {"source": []}}, "did you mean 'sources'"),
        ({"G": {"sources": ["g.txt"]}}, "not a web address"),
        ({"G": {"sources": [{"size": 3}]}}, "needs a 'url'"),
        ({"G": {"sources": [{"file": "../g"}]}}, "not a plain file name"),
        ({"G": {"sources": [{"file": "g", "sha256": "abc"}]}}, "not a SHA-256"),
        ({"ork": {"edges": 5}}, "ORK is known already"),
    ],
)
def test_bad_entries_are_refused(tables, message):
    with pytest.raises(CfbenchError, match=rf"my\.toml.*{message}"):
        Catalogue.shipped().extended(tables, "my.toml")
