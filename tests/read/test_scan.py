"""The tokenizer's short cuts give what splitting each line gives."""

import itertools

from cfbench.read.options import ReadOptions
from cfbench.read.reader import open_file
from cfbench.read.scan import Scanner


def test_columns_of_even_and_uneven_rows(tmp_path):
    lines = ["1 20", "0 07 x", "-", "# 5 6", "", "30 4"]
    for chosen in itertools.permutations(lines, 3):
        (path := tmp_path / "rows.txt").write_text("\n".join(chosen) + "\n")
        split = [line.split() for line in chosen if line and line[0] != "#"]
        with open_file(path, ReadOptions()) as file:
            (rows,) = Scanner(file).rows(0)
        for c in range(4):
            cells, column = ["".join(row[c : c + 1]) for row in split], rows.column(c)
            assert [column.text(at) for at in range(len(column))] == cells
            assert [text.decode() for text in column.texts()] == cells
            plain = [int(cell) if cell.isdecimal() and cell != "07" else -1 for cell in cells]
            assert column.keys.clip(-1).tolist() == plain


def test_keys_outlive_their_block(tmp_path):
    ids = list(range(10**17, 10**17 + 40_000))
    (path := tmp_path / "ids.txt").write_text("".join(f"{id}\n" for id in ids))
    with open_file(path, ReadOptions()) as file:
        blocks = [rows.column(0).keys for rows in Scanner(file).rows(0)]
    assert len(blocks) > 1
    assert list(itertools.chain(*blocks)) == ids
