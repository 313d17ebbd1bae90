"""The explorer's slices, seeds and edits, in real Chromium."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from browsing import exploring, opened
from playwright.sync_api import expect
from samples import grid_mesh

import reebspace
from reebspace.materials.user_work import read_user_work
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices
from reebspace.views.colours import colours
from reebspace.views.slices import Slicer

SCAN = np.zeros((32, 32, 32))
SCAN[8:24, 4:14, 4:28], SCAN[10:22, 20:28, 4:14], SCAN[12:20, 20:28, 20:28] = 100, 100, 200
MARKUP = "<img src=x>=1"
AIR, SOLID = [(2, 17), (29, 17), (16, 30)], [(8, 8), (24, 8), (8, 23)]
SEED_YELLOW = (255, 238, 0)


@pytest.fixture
def page(browser, tmp_path):
    np.savez(
        tmp_path / "scan.npz", a=SCAN + np.random.default_rng(0).normal(0, 2, SCAN.shape), b=np.indices(SCAN.shape)[2]
    )
    reebspace.features(tmp_path / "scan.npz", ("a", "b")).save(tmp_path / "out")
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        page.slide("#index2", 16)
        page.settle()
        yield page


def click_vertex(page, x, y):
    page.click_slice(2, (x + 0.5) / 32, (y + 0.5) / 32)


def run_exported(run):
    commands = Path("out_explored/commands.txt").read_text().splitlines()
    assert [run(*shlex.split(command)[1:]).status for command in commands] == [0] * len(commands)


def place_seeds(page, seeds):
    page["#placing"].check()
    for name, points in seeds.items():
        page.type("#material", name)
        for point in points:
            click_vertex(page, *point)


def name_feature(page, row, name):
    page.pick(row)
    page.type("#name", name, then="Enter")


def test_a_slice_moves_and_a_click_on_it_shows_in_all_views(page):
    assert len(page.pixels("#slice2", colours(3))) > 50
    click_vertex(page, 24, 23)
    assert page.picked() == ["3"] and page["#spot"].inner_text().startswith("At 24, 23, 16: a = ")
    assert page["#spot"].inner_text().endswith("b = 24") and "component" in page["#fiber"].inner_text()
    assert len(page.pixels("#range", (238, 17, 17), 220)) > 30
    before = page["#slice2"].screenshot()
    page["#field"].select_option("b")
    page.settle()
    assert page["#slice2"].screenshot() != before
    page.slide("#index2", 9)
    assert not len(page.pixels("#slice2", colours(3))) and len(page.pixels("#slice2", colours(1))) > 50


def test_edits_are_made_undone_exported_and_saved(page, run):
    page.pick(2)
    page.type("#other", "3")
    page.press("#merge")
    page.pick(2)
    page.type("#name", MARKUP)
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
    run_exported(run)
    assert "Not saved" in page["#edits"].inner_text() and not reebspace.load("out").summary["edits"]
    page.press("#save")
    saved = reebspace.load("out")
    assert saved.table["name"].tolist() == ["", "", MARKUP, ""] and saved.table["x_min"][3] == 16
    assert np.array_equal(saved.labels, reebspace.load("shown_features").labels)


def test_seeds_are_placed_on_a_slice(page, run):
    page["#placing"].check()
    click_vertex(page, 1, 1)
    expect(page["#message"]).to_contain_text("name first")
    place_seeds(page, {"air": AIR, "=solid": SOLID})
    page.press("#sow")
    assert page["tbody tr:has-text('=solid')"].count() == 3 and page["#seeds"].inner_text() == "air: 3, =solid: 3"
    page.press("#export")
    run_exported(run)
    assert reebspace.load("shown_features").table["material_name"].tolist() == ["air", *["=solid"] * 3]
    page.press("#weed")
    assert "solid" not in page["tbody"].inner_text()


def test_tab_passes_through_the_table_and_a_name_is_typed(page):
    page["#count"].focus()
    for key in ("Tab", "ArrowDown", "Enter", "Tab", "Space", "Tab", "ArrowLeft", *["Tab"] * 4):
        page.page.keyboard.press(key)
    expect(page["#name"]).to_be_focused()
    page.page.keyboard.type("big bar\n")
    expect(page["tbody tr:nth-child(2)"]).to_contain_text("big bar")
    expect(page["tbody tr:nth-child(2) [type=checkbox]"]).not_to_be_checked()
    assert page["#edits"].inner_text().startswith("1 edit, ")


def test_a_second_tab_cannot_save_over_the_first(page, browser, run):
    with opened(browser, page.page.url) as second, opened(browser, page.page.url) as third:
        for own, name in ((page, "first"), (second, "second"), (third, "third")):
            name_feature(own, 1, name)
        for _ in range(9):
            opened_and_closed = browser.new_page()
            opened_and_closed.goto(page.page.url)
            opened_and_closed.wait_for_selector("tbody tr")
            opened_and_closed.close()
        for own in (page, second, third):
            own.press("#save")
        assert page["#refused"].is_hidden() and "Not saved" in second["#refusal"].inner_text()
        second.press("#elsewhere")
        third.press("#load")
        assert "first" in third["tbody"].inner_text() and second["#refused"].is_hidden()
        name_feature(third, 2, "third")
        third.press("#save")
    assert reebspace.load("out").table["name"].tolist() == ["", "first", "third", ""]
    assert reebspace.load("out_2").table["name"].tolist() == ["", "second", "", ""]


def test_a_save_is_refused_after_a_command_changed_the_folder(page, run):
    assert run("features", "out", "--integrate", "b").status == 0
    page.press("#save")
    assert page["#refused"].is_visible() and reebspace.load("out").summary["options"]["integrate"] == ["b"]


@pytest.mark.parametrize("fields", [("a", "b"), ("a", "gradient(a)")])
def test_exploring_an_input_starts_from_its_folder(page, browser, run, tmp_path, fields):
    Path("seeds.csv").write_text("air,2,17,16\nsolid,8,8,16\n")
    assert run("features", "scan.npz", "--fields", "a", "b", "--seeds", "seeds.csv", "--integrate", "b").status == 0
    assert run("edit", "scan_features", "--name", 1, "bar").status == 0
    with exploring(tmp_path, "scan.npz", "--fields", *fields) as (url, _), opened(browser, url) as again:
        assert "bar" in again["tbody"].inner_text() and again["#seeds"].inner_text() == "air: 1, solid: 1"
        again.press("#save")
    work = read_user_work(Path("scan_features"))
    assert list(work.listed_seeds or work.grouping["seeds"]) == ["air", "solid"]
    assert work.grouping["integrate"] == ["b"] and len(work.edited.edits) == 1


def test_listed_seeds_are_guarded_saved_drawn_and_removed(page, browser, tmp_path):
    place_seeds(page, {"air": AIR})
    assert "Not saved" in page["#edits"].inner_text()
    page.press("#save")
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as again:
        again["#seed"].press("ArrowUp")
        drawn = len(again.pixels("#slice2", SEED_YELLOW, 250, hues=2))
        again.press("#pull")
        assert again["#seeds"].inner_text() == "air: 2" and "29, 17" not in again["#seed"].inner_text()
        assert 0 < len(again.pixels("#slice2", SEED_YELLOW, 250, hues=2)) < drawn


def test_an_edit_is_of_the_feature_that_was_picked(page):
    page.pick(2)
    page["#drop"].dblclick()
    page.settle()
    assert page["tbody tr"].count() == 3
    page.pick(1)
    held = []
    page.page.route("**/scene", lambda route: held.append(route), times=1)
    page.type("#scale", "0.06", then=None)
    page["#drop"].click()
    page.type("#count", "2", then=None)
    held[0].continue_()
    expect(page["#message"]).to_contain_text("pick the feature again")
    assert page["tbody tr"].count() == 3 and page["#count"].input_value() == "2"


def test_count_is_that_of_the_rows_after_edits(page):
    page.pick(1)
    page.press("#drop")
    page.type("#count", "2")
    assert page["tbody tr"].count() == 2 and page["#count"].input_value() == "2"
    assert page["#heading"].inner_text() == "2 features"


def test_slices_follow_a_pick(page):
    page.slide("#index2", 0)
    page.pick(3)
    assert all(len(page.pixels(f"#slice{axis}", colours(3))) > 30 for axis in range(3))


def test_commands_give_what_is_shown_after_an_undo_and_with_odd_names(page, run):
    place_seeds(page, {"#1 resin": AIR, "metal": SOLID[:2], "Metal": SOLID[2:]})
    page.press("#sow")
    page.pick(1)
    page.press("#drop")
    for button, count in (("#save", 3), ("#undo", 4), ("#save", 4)):
        page.press(button)
        page.press("#export")
        run_exported(run)
        assert reebspace.load("shown_features").table["material_name"].tolist() == [
            "#1 resin",
            *["metal"] * (count - 1),
        ]


def test_messages_name_controls_and_no_flags(page):
    page.type("#materials", "99")
    assert page["#message"].inner_text().startswith("Materials must be")
    page.pick(1)
    page.press("#split")
    assert "Split between clicks" in page["#message"].inner_text() and "--" not in page["#message"].inner_text()


def test_a_slice_of_a_mesh_shows_the_vertices_of_its_grid():
    points, tets = grid_mesh((5, 6, 7))
    on_grid, on_mesh = Slicer(Grid((5, 6, 7))), Slicer(Simplices(points, tets, np.arange(len(points))))
    assert on_grid.vertices(1, 5)[[0, -1]].tolist() == [[25, 26, 27, 28, 29], [205, 206, 207, 208, 209]]
    sampled = on_mesh.vertices(1, on_mesh.counts[1] - 1)
    assert np.array_equal(np.unique(sampled), on_grid.vertices(1, 5).ravel()) and sampled[-1, 0] == 205
