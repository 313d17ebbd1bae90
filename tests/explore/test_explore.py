"""The explorer's server, and its page in real Chromium."""

import contextlib
import http.client
import re
import shlex
import sys
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
import pyvista
from browsing import exploring, opened
from playwright.sync_api import expect
from samples import ROOT, read_rows

import reebspace
from reebspace.views.colours import colours, warm_colours

#: A name that would be markup if it were not kept as text.
HOSTILE = '<img src=x onerror="document.title=1">'
FIELDS = ["--fields", HOSTILE, "height"]
FIBER_RED = (225, 15, 15)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explore")
    blobs = pyvista.read(ROOT / "data/blobs.vti")
    arrays = {name: blobs[name].reshape(25, 27, 33) for name in ("temperature", "height")}
    np.savez(folder / "<b>blobs.npz", **{HOSTILE: arrays["temperature"], "height": arrays["height"]})
    return folder


@pytest.fixture(scope="module")
def served(folder):
    with exploring(folder, "<b>blobs.npz", *FIELDS, "-o", "shown") as found:
        yield found


@pytest.fixture
def page(browser, served):
    with opened(browser, served[0]) as page:
        yield page


def test_a_dragged_point_moves_its_fiber(page):
    page["[value=fiber]"].check()
    page.click(0.3, 0.5)
    expect(page["#fiber"]).to_contain_text("3 components")
    wide = page.pixels("#space", FIBER_RED, 200)
    page.drag((0.3, 0.5), (0.8, 0.38))
    expect(page["#fiber"]).to_contain_text("1 component")
    assert 0 < len(page.pixels("#space", FIBER_RED, 200)) < len(wide) / 3


def test_a_polygon_is_drawn_edited_and_exported(page, folder, run, monkeypatch):
    page["[value=polygon]"].check()
    for corner in ((0.45, 0.1), (0.99, 0.1), (0.99, 0.9), (0.45, 0.9)):
        page.click(*corner)
    expect(page["#parts"]).to_contain_text("3 parts")
    assert not len(page.pixels("#space", colours(0)))
    assert len(page.pixels("#space", warm_colours(np.array(0)), least_saturation=40, hues=8)) > 500
    page.drag((0.45, 0.1), (0.7, 0.95))
    expect(page["#message"]).to_contain_text("crosses or touches itself")
    page.click(0.7, 0.95, button="right")
    expect(page["#message"]).to_be_empty()
    page.drag((0.72, 0.5), (0.5, 0.2))
    page["[value=fiber]"].check()
    page.click(0.3, 0.5)
    page["tbody tr:nth-child(2) [type=checkbox]"].uncheck()
    page["#export"].click()
    page.settle()
    assert set(pyvista.read(folder / "shown/features.vtp")["feature"]) == {2, 3}
    assert page["#parts"].inner_text().startswith(f"{len(read_rows(folder / 'shown/parts.csv'))} parts")
    monkeypatch.chdir(folder)
    commands = (folder / "shown/commands.txt").read_text().splitlines()
    assert page["#commands"].inner_text().splitlines()[1:] == commands and len(commands) == 4
    assert [run(*shlex.split(command)[1:]).status for command in commands] == [0, 0, 0, 0]
    for exported, again in (("parts.vtp", "shown_parts/parts.vtp"), ("fiber.vtp", "shown_fiber.vtp")):
        assert Path("shown", exported).read_bytes() == Path(again).read_bytes()


def test_a_click_in_any_view_lights_up_all_three(page):
    first, second = (page.pixels("#space", colours(feature)) for feature in (1, 2))
    x, y = np.median(first, axis=0)
    page["#space"].click(position={"x": x, "y": y})
    assert page.picked() == ["1"] and len(page.pixels("#space", colours(2))) < len(second) / 10
    lit = page.pixels("#range", colours(1))
    page["tbody tr:nth-child(3) .swatch"].click()
    assert page.picked() == ["2"] and len(page.pixels("#range", colours(1))) < len(lit) / 10
    assert len(page.pixels("#space", colours(2))) > len(second) / 2
    x, y = lit[lit[:, 0].argmax()]
    page["#range"].click(position={"x": int(x) - 3, "y": int(y) + 3})
    assert page.picked() == ["1"]


