"""Code versions: hashes that change when a backend has to be measured afresh."""

import hashlib
import importlib.metadata
import platform
from pathlib import Path

from cfbench.version import __version__

# The first release hashed this text, its workload generator, into every version. It stays as a
# constant so that an unchanged external program keeps its version, and its records stand. Tests
# hold the generators to the same bytes for a seed.
_SALT = Path(__file__).with_name("version-salt.txt")


def code_version(*parts: object) -> str:
    return hashlib.sha256(repr((_SALT.read_text("utf-8"), parts)).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    """The hash of a regular file's content, or "" if there is none at path."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "cfbench": __version__}
    packages = ("numba", "llvmlite", "numpy", "scipy", "psutil")
    return versions | {package: importlib.metadata.version(package) for package in packages}
