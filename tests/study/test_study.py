"""Studies over folders, on this machine and on a Dask cluster on the loopback interface."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import pyvista
from distributed import Client, Event
from samples import ROOT, noisy, read_rows

import reebspace
from reebspace.io.contents import read_json
from reebspace.run.cluster import Series, submit
from reebspace.study.discovery import discover

FIELDS = ("temperature", "height")


def save(path, size, seed=0):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, **dict(zip("ab", noisy(size, seed), strict=True)))


def test_discovery(tmp_path):
    names = [
        "s10.vti",
        "s2.vti",
        "x/s2.vti",
        "s2.VTU",
        "t.nhdr",
        "data.raw",
        "u_2x2x2_uint8.raw",
        "loose.raw",
        "notes.txt",
        "p.pvtu",
        "p/p_0.vtu",
        "x.npy",
        ".hidden/h.vti",
    ]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(
            {"t.nhdr": "data file: data.raw\r\n", "p.pvtu": '<Piece Source="p/p_0.vtu"/>'}.get(name, "")
        )
    steps = discover([tmp_path], raw_allowed=False)
    assert [step.name for step in steps] == ["p", "s2_vti", "s2_VTU", "s10", "t", "u_2x2x2_uint8", "x_npy", "x/s2"]
    assert [step.path.name for step in discover([f"{tmp_path}/*.raw", f"{tmp_path}/t.*"], raw_allowed=True)] == [
        "loose.raw",
        "t.nhdr",
        "u_2x2x2_uint8.raw",
    ]
    with pytest.raises(reebspace.InputError, match="no datasets"):
        discover([tmp_path / "*.cube"], raw_allowed=False)


def test_a_series_is_tabulated_tracked_and_playable(tmp_path):
    entries = "".join(
        f'<DataSet timestep="{time}" file="{ROOT}/data/series/step_{step}.vti"/>'
        for step, time in enumerate((0.5, 1.5, 4))
    )
    (tmp_path / "series.pvd").write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    rows = reebspace.batch(tmp_path / "series.pvd", FIELDS, tmp_path / "out", track=4, keep=30)
    alone = reebspace.compute(ROOT / "data/series/step_1.vti", FIELDS)
    written = read_rows(tmp_path / "out/study.csv")
    assert [row["status"] for row in rows] == ["ok"] * 3 and list(written[0])[:3] == ["input", "status", "error"]
    assert (int(written[1]["sheets"]), float(written[1]["area_0"])) == (alone.sheet_count, alone.areas[0])
    tracks = read_rows(tmp_path / "out/tracks.csv")
    followed = [row for row in tracks if row["track"] == "0"]
    assert (
        len(tracks) == 12
        and [row["step"] for row in followed] == ["0", "1", "2"]
        and float(followed[1]["overlap"]) > 0.5
    )
    for name in ("sheets", "jacobi", "segmentation"):
        reader = pyvista.get_reader(tmp_path / f"out/{name}.pvd")
        assert reader.time_values == [0.5, 1.5, 4] and reader.read()[0].n_points > 0
    assert (tmp_path / "out/study.png").stat().st_size > 10_000


def test_a_bad_file_costs_only_itself_and_a_rerun_redoes_what_changed(run):
    save("in/a.npz", 4), save("in/sub/a.npz", 4, 1), Path("in/=bad.vti").write_text("junk")
    arguments = ["batch", "in", "--fields", "a", "b", "-o", "in/out", "--jacobi-only"]

    def stamps():
        return [Path(f"in/out/{name}/summary.json").stat().st_mtime_ns for name in ("a", "sub/a")]

    assert run(*arguments).status == 1
    rows, first = read_rows("in/out/study.csv"), stamps()
    assert (
        [row["status"] for row in rows] == ["failed", "ok", "ok"]
        and "truncated" in rows[0]["error"]
        and not rows[1]["sheets"]
    )
    os.remove("in/=bad.vti"), save("in/sub/a.npz", 4, 2)
    assert run(*arguments).status == 0 and len(read_rows("in/out/study.csv")) == 2
    second = stamps()
    assert second[0] == first[0] and second[1] != first[1]
    summary = Path("in/out/a/summary.json")
    summary.write_text(summary.read_text().replace('"format_version": 1', '"format_version": 0'))
    assert run(*arguments).status == 0 and read_json(summary)["format_version"] == 1 and stamps()[1] == second[1]
    assert run(*arguments, "--scheme", "yap-lex").status == 0 and stamps()[1] != second[1]


def is_computing(process, name):
    try:
        return any(f"{name}/.reebspace.lock" in file.path for file in process.open_files())
    except psutil.Error:
        return False


def test_a_worker_that_dies_costs_only_its_dataset(tmp_path):
    save(tmp_path / "in/doomed.npz", 4), save(tmp_path / "in/fine.npz", 4)
    finished = threading.Event()

    def kill():
        while not finished.wait(0.02):
            for child in psutil.Process().children():
                if is_computing(child, "doomed"):
                    child.kill()

    (killer := threading.Thread(target=kill)).start()
    try:
        rows = reebspace.batch(tmp_path / "in", ["a", "b"], tmp_path / "out", jacobi_only=True)
    finally:
        finished.set(), killer.join()
    assert [row["status"] for row in rows] == ["failed", "ok"] and "killed by signal 9" in rows[0]["error"]


def test_one_worker_does_dataset_after_dataset_and_leaves_with_the_study(tmp_path):
    for seed in range(3):
        save(tmp_path / f"in/{seed}.npz", 4, seed)
    before, seen = set(psutil.Process().children()), set()

    def note_children(*_):
        seen.update(set(psutil.Process().children()) - before)

    reebspace.batch(tmp_path / "in", ("a", "b"), tmp_path / "out", jacobi_only=True, threads=1, progress=note_children)
    assert len(seen) == 1 and not seen.pop().is_running()


def test_two_runs_into_one_folder_take_turns(tmp_path):
    save(tmp_path / "in/a.npz", 4), save(tmp_path / "in/b.npz", 4)
    command = [
        sys.executable,
        "-m",
        "reebspace",
        "batch",
        tmp_path / "in",
        "--fields",
        "a",
        "b",
        "-o",
        tmp_path / "out",
        "--jacobi-only",
    ]
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = "".join(process.communicate()[1] for process in runs)
    assert (
        [process.returncode for process in runs] == [0, 0] and "0 are up to date" in said and "2 are up to date" in said
    )
    assert len(read_rows(tmp_path / "out/study.csv")) == 2


class Processes(list):
    """The scheduler, then its workers. `add_worker` starts one more."""


@contextlib.contextmanager
def documented_cluster(folder, without="", workers=2):
    """The manual's scheduler on a free port, and some of its workers: the address, and the processes."""
    lines = re.findall(
        r"(?m)^dask (scheduler|worker) (?:tcp\S+ )?(--host 127.*)", (ROOT / "docs/studies.md").read_text()
    )
    file, processes = folder / "scheduler.json", Processes()

    def launch(role, options):
        hide = "sys.modules['reebspace'] = None; " if role == without else ""
        command = [sys.executable, "-c", f"import sys; {hide}from dask.__main__ import main; main()", role]
        command += [*options.replace("--nworkers 2", "--no-nanny").split(), "--scheduler-file", file]
        command += ["--port", "0"] if role == "scheduler" else []
        processes.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=folder))

    processes.add_worker = lambda: launch(*lines[1])
    for line in (lines[0], *[lines[1]] * workers):
        launch(*line)
    try:
        with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=60)
        yield read_json(file)["address"], processes
    finally:
        for process in processes:
            process.kill(), process.wait()


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """The address of a scheduler, and its two worker processes."""
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    with documented_cluster(tmp_path) as (address, processes):
        yield address, processes[1:]


