"""The explorer's slices, seeds and edits, in real Chromium."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from browsing import exploring, opened
from playwright.sync_api import expect
from samples import grid_mesh

import reebspace
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices
from reebspace.plots.colours import colours
from reebspace.plots.slices import Slicer

SCAN = np.zeros((32, 32, 32))
SCAN[8:24, 4:14, 4:28], SCAN[10:22, 20:28, 4:14], SCAN[12:20, 20:28, 20:28] = 100, 100, 200
MARKUP = "<img src=x>=1"


@pytest.fixture
def page(browser, tmp_path):
    np.savez(
        tmp_path / "scan.npz", a=SCAN + np.random.default_rng(0).normal(0, 2, SCAN.shape), b=np.indices(SCAN.shape)[2]
    )
    reebspace.features(tmp_path / "scan.npz", ("a", "b")).save(tmp_path / "out")
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        page["#index2"].fill("16")
        page.settle()
        yield page


def click_vertex(page, x, y):
    page.click_slice(2, (x + 0.5) / 32, (y + 0.5) / 32)


def test_a_slice_moves_and_a_click_on_it_shows_in_all_views(page):
    assert len(page.pixels("#slice2", colours(3))) > 50
    click_vertex(page, 24, 23)
    assert page.picked() == ["3"] and page["#spot"].inner_text().startswith("At 24, 23, 16: a = ")
    assert page["#spot"].inner_text().endswith("b = 24") and "components" in page["#fiber"].inner_text()
    assert len(page.pixels("#range", (238, 17, 17), 220)) > 30
    before = page["#slice2"].screenshot()
    page["#field"].select_option("b")
    page.settle()
    assert page["#slice2"].screenshot() != before
    page["#index2"].fill("9")
    assert not len(page.pixels("#slice2", colours(3))) and len(page.pixels("#slice2", colours(1))) > 50


def test_edits_are_made_undone_exported_and_saved(page, run):
    page.pick(2)
    page["#other"].fill("3")
    page.press("#merge")
    page.pick(2)
    page["#name"].fill(MARKUP)
    page.press("#rename")
    click_vertex(page, 8, 8)
    click_vertex(page, 23, 8)
    page.press("#between")
    page.pick(3)
    page.press("#drop")
    assert page["tbody tr"].count() == 3 and page["img"].count() == 0 and MARKUP in page["tbody"].inner_text()
    page.press("#undo")
    page.pick(0)
    page.press("#drop")
    expect(page["#message"]).to_contain_text("background already")
    page.press("#export")
    commands = Path("out_explored/commands.txt").read_text().splitlines()
    assert [run(*shlex.split(command)[1:]).status for command in commands] == [0] * len(commands)
    assert "Not saved" in page["#edits"].inner_text() and not reebspace.load("out").summary["edits"]
    page.press("#save")
    saved = reebspace.load("out")
    assert saved.table["name"].tolist() == ["", "", MARKUP, ""] and saved.table["x_min"][3] == 16
    assert np.array_equal(saved.labels, reebspace.load("shown_features").labels)


def test_seeds_are_placed_on_a_slice(page, run):
    page["#placing"].check()
    click_vertex(page, 1, 1)
    expect(page["#message"]).to_contain_text("name first")
    for name, points in (("air", [(2, 17), (29, 17), (16, 30)]), ("=solid", [(8, 8), (24, 8), (8, 23)])):
        page["#material"].fill(name)
        for point in points:
            click_vertex(page, *point)
    page.press("#sow")
    assert page["tbody tr:has-text('=solid')"].count() == 3 and page["#seeds"].inner_text() == "air: 3, =solid: 3"
    page.press("#export")
    assert run(*shlex.split(Path("out_explored/commands.txt").read_text())[1:]).status == 0
    assert reebspace.load("shown_features").table["material_name"].tolist() == ["air", *["=solid"] * 3]
    page.press("#weed")
    assert "solid" not in page["tbody"].inner_text()


def test_a_slice_of_a_mesh_shows_the_vertices_of_its_grid():
    points, tets = grid_mesh((5, 6, 7))
    on_grid, on_mesh = Slicer(Grid((5, 6, 7))), Slicer(Simplices(points, tets, np.arange(len(points))))
    assert on_grid.vertices(1, 5)[[0, -1]].tolist() == [[25, 26, 27, 28, 29], [205, 206, 207, 208, 209]]
    sampled = on_mesh.vertices(1, on_mesh.counts[1] - 1)
    assert np.array_equal(np.unique(sampled), on_grid.vertices(1, 5).ravel()) and sampled[-1, 0] == 205
