"""The input of a task, and the workloads that are made from it for as long as runs need them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cfbench import progress
from cfbench.errors import CfbenchError
from cfbench.experiment.backends import UserClass
from cfbench.experiment.records import GraphInfo, Parameters
from cfbench.experiment.scratch import scratch_folder
from cfbench.experiment.sources import matching_files
from cfbench.experiment.suite import Suite, Task, spec_of
from cfbench.files import writing
from cfbench.graphs.generators import parse_generator
from cfbench.graphs.load import graph_name
from cfbench.graphs.spec import GraphSpec, is_generator
from cfbench.workloads.inputs import open_input
from cfbench.workloads.kinds.base import Input
from cfbench.workloads.kinds.replay import Replay
from cfbench.workloads.make import Prepared, make_workload
from cfbench.workloads.spec import short_name


class GraphError(CfbenchError):
    """One graph cannot be run, but the others may."""


@contextmanager
def _concerning_one_graph(name: str) -> Iterator[None]:
    try:
        yield
    except CfbenchError as error:
        raise GraphError(str(error)) from error
    except MemoryError as error:
        raise GraphError(f"{name} does not fit in memory; use a larger machine.") from error


def is_users_file(suite: Suite, spec: GraphSpec) -> bool:
    return not (suite.catalogue.get(spec.source) or is_generator(spec.source))


def check_sources(suite: Suite) -> None:
    """Refuse a mistyped path or class now, and not after days of other runs."""
    for name, entry in suite.settings.external.items():
        for pattern in entry.sources if name in suite.backends else ():
            if suite.file and not matching_files(suite.file.parent, pattern):
                raise CfbenchError(
                    f"{suite.file}: 'external.{name}.sources' has '{pattern}', which matches no "
                    "file; paths count from the config's folder."
                )
    for task in suite.tasks():
        spec, workload = task.graph, task.workloads[0]
        if spec and is_generator(spec.source):
            parse_generator(spec.source)
            if isinstance(workload, Replay):
                raise CfbenchError(
                    f"The workload replay reads a file of updates, but {spec.source} is "
                    "generated; name a file with --graph."
                )
        elif spec and is_users_file(suite, spec) and not Path(spec.source).exists():
            raise suite.catalogue.unknown(spec.source)
    for name, class_entry in suite.classes.items():
        UserClass(name, class_entry, suite.limits()).verify()


def task_name(suite: Suite, task: Task) -> str:
    """The name of its input."""
    if task.graph is None:
        return open_input(task.workloads[0], None, Path()).name
    return graph_name(task.graph, suite.catalogue)


def obtain(suite: Suite, task: Task, data_dir: Path) -> Input:
    with _concerning_one_graph(task_name(suite, task)):
        return open_input(task.workloads[0], task.graph, data_dir, suite.catalogue)


def describe(source: Input) -> GraphInfo:
    return GraphInfo(
        source.name, source.fingerprint, source.n, source.m, source.rebuild, source.paper
    )


@contextmanager
def prepared(source: Input, run: Parameters, data_dir: Path) -> Iterator[Prepared]:
    spec = spec_of(run)
    progress.status(f"Preparing the workload {short_name(spec)} of {source.name}.")
    with scratch_folder(data_dir) as folder:
        with _concerning_one_graph(source.name), writing(folder.parent):
            made = make_workload(spec, source, folder, run.seed)
        yield made
