import pytest
from click.testing import CliRunner

from cfbench.cli.main import main


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    """Keeps a row on one line. Tests of narrow terminals set their own width."""
    monkeypatch.setenv("COLUMNS", "200")


@pytest.fixture
def cli():
    """Runs a command, and checks its exit status."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
