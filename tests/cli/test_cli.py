"""The commands, their files, and what is left when they fail."""

import csv
import dataclasses
import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import networkx
import numpy as np
import pytest
import pyvista
from PIL import Image
from samples import ROOT, noisy, triangle_areas

import reebspace
from reebspace.io.folder import ResultFolder
from reebspace.sheets.arrangement import method as arrangement
from reebspace.sheets.edges import method

FIELDS = ("--fields", "a", "b")
COMMAND = [sys.executable, "-m", "reebspace"]


def visible(folder):
    return {path.name for path in Path(folder).iterdir() if not path.name.startswith(".")}


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_compute_writes_files_that_agree_with_each_other(run, volume):
    done = run("compute", volume, *FIELDS, "--keep", 50)
    out, summary = Path("volume_reeb"), summary_of("volume_reeb")
    assert done.status == 0 and f"{summary['sheets'] - 50:,} left out" in done.out and "Sweeping edges" in done.err
    assert (summary["format_version"], summary["vertices"], summary["tetrahedra"], summary["options"]["keep"]) == (
        1,
        125,
        320,
        50,
    )
    assert (
        summary["definite_edges"] + summary["indefinite_edges"] == summary["jacobi_edges"]
        and "sweeps" in summary["seconds"]
    )
    rows = list(csv.DictReader((out / "sheets.csv").open()))
    areas = [float(row["area"]) for row in rows]
    assert (
        list(rows[0])[:2] == ["sheet", "area"]
        and [int(row["sheet"]) for row in rows] == list(range(50))
        and areas == sorted(areas)[::-1]
    )
    sheets = pyvista.read(out / "sheets.vtp")
    assert np.bincount(sheets["sheet"], triangle_areas(sheets.points[sheets.regular_faces])) == pytest.approx(areas)
    assert np.array_equal(sheets["area"], np.take(areas, sheets["sheet"]))
    outline = pyvista.read(out / "sheet_boundaries.vtp").threshold((7, 7), scalars="sheet")
    assert outline.bounds[:4] == pytest.approx([float(rows[7][name]) for name in ("a_min", "a_max", "b_min", "b_max")])
    jacobi, in_range = pyvista.read(out / "jacobi.vtp"), pyvista.read(out / "jacobi_range.vtp")
    assert jacobi.n_cells == summary["jacobi_edges"] and jacobi["edge_type"].sum() == summary["indefinite_edges"]
    assert np.array_equal(in_range.points[:, 0], jacobi["a"]) and {
        "multiplicity",
        "boundary",
        "pareto",
        "vertex_ids",
    } < set(jacobi.cell_data)
    segmentation = pyvista.read(out / "segmentation.vti")
    assert np.array_equal(segmentation["b"], noisy(5)[1].ravel())
    assert [int(row["vertices"]) for row in rows] == np.bincount(segmentation["sheet"])[:50].tolist()
    assert np.array_equal(segmentation["color"][segmentation["sheet"] == 0][0], sheets["color"][0])
    assert networkx.utils.edges_equal(
        networkx.read_graphml(out / "sheets.graphml", int).edges(data=True),
        reebspace.load(out).graph().edges(data=True),
    )
    assert len(Image.open(out / "overview.png").getcolors(1 << 24)) > 500


def test_zero_area_sheets_are_exported_only_with_keep_all(run, volume, quick_reading):
    for keep, dropped in ((10**6, 1), ("all", 0)):
        assert run("compute", volume, *FIELDS, "--keep", keep, "-q") == (0, "", "")
        summary = summary_of("volume_reeb")
        assert (
            len(Path("volume_reeb/sheets.csv").read_text().splitlines()) - 1
            == summary["sheets"] - dropped * summary["zero_area_sheets"]
        )
    assert summary["zero_area_sheets"] > 0


def test_a_rerun_replaces_only_its_own_files(run, volume, quick_reading):
    assert run("compute", volume, *FIELDS, "-o", "out").status == 0
    assert run("fiber", "out", "--at", 14, 14).status == 0 and "fiber.vtp" in visible("out")
    Path("out/notes.txt").write_text("mine")
    assert run("compute", volume, *FIELDS, "-o", "out", "--no-segmentation").status == 0
    assert {"notes.txt", "fiber.vtp"} <= visible("out") and "segmentation.vti" not in visible("out")
    Path("out/segmentation.vti").write_text("mine too")
    assert run("compute", volume, *FIELDS, "-o", "out").refused("segmentation.vti", "not written by reebspace")
    assert Path("out/segmentation.vti").read_text() == "mine too"


def test_an_input_that_the_run_would_remove_is_refused(run, volume, quick_reading):
    assert run("compute", volume, *FIELDS, "-o", "out").status == 0
    assert run("surface", "out", "--polyline", 14.5, 0, 14.5, 29).status == 0
    for name in ("segmentation.vti", "surface.vtp"):
        assert run("jacobi", f"out/{name}", "--fields", "x", "y", "-o", "out").refused("would replace the input")
        assert Path("out", name).exists()


