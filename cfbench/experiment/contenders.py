"""Built-in and external backends as a sweep sees them: a command and a version of its code."""

import hashlib
import importlib.metadata
import os
import platform
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import cfbench
from cfbench.connectivity.registry import BACKENDS
from cfbench.experiment.records import BackendInfo, Parameters
from cfbench.experiment.suite import ExternalEntry, Suite
from cfbench.experiment.supervise import Launch
from cfbench.jit.cache import cache_folder, collect_sources

_PACKAGE = Path(cfbench.__file__).resolve().parent
_WORKER = "cfbench.experiment.worker"


@dataclass(frozen=True)
class Builtin:
    name: str

    def info(self) -> BackendInfo:
        """The version covers what the worker imports. Backends of one module share it."""
        backend = BACKENDS[self.name]
        sources: dict[Path, str] = {}
        collect_sources(_PACKAGE / "experiment" / "worker.py", sources)
        module = _PACKAGE.joinpath("connectivity", *backend.module.split("."))
        collect_sources(module.with_suffix(".py"), sources)
        sources.pop(_PACKAGE / "connectivity" / "registry.py")  # only these entries matter:
        options = [other.options for other in BACKENDS.values() if other.module == backend.module]
        compiler = [importlib.metadata.version(package) for package in ("numba", "llvmlite")]
        version = _code_version(backend.module, sorted(sources.values()), options, compiler)
        return BackendInfo(self.name, backend.label, version, parallel=backend.parallel)

    def launch(self, parameters: Parameters, *files: Path) -> Launch:
        """Without files, the worker only compiles."""
        search_path = [str(_PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
        environment = _parallelism(parameters) | {
            "NUMBA_NUM_THREADS": str(parameters.threads),
            "CFBENCH_CACHE_DIR": str(cache_folder().resolve()),
            "PYTHONPATH": os.pathsep.join(filter(None, search_path)),  # the code that was hashed
        }
        command = (sys.executable, "-P", "-m", _WORKER, self.name, *map(str, files))
        return Launch(command, environment)


@dataclass(frozen=True)
class External:
    name: str
    entry: ExternalEntry
    folder: Path  # of its config

    def _folder_here(self) -> Path:
        return self.folder if self.folder.is_dir() else Path.cwd()  # a cluster's worker may lack it

    def info(self) -> BackendInfo:
        command, folder = self.entry.command, self._folder_here()
        program = shutil.which(command[0], path=self.entry.env.get("PATH")) or command[0]
        files = [_file_digest(folder / argument) for argument in (program, *command[1:])]
        version = _code_version(command, sorted(self.entry.env.items()), files)
        label = self.entry.label or self.name
        return BackendInfo(self.name, label, version, external=True, parallel=self.entry.parallel)

    def launch(self, parameters: Parameters, *files: Path) -> Launch:
        environment = (_parallelism(parameters) if self.entry.parallel else {}) | self.entry.env
        return Launch((*self.entry.command, *map(str, files)), environment, self._folder_here())


Contender = Builtin | External


def find_contender(suite: Suite, name: str) -> Contender:
    if suite.file and name in suite.settings.external:
        return External(name, suite.settings.external[name], suite.file.parent)
    return Builtin(name)


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "cfbench": cfbench.__version__}
    packages = ("numba", "llvmlite", "numpy", "scipy", "psutil")
    return versions | {package: importlib.metadata.version(package) for package in packages}


def _parallelism(parameters: Parameters) -> dict[str, str]:
    return {
        "CFBENCH_THREADS": str(parameters.threads),
        "CFBENCH_BATCH_SIZE": str(parameters.batch_size or 0),
    }


def _file_digest(path: Path) -> str:
    """The hash of a regular file's content, or "" for an argument that names none."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def _code_version(*parts: object) -> str:
    """Every version covers the generator too, since that decides what a seed means."""
    generator = (_PACKAGE / "workloads" / "staged.py").read_text(encoding="utf-8")
    return hashlib.sha256(repr((generator, parts)).encode()).hexdigest()[:12]
