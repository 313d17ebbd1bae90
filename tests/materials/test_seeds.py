"""Seeds are facts, and the border of a thin material is at its wall."""

from pathlib import Path

import numpy as np
import pytest
from samples import SHARED, needs_shared, read_rows
from scipy import ndimage

import reebspace
from reebspace.materials.finding import sample
from reebspace.materials.seed_files import read_seed_table

Z, Y, X = np.indices((40, 48, 48))
SPOTS = np.indices((3, 4, 4)).reshape(3, -1).T * 11 + 7


def specks(heights):
    """Blurred points, each smaller than a speck of noise may be."""
    scan = np.zeros(X.shape)
    scan[tuple(SPOTS.T)] = heights
    scan = ndimage.gaussian_filter(scan, 1.2)
    return 400 + scan * max(heights) / scan.max() + np.random.default_rng(0).normal(0, 10, X.shape)


def features_of(scan, **options):
    return reebspace.features({"a": scan}, "a", **options)


@pytest.mark.parametrize("most_unsampled", [sample.MOST_UNSAMPLED, 0])
def test_small_dim_things_are_found_from_seeds_in_bright_ones(monkeypatch, most_unsampled):
    monkeypatch.setattr(sample, "MOST_UNSAMPLED", most_unsampled)
    heights = np.linspace(1500, 600, len(SPOTS))
    heights[-1] = 100
    seeds = {"nucleus": SPOTS[[0, 1, 2, 20, -1], ::-1], "background": [(1, 1, 1), (46, 1, 1), (1, 46, 38)]}
    found = features_of(specks(heights), seeds=seeds)
    labels = found.labels.reshape(X.shape)[tuple(SPOTS.T)]
    assert len(set(labels)) == len(SPOTS) == len(found) - 1 and not found.summary["warnings"]


def test_a_seed_that_slipped_is_named():
    seeds = {"nucleus": [*SPOTS[:4, ::-1], (12, 12, 12)], "background": [(1, 1, 1), (46, 1, 1), (1, 46, 38)]}
    found = features_of(specks(np.full(len(SPOTS), 1000.0)), seeds=seeds)
    (warning,) = found.summary["warnings"]
    assert "'nucleus' at (12, 12, 12) in 'background'" in warning and len(found) == len(SPOTS) + 1


def test_a_rod_is_as_wide_beside_a_brighter_one():
    rods = [(X - x) ** 2 + (Y - 24) ** 2 <= 5 for x in (12, 36)]
    scan = ndimage.gaussian_filter(200.0 * rods[0] + 90.0 * rods[1], 1) + np.random.default_rng(0).normal(0, 1, X.shape)
    found = features_of(scan, seeds={"air": [(1, 1, 1)], "rod": [(12, 24, 20)]})
    assert found.table["vertices"][1:] == pytest.approx([rods[0].sum()] * 2, rel=0.15)


def test_a_row_of_totals_is_no_material(tmp_path):
    (tmp_path / "seeds.csv").write_text("name,x,y,z\nair,1,1,1\nbone,2,2,2\nTotal,3,3,3\n")
    assert list(read_seed_table(tmp_path / "seeds.csv")) == ["air", "bone"]


@needs_shared
def test_every_seed_of_the_light_sheet_has_its_material():
    table = Path(SHARED / "labelled/light_sheet_seeds.csv")
    found = reebspace.features(SHARED / "labelled/light_sheet.npz", "a", seeds=table)
    names = found.table["material_name"][found.labels].reshape(124, 86, 94)
    assert all(names[int(row["z"]), int(row["y"]), int(row["x"])] == row["name"] for row in read_rows(table))
    assert 230 <= np.count_nonzero(found.table["material_name"] == "nucleus") <= 400


@needs_shared
def test_a_crop_of_the_vessels_has_the_vessels_of_the_whole():
    path = SHARED / "labelled/vessels.npz"
    whole = reebspace.features(path, "a").materials.reshape(154, -1)[63:111]
    cropped = reebspace.features(path, "a", crop=(0, 255, 0, 241, 63, 110)).materials
    assert np.count_nonzero(cropped) == pytest.approx(np.count_nonzero(whole), rel=0.15)