def test_a_failed_run_leaves_things_as_they_were(run, volume, quick_reading):
    assert (
        run("compute", volume, "--fields", "a", "c", "-o", "new/deep").refused("'a', 'b'") and not Path("new").exists()
    )
    assert run("compute", volume, *FIELDS, "-o", "out").status == 0
    before = {name: Path("out", name).read_bytes() for name in visible("out")}
    assert run("compute", "gone.vti", *FIELDS, "-o", "out").refused("gone.vti")
    assert before == {name: Path("out", name).read_bytes() for name in visible("out")}
    assert run("compute", volume, *FIELDS, "-o", volume / "out").refused("cannot write")
    with ResultFolder(Path("out"), "sheets", ()):
        assert run("compute", volume, *FIELDS, "-o", "out").refused("another run")


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ("--scheme world", "duplicates"),
        ("--keep some", "--keep"),
        ("--stride 0", "--stride"),
        ("--stride x", "--help"),
        ("--threads 0", "--threads"),
        ("--smooth -1", "--smooth"),
        ("--simplify 2", "fraction"),
        ("--window 1 0 0 1", "A0 < A1"),
        ("--window 0 1 0 1 --verify", "default method"),
        ("--all-edges", "--method arrangement"),
        ("--max-memory lots", "800M"),
        ("--simplify 0.1 --measure volume --no-segmentation", "segmentation"),
    ],
)
def test_bad_options_are_refused(run, volume, options, word):
    assert run("compute", volume, *FIELDS, *options.split()).refused(word) and not Path("volume_reeb").exists()


def test_a_difference_between_the_methods_fails_loudly(run, volume, monkeypatch, quick_reading):
    arrange = arrangement.arrange

    def spoiled(*arguments):
        solution, faces = arrange(*arguments)
        solution.table.arcs["stop"][5] += 1
        return solution, faces

    monkeypatch.setattr(arrangement, "arrange", spoiled)
    done = run("compute", volume, *FIELDS, "--verify")
    assert done.status == 3 and "SELF-CHECK FAILED" in done.err and not Path("volume_reeb/summary.json").exists()


def test_names_stay_text(run, image, quick_reading):
    name = 'ρ <"a&b"> $x$ \'); import os #'
    np.savez("in.npz", **{name: noisy(5)[0], "sheet": noisy(5)[1]})
    assert run("compute", "in.npz", "--fields", name, "sheet").status == 0
    assert summary_of("in_reeb")["fields"] == [name, "sheet"] and name in pyvista.read("in_reeb/jacobi.vtp").array_names
    assert {name, "sheet", "sheet_"} <= set(pyvista.read("in_reeb/segmentation.vti").array_names)
    line = next(line for line in Path("in_reeb/view.py").read_text().splitlines() if line.startswith("SETTINGS"))
    assert eval(line.partition("=")[2], {"json": json})["fields"][0] == name


def test_saved_results_answer_queries_and_notice_their_input(run, volume, quick_reading):
    assert run("compute", volume, *FIELDS, "-o", "out").status == 0
    space = reebspace.load("out")
    assert run("fiber", "out", "--at", 14.5, 13).status == 0
    assert np.array_equal(pyvista.read("out/fiber.vtp")["sheet"], space.fiber(14.5, 13).sheets)
    assert run("fiber", "out", "--sheet", 2, "-o", "two.vtp").status == 0 and set(pyvista.read("two.vtp")["sheet"]) == {
        2
    }
    assert run("surface", "out", "--polyline", -3, 5.5, 20, -1, "25,25", "--quiet").status == 0
    assert (
        pyvista.read("out/surface.vtp").n_cells == len(space.fiber_surface([(-3, 5.5), (20, -1), (25, 25)]).sheets) > 0
    )
    assert run("simplify", "out", 0.05).status == 0
    assert set(pyvista.read("out/segmentation.vti")["sheet"]) <= {
        int(row["feature"]) for row in csv.DictReader(Path("out/features.csv").read_text().splitlines())
    }
    assert run("fiber", "out").refused("--at") and run("fiber", ".", "--at", 0, 0).refused("result.npz")
    assert run("surface", "out", "--polyline", 1, 2, 3).refused("pairs") and run(
        "fiber", "out", "--at", "nan", 0
    ).refused("finite")
    volume.write_bytes(volume.read_bytes() + b" ")
    assert f"{volume} has changed" in run("fiber", "out", "--at", 14, 13, "-q").err
    volume.unlink()
    assert f"{volume} has moved" in run("fiber", "out", "--at", 14, 13, "-q").err


def test_info(run, volume):
    done = run("info", volume, *FIELDS)
    assert done.status == 0 and "5 x 5 x 5" in done.out and "0 to 29" in done.out
    space = reebspace.compute(volume)
    estimate = float(done.out.split("about ")[1].split()[0].replace(",", ""))
    assert f"Jacobi edges: {len(space.jacobi)}" in done.out and 0.5 < estimate / space.sheet_count < 2


