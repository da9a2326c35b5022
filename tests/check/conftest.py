import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from cfbench.cli.main import main
from cfbench.paths import CONFIGS

HERE = Path(__file__).parent


@pytest.fixture
def cfbench(tmp_path, monkeypatch):
    """Runs the command in a folder that holds buggy.py and the shipped mine.py."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFBENCH_JIT", "auto")  # for the processes that it starts
    shutil.copy(HERE / "buggy.py", tmp_path)
    shutil.copy(CONFIGS / "external" / "mine.py", tmp_path)
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def shell():
    """Runs a printed command as a user would."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return lambda line, typed="": subprocess.run(
        line,
        shell=True,
        input=typed,
        capture_output=True,
        text=True,
        env=os.environ | {"PATH": path},
    )


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Compiles a source against the header that `cfbench header` names."""
    if not (compiler := shutil.which("c++")):
        pytest.skip("needs a C++ compiler")
    header = Path(CliRunner().invoke(main, ["header"]).stdout.strip())

    def build(source):
        program = tmp_path_factory.mktemp("build") / source.stem
        flags = ["-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{header.parent}"]
        subprocess.run([compiler, *flags, source, "-o", program], check=True)
        return program

    return build


@pytest.fixture(scope="session")
def buggy_program(build):
    return build(HERE / "buggy.cpp")


@pytest.fixture
def program(cfbench, buggy_program):
    """Writes a config for buggy.cpp with a bug, and returns the words that name it."""

    def configure(bug, mixed=True):
        Path("my programs").mkdir(exist_ok=True)
        shutil.copy(buggy_program, "my programs")
        table = f'command = ["./buggy", "{bug}"]\nmixed = {str(mixed).lower()}'
        Path("my programs/c.toml").write_text(f"[external.mine]\n{table}")
        return "mine", "--config", "my programs/c.toml"

    return configure
