"""A long wait for the compiler is announced once, and a short one not at all."""

import gc
import sys
from types import SimpleNamespace

import pytest

from cfbench.jit import waits


@pytest.fixture
def compile_for(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(waits, "time", clock)
    monkeypatch.setattr(waits._Wait, "ended", -60)

    def compile_for(*steps, pause=60):
        clock.now += pause
        for seconds in steps:
            with waits.compiling():
                clock.now += seconds
                waits.note_work()

    return compile_for


def test_each_long_wait_is_logged_once(compile_for, caplog):
    compile_for(0.4, 0.4)
    compile_for(0.4, 0.4)
    assert caplog.messages == []
    compile_for(0.4, 0.4, 0.4, 9)
    compile_for(9, pause=0.1)
    assert len(caplog.messages) == 1
    compile_for(2)
    assert [record.name for record in caplog.records] == ["cfbench"] * 2
    assert gc.isenabled()


def test_a_terminal_is_told_directly(compile_for, caplog, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    compile_for(2)
    assert "compiling for first use" in capsys.readouterr().err
    assert caplog.messages == []


def test_a_listener_hears_at_once_and_replaces_the_notice(compile_for, caplog):
    heard = []
    with waits.on_first_compilation(lambda: heard.append("compiling")):
        compile_for(0.1, 9)
    assert (heard, caplog.messages) == (["compiling"], [])
