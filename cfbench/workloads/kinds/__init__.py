"""The kinds of workload. A new one is a module with a class like those of `base`, listed here."""

from cfbench.workloads.kinds import base, churn, cliques, path, replay, staged, window

KINDS: dict[str, type[base.WorkloadSpec]] = {
    cls.kind: cls
    for cls in (
        staged.Staged,
        churn.Churn,
        window.Window,
        replay.Replay,
        cliques.Cliques,
        path.PathCuts,
    )
}
