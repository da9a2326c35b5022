"""The three kinds of backend as a sweep sees them: a command, and a version of its code."""

import os
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.classes import ClassEntry
from cfbench.experiment.records import BackendInfo, Limits, Parameters
from cfbench.experiment.sources import matching_files, relative_name
from cfbench.experiment.suite import ExternalEntry, Suite
from cfbench.experiment.supervise import Launch, supervise
from cfbench.experiment.versions import builtin_version, class_version, code_version, file_digest
from cfbench.jit.cache import cache_environment

_PACKAGE = Path(__file__).resolve().parents[1]
_PROBE_SECONDS = 60

_probed: dict[ClassEntry, dict[Path, str]] = {}  # the hashes of what each class loaded


@dataclass(frozen=True)
class Builtin:
    name: str

    def info(self) -> BackendInfo:
        backend = BACKENDS[self.name]
        version = builtin_version(self.name)
        return BackendInfo(self.name, backend.label, version, parallel=backend.parallel)

    def launch(self, parameters: Parameters, *arguments: Path | str) -> Launch:
        """Without arguments, the worker only compiles."""
        environment = _parallelism(parameters) | cache_environment()
        environment["NUMBA_NUM_THREADS"] = str(parameters.threads)
        environment["CFBENCH_MIXED"] = "1" if parameters.mixed else ""
        environment["CFBENCH_LOOKAHEAD"] = "1" if parameters.lookahead else "0"
        return _python("worker", (self.name, *arguments), environment)


@dataclass(frozen=True)
class UserClass:
    name: str
    entry: ClassEntry
    limits: Limits  # of its runs

    @property
    def folder(self) -> Path:
        return self.entry.file.parent

    def files(self) -> dict[Path, str]:
        """The hash of each file that the class loads when it is imported and tried out."""
        known = _probed.get(self.entry)
        if not known or any(file_digest(path) != digest for path, digest in known.items()):
            limits = replace(self.limits, timeout_s=min(self.limits.timeout_s, _PROBE_SECONDS))
            probe = supervise(self.launch(Parameters()), limits)  # a failure shows in the run
            paths = sorted({self.entry.file, *probe.reports.loaded})
            known = _probed[self.entry] = {path: file_digest(path) for path in paths}
        return known

    def info(self) -> BackendInfo:
        version = class_version(self.entry.attribute, self.files())
        return BackendInfo(self.name, self.name, version, external=True)

    def launch(self, parameters: Parameters, *arguments: Path | str) -> Launch:
        """Without arguments, the worker only tries the class and lists what it loaded."""
        return _python("class_worker", (self.entry.written(self.entry.file), *arguments), {})


@dataclass(frozen=True)
class External:
    name: str
    entry: ExternalEntry
    config_folder: Path

    @property
    def folder(self) -> Path:
        """A cluster's worker may lack the config's."""
        return self.config_folder if self.config_folder.is_dir() else Path.cwd()

    def _arguments(self) -> list[Path]:
        program, *rest = self.entry.command
        program = shutil.which(program, path=self.entry.env.get("PATH")) or program
        return [self.folder / argument for argument in (program, *rest)]

    def _sources(self) -> list[Path]:
        return sorted({f for each in self.entry.sources for f in matching_files(self.folder, each)})

    def files(self) -> dict[Path, str]:
        """The hash of each file that the command or `sources` names."""
        digests = {path: file_digest(path) for path in (*self._arguments(), *self._sources())}
        return {path: digest for path, digest in digests.items() if digest}

    def info(self) -> BackendInfo:
        entry = self.entry
        named = [file_digest(path) for path in self._arguments()]
        listed = [(relative_name(p, self.folder), file_digest(p)) for p in self._sources()]
        version = code_version(entry.command, sorted(entry.env.items()), named, *listed)
        label = entry.label or self.name
        return BackendInfo(self.name, label, version, external=True, parallel=entry.parallel)

    def launch(self, parameters: Parameters, *arguments: Path | str) -> Launch:
        environment = (_parallelism(parameters) if self.entry.parallel else {}) | self.entry.env
        return Launch((*self.entry.command, *map(str, arguments)), environment, self.folder)


AnyBackend = Builtin | UserClass | External


def find_backend(suite: Suite, name: str) -> AnyBackend:
    if suite.file and name in suite.settings.external:
        return External(name, suite.settings.external[name], suite.file.parent)
    if name in suite.classes:
        return UserClass(name, suite.classes[name], suite.limits())
    return Builtin(name)


def _python(module: str, arguments: tuple[Path | str, ...], environment: dict[str, str]) -> Launch:
    """One of our workers, on the very code that was hashed."""
    search_path = [str(_PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
    ours = {
        "PYTHONPATH": os.pathsep.join(filter(None, search_path)),
        "PYTHONHASHSEED": "0",
    }
    command = (sys.executable, "-P", "-m", f"cfbench.experiment.{module}", *map(str, arguments))
    return Launch(command, environment | ours)


def _parallelism(parameters: Parameters) -> dict[str, str]:
    return {
        "CFBENCH_THREADS": str(parameters.threads),
        "CFBENCH_BATCH_SIZE": str(parameters.batch_size or 0),
    }
