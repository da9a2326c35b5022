import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from cfbench.experiment.records import (
    Latency,
    Parameters,
    Stream,
    read_records,
    record_path,
    to_json,
    write_record,
)

STORED = Path(__file__).parent / "fixtures" / "results-v1"


def test_the_stored_results_of_version_1_still_open(lab):
    records = {record.backend.name: record for record in read_records(STORED)}
    statuses = {name: record.status for name, record in records.items()}
    assert statuses == {"cf-lca": "ok", "hdt": "ok", "recompute": "timeout"}
    record = records["cf-lca"]
    raw = json.loads(record_path(STORED, record.key).read_text())
    updates = [stage["update_s"] for stage in raw["stages"]]
    assert record.insert_s == pytest.approx(raw["construct_s"] + sum(updates[:2]))
    assert record.delete_s == pytest.approx(sum(updates[2:]))
    assert record.peak_bytes == raw["peak_rss"] - raw["baseline_rss"] > 0
    table = lab.cfbench("table", "--results-dir", STORED, "--format", "json")
    assert {row["backend"]: row["status"] for row in json.loads(table.stdout)} == statuses


def test_records_come_back_as_written_and_a_copy_is_no_repeat(tmp_path):
    records = read_records(STORED)
    for record in records:
        write_record(tmp_path, record)
    shutil.copy(record_path(tmp_path, records[0].key), record_path(tmp_path, "copy"))
    assert read_records(tmp_path) == records


def test_a_released_record_keeps_its_name_and_its_bytes():
    for record in read_records(STORED):
        assert to_json(record) == record_path(STORED, record.key).read_text()


def test_a_mixed_run_is_of_format_2_and_has_its_own_key(tmp_path):
    staged = read_records(STORED)[0]
    stream = Stream(5, 1, 1, 2, build_s=1.0, operations=4, seconds=2.0, latency=Latency(1.0, 0.5))
    records = [
        replace(staged, parameters=Parameters(0, 0, workload=name), stages=(), stream=stream)
        for name in ("churn", "churn:batch=2")
    ]
    for record in records:
        write_record(tmp_path, record)
    assert set(map(to_json, read_records(tmp_path))) == set(map(to_json, records))
    assert json.loads(to_json(records[0]))["format"] == 2
    assert (records[0].operation_s, records[0].build_s) == (0.5, 1.0 + staged.construct_s)


def test_a_results_folder_inside_another_is_not_part_of_it(tmp_path):
    shutil.copytree(STORED, tmp_path / "reference")
    assert read_records(tmp_path) == []


@pytest.mark.parametrize(
    "damage",
    [
        *(b"", b"[]", b"\xff\0\xfe", b"[" * 100_000, b'{"format": 1}'),
        *({"format": 3}, {"status": "fine"}, {"stages": []}, {"graph": None}),
        *({"construct_s": "1"}, {"construct_s": -1}, {"construct_s": float("nan")}),
    ],
    ids=lambda damage: str(damage)[:30],
)
def test_a_damaged_record_is_named_and_passed_over(tmp_path, capsys, damage):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("records/*.hdt.*")
    if isinstance(damage, dict):
        damage = json.dumps(json.loads(path.read_text()) | damage).encode()
    path.write_bytes(damage)
    assert {record.backend.name for record in read_records(tmp_path)} == {"cf-lca", "recompute"}
    assert path.name in capsys.readouterr().err
