"""Control groups, as made-up copies of /proc and /sys show them."""

from types import SimpleNamespace

import psutil
import pytest

from cfbench.host import cgroup, machine, memory

G = 2**30
V1_UNLIMITED = 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Lay out a machine with 100 GiB free, from its memberships, its mounts and its groups."""
    monkeypatch.setattr(cgroup, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * G))

    def lay_out(membership, mounts, files):
        rows = [
            f"30 20 0:27 {top} {tmp_path}/{place} rw shared:9 - {kind} none {options}"
            for top, place, kind, options in mounts
        ]
        proc = {"proc/self/cgroup": membership, "proc/self/mountinfo": "\n".join(rows)}
        for name, content in (proc | files).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return lay_out


def test_a_container_of_version_2_counts_cached_files_as_free(system):
    files = {
        "sys/memory.max": 8 * G,
        "sys/memory.high": "max",
        "sys/memory.current": 7 * G,
        "sys/memory.stat": f"anon {G}\nshmem {G}\ninactive_file {2 * G}\nactive_file {3 * G}",
    }
    system("0::/", [("/", "sys", "cgroup2", "rw")], files)
    assert (cgroup.memory_limit(), memory.available_memory()) == (8 * G, 6 * G)


def test_a_container_of_version_1_sees_its_own_group_at_the_top(system):
    files = {
        "sys/my memory/memory.limit_in_bytes": 4 * G,
        "sys/my memory/memory.usage_in_bytes": 3 * G,
        "sys/my memory/memory.stat": f"inactive_file 7\ntotal_inactive_file {2 * G}",
    }
    mounts = [
        ("/", "sys/unified", "cgroup2", "rw"),
        ("/docker/abc", "sys/cpu", "cgroup", "rw,cpu"),
        ("/docker/other", "sys/other", "cgroup", "rw,memory"),
        ("/docker/abc", r"sys/my\040memory", "cgroup", "rw,memory"),
    ]
    system("5:cpu:/docker/abc\n4:memory:/docker/abc\n0::/", mounts, files)
    assert (cgroup.memory_limit(), memory.available_memory()) == (4 * G, 3 * G)


def test_a_job_is_bound_by_every_group_above_its_own(system):
    files = {
        "sys/user/memory.max": 64 * G,
        "sys/user/memory.current": 60 * G,
        "sys/user/job/memory.max": 32 * G,
        "sys/user/job/memory.high": 16 * G,
        "sys/user/job/memory.current": G,
        "sys/user/job/task/memory.max": "max",
    }
    system("0::/user/job/task", [("/", "sys", "cgroup2", "rw")], files)
    assert (cgroup.memory_limit(), memory.available_memory()) == (16 * G, 4 * G)


@pytest.mark.parametrize(
    ("membership", "mounts", "limit"),
    [
        ("", [], None),
        ("3:cpu,memory:/a", [("/", "sys", "cgroup", "rw,cpu,memory")], None),
        ("3:cpu,memory:/b", [("/", "sys", "cgroup", "rw,cpu,memory")], 200 * G),
        ("0::/../elsewhere", [("/", "sys", "cgroup2", "rw")], None),
    ],
)
def test_without_a_tighter_limit_the_machine_decides(system, membership, mounts, limit):
    files = {
        "sys/a/memory.limit_in_bytes": V1_UNLIMITED,
        "sys/b/memory.limit_in_bytes": 200 * G,
        "sys/memory.max": G,
    }
    system(membership, mounts, files)
    assert (cgroup.memory_limit(), memory.available_memory()) == (limit, 100 * G)


@pytest.mark.parametrize(
    ("membership", "kind", "file", "text"),
    [
        ("0::/job/task", "cgroup2", "sys/job/memory.events", "oom 9\noom_kill {}"),
        (
            "4:memory:/job",
            "cgroup",
            "sys/job/memory.oom_control",
            "oom_kill_disable 0\noom_kill {}",
        ),
        ("0::/", "cgroup2", "proc/vmstat", "pgfault 5\noom_kill {}"),
    ],
)
def test_a_kill_for_memory_is_told_from_other_deaths(system, membership, kind, file, text):
    def count(kills):
        files = {"proc/vmstat": "oom_kill 77"} | {file: text.format(kills)}
        system(membership, [("/", "sys", kind, "rw,memory")], files)

    count(2)
    before = cgroup.oom_kills()
    assert before == 2
    assert not cgroup.was_killed_for_memory(-9, before)
    count(3)
    verdicts = [cgroup.was_killed_for_memory(status, before) for status in (-9, 137, -11, 1, 0)]
    assert verdicts == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("membership", "mount", "files", "cores"),
    [
        ("0::/a", "cgroup2", {"sys/cpu.max": "150000 100000", "sys/a/cpu.max": "max 100000"}, 1.5),
        ("0::/", "cgroup2", {"sys/cpu.max": "900000 100000"}, 4),
        (
            "3:cpu,cpuacct:/",
            "cgroup",
            {"sys/cpu.cfs_quota_us": 50, "sys/cpu.cfs_period_us": 100},
            0.5,
        ),
        (
            "3:cpu,cpuacct:/",
            "cgroup",
            {"sys/cpu.cfs_quota_us": -1, "sys/cpu.cfs_period_us": 100},
            4,
        ),
    ],
)
def test_usable_cores_heed_the_affinity_and_the_quota(
    system, monkeypatch, membership, mount, files, cores
):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 1, 6, 7}, raising=False)
    system(membership, [("/", "sys", mount, "rw,cpu,cpuacct")], files)
    assert machine.usable_cores() == cores
