"""What a record says of the machine."""

import hashlib
import os
import platform
import re
import subprocess
from pathlib import Path

import psutil

from cfbench.host import cgroup

_CPU_INFO = "/proc/cpuinfo"


def _find(pattern: str, file: str) -> str:
    try:
        match = re.search(pattern, Path(file).read_text(errors="replace"))
    except OSError:
        return ""
    return match[1].strip() if match else ""


def _x86_model() -> str:
    return _find(r"model name\s*:(.*)", _CPU_INFO)


def _arm_model() -> str:
    """Linux gives only codes, such as 0x41 and 0xd0c for ARM's Neoverse N1."""
    maker, part = (_find(rf"CPU {key}\s*:(.*)", _CPU_INFO) for key in ("implementer", "part"))
    return f"ARM implementer {maker} part {part}" if part else ""


def _model_elsewhere() -> str:
    if platform.system() != "Darwin":
        return platform.processor() if platform.system() == "Windows" else ""
    command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def cpu_model() -> str:
    return _x86_model() or _arm_model() or _model_elsewhere() or platform.machine()


def core_count() -> int:
    return psutil.cpu_count() or 1


def usable_cores() -> float:
    """Fewer than the machine has, under an affinity mask or a container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else core_count()
    return min(allowed, cgroup.core_quota() or allowed)


def total_memory() -> int:
    return psutil.virtual_memory().total


def system_name() -> str:
    release = re.sub(r"[^\d.].*", "", platform.release())  # a local suffix may name its owner
    return f"{platform.system()} {release} {platform.machine()}"


def huge_page_mode() -> str:
    return _find(r"\[(\w+)\]", "/sys/kernel/mm/transparent_hugepage/enabled")


def machine_id(name: str | None = None) -> str:
    """Tells machines apart without naming them. A name stands in for the host's.

    Total memory shifts a little between boots. Released records know only the models of x86 on
    Linux, so the id takes no other, and they still resume.
    """
    cpu = _x86_model() or platform.machine()
    identity = (name or platform.node(), cpu, core_count(), round(total_memory() / 2**30))
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:12]
