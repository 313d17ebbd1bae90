"""The explorer's server, and its page in real Chromium."""

import contextlib
import http.client
import re
import shlex
import shutil
import subprocess
import sys
from io import BytesIO
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
import pyvista
from PIL import Image
from playwright.sync_api import expect, sync_playwright
from samples import ROOT, read_rows

import reebspace
from reebspace.plots.colours import colours

#: A name that would be markup if it were not kept as text.
HOSTILE = '<img src=x onerror="document.title=1">'
FIELDS = ["--fields", HOSTILE, "height"]
FIBER_RED = (225, 15, 15)


@contextlib.contextmanager
def exploring(folder, *arguments):
    """The address that the command prints, and its process."""
    command = [sys.executable, "-m", "reebspace", "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1], server
        finally:
            server.kill()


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


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])


class Page:
    def __init__(self, browser, url):
        self.page, self.errors, self.hosts = browser.new_page(viewport={"width": 1400, "height": 720}), [], set()
        # A first run compiles.
        self.page.set_default_timeout(240_000)
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.on("request", lambda request: self.hosts.add(urlsplit(request.url).hostname))
        self.page.goto(url)
        self.settle()

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def settle(self):
        self["body[data-running='0']"].wait_for()
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def at(self, across, up):
        """The pixel at two shares of the range's view."""
        box = self["#range"].bounding_box()
        return box["x"] + 72 + across * (box["width"] - 88), box["y"] + 10 + (1 - up) * (box["height"] - 56)

    def click(self, across, up, **how):
        self.page.mouse.click(*self.at(across, up), **how)
        self.settle()

    def drag(self, start, stop):
        self.page.mouse.move(*self.at(*start))
        self.page.mouse.down()
        self.page.mouse.move(*self.at(*stop), steps=5)
        self.page.mouse.up()
        self.settle()

    def pixels(self, selector, colour):
        """The (x, y) of those that have a colour's hue, and are not pale."""
        self.settle()
        hsv = np.asarray(Image.open(BytesIO(self[selector].screenshot())).convert("HSV")).astype(int)
        hue = Image.new("RGB", (1, 1), tuple(colour)).convert("HSV").getpixel((0, 0))[0]
        return np.argwhere((np.abs(hsv[..., 0] - hue) < 4) & (hsv[..., 1] > 150))[:, ::-1]

    def picked(self):
        return [text.split()[0] for text in self["tr[aria-selected=true]"].all_inner_texts()]


@contextlib.contextmanager
def opened(browser, url):
    page = Page(browser, url)
    yield page
    assert not page.errors and page.hosts == {"127.0.0.1"}
    page.page.close()


@pytest.fixture
def page(browser, served):
    with opened(browser, served[0]) as page:
        yield page


def test_a_dragged_point_moves_its_fiber(page):
    page["[value=fiber]"].check()
    page.click(0.3, 0.5)
    expect(page["#fiber"]).to_contain_text("3 components")
    wide = page.pixels("#space", FIBER_RED)
    page.drag((0.3, 0.5), (0.8, 0.38))
    expect(page["#fiber"]).to_contain_text("1 components")
    assert 0 < len(page.pixels("#space", FIBER_RED)) < len(wide) / 3


def test_a_polygon_is_drawn_edited_and_exported(page, folder, run, monkeypatch):
    page["[value=polygon]"].check()
    for corner in ((0.45, 0.1), (0.99, 0.1), (0.99, 0.9), (0.45, 0.9)):
        page.click(*corner)
    expect(page["#parts"]).to_contain_text("3 parts")
    assert len(page.pixels("#space", colours(0))) > 500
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
    assert page["#commands"].inner_text().splitlines()[1:] == commands and len(commands) == 3
    assert [run(*shlex.split(command)[1:]).status for command in commands] == [0, 0, 0]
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
    page["tbody tr:nth-child(2) [type=range]"].fill("0.1")
    assert len(page.pixels("#space", colours(1))) < 50
    for count in (2, 4):
        page["#count"].fill(str(count))
        page["#count"].blur()
        page.settle()
        expect(page["tbody tr"]).to_have_count(count)
    before = page["#range"].screenshot()
    page["#curves"].check()
    page.settle()
    assert page["#range"].screenshot() != before
    page.page.mouse.move(*page.at(0.5, 0.5))
    with page.page.expect_request("**/scatterplot") as zoomed:
        page.page.mouse.wheel(0, -100)
    a0, a1, _, _ = zoomed.value.post_data_json["box"]
    assert a1 - a0 == pytest.approx(60 * np.exp(-0.25), rel=0.05)
    page["#scale"].fill("7")
    page["#scale"].blur()
    expect(page["#message"]).to_contain_text("from 0 to 1")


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


def test_sheets_are_explored(browser, tmp_path):
    reebspace.compute(ROOT / "data/blobs.vti", ("temperature", "height"), stride=2, simplify=0.05).save(
        tmp_path / "out"
    )
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        assert page["tbody tr"].count() == len(read_rows(tmp_path / "out/features.csv"))
        page["tbody tr:nth-child(1) .swatch"].click()
        assert page["#grouping"].is_hidden() and len(page.pixels("#range", colours(0))) > 1000


@pytest.mark.parametrize("goal", [{"features": True}, {"box": (305, 400, -2, 2)}])
def test_a_study_has_a_time_slider(browser, tmp_path, goal):
    reebspace.batch(ROOT / "data/series", ("temperature", "height"), tmp_path / "out", **goal)
    tracks = [row["track"] for row in read_rows(tmp_path / "out/feature_tracks.csv") if row["step"] == "2"]
    with exploring(tmp_path, "out") as (url, _), opened(browser, url) as page:
        page["#step"].fill("2")
        page.settle()
        assert page["#title"].inner_text() == "step_2.vti"
        assert page["tbody td:nth-child(3)"].all_inner_texts() == tracks


def test_bad_input_ends_the_command(run, folder, quick_reading, monkeypatch):
    assert run("explore", folder / "<b>blobs.npz", "--fields", "x", "nothing", "--no-browser").refused("no field")
    assert run("explore", folder, "--no-browser").refused("--fields")
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert run("explore", folder).refused("pip install '.[explore]'")
