"""The commands that are printed after a failure. Each must work as it stands."""

import shlex
import sys
from pathlib import Path

from cfbench.experiment.backends import AnyBackend, External, UserClass, find_backend
from cfbench.experiment.records import Parameters, Record
from cfbench.experiment.sources import relative_name
from cfbench.experiment.suite import Suite, Task, spec_of
from cfbench.workloads.spec import short_name

_FOLDER = Path("failed-workload")


def after_failure(suite: Suite, task: Task, record: Record, data_dir: Path) -> list[str]:
    """Paragraphs for the run's log, of which the first is for the terminal too."""
    if not record.failed or record.cause.startswith(("cannot start", "while compiling")):
        return []
    backend, run = find_backend(suite, record.backend.name), record.parameters
    if isinstance(backend, UserClass) and not record.baseline_rss:  # it never saw the workload
        return [f"To look for the bug, run\n  {check_command(suite, backend)}"]
    file = _FOLDER / "workload.bin"
    commands = (
        _workload_command(suite, task, run, data_dir),
        check_command(suite, backend, run.threads, file),
    )
    advice = ["\n  ".join(["To shrink the workload to a few operations that fail, run", *commands])]
    if debug := debug_command(backend, file):
        advice.append(
            f"To debug it on the whole workload, run the first of those and then\n  {debug}"
        )
    return advice


def _workload_command(suite: Suite, task: Task, run: Parameters, data_dir: Path) -> str:
    flags: dict[str, object] = task.graph.options() if task.graph else {}
    flags |= {"workload": short_name(spec_of(run)), "seed": run.seed}
    if not run.mixed:
        flags |= {"stages": run.stages, "queries": run.queries}
    if suite.settings.catalogue:
        flags["config"] = suite.file
    if data_dir != Path("datasets"):
        flags["data_dir"] = data_dir
    words = [task.graph.source] if task.graph else []
    for name, value in flags.items():
        words += [f"--{name.replace('_', '-')}", str(value)]
    return shlex.join(["cfbench", "workload", *words, "--out", str(_FOLDER), "--force"])


def check_command(
    suite: Suite, backend: AnyBackend, threads: int = 1, file: Path | None = None
) -> str:
    words = ["cfbench", "check", _written(backend)]
    if isinstance(backend, External) and suite.file:
        words += ["--config", _from_here(suite.file)]
    if threads > 1:
        words += ["--threads", str(threads)]
    return shlex.join([*words, "--from", str(file)] if file else words)


def debug_command(backend: AnyBackend, file: Path) -> str:
    """Starts a user's backend on a binary workload: a class under pdb, and a program as it is."""
    files = [str(path.absolute()) for path in (file, file.with_suffix(".answers"))]
    if isinstance(backend, UserClass):
        worker = ["-m", "pdb", "-m", "cfbench.experiment.class_worker", _written(backend)]
        return shlex.join([sys.executable, *worker, *files])
    if isinstance(backend, External):
        variables = [f"{name}={value}" for name, value in backend.entry.env.items()]
        words = [*["env"] * bool(variables), *variables, *backend.entry.command, *files]
        return f"(cd {shlex.quote(str(backend.folder))} && {shlex.join(words)})"
    return ""


def _written(backend: AnyBackend) -> str:
    """A class's name counts its path from its config's folder, which need not be this one."""
    if isinstance(backend, UserClass):
        return backend.entry.written(_from_here(backend.entry.file))
    return backend.name


def _from_here(path: Path) -> str:
    name = relative_name(path, Path.cwd())
    return str(path) if name.startswith("../") else name
