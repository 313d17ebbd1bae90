"""The method `edges`: worked meetings, holes and cusps; then its journal, threads and memory."""

import contextlib
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from samples import (
    data_of,
    grid_mesh,
    meeting,
    noisy,
    same_sheets,
)
from scipy.spatial import ConvexHull

import reebspace
from reebspace.mesh import budget
from reebspace.mesh.jacobi_edges import MAX_RANK, classify_edges
from reebspace.run.threads import ThreadPool
from reebspace.sheets.edges import method, planning, tasks
from reebspace.sheets.edges.backlog import Backlog
from reebspace.sheets.edges.joining import Joiner
from reebspace.sheets.edges.journal import Journal
from reebspace.sheets.edges.legs import read_legs
from reebspace.sheets.edges.planning import Room
from reebspace.sheets.edges.slabs import choose_cuts
from reebspace.sheets.edges.spreading import _shrinking_bundles
from reebspace.sheets.edges.tasks import Job


@pytest.mark.worked
def test_a_meeting_is_a_corner_of_four_sheets():
    space = reebspace.compute(*meeting(), verify=True)
    segments, sheets = space.outlines()
    assert space.areas.tolist() == [9, 6, 5, 4, 3, 2]
    assert sorted(sheets[(segments[:, 0] == (2, 0)).all(axis=1)]) == [1, 3, 4, 5]


def test_a_tunnel_is_a_hole_in_one_sheet_and_a_cavity_adds_a_sheet_on_each_side():
    points, tets = grid_mesh((4, 4, 4))
    central = np.abs(points[tets].mean(axis=1) - 1.5) < 0.5
    for removed, areas in ((central[:, :2].all(axis=1), [8]), (central.all(axis=1), [8, 1, 1])):
        space = reebspace.compute((points, tets[~removed]), ("x", "y"))
        assert space.areas[space.areas > 0].tolist() == areas


@pytest.mark.worked
def test_around_a_cusp_one_sheet_overlaps_itself():
    # A fan of five triangles, of area 2 each in the range, of which the second is folded back. Each is made a prism.
    image = np.array([(0, 0), (2, 0), (0, 2), (2, 2), (-2, 0), (0, -2)] * 2)
    rim = np.exp(2j * np.pi * np.arange(5) / 5)
    points = np.array([(z.real, z.imag, height) for height in (0, 1) for z in (0, *rim)])
    fan = [(1, 2), (2, 3), (3, 4), (4, 5), (1, 5)]
    tets = [tet for u, w in fan for tet in ([0, u, w, w + 6], [0, u, u + 6, w + 6], [0, 6, u + 6, w + 6])]
    space = reebspace.compute((points, tets), tuple(image.T))
    assert space.areas[space.areas > 0].tolist() == [8, 2]
    assert sorted(space.fiber(0.3, 0.7).sheets) == [0, 0, 1]


def wheel(spokes, is_closed):
    """Three layers of prisms around an axis, in two rings. Its edges on the axis lie in `spokes` tets, or one less."""
    rim = np.exp(2j * np.pi * np.arange(spokes) / spokes)
    flat = np.r_[0, rim, 2 * rim]
    pairs = [(1 + own, 1 + (own + 1) % spokes) for own in range(spokes - (not is_closed))]
    triangles = [t for u, w in pairs for t in ((0, u, w), (u, w, u + spokes), (w, u + spokes, w + spokes))]
    up = len(flat)
    prisms = [
        ((u, w, x, x + up), (u, w, w + up, x + up), (u, u + up, w + up, x + up)) for u, w, x in np.sort(triangles)
    ]
    tets = np.reshape(prisms, (-1, 4)) + up * np.arange(3)[:, None, None]
    return np.array([(z.real, z.imag, height) for height in range(4) for z in flat]), tets.reshape(-1, 4)