@pytest.mark.parametrize("role", ["scheduler", "worker"])
def test_a_cluster_listens_on_the_loopback_and_is_refused_without_the_package(role, tmp_path, volume, run):
    with documented_cluster(tmp_path, without=role) as (address, processes):
        sockets = [each for process in processes for each in psutil.Process(process.pid).net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        assert run("compute", volume, "--fields", "a", "b", "--scheduler", address).refused(f"the {role}", "install")


def test_a_cluster_with_another_python_is_refused_before_anything_is_sent(cluster, monkeypatch):
    real = Client.get_versions

    def with_other_python(client, **options):
        report = real(client, **options)
        report["scheduler"]["packages"]["python"] = "3.99.0.final.0"
        return report

    monkeypatch.setattr(Client, "get_versions", with_other_python)
    for name in ("run", "run_on_scheduler", "submit"):
        monkeypatch.delattr(Client, name)
    with pytest.raises(reebspace.InputError, match="the scheduler runs Python 3.99"):
        reebspace.compute(noisy(3), scheduler=cluster[0])


def test_a_scheduler_that_dies_is_named(tmp_path, monkeypatch):
    def kill_midway(stage, done, total):
        if stage == "Sweeping edges":
            processes[0].kill()

    monkeypatch.setattr("reebspace.run.cluster._WAIT_SECONDS", 2)
    with (
        documented_cluster(tmp_path) as (address, processes),
        pytest.raises(reebspace.InputError, match="stopped answering"),
    ):
        reebspace.compute(noisy(24), scheduler=address, progress=kill_midway, checkpoint=tmp_path / "out")


def test_a_series_of_tasks_waits_for_a_free_worker_wherever_its_argument_is(cluster):
    with Client(cluster[0], set_as_default=False) as client:
        gate, shared, series = Event(client=client), submit(client, bytes, 10**6), Series(client, "test")
        shared.result()
        futures = [series.submit(lambda gate, data: gate.wait() and len(data), gate, shared) for _ in range(20)]
        try:
            for _ in range(600):
                if (held := client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.queued))) >= 12:
                    break
                time.sleep(0.05)
        finally:
            gate.set()
        assert held >= 12 and client.gather(futures) == [10**6] * 20