def test_a_long_run_shows_its_jacobi_set_first_and_gives_advice(run, volume, monkeypatch, quick_reading):
    def interrupt(*_):
        # A real signal would be lost where SIGINT is ignored, as in a background job.
        raise KeyboardInterrupt

    def expect(sheets, size):
        changes = {"sheets": sheets, "job_seconds": 3000, "journal_bytes": size}
        monkeypatch.setattr(method, "estimate", lambda *given: dataclasses.replace(estimate(*given), **changes))

    estimate = method.estimate
    expect(1000, 1e6)
    monkeypatch.setattr("reebspace.sheets.edges.tasks.Tasks.run", interrupt)
    done = run("compute", volume, *FIELDS)
    assert done.status == 130 and "50 min" in done.err and "--stride 4" in done.err
    assert visible("volume_reeb") == {"jacobi.vtp", "jacobi_range.vtp"}
    expect(1000, 1e18)
    assert run("compute", volume, *FIELDS).refused("scratch disk")
    expect(1e12, 1e6)
    assert run("compute", volume, *FIELDS, "--keep", "all").refused("1,000,000,000,000 sheets", "--keep")


def test_help_and_version_load_nothing_heavy():
    code = (
        "import sys; from reebspace.cli import run; run(['compute', '--help']); run(['--version']); print(*sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert (
        "--stride" in printed
        and reebspace.__version__ in printed
        and not {"numpy", "numba", "sympy"} & set(printed.split())
    )


def test_a_plain_run_loads_nothing_that_it_does_not_use(image, tmp_path):
    image.triangulate().save(tmp_path / "tets.vtu")
    code = "import sys; from reebspace.cli import run; assert not run(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "compute", "tets.vtu", *FIELDS, "-q"]
    modules = set(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.split())
    unused = {"numba", "vtkmodules", "matplotlib", "reebspace.sheets.arrangement", "reebspace.materials"}
    assert "reebspace.sheets.edges.sweep" in modules and not modules & unused


def test_a_reader_that_crashes_is_a_refusal(run, volume, monkeypatch):
    monkeypatch.setattr(
        "reebspace.io.reading.child_command",
        lambda _: [sys.executable, "-c", "import os, sys; sys.stdin.buffer.read(); os.abort()"],
    )
    assert run("info", volume).refused("reader failed", "stopped with status")


def test_samples_are_those_of_their_script(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_samples.py", tmp_path], check=True)
    names = sorted(path.relative_to(tmp_path) for path in tmp_path.rglob("*.vti"))
    assert names == sorted(path.relative_to(ROOT / "data") for path in (ROOT / "data").rglob("*.vti"))
    for name in names:
        fresh, kept = pyvista.read(tmp_path / name), pyvista.read(ROOT / "data" / name)
        assert fresh.array_names == kept.array_names and np.allclose(fresh.points, kept.points)
        for array in kept.array_names:
            assert np.allclose(fresh[array], kept[array], rtol=1e-5, atol=1e-6), (name, array)


@pytest.fixture(scope="module")
def slow_input(tmp_path_factory):
    path = tmp_path_factory.mktemp("slow") / "noise.npz"
    np.savez(path, **dict(zip("ab", noisy(20), strict=True)))
    arguments = [*COMMAND, "compute", path, *FIELDS, "--keep", "20", "--threads", "1"]
    subprocess.run([*arguments, "-o", path.with_name("whole")], check=True, capture_output=True)
    return arguments, path.with_name("whole")


@pytest.mark.parametrize("accident", ["Ctrl-C", "kill -9", "full disk"])
def test_an_interrupted_run_resumes_with_identical_results(accident, slow_input, tmp_path):
    (arguments, whole), checkpoint = slow_input, tmp_path / "out/.unfinished/checkpoint"
    arguments = [*arguments, "-o", tmp_path / "out"]

    def limit():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if accident == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=limit) as first:
        while (
            accident != "full disk"
            and first.poll() is None
            and not (checkpoint.exists() and checkpoint.stat().st_size > 200_000)
        ):
            time.sleep(0.005)
        if accident != "full disk":
            os.kill(first.pid, signal.SIGINT if accident == "Ctrl-C" else signal.SIGKILL)
        said = first.communicate()[1]
    assert first.returncode == {"Ctrl-C": 130, "kill -9": -9, "full disk": 2}[accident] and "Traceback" not in said
    assert not visible(tmp_path / "out")
    with checkpoint.open("ab") as file:
        file.write(b"half of a record" * 3)
    assert "Resuming" in subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    for name in visible(whole) - {"summary.json", "result.npz", "view.py"}:
        assert (tmp_path / "out" / name).read_bytes() == (whole / name).read_bytes(), name
    assert not checkpoint.exists() and summary_of(whole)["total_area"] == summary_of(tmp_path / "out")["total_area"]


def test_a_checkpoint_of_other_data_is_not_used(tmp_path):
    def stop(stage, done, total):
        if stage == "Sweeping edges" and done > 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reebspace.compute(noisy(8), checkpoint=tmp_path, progress=stop)
    assert (tmp_path / ".unfinished/checkpoint").stat().st_size > 1000
    assert np.array_equal(
        reebspace.compute(noisy(8, 1), checkpoint=tmp_path).areas, reebspace.compute(noisy(8, 1)).areas
    )
