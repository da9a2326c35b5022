"""Code versions: hashes that change when a backend has to be measured afresh."""

import functools
import gzip
import hashlib
import importlib.metadata
import json
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cfbench.code_digest import code_digest
from cfbench.connectivity.registry import BACKENDS
from cfbench.version import __version__

# Releases hashed some of their own source text into the version of a user's program or class.
# That text is frozen here, so that an unchanged backend keeps its version and its records stand.
_SALTS = Path(__file__).with_name("released-salts.json.gz")


@functools.cache
def _salts() -> dict[str, Any]:
    return json.loads(gzip.decompress(_SALTS.read_bytes()))


def code_version(*parts: object) -> str:
    return hashlib.sha256(repr((_salts()["every backend"], parts)).encode()).hexdigest()[:12]


@functools.cache
def builtin_version(name: str) -> str:
    """Covers what its module and the worker do. Backends of one module share it."""
    module = BACKENDS[name].module
    code = code_digest(
        "cfbench.experiment.worker",
        f"cfbench.connectivity.{module}",
        without=["cfbench.connectivity.registry"],  # of which only these options matter:
    )
    options = [other.options for other in BACKENDS.values() if other.module == module]
    compiler = [importlib.metadata.version(package) for package in ("numba", "llvmlite")]
    return code_version(module, code, options, compiler)


def class_version(attribute: str, digests: Mapping[Path, str]) -> str:
    """Like a program's, it covers only the user's files. Its parameters are in its name."""
    files = sorted((path.name, digest) for path, digest in digests.items())
    return code_version(attribute, files, _salts()["classes"])


def file_digest(path: Path) -> str:
    """The hash of a regular file's content, or "" if there is none at path."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


@functools.cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "cfbench": __version__}
    packages = ("numba", "llvmlite", "numpy", "scipy", "psutil")
    return versions | {package: importlib.metadata.version(package) for package in packages}
