from collections import Counter

import numpy as np
import pytest
from read.writers import pairs_of

from cfbench.errors import CfbenchError
from cfbench.graphs import generators
from cfbench.graphs.generators import canonical, generate, parse_generator
from cfbench.graphs.spec import is_generator


def build(source):
    return generate(parse_generator(source))


def test_defaults_are_the_papers():
    assert canonical(parse_generator("grid:")) == "grid:rows=1000,cols=10000,p=0.51,seed=0"
    expected = "rmat:scale=26,edge_factor=10,a=0.5,b=0.15,c=0.15,seed=0"
    assert canonical(parse_generator("RMAT:")) == expected


def test_random_bits_are_splitmix64():
    assert generators.split_mix(np.uint64(0), 0) == 0xE220A8397B1DCDAF


def test_a_full_grid_is_a_torus():
    expected = {
        tuple(sorted((5 * r + c, 5 * ((r + down) % 3) + (c + 1 - down) % 5)))
        for r in range(3)
        for c in range(5)
        for down in (0, 1)
    }
    assert pairs_of(build("grid:rows=3,cols=5,p=1")) == sorted(expected)


def test_a_grid_keeps_its_share_of_edges():
    graph = build("grid:rows=200,cols=500")
    assert graph.n == 100_000
    assert len(graph.edges) == pytest.approx(0.51 * 200_000, rel=0.01)


@pytest.mark.parametrize("scale", [7, 8, 9])
def test_rmat_picks_quadrants_by_its_parameters_at_every_level(scale):
    draws = np.empty((100_000, 2), np.int32)
    bounds = (np.cumsum([0.5, 0.25, 0.05]) * 2**21).astype(np.int64)
    generators._draw_rmat(1, 0, scale, bounds, draws)
    assert draws.max() < 2**scale
    for level in range(scale):
        shares = np.bincount((draws >> level & 1) @ [2, 1]) / len(draws)
        assert shares == pytest.approx([0.5, 0.25, 0.05, 0.2], abs=0.01)


@pytest.mark.parametrize("m", [1, 20, 33, 34, 65, 66])
def test_gnm_has_exactly_m_edges(m):
    graph = build(f"gnm:n=12,m={m}")
    assert (graph.n, len(set(pairs_of(graph)))) == (12, m)


@pytest.mark.parametrize("m", [2, 4])
def test_gnm_draws_every_graph_equally_often(m):
    graphs = Counter(tuple(pairs_of(build(f"gnm:n=4,m={m},seed={s}"))) for s in range(1500))
    assert len(graphs) == 15
    assert all(65 < count < 135 for count in graphs.values())


def test_trees():
    assert pairs_of(build("path:n=4")) == [(0, 1), (1, 2), (2, 3)]
    assert pairs_of(build("star:n=4")) == [(0, 1), (0, 2), (0, 3)]
    parents, children = np.array(pairs_of(build("tree:n=10k"))).T
    assert sorted(children) == list(range(1, 10_000))
    assert np.mean(parents / children) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("kind", generators._KINDS)
def test_a_generator_is_not_taken_for_a_file(kind):
    name = canonical(parse_generator(f"{kind}:"))
    assert is_generator(f"{kind}:") and is_generator(name)
    assert canonical(parse_generator(name)) == name


@pytest.mark.parametrize(
    "source",
    ["grid:rows=30,cols=40", "rmat:scale=8", "knn:points=300", "gnm:n=50,m=99", "tree:n=50"],
)
def test_the_seed_alone_decides(source, monkeypatch):
    first = pairs_of(build(source))
    assert pairs_of(build(f"{source},seed=1")) != first
    monkeypatch.setattr(generators, "_STEP", 77)
    assert pairs_of(build(source)) == first


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("grd:rows=3", "did you mean 'grid'"),
        ("grid:row=3", "did you mean 'rows'"),
        ("grid:rows=2.5", "'rows' is '2.5'; give a whole number"),
        ("grid:rows", "'rows' is ''; give a whole number"),
        ("grid:rows=1,rows=2", "given twice"),
        ("grid:p=nan", "'p' is 'nan'; give a number"),
        ("grid:p=1.5", "'p' is out of range"),
        ("grid:rows=1e6,cols=1e6", "'cols' is out of range"),
        ("rmat:scale=64", "'scale' is out of range"),
        ("rmat:a=0.8", "'c' is out of range"),
        ("rmat:seed=-1", "'seed' is out of range"),
        ("rmat:scale=30,edge_factor=1024", "of memory"),
        ("knn:points=5,k=5", "'k' is out of range"),
        ("gnm:n=5,m=11", "'m' is out of range; give 1 to 10"),
        ("path:n=1", "'n' is out of range"),
        ("star:seed=1", "unknown key 'seed'"),
    ],
)
def test_bad_parameters_are_refused(source, message):
    with pytest.raises(CfbenchError, match=message):
        build(source)