def test_the_controls_regroup_fade_and_zoom(page):
    page.slide("tbody tr:nth-child(2) [type=range]", 10)
    assert len(page.pixels("#space", colours(1))) < 50
    for count in (2, 4):
        page.type("#count", str(count))
        page.settle()
        expect(page["tbody tr"]).to_have_count(count)
    before = page["#range"].screenshot()
    page["#curves"].uncheck()
    page.settle()
    assert page["#range"].screenshot() != before
    page.page.mouse.move(*page.at(0.5, 0.5))
    with page.page.expect_request("**/scatterplot") as zoomed:
        page.page.mouse.wheel(0, -100)
    a0, a1, _, _ = zoomed.value.post_data_json["box"]
    assert a1 - a0 == pytest.approx(60 * np.exp(-0.25), rel=0.05)
    page.type("#scale", "7")
    expect(page["#message"]).to_contain_text("from 0 to 1")


def test_the_export_has_a_count_that_was_only_typed(page, folder):
    page.type("#count", "3", then=None)
    page.press("#export")
    assert page["tbody tr"].count() == 3 and set(pyvista.read(folder / "shown/features.vtp")["feature"]) == {1, 2}


def test_opacity_works_while_an_item_is_picked_and_escape_unpicks(page):
    page.pick(1)
    assert len(page.pixels("#space", colours(1))) > 200
    page.slide("tbody tr:nth-child(2) [type=range]", 10)
    assert len(page.pixels("#space", colours(1))) < 50 and page.picked() == ["1"]
    page.page.keyboard.press("Escape")
    assert page.picked() == [] and len(page.pixels("#space", colours(2))) > 200


def test_the_table_works_by_keyboard_and_its_heads_are_apart(page):
    page["tbody tr:first-child"].focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        page.page.keyboard.press(key)
    assert page.picked() == ["2"]
    assert page["th"].evaluate_all(
        "heads => heads.every((head) => parseFloat(getComputedStyle(head).paddingRight) > 4)"
    )


def test_jacobi_edges_start_in_both_views_with_a_legend(page):
    assert "indefinite" in page["#legend"].inner_text() and re.fullmatch(r"[\d,]+ edges", page["#tally"].inner_text())
    for view, switch in (("#range", "#curves"), ("#space", "#edges")):
        drawn = page.shades(view)
        page[switch].uncheck()
        assert np.count_nonzero(page.shades(view) - drawn > 60) > 200


def test_an_error_goes_with_its_cause(page):
    page.type("#scale", "7")
    expect(page["#message"]).to_contain_text("from 0 to 1")
    expect(page["#scale"]).to_have_value("0.05")
    page.pick(1)
    expect(page["#message"]).to_be_empty()


def test_every_click_on_the_scatterplot_of_coarse_data_picks(browser, tmp_path):
    z, y, x = np.indices((5, 5, 5))
    np.savez(tmp_path / "coarse.npz", a=x, b=z + 0.0 * y)
    with exploring(tmp_path, "coarse.npz", "--fields", "a", "b") as (url, _), opened(browser, url) as page:
        for across, up in np.random.default_rng(0).uniform(0.02, 0.98, (10, 2)):
            page.page.keyboard.press("Escape")
            page.click(across, up)
            assert page.picked() == ["0"]


def test_sheets_without_a_segmentation_say_so(browser, tmp_path):
    reebspace.compute(ROOT / "data/blobs.vti", ("temperature", "height"), stride=4, segmentation=False).save(
        tmp_path / "out"
    )
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        assert "--no-segmentation" in page["#notes"].inner_text() and not page["#message"].inner_text()


