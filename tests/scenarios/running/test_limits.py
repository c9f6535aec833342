import pytest

from hiv2sim.scenarios.running import limits

JOB = "slurm/uid_1/job_7"


@pytest.mark.parametrize(
    ("own", "files"),
    [
        (
            f"0::/{JOB}/step_0/task_0",
            {f"{JOB}/memory.max": 1000, f"{JOB}/step_0/memory.max": "max", "other/memory.max": 5},
        ),
        (
            f"5:cpu,cpuacct:/other\n4:memory:/{JOB}/step_0\n0::/",
            {
                f"memory/{JOB}/memory.limit_in_bytes": 1000,
                "memory/memory.limit_in_bytes": 2**63,
                "memory/other/memory.limit_in_bytes": 5,
            },
        ),
        ("0::/as/the/host/sees/it", {"memory.max": 1000}),
    ],
    ids=["cgroup v2", "cgroup v1", "container"],
)
def test_the_memory_limit_of_any_group_above_ours_counts(tmp_path, monkeypatch, own, files):
    for name, content in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_ALL_GROUPS", tmp_path)
    assert limits.free_memory() == 1000