@pytest.mark.parametrize("is_closed", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_meetings_with_edges_of_many_strands(seed, is_closed):
    points, tets = wheel(14, is_closed)
    fields = tuple(np.random.default_rng(seed).normal(size=(2, len(points))))
    assert classify_edges(data_of((points, tets), fields), ThreadPool()).jacobi["ends"].max() >= 6
    assert reebspace.compute((points, tets), fields, verify=True).summary["verified"]


def test_larger_jobs_change_nothing(monkeypatch):
    def solved():
        jobs = []
        space = reebspace.compute(noisy(8), progress=lambda stage, _, total: jobs.append((stage, total)))
        return space, dict(jobs)["Sweeping edges"]

    space, count = solved()
    monkeypatch.setattr(tasks, "_ENOUGH_JOBS", 1)
    other, fewer = solved()
    assert fewer < count / 2 and same_sheets(space, other)


def test_the_journal_is_cut_at_the_first_entry_whose_checksum_fails(tmp_path):
    path = tmp_path / "journal"
    with contextlib.closing(Journal(path, b"run")) as journal:
        for chunk, payload in enumerate((b"first", b"second", b"third")):
            journal.add(Job(0, chunk), payload)
    path.write_bytes(path.read_bytes().replace(b"second", b"secund"))
    with contextlib.closing(Journal(path, b"run")) as journal:
        assert list(journal.entries) == [Job(0, 0)] and journal.read(Job(0, 0)) == b"first"
    assert b"third" not in path.read_bytes()


@pytest.mark.parametrize("kind", [tasks.SWEEPS, tasks.VERTICES])
def test_the_joining_refuses_a_journal_that_lacks_a_job(kind, monkeypatch):
    jobs = tasks.Tasks.jobs
    monkeypatch.setattr(tasks.Tasks, "jobs", lambda self: [job for job in jobs(self) if job != Job(kind, 0)])
    with pytest.raises(reebspace.SelfCheckError, match="journal lacks 1 "):
        reebspace.compute(noisy(6))


def test_beyond_the_most_that_are_held_a_run_holds_the_exported_sheets_in_little_memory(monkeypatch):
    whole = reebspace.compute(noisy(22), keep=30, segmentation=False)
    # What this process holds depends on the tests before; the plan itself is the real one.
    for module in (planning, budget):
        monkeypatch.setattr(module, "resident_bytes", lambda: 0)
    with pytest.raises(reebspace.InputError, match="raise --max-memory"):
        reebspace.compute(noisy(22), keep=30, segmentation=False, max_memory="152M")
    monkeypatch.setattr(planning, "MAX_HELD", 100)
    tight = reebspace.compute(noisy(22), keep=30, segmentation=False, max_memory="152M")
    assert len(tight.areas) == 30 < len(whole.areas) == tight.sheet_count
    assert np.array_equal(tight.areas, whole.areas[:30]) and tight.total_area == whole.total_area
    with pytest.raises(reebspace.InputError, match="raise --max-memory"):
        reebspace.compute(noisy(22), keep=30, max_memory="130M")


def test_a_corrupted_log_fails_the_self_check(monkeypatch):
    def lose_a_meeting(*arguments):
        legs, leg_of_edge = read_legs(*arguments)
        legs["remaining"][legs["remaining"].argmax()] -= 1
        return legs, leg_of_edge

    monkeypatch.setattr("reebspace.sheets.edges.joining.read_legs", lose_a_meeting)
    with pytest.raises(reebspace.SelfCheckError):
        reebspace.compute(noisy(5))


def cut_into(slabs, monkeypatch):
    """With more slabs than vertices, nearly every vertex is a cut."""

    def cuts(tasks, *_):
        return choose_cuts(tasks.mesh.plane, tasks.fences.edges[: tasks.fences.jacobi_count], 1, slabs)

    monkeypatch.setattr(method, "plan_cuts", cuts)


@pytest.mark.parametrize("seed", range(24))
def test_slabs_change_nothing(seed, monkeypatch, tmp_path):
    fields = tuple(field // (1 + seed % 4 * 4) for field in noisy(5, seed))
    options = {"scheme": ("sos", "yap-lex", "yap-total")[seed % 3], "segmentation": False}
    if seed % 5 == 0:
        options["window"] = (1, 20, 0.5, 6)
    saved = []
    for slabs in (1, 3, 1000):
        cut_into(slabs, monkeypatch)
        reebspace.compute(fields, **options).save(tmp_path / "out")
        with np.load(tmp_path / "out/result.npz") as stored:
            saved.append([stored[name].tolist() for name in ("areas", "arcs", "first_arc")])
    assert saved[0] == saved[1] == saved[2]


def test_a_run_resumes_within_the_joining(monkeypatch, tmp_path, caplog):
    def stop(stage, done, total):
        if stage == "Joining sheets" and done > total / 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(planning, "MAX_HELD", 100)
    cut_into(12, monkeypatch)
    whole = reebspace.compute(noisy(9), keep=30)
    with pytest.raises(KeyboardInterrupt):
        reebspace.compute(noisy(9), keep=30, checkpoint=tmp_path, progress=stop, threads=1)
    shutil.copytree(tmp_path / ".unfinished", tmp_path / "other/.unfinished")
    logs, join = [], Joiner.join
    monkeypatch.setattr(Joiner, "join", lambda self, log: logs.append(log) or join(self, log))
    with caplog.at_level("INFO", "reebspace"):
        resumed = reebspace.compute(noisy(9), keep=30, checkpoint=tmp_path)
    assert 0 < len(logs) <= 6 and "joined slabs" in caplog.text and same_sheets(resumed, whole)
    # Slabs that hold too few sheets are not used.
    more = reebspace.compute(noisy(9), keep=300, checkpoint=tmp_path / "other")
    assert np.array_equal(more.areas, reebspace.compute(noisy(9), keep=300).areas)


def test_the_rest_of_a_run_counts_what_is_joined_and_what_stays_on_a_cluster():
    """Four slabs and four sweeps, each of which reaches the slab with its number; and one other job."""
    sweeps = [Job(tasks.SWEEPS, chunk) for chunk in range(4)]
    work = SimpleNamespace(
        slab_count=4,
        jobs=lambda: [*sweeps, Job(tasks.VERTICES, 0)],
        jobs_of=lambda _: sweeps,
        reach=lambda job: [job.chunk],
    )
    whole = planning.Estimate(0, 1000, 1000, 50, 8, 1, None, None)

    def rest(done, hold, has_cluster):
        left = Backlog(work, done, hold, has_cluster).rest_of(whole)
        return pytest.approx((left.seconds, left.disk_bytes))

    joined = [tasks.slab_job(slab, 10) for slab in range(3)]
    assert rest([], None, False) == (59, 1000) == rest([], None, True)
    assert rest([], 10, False) == (59, 1250) and rest([], 10, True) == (59, 450)
    assert rest(joined, 10, False) == (23, 462.5) and rest(joined, 20, False) == (59, 1250)


def test_threads_change_nothing():
    one, many = (reebspace.compute(noisy(10), threads=threads) for threads in (1, 5))
    assert same_sheets(one, many) and np.array_equal(one.segmentation, many.segmentation)


def test_retiring_sheets_and_spilling_change_nothing_but_the_labels_of_the_rest(monkeypatch, caplog):
    whole = reebspace.compute(noisy(10), keep=40)
    monkeypatch.setattr(method, "plan_room", lambda *_, **__: (Room(40, 120, 1000), 0))
    cut_into(7, monkeypatch)
    with caplog.at_level("INFO", "reebspace"):
        tight = reebspace.compute(noisy(10), keep=40)
    assert (tight.sheet_count, tight.zero_area_count, tight.total_area) == (
        whole.sheet_count,
        whole.zero_area_count,
        whole.total_area,
    )
    assert np.array_equal(tight.areas, whole.areas[:40]) and all(
        map(np.array_equal, tight.outlines(), whole.outlines())
    )
    assert np.array_equal(tight.segmentation, np.where(whole.segmentation < 40, whole.segmentation, -1))
    assert sorted(tight.graph().edges(data=True)) == sorted(whole.graph().edges(data=True))
    assert tight.fiber(14.2, 15.1).sheets.tolist() == [
        sheet if sheet < 40 else -1 for sheet in whole.fiber(14.2, 15.1).sheets
    ]
    assert "labelled -1" in caplog.text


@pytest.mark.parametrize("keep", [0, 1, 7, 60, 150, 5000])
def test_among_equal_areas_the_same_sheets_are_held_as_are_ranked_first(keep, monkeypatch):
    """With three values a field, there are few different areas."""
    fields = tuple(np.random.default_rng(0).integers(0, 3, (2, 7, 7, 7)))
    whole = reebspace.compute(fields, keep=keep, segmentation=False)
    assert whole.sheet_count > 150 and len(set(whole.areas[:60])) < 30
    monkeypatch.setattr(method, "plan_room", lambda *_, **__: (Room(keep, 50, 1000), 0))
    cut_into(5, monkeypatch)
    tight = reebspace.compute(fields, keep=keep, segmentation=False)
    assert (tight.sheet_count, tight.total_area) == (whole.sheet_count, whole.total_area)
    assert np.array_equal(tight.areas, whole.areas[:keep])
    assert all(map(np.array_equal, tight.outlines(), whole.outlines()))


@pytest.mark.parametrize(
    ("count", "threads", "first", "last"), [(1280, 2, 40, 10), (1280, 16, 20, 10), (1280, 64, 5, 5), (5, 2, 1, 1)]
)
def test_a_clusters_bundles_shrink_and_have_each_job_once(count, threads, first, last):
    bundles = list(_shrinking_bundles(list(range(count)), threads))
    sizes = list(map(len, bundles))
    assert sum(bundles, []) == list(range(count)) and sizes == sorted(sizes, reverse=True)
    assert (sizes[0], sizes[-2]) == (first, last)


def test_a_vertex_with_hundreds_of_jacobi_edges():
    """They are more than a rank can count. Vertex 0 is the centre of a ball, and all the others are on its surface."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(400, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    tets = np.insert(ConvexHull(directions).simplices + 1, 0, 0, axis=1)
    values = rng.normal(size=(2, 401)) + [[0], [10]]
    values[:, 0] = 0
    space = reebspace.compute((np.vstack([[0, 0, 0], directions]), tets), tuple(values), verify=True, keep=5)
    assert (space.jacobi.edges.min(axis=1) == 0).sum() > MAX_RANK + 10
