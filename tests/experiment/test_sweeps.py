"""Braces in graphs, workloads and classes."""

import pytest

from cfbench.experiment import sweeps
from cfbench.experiment.suite import load_suite
from cfbench.workloads.spec import short_name


def names(suite):
    return [spec.source for spec in suite.graphs], list(map(short_name, suite.workloads))


def test_braces_work_alike_in_flags_and_in_a_config(lab):
    graphs, workloads = "rmat:scale={4..8..2}", "churn:queries={5,50}%,ops={1,1}k"
    (lab.folder / "c.toml").write_text(f'graphs = ["{graphs}"]\nworkloads = "{workloads}"')
    expected = (
        ["rmat:scale=4", "rmat:scale=6", "rmat:scale=8"],
        ["churn:ops=1000,queries=5%", "churn:ops=1000,queries=50%"],
    )
    assert names(load_suite(None, [graphs], workloads=(workloads,))) == expected
    assert names(load_suite("c.toml")) == expected


def test_files_are_swept_from_the_configs_folder_and_may_have_braces_in_their_names(lab):
    (folder := lab.folder / "sub").mkdir()
    for name in ("a.txt", "b.txt", "{c,d}.txt"):
        (folder / name).touch()
    (folder / "c.toml").write_text('graphs = [{ source = "{a,b}.txt", knn = 3 }, "{c,d}.txt"]')
    found = [(spec.source, spec.knn) for spec in load_suite("sub/c.toml").graphs]
    assert found == [
        (f"{folder}/a.txt", 3),
        (f"{folder}/b.txt", 3),
        (f"{folder}/{{c,d}}.txt", None),
    ]


def test_a_flag_takes_the_words_that_a_shell_makes_of_braces(lab):
    flags = "--graph NY --workload churn:ops=30 churn:ops=60 --seed=1 2 3 --backend hdt cf-batch"
    result = lab.cfbench("run", *flags.split(), "--threads", 1, 2, "--dry-run")
    assert "Runs: 18," in result.stdout
    assert lab.cfbench("run", "--repeats", 1, 2, "--dry-run").exit_code == 2


@pytest.mark.parametrize(
    "flags",
    [
        "--graph path:n={1..999999999999}",
        "--workload churn:ops={1..99999}{0..9}{0..9}{0..9}{0..9}",
        "--graph path:n={2..51} --workload churn:ops={1..51}",  # on four backends
        "--graph path:n={2,3} --repeats 1251",
        "--graph NY --backend example.py:Mine:k={1..101} --repeats 100",
    ],
)
def test_a_sweep_of_over_10000_runs_is_refused_before_they_are_listed(lab, monkeypatch, flags):
    def expand(text, expand=sweeps.expand_braces):
        assert sweeps.count_braces(text) <= 10_000
        return expand(text)

    lab.add_example()
    monkeypatch.setattr(sweeps, "expand_braces", expand)
    monkeypatch.delattr("cfbench.experiment.suite.Suite.runs")
    result = lab.cfbench("run", *flags.split())
    assert result.exit_code == 1 and "at most 10,000" in result.stderr


def test_the_limit_is_exact_and_only_for_braces():
    suite = load_suite(
        None, ["path:n={2..50}"], workloads=("churn:ops={1..50}", "path:ops={1..50}")
    )
    assert suite.count_runs() == sum(len(suite.runs(task)) for task in suite.tasks()) == 10_000
    assert load_suite(None, ["NY"], repeats=10_000).count_runs() == 40_000


def test_swept_graphs_cannot_share_a_name(lab):
    (lab.folder / "lab.toml").write_text('graphs = [{ source = "path:n={3,4}", name = "p" }]')
    assert "cannot all be called p" in lab.run().stderr
