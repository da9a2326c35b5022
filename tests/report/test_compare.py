import pytest
from report.invented import MIB, folder, record


@pytest.fixture
def compare(cli, tmp_path):
    def run(before, after, *options, status=0):
        folders = folder(tmp_path / "a", before), folder(tmp_path / "b", after)
        return cli("compare", *folders, *options, status=status)

    return run


def test_ratios_come_with_their_spread(compare):
    after = [record(update=s, repeat=i, code="v2") for i, s in enumerate((18, 20, 22))]
    line = compare([record()], after).stdout.splitlines()[2]
    assert line.split() == ["g", "CF-LCA", *["2.00", "±10%"] * 3, "1.00", "1.00", "code"]


def test_a_ratios_spread_is_over_all_pairs_of_repeats(compare):
    runs = [record(update=s, repeat=i) for i, s in enumerate((8, 10, 12))]
    assert compare(runs, runs).stdout.splitlines()[2].split()[2:4] == ["1.00", "±42%"]


@pytest.mark.parametrize(
    ("before", "after", "complaint"),
    [
        ({}, {"update": 10.9}, ""),
        ({}, {"update": 1}, ""),
        ({}, {"update": 11.1}, "update time grew 1.11 times"),
        ({}, {"query": 8}, "query time grew 2.00 times"),
        ({}, {"peak": 200 * MIB}, "peak space grew 2.00 times"),
        ({"peak": MIB}, {"peak": 3 * MIB}, ""),
        ({"peak": 0}, {"peak": 40 * MIB}, "peak space grew 10.0 times"),
        ({}, {"status": "timeout"}, "timeout"),
        ({"status": "timeout"}, {"status": "timeout"}, ""),
        ({"status": "timeout"}, {}, ""),
        ({"status": "wrong"}, {"status": "wrong"}, "wrong"),
    ],
)
def test_the_threshold(compare, before, after, complaint):
    result = compare(
        [record(**before)], [record(**after)], "--threshold", "1.1", status=int(bool(complaint))
    )
    assert result.stderr == (complaint and f"Past the threshold: CF-LCA on g: {complaint}.\n")


def test_unmatched_runs_and_other_machines_are_named(compare):
    before = [record(), record(backend="hdt")]
    text = compare(before, [record(machine="m2"), record("h")]).stdout
    for words in ("Only in A: HDT on g.", "Only in B: CF-LCA on h.", "compares machines"):
        assert words in text


def test_a_run_that_is_new_and_wrong_fails_too(compare):
    after = [record(), record(backend="hdt", status="wrong")]
    assert "HDT on g: wrong" in compare([record()], after, "--threshold", "2", status=1).stderr


def test_the_same_machine_and_the_newest_code_are_preferred(compare):
    before = [record(update=1), record(code="v2", day=2), record(machine="m2", update=2, day=3)]
    assert compare(before, [record(code="v2")]).stdout.splitlines()[2].split()[2:] == ["1.00"] * 5


def test_different_workloads_are_not_compared(compare):
    assert "no run in common" in compare([record()], [record(seed=1)], status=1).stderr


@pytest.mark.parametrize("threshold", ["0.1", "nan"])
def test_a_threshold_is_a_ratio(compare, threshold):
    assert "1.1" in compare([record()], [record()], "--threshold", threshold, status=1).stderr
