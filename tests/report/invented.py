"""Records with invented figures, for the tests of the reports."""

from dataclasses import replace

from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.records import (
    BackendInfo,
    GraphInfo,
    Latency,
    Limits,
    Machine,
    Parameters,
    Record,
    Stage,
    WorkloadInfo,
    write_record,
)
from cfbench.workloads.spec import canonical, parse_workload

MIB = 2**20
AWKWARD_NAMES = ["a_b&c $1 <b>", "=1+1", "../x", "_$\\frac$ [x]|~^%#{"]


def record(
    graph="g",
    backend="cf-lca",
    *,
    update=10.0,
    query=4.0,
    peak=100 * MIB,
    status="ok",
    repeat=0,
    code="v1",
    machine="m1",
    day=1,
    paper=None,
    rebuild=False,
    counters=None,
    cause="",
    external=False,
    **parameters,
):
    """A tenth of update is construction, three tenths insertions and the rest deletions."""
    run = Parameters(**{"stages": 2, "queries": 1000, **parameters})
    stages = [
        Stage(kind, 5000 // run.stages, run.queries, share / run.stages, query / 2 / run.stages)
        for kind, share in (("insert", 0.3 * update), ("delete", 0.6 * update))
        for _ in range(run.stages)
    ]
    known = BACKENDS.get(backend)
    info = BackendInfo(
        backend, backend, code, external=external or backend not in ("auto", "static")
    )
    if known and not external:
        info = replace(info, label=known.label, external=False, parallel=known.parallel)
    return Record(
        graph=GraphInfo(graph, f"print-of-{graph}", 1000, 5000, rebuild, paper),
        backend=info,
        parameters=run,
        repeat=repeat,
        machine=Machine(machine, "Some CPU", 2, 16 * 2**30, "Linux", "madvise"),
        limits=Limits(3600.0, 8 * 2**30),
        status=status,
        cause=cause,
        construct_s=0.1 * update,
        stages=tuple(stages if status == "ok" else stages[:1]),
        baseline_rss=170 * MIB,
        peak_rss=170 * MIB + int(peak),
        counters=counters or {},
        workload=WorkloadInfo(0, 5000, 5000, 2 * run.stages * run.queries),
        versions={"numba": "0.61"},
        started=f"2026-01-{day:02}T00:00:00+00:00",
    )


def stream(graph="g", backend="cf-lca", workload="churn", *, each=1e-6, tail="operation", **rest):
    """300,000 operations of each seconds, whose tail is 10 and 100 times that."""
    one = record(graph, backend, **rest)
    done = {"ok": 300_000, "unsupported": 0}.get(one.status, 3000)
    latency = Latency(100 * each, 10 * each, tail) if tail and one.status == "ok" else None
    workload = canonical(parse_workload(workload))
    return replace(
        one,
        parameters=replace(one.parameters, stages=0, queries=0, workload=workload),
        stages=(
            Stage("build", 2500, 0, update_s=0.5),
            Stage("mixed", done - done // 3, done // 3, mixed_s=done * each),
        ),
        workload=WorkloadInfo(2500, 100_000, 100_000, 100_000),
        latency=latency,
    )


def repeated(count, *arguments, **options):
    return [record(*arguments, repeat=repeat, **options) for repeat in range(count)]


def folder(path, records):
    for one in records:
        write_record(path, one)
    return str(path)