def test_one_dataset_on_a_cluster_also_when_a_worker_is_killed(cluster):
    (address, workers), local = cluster, reebspace.compute(noisy(16))

    def kill_midway(stage, done, total):
        if stage == "Sweeping edges" and done == total // 4:
            workers[0].kill()

    for progress in (None, kill_midway):
        spread = reebspace.compute(noisy(16), scheduler=address, progress=progress)
        assert np.array_equal(spread.areas, local.areas) and np.array_equal(spread.segmentation, local.segmentation)
        assert spread.summary["cluster"]["workers"] == 2 and spread.summary["cluster"]["bytes_from_workers"] > 10_000
    assert workers[0].poll() == -9


def test_where_sheets_are_dropped_the_workers_join_the_slabs(cluster, monkeypatch, tmp_path, caplog):
    def compute(**options):
        return reebspace.compute(noisy(18), keep=20, segmentation=False, **options)

    def kill_midway(stage, done, total):
        if stage == "Sweeping edges" and done > total // 2:
            workers[0].kill()

    def stop_at_the_end(stage, done, total):
        if stage == "Joining sheets":
            raise KeyboardInterrupt

    address, workers = cluster
    with_logs = compute(scheduler=address)
    monkeypatch.setattr("reebspace.sheets.edges.planning.MAX_HELD", 100)
    for progress in (None, kill_midway):
        joined = compute(scheduler=address, progress=progress)
        assert np.array_equal(joined.areas, with_logs.areas[:20]) and joined.total_area == with_logs.total_area
        assert joined.sheet_count == with_logs.sheet_count
    assert workers[0].poll() == -9
    with pytest.raises(KeyboardInterrupt):
        compute(scheduler=address, progress=stop_at_the_end, checkpoint=tmp_path / "out")
    # The checkpoint has all slabs and no log, so nothing is left to sweep.
    monkeypatch.setattr("reebspace.sheets.edges.tasks.split_logs", None)
    assert np.array_equal(compute(checkpoint=tmp_path / "out").areas, joined.areas)


