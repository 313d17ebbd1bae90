"""Threads, memory and options."""

from reebspace.run import memory
from reebspace.run.crew import Crew


def test_container_limits_are_respected(tmp_path, monkeypatch):
    (tmp_path / "job/step").mkdir(parents=True)
    for name, text in {"self": "0::/job/step\n", "job/memory.max": "1000000\n", "job/step/memory.max": "max\n"}.items():
        (tmp_path / name).write_text(text)
    (
        monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path),
        monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "self"),
    )
    assert memory.default_limit() == 800_000


def test_sizes():
    assert [memory.parse_size(size) for size in ("800M", "1.5GiB", 12)] == [800_000_000, 3 << 29, 12]


def test_a_crew_gives_results_in_order_and_reports_each():
    heard = []
    crew = Crew(3, lambda *progress: heard.append(progress))
    assert crew.map("Squaring", lambda n: n * n, range(4)) == [0, 1, 4, 9]
    assert heard == [("Squaring", done, 4) for done in (1, 2, 3, 4)]
