"""Without look-ahead, a structure reads no later row and walks one query at a time."""

import importlib

import numpy as np
import pytest

from cfbench.connectivity.edges.edge_sets import EdgeSets
from cfbench.connectivity.operations import DELETE, INSERT, QUERY
from cfbench.connectivity.registry import BACKENDS

N = 40


def create(name):
    backend = BACKENDS[name]
    options = backend.options | ({"threads": 1} if backend.parallel else {})
    return importlib.import_module(f"cfbench.connectivity.{backend.module}").create(
        N, 99, **options
    )


def play(structure):
    """The answers of every kind of batch. It runs uncompiled, so that calls can be watched."""
    path = np.c_[: N - 1, 1:N].astype(np.int32)
    pairs = np.random.default_rng(0).integers(0, N, (130, 2), np.int32)
    ops = np.r_[np.insert(pairs, 0, QUERY, 1), np.insert(path[:20], 0, INSERT, 1)]
    ops = np.r_[ops, np.insert(path[10:], 0, DELETE, 1), ops[:9]]
    answers = np.zeros(len(pairs) + len(ops), bool)
    assert structure.insert_many(path) == len(path)
    assert structure.delete_many(path[:20]) == 20
    assert structure.connected_many(pairs, answers) == len(pairs)
    assert structure.apply(ops, answers[len(pairs) :], True) == len(ops)
    return answers.tolist()


@pytest.mark.parametrize("name", BACKENDS)
def test_every_backend_looks_ahead_unless_told_not_to(name):
    assert create(name).lookahead


@pytest.mark.parametrize("name", ["cf-lca", "hdt", "dtree", "cf-blocked"])
def test_without_lookahead_the_answers_are_the_same_and_nothing_is_done_early(name, monkeypatch):
    ahead, strict, called = create(name), create(name), set()
    strict.lookahead = False

    def watch(method):
        plain = getattr(type(ahead), method)
        monkeypatch.setattr(type(ahead), method, lambda *args: called.add(method) or plain(*args))

    monkeypatch.setattr(EdgeSets, "fits_in_cache", lambda self: False)
    watch("answer_queries")
    watch("prefetch_row")
    answers = play(strict)
    assert not called
    assert play(ahead) == answers
    assert called == {"answer_queries", "prefetch_row"}
