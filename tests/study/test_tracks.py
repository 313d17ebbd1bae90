"""Features and parts through time, on series whose events are known."""

from pathlib import Path

import numpy as np
import pytest
import pyvista
from samples import SHARED, grid_mesh, needs_shared, read_rows

import reebspace
from reebspace.materials.files import snapshot_of_features
from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import find_overlaps, sampling_of
from reebspace.preimages.files import snapshot_of_parts
from reebspace.results.snapshot import Snapshot
from reebspace.study.sheet_matching import link_sheets
from reebspace.study.tracks import event_rows, follow, track_rows
from reebspace.views.colours import colours

WIDTH = 0.07
WARM = (0.5, np.inf, -np.inf, np.inf)


def blobs(*items, size=33, noise=0.0, seed=0):
    """A grid on the unit cube, with a blob for each (x, width), and the height."""
    grid = pyvista.ImageData(dimensions=(size,) * 3, spacing=(1 / (size - 1),) * 3)
    heat = sum(np.exp(-((grid.points - (x, 0.5, 0.5)) ** 2).sum(axis=1) / (2 * width**2)) for x, width in items)
    grid["heat"] = heat + np.random.default_rng(seed).uniform(-noise, noise, grid.n_points)
    grid["height"] = grid.points[:, 2]
    return grid


def parts_of(source, fields=("heat", "height")):
    return snapshot_of_parts(reebspace.select(source, fields, box=WARM)._record)  # noqa: SLF001


def features_of(source):
    return snapshot_of_features(reebspace.features(source, ("heat", "height"), window=(-0.1, 1.3, 0, 1))._record)  # noqa: SLF001


def tracked(series, find=parts_of):
    return follow(((step, "", find(source)) for step, source in enumerate(series)), None)


def paths(graph):
    """For each track but the background, its x at each step."""
    found = {}
    for node in graph.nodes.values():
        found.setdefault(node["track"], []).extend([] if node["is_background"] else [node["x"]])
    return sorted(filter(None, found.values()))


def approaching(noise=0.0):
    """The half gaps, and the series."""
    gaps = np.linspace(0.22, 0.06, 7)
    return gaps, [
        blobs((0.5 - gap, WIDTH), (0.5 + gap, WIDTH), noise=noise, seed=seed) for seed, gap in enumerate(gaps)
    ]


def test_shared_volume_on_paper():
    coarse, fine = Grid((3, 2, 2), spacing=np.array([2.0, 1, 1])), Grid((5, 2, 2), origin=np.array([0.4, 0, 0]))
    labels = np.tile([0, 1, -1], 4), np.tile([7, 7, 7, 8, 8], 4)
    found = find_overlaps(sampling_of(coarse), labels[0], sampling_of(fine), labels[1])
    assert sorted(zip(*found, strict=True)) == [(0, 7, 0.5), (1, 7, 2.0)]


@pytest.mark.parametrize("find", [parts_of, features_of])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_two_like_blobs_that_trade_sizes_keep_their_tracks(find, noise):
    widths = np.linspace(0.065, 0.1, 4)
    series = [
        blobs((0.27, one), (0.73, other), noise=noise, seed=seed)
        for seed, (one, other) in enumerate(zip(widths, widths[::-1], strict=True))
    ]
    graph = tracked(series, find)
    assert np.allclose(paths(graph), [[0.27] * 4, [0.73] * 4], atol=0.02) and not event_rows(graph)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_two_blobs_merge_at_the_analytic_step_and_split_when_played_backwards(noise):
    gaps, series = approaching(noise)
    # Half way between them, each gives a quarter.
    step = int(np.argmax(gaps < WIDTH * np.sqrt(2 * np.log(4))))
    ((when, event, *tracks),) = event_rows(tracked(series))
    assert (when, event, sorted(tracks)) == (step, "merge", [0, 1])
    assert event_rows(tracked(series[::-1])) == [(len(series) - step, "split", 0, 1)]


@pytest.mark.parametrize("find", [parts_of, features_of])
@pytest.mark.parametrize("count", [8, 4])
def test_a_blob_drifts_across_the_box(find, count):
    places = np.linspace(0.22, 0.78, count)
    graph = tracked([blobs((x, WIDTH)) for x in places], find)
    assert np.allclose(paths(graph), [places], atol=0.02) and not event_rows(graph)
    if find is parts_of:
        assert {kind for *_, kind in graph.edges(data="kind")} == {"jump" if count == 4 else "overlap"}


def test_a_jump_with_a_rival_or_too_long_is_not_followed():
    rivals = tracked([blobs((0.5, WIDTH)), blobs((0.28, WIDTH), (0.72, WIDTH))])
    assert [event for _, event, *_ in event_rows(rivals)] == ["birth", "birth", "death"]
    assert event_rows(tracked([blobs((0.2, WIDTH)), blobs((0.8, WIDTH))])) == [(1, "birth", "", 1), (1, "death", 0, "")]


def test_a_feature_that_appears_in_the_background_is_born():
    series = [blobs((0.25, WIDTH)), blobs((0.25, WIDTH), (0.75, WIDTH))]
    assert [event[:2] for event in event_rows(tracked(series, features_of))] == [(1, "birth")]
    assert [event[:2] for event in event_rows(tracked(series[::-1], features_of))] == [(1, "death")]