def test_tabs_tracks_and_a_changed_input_in_a_study(browser, tmp_path):
    (tmp_path / "steps").mkdir()
    for step, width in enumerate((3, 0, 4, 5)):
        a = np.zeros((8, 8, 16))
        a[2:6, 2:6, 1:7], a[2:5, 2:5, 9 : 9 + width] = 1, 1
        np.savez(tmp_path / f"steps/{step}.npz", a=a, b=0 * a)
    reebspace.batch(tmp_path / "steps", ("a", "b"), tmp_path / "out", box=(0.5, 2, -1, 1))
    np.savez(tmp_path / "steps/3.npz", a=a[::-1] * 2, b=0 * a)
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page, opened(browser, url) as other:
        page["tbody tr:nth-child(2) [type=checkbox]"].uncheck()
        page.click_slice(2, 0.5, 0.5)
        slider = page["#step"].bounding_box()
        page.slide("#step", 1)
        assert page["#step"].bounding_box() == slider
        page.slide("#step", 0)
        assert not page["tbody tr:nth-child(2) [type=checkbox]"].is_checked()
        other.slide("#step", 1)
        other.settle()
        page.press("#export")
        assert "out/0 " in page["#commands"].inner_text() and not page["#message"].inner_text()
        other["#step"].press("End")
        expect(other["#message"]).to_contain_text("3.npz has changed")
        expect(other["#step"]).to_have_value("1")


def test_names_stay_text(page):
    assert page["#title"].inner_text() == page.page.title() == "<b>blobs.npz" and page["img, b"].count() == 0


def status_of(url, body=None, **headers):
    parts = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(parts.netloc, timeout=240)) as connection:
        connection.request("GET" if body is None else "POST", parts.path, body, headers)
        return connection.getresponse().status


def test_only_the_page_with_the_token_is_served(served):
    url, server = served
    root, token = re.fullmatch(r"(http://127.0.0.1:\d+/)(\w{32})/", url).groups()
    assert [each.laddr.ip for each in psutil.Process(server.pid).net_connections() if each.status == "LISTEN"] == [
        "127.0.0.1"
    ]
    assert status_of(url) == status_of(url + "scene", "{}", Origin=root[:-1]) == 200
    assert status_of(root) == status_of(root + "scene", "{}") == status_of(url.replace(token, token[::-1])) == 403
    for headers in (
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"Host": "other.invalid"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert status_of(url + "scene", "{}", **headers) == 403
    assert status_of(url + "../server.py") == status_of(url + "..") == 404
    for body in ("[", "[]", '{"unknown": 1}', '{"at": "x"}', '{"at": [NaN, 0]}'):
        assert status_of(url + "fiber", body) == 400


def test_a_browser_without_the_token_sees_nothing(browser, served):
    page = browser.new_page()
    assert page.goto(served[0].rsplit("/", 2)[0]).status == 403 and page.locator("canvas").count() == 0


def test_sheets_are_explored(browser, tmp_path, run):
    reebspace.compute(ROOT / "data/blobs.vti", ("temperature", "height"), stride=2, simplify=0.05).save(
        tmp_path / "out"
    )
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        assert page["tbody tr"].count() == len(read_rows(tmp_path / "out/features.csv"))
        page["tbody tr:nth-child(1) .swatch"].click()
        assert page["#grouping"].is_hidden() and len(page.pixels("#range", colours(0))) > 1000
        page.press("#export")
    (command,) = (tmp_path / "out_explored/commands.txt").read_text().splitlines()
    assert run(*shlex.split(command)[1:]).status == 0 and pyvista.read("shown_items.vtp").n_cells


@pytest.mark.parametrize("goal", [{"features": True}, {"box": (305, 400, -2, 2)}])
def test_a_study_has_a_time_slider(browser, tmp_path, goal):
    reebspace.batch(ROOT / "data/series", ("temperature", "height"), tmp_path / "out", **goal)
    tracks = [row["track"] for row in read_rows(tmp_path / "out/feature_tracks.csv") if row["step"] == "2"]
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        page.click_slice(2, 0.5, 0.5)
        readout = page["#spot"].inner_text()
        page.slide("#step", 2)
        assert page["#spot"].inner_text() != readout and page["#spot"].inner_text().startswith("At ")
        assert page["#title"].inner_text() == "step_2.vti"
        assert page["tbody td:nth-child(3)"].all_inner_texts() == tracks
        page.press("#export")
        assert (
            page["#commands"]
            .inner_text()
            .splitlines()[1]
            .startswith("reebspace export out/step_2 shown_items.vtp --id")
        )


def test_bad_input_ends_the_command(run, folder, quick_reading, monkeypatch):
    assert run("explore", folder / "<b>blobs.npz", "--fields", "x", "nothing", "--no-browser").refused("no field")
    assert run("explore", folder, "--no-browser").refused("--fields")
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert run("explore", folder).refused("pip install '.[explore]'")
