"""Starts the explorer, and works its page in real Chromium."""

import contextlib
import subprocess
import sys
from io import BytesIO
from urllib.parse import urlsplit

import numpy as np
from PIL import Image


@contextlib.contextmanager
def exploring(folder, *arguments):
    """The address that the command prints, and its process."""
    command = [sys.executable, "-m", "reebspace", "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().split()[-1], server
        finally:
            server.kill()


class Page:
    def __init__(self, browser, url):
        self.page, self.errors, self.hosts = browser.new_page(viewport={"width": 1400, "height": 900}), [], set()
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

    def pixels(self, selector, colour, least_value=0, least_saturation=150, hues=4):
        """The (x, y) of those that have a colour's hue, and are not pale."""
        self.settle()
        hsv = np.asarray(Image.open(BytesIO(self[selector].screenshot())).convert("HSV")).astype(int)
        hue = Image.new("RGB", (1, 1), tuple(colour)).convert("HSV").getpixel((0, 0))[0]
        return np.argwhere(
            (np.abs(hsv[..., 0] - hue) < hues) & (hsv[..., 1] > least_saturation) & (hsv[..., 2] >= least_value)
        )[:, ::-1]

    def shades(self, selector):
        self.settle()
        return np.asarray(Image.open(BytesIO(self[selector].screenshot())).convert("L")).astype(int)

    def click_slice(self, axis, across, up):
        """At shares of a square slice."""
        box = self[f"#slice{axis}"].bounding_box()
        side = min(box["width"], box["height"])
        middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.page.mouse.click(middle[0] + (across - 0.5) * side, middle[1] - (up - 0.5) * side)
        self.settle()

    def press(self, button):
        self[button].click()
        self.settle()

    def type(self, selector, text, then="Tab"):
        """Key by key, over what is there."""
        self[selector].click()
        self.page.keyboard.press("Control+a")
        self.page.keyboard.type(text)
        if then:
            self.page.keyboard.press(then)
            self.settle()

    def slide(self, selector, steps):
        """To so many steps from its left end, by the keys."""
        for key in ("Home", *["ArrowRight"] * steps):
            self[selector].press(key)
        self.settle()

    def pick(self, row):
        self.press(f"tbody tr:nth-child({row + 1}) .swatch")

    def picked(self):
        return [text.split()[0] for text in self["tr[aria-selected=true]"].all_inner_texts()]


@contextlib.contextmanager
def opened(browser, url):
    page = Page(browser, url)
    yield page
    assert not page.errors and page.hosts == {"127.0.0.1"}
    page.page.close()