def test_a_study_on_a_cluster_when_a_worker_is_killed(cluster, tmp_path):
    address, workers = cluster
    for seed in range(3):
        save(tmp_path / f"in/{seed}.npz", 5, seed)

    def kill_at_work():
        deadline = time.monotonic() + 60
        while not psutil.Process(workers[0].pid).children() and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(0.5), workers[0].kill()

    (killer := threading.Thread(target=kill_at_work)).start()
    rows = reebspace.batch(tmp_path / "in", ("a", "b"), tmp_path / "out", scheduler=address)
    killer.join()
    assert [row["total_area"] for row in rows] == [reebspace.compute(noisy(5, seed)).total_area for seed in range(3)]
    rows = reebspace.batch(
        tmp_path / "in", ("a", "b"), tmp_path / "out", scheduler=address, features=True, resolution=4
    )
    assert [row["features"] > 0 for row in rows] == [True] * 3 and not psutil.Process(workers[1].pid).children()


def test_workers_that_join_late_take_part(tmp_path):
    def join_midway(stage, done, total):
        if stage == "Sweeping edges" and len(processes) == 2:
            # Or else the first worker could finish everything while the second starts.
            psutil.Process(processes[1].pid).suspend()
            processes.add_worker()
            client.wait_for_workers(2, timeout=60)
            psutil.Process(processes[1].pid).resume()

    with (
        documented_cluster(tmp_path, workers=0) as (address, processes),
        Client(address, set_as_default=False) as client,
    ):
        threading.Timer(1, processes.add_worker).start()
        spread = reebspace.compute(noisy(24), scheduler=address, progress=join_midway, segmentation=False)
        assert [count > 0 for count in client.run(lambda dask_worker: dask_worker.state.executed_count).values()] == [
            True
        ] * 2
    assert np.array_equal(spread.areas, reebspace.compute(noisy(24), segmentation=False).areas)


@pytest.mark.parametrize("most_held", [10**7, 100], ids=["logs come back", "workers join"])
def test_a_run_finishes_where_all_workers_are_replaced(tmp_path, monkeypatch, most_held):
    def replace_all(stage, done, total):
        if stage == "Sweeping edges" and len(processes) < 4 and done > total * (len(processes) - 1) / 8:
            processes[-1].kill()
            processes.add_worker()

    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "5s")
    monkeypatch.setattr("reebspace.sheets.edges.planning.MAX_HELD", most_held)
    with documented_cluster(tmp_path, workers=1) as (address, processes):
        spread = reebspace.compute(noisy(20), scheduler=address, progress=replace_all, segmentation=False, keep=20)
        assert len(processes) == 4
    assert np.array_equal(spread.areas, reebspace.compute(noisy(20), segmentation=False, keep=20).areas)


def test_a_study_finishes_where_its_worker_comes_late_and_is_replaced(tmp_path):
    def replace_once(stage, done, total):
        if done == 1:
            processes[-1].kill()
            processes.add_worker()

    for seed in range(3):
        save(tmp_path / f"in/{seed}.npz", 5, seed)
    with documented_cluster(tmp_path, workers=0) as (address, processes):
        threading.Timer(1, processes.add_worker).start()
        rows = reebspace.batch(tmp_path / "in", ("a", "b"), tmp_path / "out", scheduler=address, progress=replace_once)
    assert [row["status"] for row in rows] == ["ok"] * 3


def test_no_scheduler_is_a_refusal(monkeypatch):
    monkeypatch.setattr("reebspace.run.cluster._WAIT_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        with pytest.raises(reebspace.InputError, match="dask scheduler"):
            reebspace.compute(noisy(3), scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}")


def test_notes_pictures_and_meshes_beside_volumes_are_no_datasets(tmp_path):
    for name in ("a/1.vti", "a/notes.txt", "a/mesh.msh", "a/log.nc", "b/1.nc", "b/preview.tif", "c/1.dcm", "c/2.dcm"):
        (tmp_path / name).parent.mkdir(exist_ok=True), (tmp_path / name).touch()
    found = [[step.path.name for step in discover([tmp_path / folder], False)] for folder in "abc"]
    assert found == [["1.vti"], ["1.nc"], ["1.dcm"]]
