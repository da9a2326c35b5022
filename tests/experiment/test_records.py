import json
import shutil
from pathlib import Path

import pytest

from cfbench.experiment.records import (
    WorkloadInfo,
    from_json,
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


def test_a_released_record_keeps_its_name_and_all_that_it_holds():
    for record in read_records(STORED):
        old, new = (
            json.loads(record_path(STORED, record.key).read_text()),
            json.loads(to_json(record)),
        )
        assert (old.pop("format"), new["format"]) == (1, 3)
        assert holds(new, old)
        edges, queries = record.graph.edges, 4 * record.parameters.queries
        assert record.workload == WorkloadInfo(0, edges, edges, queries)


def holds(new, old):
    if isinstance(old, dict):
        return all(holds(new[key], value) for key, value in old.items())
    return (
        len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old
    )


@pytest.mark.parametrize(("status", "operations"), [("ok", 40), ("timeout", 7), ("timeout", 0)])
def test_a_stream_of_format_2_becomes_stages(status, operations):
    table = json.loads(next(STORED.glob("records/*.hdt.*")).read_text())
    table["parameters"] |= {"stages": 0, "queries": 0, "workload": "churn", "generator": "abc"}
    stream = {"first_edges": 5, "insertions": 10, "deletions": 11, "queries": 19, "build_s": 1.0}
    stream |= {"operations": operations, "seconds": operations / 4, "dropped": 3}
    stream |= {"dropped_by": {"renewals": 3}, "latency": {"slowest_s": 2.0, "p999_s": 1.5}}
    table |= {"format": 2, "status": status, "stages": [], "stream": stream}
    record = from_json(json.dumps(table), "old")
    assert record.workload == WorkloadInfo(5, 10, 11, 19, {"renewals": 3})
    assert (record.operations, record.stream_s) == (operations, operations / 4)
    assert record.operation_s == (0.25 if operations else 0)
    assert record.build_s == 1 + table["construct_s"]
    assert (record.latency.slowest_s, record.latency.p999_s, record.latency.p99_s) == (2, 1.5, None)
    assert from_json(to_json(record), "new") == record


def test_a_results_folder_inside_another_is_not_part_of_it(tmp_path):
    shutil.copytree(STORED, tmp_path / "reference")
    assert read_records(tmp_path) == []


@pytest.mark.parametrize(
    "damage",
    [
        *(b"", b"[]", b"\xff\0\xfe", b"[" * 100_000, b'{"format": 1}'),
        *({"format": 4}, {"status": "fine"}, {"stages": []}, {"graph": None}),
        *({"construct_s": "1"}, {"construct_s": -1}, {"construct_s": float("nan")}),
        *({"peak_rss": 10**400}, {"construct_s": 10**400}, {"counters": {"height": 10**400}}),
        {"limits": {"timeout_s": 1, "memory_bytes": 10**400}},
    ],
    ids=lambda damage: str(damage)[:30],
)
def test_a_damaged_record_is_named_and_skipped(tmp_path, capsys, damage):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("records/*.hdt.*")
    if isinstance(damage, dict):
        damage = json.dumps(json.loads(path.read_text()) | damage).encode()
    path.write_bytes(damage)
    assert {record.backend.name for record in read_records(tmp_path)} == {"cf-lca", "recompute"}
    assert path.name in capsys.readouterr().err
