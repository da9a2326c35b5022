"""The processor's model on systems that Linux on x86 does not stand for."""

import platform
import subprocess
from types import SimpleNamespace

from cfbench.host import machine


def test_arm_has_a_model_and_keeps_the_id_of_its_released_records(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CPU_INFO", tmp_path / "cpuinfo")
    released = machine.machine_id()
    (tmp_path / "cpuinfo").write_text("CPU implementer\t: 0x41\nCPU part\t: 0xd0c\n")
    assert machine.cpu_model() == "ARM implementer 0x41 part 0xd0c"
    assert machine.machine_id() == released


def test_macos_is_asked_for_its_model(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "_CPU_INFO", tmp_path / "absent")
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: SimpleNamespace(stdout="Apple M2\n"))
    assert machine.cpu_model() == "Apple M2"
