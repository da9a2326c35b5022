import errno
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from cfbench import files, units
from cfbench.errors import CfbenchError
from cfbench.host.locks import try_lock


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    path = tmp_path / "new" / "file"
    files.write_text(path, "old")
    with pytest.raises(CfbenchError, match="is full"), files.atomic_write(path) as file:
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (list(path.parent.iterdir()), path.read_text()) == ([path], "old")


def test_the_next_writer_clears_up_after_one_that_died(tmp_path):
    path = tmp_path / "file"
    dying = (
        "import os, sys, pathlib, cfbench.files\n"
        "with cfbench.files.atomic_write(pathlib.Path(sys.argv[1])): os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", dying, path]).returncode == 9
    assert not path.exists()
    files.write_text(path, "whole")
    assert list(tmp_path.iterdir()) == [path]


def test_a_lock_lets_one_holder_in_at_a_time(tmp_path):
    counter = tmp_path / "counter"
    counter.write_text("0")

    def increment(_):
        with files.file_lock(tmp_path / "lock"):
            assert try_lock(tmp_path / "lock") is None
            counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(200)))
    assert counter.read_text() == "200"
    assert not (tmp_path / "lock").exists()


def test_safe_names_stay_in_their_folder_and_stay_distinct():
    texts = ["a_b&c $1 <b>", "a_b_c_1_b", "=1+1", "../x", "x", "..", "", "é", "y" * 999, "\udcff"]
    names = [files.safe_name(text) for text in texts]
    assert len(set(names)) == len(texts)
    assert all(name[0].isalnum() and "/" not in name and len(name) < 80 for name in names)


def test_quantities_as_people_write_them():
    sizes = [units.parse_bytes(text) for text in ("8G", "8 GiB", "0.5kb", 100, "1e3")]
    assert sizes == [8 << 30, 8 << 30, 512, 100, 1000]
    seconds = [units.parse_seconds(text) for text in ("24h", "90", 0.5, "2 min", "1d")]
    assert seconds == [86400, 90, 0.5, 120, 86400]
    assert [units.format_bytes(size) for size in (5, 8 << 30)] == ["5 B", "8 GiB"]
    assert [units.format_seconds(time) for time in (1.5, 86400)] == ["1.5 s", "24 h"]


@pytest.mark.parametrize("text", ["", "0", "-1", "nan", "inf", "8 parsecs", "1e99", "G"])
@pytest.mark.parametrize("parse", [units.parse_bytes, units.parse_seconds])
def test_what_is_no_quantity_is_refused(parse, text):
    with pytest.raises(CfbenchError, match="such as"):
        parse(text)
