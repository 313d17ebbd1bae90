"""Studies of simplified sheets."""

from pathlib import Path

import numpy as np
import pytest
from samples import read_rows

import reebspace

STUDY = ["batch", "in", "--fields", "a", "b", "-o", "out"]


def save_blobs(gaps, size=14, slant=0.0):
    """Two blobs, each so far from the middle, and the height."""
    Path("in").mkdir()
    z, y, x = np.mgrid[-1.4 : 1.4 : size * 1j, -1.4 : 1.4 : size * 1j, -1.4 : 1.4 : size * 1j]
    for step, gap in enumerate(gaps):
        blobs = (height * np.exp(-((x - at) ** 2 + y**2 + z**2) / 0.14) for at, height in ((-gap, 1), (gap, 0.9)))
        np.savez(f"in/{step}.npz", a=sum(blobs), b=z + slant * x)


def joinings():
    return [row for row in read_rows("out/events.csv") if row["event"] in ("merge", "split")]


@pytest.mark.parametrize(("event", "direction"), [("split", 1), ("merge", -1)])
def test_five_steps_in_which_a_blob_parts_give_one_split_and_backwards_one_merge(event, direction, run):
    save_blobs([0, 0.15, 0.35, 0.55, 0.75][::direction])
    for fraction in (0.01, 0.1):
        assert run(*STUDY, "--simplify", fraction).status == 0
        (found,), graph = joinings(), reebspace.tracking_graph("out")
        kinds = [kind for *_, kind in graph.edges(data="kind")]
        assert found["event"] == event and kinds.count(event) == 1 == len(set(kinds) - {"overlap"})
        parted = sorted(
            (own for (step, _), own in graph.nodes.items() if step == 2 + 2 * direction), key=lambda own: -own["area"]
        )
        assert {own["track"] for own in parted[:2]} == {int(found["from"]), int(found["to"])}
        assert min(own["x"] for own in parted[:2]) < 6.5 < max(own["x"] for own in parted[:2])
    areas = {(int(row["step"]), int(row["sheet"])): float(row["area"]) for row in read_rows("out/tracks.csv")}
    tables = {step: read_rows(f"out/{step}/features.csv") for step in range(5)}
    assert areas == {(step, int(row["feature"])): float(row["area"]) for step in tables for row in tables[step]}
    assert set(areas) == set(graph) and Path("out/tracks.png").stat().st_size > 10_000


def test_blobs_that_part_aslant_split_though_they_share_few_values(run):
    save_blobs([0, 0.2, 0.4, 0.6], slant=0.6)
    assert run(*STUDY, "--simplify", 0.03).status == 0
    assert [row["event"] for row in joinings()] == ["split"]


def test_blobs_that_only_move_keep_their_tracks(run):
    save_blobs([0.5, 0.6, 0.75])
    assert run(*STUDY, "--simplify", 0.1).status == 0
    rows = [row for row in read_rows("out/feature_tracks.csv") if abs(float(row["x"]) - 6.5) > 0.5]
    assert not joinings() and len({(row["track"], float(row["x"]) < 6.5) for row in rows}) == 2 < len(rows)


def test_another_simplification_computes_no_sheet_and_gives_the_files_of_a_fresh_run(run):
    def files():
        names = ("*/*.csv", "*/*.graphml", "*/*.vt?", "tracks.csv", "events.csv")
        return {path: path.read_bytes() for name in names for path in Path("out").glob(name)}

    save_blobs([0.1, 0.6], 8)
    assert run(*STUDY, "--simplify", 0.05).status == 0
    for number, options in enumerate((["--simplify", 0.2, "--measure", "volume"], [], ["--simplify", 0.02])):
        swept = reebspace.load("out/1").summary["seconds"]["sweeps"]
        assert run(*STUDY, *options).status == 0 and reebspace.load("out/1").summary["seconds"]["sweeps"] == swept
        changed = files()
        Path("out").rename(f"changed_{number}")
        assert run(*STUDY, *options).status == 0 and files() == changed
        assert Path(f"changed_{number}/tracks.graphml").exists() == bool(options)


def test_without_a_segmentation_features_are_followed_one_to_one(run):
    save_blobs([0.1, 0.15], 8)
    assert run(*STUDY, "--simplify", 0.3, "--no-segmentation").status == 0
    assert [(row["track"], row["previous_sheet"]) for row in read_rows("out/tracks.csv")] == [("0", ""), ("0", "0")]
    with pytest.raises(reebspace.InputError, match="--simplify"):
        reebspace.tracking_graph("out")


def test_a_step_without_any_area_ends_all_tracks(run):
    save_blobs([0.1, 0.1, 0.1], 8)
    np.savez("in/1.npz", a=np.ones((8, 8, 8)), b=np.ones((8, 8, 8)))
    assert run(*STUDY, "--simplify", 0.3).status == 0
    assert [(row["step"], row["event"]) for row in read_rows("out/events.csv")] == [("1", "death"), ("2", "birth")]
    assert run(*STUDY, "--simplify", 0.3, "--track", 0).status == 0 and not read_rows("out/tracks.csv")


def test_a_rerun_without_the_segmentation_that_the_saved_measure_needed_computes_again(run):
    save_blobs([0.1], 8)
    assert run(*STUDY, "--simplify", 0.3, "--measure", "volume").status == 0
    assert run(*STUDY, "--no-segmentation").status == 0 and "volume" not in read_rows("out/0/sheets.csv")[0]
