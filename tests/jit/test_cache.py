"""The kernel cache on the machines that share it: other CPUs, full disks and read-only images."""

import os
import shutil
import subprocess
import sys

import pytest

# Prints the answer, and whether the kernel came from the cache. Every write under READ_ONLY is
# refused, since permissions do not bind root.
PROGRAM = """
import errno, os, sys

def refuse(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.mkdir", "os.utime", "os.rename"):
        if str(arguments[0]).startswith(os.environ["READ_ONLY"]):
            raise OSError(errno.EROFS, "Read-only file system")

if "READ_ONLY" in os.environ:
    sys.addaudithook(refuse)

from cfbench.jit import cache
from cfbench.jit.kernel import kernel

@kernel
def triple(x):
    return 3 * x

print(triple(14), "loaded" if triple.dispatcher.stats.cache_hits else "compiled")
if len(sys.argv) > 1:
    print(cache.cache_folder(), cache.cache_environment()["CFBENCH_CACHE_DIR"])
"""
OTHER_CPU = {"NUMBA_CPU_NAME": "generic"}


def run(home, *arguments, **environment):
    folders = {"CFBENCH_CACHE_DIR": home / "cache", "TMPDIR": home / "tmp"}
    environment = os.environ | {key: str(value) for key, value in (folders | environment).items()}
    command = [sys.executable, home / "program.py", *arguments]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    answer, *rest = result.stdout.split()
    assert answer == "42"
    return " ".join(rest)


def entries(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "tmp").mkdir()
    (home / "program.py").write_text(PROGRAM)
    assert run(home) == "compiled"
    return home


@pytest.fixture
def home(filled, tmp_path):
    """A home folder whose cache holds the kernel for this CPU."""
    return shutil.copytree(filled, tmp_path / filled.name)


def test_two_cpu_types_keep_their_own_kernels_and_never_run_the_others(home):
    (ours,) = entries(home / "cache")
    assert run(home, **OTHER_CPU) == "compiled"
    assert run(home) == "loaded"
    (theirs,) = set(entries(home / "cache")) - {ours}
    shutil.copy(ours, theirs)
    assert run(home, **OTHER_CPU) == "compiled"


def test_unoptimised_code_is_kept_apart(home):
    assert run(home, NUMBA_OPT=0) == "compiled"


def test_zeros_inside_the_machine_code_are_noticed_and_mended(home):
    entry = max(entries(home / "cache"), key=lambda path: path.stat().st_size)
    content = bytearray(entry.read_bytes())
    start = content.index(b"\x7fELF") + 64 if sys.platform == "linux" else len(content) // 2
    content[start : start + 512] = bytes(512)
    entry.write_bytes(content)
    assert [run(home), run(home)] == ["compiled", "loaded"]


def test_a_read_only_cache_is_read_and_what_it_lacks_is_kept_elsewhere(home):
    cache = home / "cache"
    assert run(home, READ_ONLY=home) == "loaded"
    assert run(home, READ_ONLY=cache, **OTHER_CPU) == "compiled"
    how, written, handed_on = run(home, "folders", READ_ONLY=cache, **OTHER_CPU).split()
    assert (how, handed_on) == ("loaded", str(cache))
    assert written.startswith(str(home / "tmp"))
    assert len(entries(cache)) == len(entries(home / "tmp")) == 1


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the temporary folder is the user's own")
def test_no_code_is_loaded_from_a_temporary_folder_that_others_can_write(home):
    (home / "cache").rename(home / "tmp" / f"cfbench-cache-{os.getuid()}").chmod(0o777)
    assert run(home) == "compiled"


def test_only_versions_unused_for_a_month_are_removed(home):
    (current,) = (home / "cache").iterdir()
    stem = current.name.rpartition("-")[0]
    old, recent = (current.with_name(f"{stem}-{digit * 16}") for digit in "01")
    for folder in (old, recent):
        folder.mkdir()
    for folder in (old, current):
        os.utime(folder, (0, 0))
    assert run(home) == "loaded"
    assert set((home / "cache").iterdir()) == {current, recent}


def test_a_source_that_changes_after_its_import_does_not_poison_the_cache(home):
    """The process runs 3 * x while its file says 5 * x."""
    program = home / "program.py"
    edit = "import pathlib, time; time.sleep(0.05); file = pathlib.Path(__file__)\n"
    edit += f"file.write_text({PROGRAM.replace('3 * x', '5 * x')!r})\n"
    program.write_text(PROGRAM.replace("print(triple", f"{edit}print(triple"))
    assert run(home) == "compiled"
    environment = os.environ | {"CFBENCH_CACHE_DIR": str(home / "cache")}
    assert subprocess.check_output([sys.executable, program], env=environment).startswith(b"70 ")