def test_steps_may_have_different_meshes():
    pair = (0.27, 0.09), (0.73, 0.08)
    points, tets = grid_mesh((29,) * 3)
    listed = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: tets}, points / 28)
    listed.point_data.update(blobs(*pair, size=29).point_data)
    graph = tracked([blobs(*pair), blobs(*pair, size=24), listed, blobs(*pair, size=40)])
    assert len(paths(graph)) == 2 and min(row[-2] for row in track_rows(graph) if row[0]) > 0.5


def test_sheets_need_to_share_volume():
    outline = np.array([[(0, 0), (1, 0)], [(1, 0), (0, 1)], [(0, 1), (0, 0)]], float)
    sampling, labels = sampling_of(Grid((2, 2, 2))), np.array([0, 1] * 4)
    table = dict.fromkeys(("vertices", "volume", "is_segmented"), np.ones(2)) | {"outlines": [outline] * 2}
    steps = [Snapshot(sampling, own, table, has_specks=False) for own in (labels, 1 - labels, labels * 0 - 1)]
    graph = follow(((step, "", own) for step, own in enumerate(steps)), None, link_sheets)
    assert [track for _, track in graph.nodes(data="track")] == [0, 1, 1, 0, 2, 3]


def save_series(series):
    Path("in").mkdir(exist_ok=True)
    for step, grid in enumerate(series):
        grid.save(f"in/{step}.vti")


def test_a_study_of_parts_has_tracks_events_a_graph_and_an_animation(run):
    save_series(approaching()[1][3:6])
    Path("in/0b.vti").write_text("junk")
    assert run("batch", "in", "--fields", "heat", "height", "--box", *WARM, "-o", "out").status == 1
    assert [row["parts"] for row in read_rows("out/study.csv")] == ["2", "", "1", "1"]
    (event,), rows = read_rows("out/events.csv"), read_rows("out/feature_tracks.csv")
    assert (event["step"], event["event"], event["to"]) == ("2", "merge", rows[-1]["track"])
    graph = reebspace.tracking_graph("out")
    assert sorted(graph.edges) == [((0, 0), (2, 0)), ((0, 1), (2, 0)), ((2, 0), (3, 0))]
    reader = pyvista.get_reader("out/parts.pvd")
    reader.set_active_time_value(3)
    last = reader.read()[0]
    assert set(last["track"]) == {int(event["to"])} and (last["color"] == colours(int(event["to"]))).all()
    assert Path("out/tracks.png").stat().st_size > 10_000


def test_features_share_one_lattice_and_a_rerun_redoes_them_only_if_it_grows(run):
    series = [blobs((0.3, 0.1), (x, 0.1), size=16) for x in (0.7, 0.75, 0.3)]
    command = ["batch", "in", "--fields", "heat", "height", "--features", "--resolution", 32, "-o", "out"]
    for count, said in ((2, "0 are up"), (2, "2 are up"), (3, "0 are up")):
        save_series(series[:count])
        assert said in run(*command).err
    lattices = [reebspace.load(f"out/{step}").summary["lattice"] for step in range(3)]
    assert lattices[0] == lattices[1] == lattices[2] and lattices[0][1] == series[2]["heat"].max()
    assert pyvista.get_reader("out/features_range.pvd").read()[0]["track"].min() == 0


def test_each_step_can_have_a_second_file(run):
    Path("in").mkdir()
    for step, grid in enumerate(approaching()[1][:3]):
        for name in ("heat", "height")[: 1 + (step < 2)]:
            np.save(f"in/{step}_{name}.npy", grid[name].reshape(grid.dimensions))
    assert (
        run(
            "batch",
            "in",
            "--pair",
            "heat",
            "height",
            "--fields",
            "value",
            "2 * second",
            "--box",
            0.5,
            9,
            1,
            9,
            "-o",
            "out",
        ).status
        == 1
    )
    rows = read_rows("out/study.csv")
    assert [row["parts"] for row in rows] == ["2", "2", ""] and "2_height.npy" in rows[2]["error"]
    assert float(read_rows("out/0_heat/parts.csv")[0]["z_min"]) == 16


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--features --jacobi-only", "only one of"),
        ("--features --box 0 1 0 1", "only one of"),
        ("--scale 0.1", "add --features"),
        ("--features --simplify 0.1", "does not apply"),
        ("--polygon 0 0 1 1 1 0 0 1", "crosses"),
        ("--pair a a", "--pair"),
    ],
)
def test_options_that_do_not_go_together_are_refused(run, volume, options, words):
    assert run("batch", volume, "--fields", "a", "b", "-o", "out", *options.split()).refused(words)
    assert not Path("out").exists()


@needs_shared
def test_fermium_splits_once(tmp_path):
    box = (100.5, np.inf, -np.inf, np.inf)
    reebspace.batch(SHARED / "fermium", ("value", "second"), tmp_path, pair=("rho_p", "rho_n"), box=box)
    assert read_rows(tmp_path / "events.csv") == [{"step": "1", "event": "split", "from": "0", "to": "1"}]
