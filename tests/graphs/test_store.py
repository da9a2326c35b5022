"""Specs, loading, planning and the binary store."""

import hashlib
import json
import os
import random
import struct
from pathlib import Path

import numpy as np
import pytest
from read.writers import FORMATS, PACKINGS, pairs_of

from cfbench.errors import CfbenchError
from cfbench.graphs import estimate, folder, origins, store
from cfbench.graphs.catalogue import Catalogue
from cfbench.graphs.load import former_name, graph_name, load_graph, plan_graph
from cfbench.graphs.spec import GraphSpec

FIXTURE = Path(__file__).parent / "fixtures" / "version-1.cfgraph"
FIXTURE_SOURCE = "grid:rows=3,cols=4"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "ork.txt").write_text("1 2\n3 4\n")
    return tmp_path / "ork.txt"


def test_a_version_1_store_opens_and_its_generator_still_agrees(tmp_path):
    header = store.read_header(FIXTURE, verify=True)
    graph = load_graph(GraphSpec(FIXTURE_SOURCE), tmp_path)
    assert (header.n, header.fingerprint) == (12, graph.fingerprint)
    assert store.map_edges(FIXTURE, header).tolist() == graph.edges.tolist()
    assert (graph.name, graph.paper, graph.rebuild) == (FIXTURE_SOURCE, None, False)


def test_a_file_is_converted_once(file, tmp_path, monkeypatch):
    first = load_graph(GraphSpec(str(file)), tmp_path)
    monkeypatch.delattr(origins, "read_graph")
    again = load_graph(GraphSpec(str(file), name="mine"), tmp_path)
    assert (again.name, again.fingerprint) == ("mine", first.fingerprint)
    assert (first.name, first.paper) == ("ork", None)
    assert not again.edges.flags.writeable


@pytest.mark.parametrize("hashed_bytes", [0, 100])
def test_a_change_that_keeps_size_and_time_is_noticed(file, tmp_path, monkeypatch, hashed_bytes):
    monkeypatch.setattr(folder, "_LARGEST_HASHED_BYTES", hashed_bytes)
    assert load_graph(GraphSpec(str(file)), tmp_path).n == 4
    before = file.stat()
    while file.stat().st_ctime_ns == before.st_ctime_ns:
        file.write_text("1 2\n3 2\n")
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load_graph(GraphSpec(str(file)), tmp_path).n == 3
    assert len(list((tmp_path / "store").iterdir())) == 1


def test_each_use_of_a_file_says_how_it_was_read(file, tmp_path, capsys):
    for _ in range(2):
        load_graph(GraphSpec(str(file)), tmp_path)
        said = capsys.readouterr().err
        assert said == "ork: read as edges; columns 1 and 2; first edge '1' -- '2'.\n"


def store_as_released(path, stamp, n, pairs):
    """As format 1 was first written, with no word of its reader."""
    edges = b"".join(struct.pack("<2i", *pair) for pair in pairs)
    fingerprint = hashlib.sha256(struct.pack("<Q", n) + edges).hexdigest()
    facts = {"n": n, "m": len(pairs), "fingerprint": fingerprint, "dropped": {}, "notes": []}
    header = json.dumps(facts | {"stamp": stamp}).encode().ljust(496)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"CFGRAPH\n" + struct.pack("<2I", 1, len(header)) + header + edges)
    return fingerprint


def released_conversion(file, n, pairs):
    origin = origins.FileOrigin(file, GraphSpec(str(file)), file.parent)
    return origin.path, store_as_released(origin.path, origin.stamp(), n, pairs)


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_right_conversion_of_the_release_is_kept(file, monkeypatch, capsys, is_writable):
    path, fingerprint = released_conversion(file, 4, [(0, 1), (2, 3)])
    monkeypatch.setattr(os, "access", lambda *_: is_writable)
    graph = load_graph(GraphSpec(str(file)), file.parent)
    assert (graph.fingerprint, pairs_of(graph)) == (fingerprint, [(0, 1), (2, 3)])
    assert store.read_header(path).reader == (store.READER if is_writable else 1)
    assert "Warning" not in capsys.readouterr().err


def test_a_misreading_of_the_release_is_replaced_with_a_warning(file, capsys):
    file.write_text("time,i,j\n20,7,8\n40,8,9\n")
    _, fingerprint = released_conversion(file, 4, [(0, 2), (1, 3)])
    assert plan_graph(GraphSpec(str(file)), file.parent).n == 3
    assert pairs_of(load_graph(GraphSpec(str(file)), file.parent)) == [(0, 1), (1, 2)]
    assert f"fingerprint {fingerprint[:12]} are of that wrong graph" in capsys.readouterr().err


def test_a_stored_graph_is_not_served_once_its_file_is_refused(file):
    file.write_text("a,b\nb,NA\n")
    path, fingerprint = released_conversion(file, 3, [(0, 2), (1, 2)])
    with pytest.raises(CfbenchError, match="missing value"):
        load_graph(GraphSpec(str(file)), file.parent)
    assert store.read_header(path, verify=True).fingerprint == fingerprint


