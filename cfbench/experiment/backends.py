"""The three kinds of backend as a suite sees them: a command, and a version of its code."""

import os
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from cfbench.connectivity.registry import BACKENDS
from cfbench.errors import CfbenchError
from cfbench.experiment.classes import ClassEntry
from cfbench.experiment.records import BackendInfo, Limits, Parameters
from cfbench.experiment.sources import matching_files, relative_name
from cfbench.experiment.suite import ExternalEntry, Suite
from cfbench.experiment.supervise import Launch, supervise
from cfbench.experiment.versions import builtin_version, class_version, code_version, file_digest
from cfbench.jit.cache import cache_environment

_PACKAGE = Path(__file__).resolve().parents[1]
_PROBE_SECONDS = 60


class _Probe(NamedTuple):
    """What came of importing a class and trying it out."""

    files: dict[Path, str]  # the hash of each that it loaded
    label: str
    refusal: str


_probes: dict[ClassEntry, _Probe] = {}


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
        return python_launch("cfbench.experiment.worker", (self.name, *arguments), environment)


@dataclass(frozen=True)
class UserClass:
    name: str
    entry: ClassEntry
    limits: Limits  # of its runs

    @property
    def folder(self) -> Path:
        return self.entry.file.parent

    @property
    def target(self) -> str:
        """Its name for a worker, which may start in any folder."""
        return self.entry.written(self.entry.file)

    def _probe(self) -> _Probe:
        known = _probes.get(self.entry)
        if not known or any(file_digest(path) != digest for path, digest in known.files.items()):
            limits = replace(self.limits, timeout_s=min(self.limits.timeout_s, _PROBE_SECONDS))
            reports = supervise(self.launch(Parameters()), limits).reports
            files = {path: file_digest(path) for path in sorted({self.entry.file, *reports.loaded})}
            known = _probes[self.entry] = _Probe(files, reports.label, reports.refusal)
        return known

    def verify(self) -> None:
        """Refuse a wrong name, parameter or method. Any other failure shows in its run."""
        if refusal := self._probe().refusal:
            raise CfbenchError(refusal)

    def files(self) -> dict[Path, str]:
        """The hash of each file that the class loads when it is imported and tried out."""
        return self._probe().files

    def info(self) -> BackendInfo:
        version = class_version(self.entry.attribute, self.files())
        return BackendInfo(self.name, self._probe().label or self.name, version, external=True)

    def launch(self, parameters: Parameters, *arguments: Path | str) -> Launch:
        """Without arguments, the worker only tries the class and lists what it loaded."""
        return python_launch("cfbench.experiment.class_worker", (self.target, *arguments), {})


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


def python_launch(
    module: str, arguments: tuple[Path | str, ...], environment: dict[str, str]
) -> Launch:
    """One of our workers, on the very code that was hashed."""
    search_path = [str(_PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
    ours = {
        "PYTHONPATH": os.pathsep.join(filter(None, search_path)),
        "PYTHONHASHSEED": "0",
    }
    command = (sys.executable, "-P", "-m", module, *map(str, arguments))
    return Launch(command, environment | ours)


def _parallelism(parameters: Parameters) -> dict[str, str]:
    return {
        "CFBENCH_THREADS": str(parameters.threads),
        "CFBENCH_BATCH_SIZE": str(parameters.batch_size or 0),
    }
