import subprocess
import sys

import pytest

from cfbench.errors import CfbenchError
from cfbench.workloads.spec import canonical, parse_workload, short_name


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("Staged", "staged"),
        ("churn:", "churn"),
        ("churn:present=.5, batch=1, queries=1/3", "churn"),
        ("churn:batch=0.001,ops=1e7,present=0.9", "churn:present=90%,ops=10000000,batch=0.1%"),
        ("churn:batch=.5,queries=0", "churn:queries=0%,batch=50%"),
        ("churn:batch=2k,queries=2/7", "churn:queries=2/7,batch=2000"),
        ("window:slide=90m,span=2w", "window:span=14d,slide=90min"),
        ("window:span=1.5,unit=ms,time=4", "window:span=1500ms,time=4,unit=1ms"),
        (
            "window:events=3M,slide=150_000,time=none",
            "window:events=3000000,slide=150000,time=none",
        ),
        ("replay:insert=0", "replay:insert=0"),
        ("cliques:count=500,size=10", "cliques:size=10"),
        ("path:ask=joined", "path:ask=joined"),
    ],
)
def test_both_spellings_name_the_same_workload(text, short):
    spec = parse_workload(text)
    assert short_name(spec) == short
    assert canonical(parse_workload(short)) == canonical(spec)
    assert parse_workload(canonical(spec)) == spec


def test_the_stored_spelling_has_the_defaults_in_it():
    assert canonical(parse_workload("churn")) == "churn:present=50%,queries=1/3,batch=1"


def test_a_batch_is_a_number_or_a_share_of_the_edges():
    texts = ("1", "50%", "0.1", "1e-9", "250")
    sizes = [parse_workload(f"churn:batch={text}").batch_size(4000) for text in texts]
    assert sizes == [1, 2000, 400, 1, 250]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chrun", "did you mean 'churn'"),
        ("", "not a workload"),
        ("staged:stages=3", "give --stages"),
        ("churn:bach=3", "did you mean 'batch'"),
        ("churn:ops=1,ops=2", "twice"),
        ("churn:ops", "'ops' is ''"),
        *((f"churn:ops={bad}", "whole number") for bad in ("0", "-1", "1.5", "1e99", "nan", "٣")),
        *((f"churn:present={bad}", "share above 0") for bad in ("0", "90", "1/0", "inf")),
        *((f"churn:batch={bad}", "number of edges") for bad in ("0", "2.5", "100%")),
        ("churn:queries=1", "below 1"),
        ("window", "give one size"),
        ("window:span=1d,events=5", "give one size"),
        *((f"window:span={bad}", "duration") for bad in ("", "0", "3y", "0.1ns")),
        ("window:span=1d,slide=2d", "longer than the window"),
        ("window:events=10,slide=1d", "whole number"),
        ("window:span=1d,time=none", "needs times"),
        ("replay:insert=on/", "a word"),
        ("cliques:count=2,size=3", "only 9 links"),
        ("cliques:size=1e6", "smaller"),
        ("path:vertices=1", "at least 2"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(text, message):
    with pytest.raises(CfbenchError, match=message):
        parse_workload(text)


def test_specs_and_files_can_be_read_without_numba():
    code = "import sys, cfbench.workloads.spec, cfbench.workloads.workload; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "cfbench.workloads.spec" in loaded
    assert "numba" not in loaded
