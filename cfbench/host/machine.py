"""What a record says of the machine."""

import hashlib
import platform
import re
from pathlib import Path

import psutil


def _find(pattern: str, file: str) -> str:
    try:
        match = re.search(pattern, Path(file).read_text(errors="replace"))
    except OSError:
        return ""
    return match[1].strip() if match else ""


def cpu_model() -> str:
    return _find(r"model name\s*:(.*)", "/proc/cpuinfo") or platform.machine()


def core_count() -> int:
    return psutil.cpu_count() or 1


def total_memory() -> int:
    return psutil.virtual_memory().total


def system_name() -> str:
    release = re.sub(r"[^\d.].*", "", platform.release())  # a local suffix may name its owner
    return f"{platform.system()} {release} {platform.machine()}"


def huge_page_mode() -> str:
    return _find(r"\[(\w+)\]", "/sys/kernel/mm/transparent_hugepage/enabled")


def machine_id(name: str | None = None) -> str:
    """Tells machines apart without naming them. A name stands in for the host's.

    Total memory shifts a little between boots.
    """
    identity = (name or platform.node(), cpu_model(), core_count(), round(total_memory() / 2**30))
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
