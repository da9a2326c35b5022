import os
import socket

import pytest
from graphs.server import Server

from cfbench.graphs import download


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """A test that slips and names a catalogue host fails before any look-up."""
    resolve = socket.getaddrinfo

    def guarded(host, *rest, **options):
        assert host == "127.0.0.1", f"a test tried to reach {host}"
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def waits(monkeypatch):
    """The back-offs that downloads ask for, which are recorded and not slept."""
    asked = []
    monkeypatch.setattr(download, "sleep", asked.append)
    return asked


@pytest.fixture
def server(waits):
    with Server() as running:
        yield running
