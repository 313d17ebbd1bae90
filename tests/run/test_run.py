"""Threads, memory and options."""

import psutil
import pytest

from reebspace.cli.printing import reporting
from reebspace.run import machine as memory
from reebspace.run.threads import Pace, Stage, ThreadPool


def test_container_limits_are_respected(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    for name, text in {"self": "0::/job/step\n", "job/memory.max": "1000000\n", "job/step/memory.max": "max\n"}.items():
        (tmp_path / name).write_text(text)
    (
        monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path),
        monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "self"),
    )
    assert memory.default_limit() == 800_000


@pytest.mark.parametrize("has_proc", [True, False])
def test_memory_is_as_psutil_tells_it(has_proc, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_container_limits", list)
    for name in () if has_proc else ("_OWN_STATUS", "_MACHINE_STATUS"):
        monkeypatch.setattr(memory, name, tmp_path / "missing")
    held = psutil.Process().memory_info().rss
    assert memory.resident_bytes() == pytest.approx(held, rel=0.1)
    assert memory.default_limit() == pytest.approx(0.8 * (psutil.virtual_memory().available + held), rel=0.2)


def test_sizes():
    assert [memory.parse_size(size) for size in ("800M", "1.5GiB", 12)] == [800_000_000, 3 << 29, 12]


def test_a_pool_gives_results_in_order_and_reports_each():
    heard = []
    pool = ThreadPool(3, lambda *progress: heard.append(progress))
    assert pool.map("Squaring", lambda n: n * n, range(4)) == [0, 1, 4, 9]
    assert heard == [("Squaring", done, 4) for done in (1, 2, 3, 4)]


def test_the_time_left_follows_the_recent_rate():
    pace = Pace(0, 0)
    assert pace.seconds_left(0, 0, 2000) is None
    # Ten a second at first, and then one.
    times_left = [pace.seconds_left(now, 10 * min(now, 100) + max(now - 100, 0), 2000) for now in range(1, 201)]
    assert (times_left[99], times_left[-1]) == (100, 900)


def test_the_time_left_covers_the_later_stages(capsys, monkeypatch):
    monkeypatch.setattr("time.monotonic", iter([0, 10]).__next__)
    with reporting(quiet=False) as progress:
        for done in (0, 1):
            progress(Stage("First").followed_by(25), done, 4)
    assert capsys.readouterr().err.endswith("First: 25%, ETA 55 s\n")


def test_a_moment_counts_for_one_stage(monkeypatch):
    monkeypatch.setattr("time.perf_counter", iter([0, 1, 4, 6]).__next__)
    pool = ThreadPool()
    with pool.timed("outer"), pool.timed("inner"):
        pass
    assert pool.seconds == {"outer": 3, "inner": 3}