@pytest.mark.parametrize("counts", [{}, {"edges": 1}])
def test_a_released_download_that_is_gone_still_opens(tmp_path, capsys, counts):
    catalogue = Catalogue().extended({"G": {"sources": [{"file": "g.txt"}], **counts}}, "test")
    origin = origins.SourceOrigin("G", catalogue.get("G").sources[0], tmp_path)
    store_as_released(origin.path, "gone", 2, [(0, 1)])
    assert load_graph(GraphSpec("G"), tmp_path, catalogue).m == 1
    assert ("earlier cfbench" in capsys.readouterr().err) == (not counts)


@pytest.mark.parametrize(
    ("source", "name", "former"),
    [
        ("d/facebook_combined.txt.gz", "facebook_combined", "facebook_combined"),
        ("d/email-Enron.txt.gz", "email-Enron", "email-Enron.txt.gz"),
        ("USA-road-d.NY.gr.gz", "USA-road-d.NY", "USA-road-d.NY"),
        ("contacts.dat.zst", "contacts", "contacts.dat.zst"),
        ("out.youtube", "out.youtube", "out.youtube"),
    ],
)
def test_files_are_labelled_by_one_rule(source, name, former):
    spec, catalogue = GraphSpec(source), Catalogue.shipped()
    assert (graph_name(spec, catalogue), former_name(spec, catalogue)) == (name, former)


def test_other_options_give_another_conversion(file, tmp_path):
    assert load_graph(GraphSpec(str(file)), tmp_path).n == 4
    assert load_graph(GraphSpec(str(file), ids="raw"), tmp_path).n == 5


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-3],
        lambda data: data[:-1] + b"\x7f",
        lambda data: data.replace(b'"n": 4', b'"n": 2'),
        lambda data: data[:8] + b"\x63" + data[9:],
    ],
)
def test_a_damaged_store_is_rebuilt(file, tmp_path, damage):
    load_graph(GraphSpec(str(file)), tmp_path)
    (stored,) = (tmp_path / "store").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    graph = load_graph(GraphSpec(str(file)), tmp_path)
    assert (graph.n, pairs_of(graph)) == (4, [(0, 1), (2, 3)])


def test_a_graph_without_edges_is_stored(tmp_path):
    graph = load_graph(GraphSpec("grid:rows=2,cols=2,p=0"), tmp_path)
    assert (graph.n, graph.edges.shape) == (4, (0, 2))


def test_the_fingerprint_is_of_the_graph_and_not_of_its_file(tmp_path):
    fingerprints = set()
    for name, write in FORMATS.items():
        (tmp_path / name).write_bytes(write(5, {(0, 1), (1, 3)}))
        fingerprints.add(load_graph(GraphSpec(str(tmp_path / name)), tmp_path).fingerprint)
    assert len(fingerprints) == 1


def test_a_plan_writes_nothing_until_the_graph_is_loaded(file, tmp_path):
    data_dir = tmp_path / "data"
    orkut = plan_graph(GraphSpec("ork"), data_dir)
    assert (orkut.name, orkut.paper, orkut.m) == ("ORK", "ORK", 117_185_083)
    assert orkut.disk_bytes > orkut.download_bytes + 8 * orkut.m > 8 * orkut.m
    before = plan_graph(GraphSpec(str(file)), data_dir)
    assert (before.n, before.m, before.present, data_dir.exists()) == (4, 2, False, False)
    load_graph(GraphSpec(str(file)), data_dir)
    after = plan_graph(GraphSpec(str(file)), data_dir)
    assert (after.present, after.disk_bytes) == (True, 0)


def test_large_files_are_estimated(tmp_path, monkeypatch):
    monkeypatch.setattr(estimate, "_LARGEST_READ_BYTES", 0)
    file, rng = tmp_path / "g", random.Random(0)
    for name in ("tw", "mtx", "metis", "adjacency", "bin"):
        file.write_bytes(FORMATS[name](7, {(0, 1), (1, 3), (1, 4)}))
        assert estimate.estimate_size(file, GraphSpec("g")) == (7, 3), name
    with file.open("wb") as out:
        np.save(out, np.ones((9, 2), int))
    assert estimate.estimate_size(file, GraphSpec("g")) == (None, None)
    lines = "".join(f"{rng.randrange(9000)} {rng.randrange(9000)}\n" for _ in range(50_000))
    file.write_bytes(PACKINGS["gz"](lines.encode()) * 12)
    assert estimate.estimate_size(file, GraphSpec("g")) == pytest.approx((9000, 600_000), rel=0.1)


def test_paths_count_from_their_config(file):
    config = file.parent / "suite.toml"
    sources = [GraphSpec.from_table(s, config).source for s in ("ork.txt", "ORK", "rmat:scale=4")]
    assert sources == [str(file), "ORK", "rmat:scale=4"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"source": "g", "kn": 5}, "did you mean 'knn'"),
        ({"source": "g", "format": "dot"}, "'graph.format' must be"),
        ({"source": "g", "knn": 0}, "knn is 0"),
        ({"source": "g", "columns": "0-2"}, "count from 1"),
        ({"source": "g", "columns": "3-9"}, "add --knn"),
        ({"source": "OKR"}, "did you mean 'ORK'"),
        ({"source": "absent/g.txt"}, "does not exist"),
        ({"source": "x" * 5000}, "neither a file nor"),
        ({"source": "."}, "is a folder"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_specs_are_refused(tmp_path, table, message):
    with pytest.raises(CfbenchError, match=message):
        load_graph(GraphSpec.from_table(table), tmp_path)
