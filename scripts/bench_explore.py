"""Times the explorer's queries on the whole tooth, and the surface beside VTK's vtkFiberSurface.

python scripts/bench_explore.py [--data FOLDER]
"""

import argparse
import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import ROOT, timed

import reebspace

#: Around the tooth's materials and the walls between them, in its range.
POLYGONS: dict[str, list[tuple[float, float]]] = {
    "enamel": [(1050, 0.5), (1290, 0.5), (1290, 120), (1100, 150)],
    "wall of the dentin": [(520, 90), (640, 130), (760, 90), (760, 200), (520, 200)],
    "through the noise of the background": [(380, 0.5), (420, 0.5), (420, 12), (380, 12)],
}


def seconds_of(task: Callable[[], Any], rounds: int = 3) -> tuple[float, Any]:
    """The best of a few runs, and the result."""
    best = np.inf
    for _ in range(rounds):
        start, result = time.perf_counter(), task()
        best = min(best, time.perf_counter() - start)
    return best, result


def ask(url: str, request: Any = None) -> bytes:
    body = None if request is None else json.dumps(request).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, body, {"Content-Type": "application/json"})) as answer:
        return answer.read()


def time_fibers(url: str, name: str, points: Any) -> None:
    """Points that have no fiber are left out."""
    answers = (seconds_of(partial(ask, url, {"at": at}), 1) for at in points.tolist())
    times, sizes = np.array([(1000 * seconds, len(answer) / 1e6) for seconds, answer in answers if answer[200:]]).T
    print(
        f"fiber, over HTTP, {name}: median {np.median(times):.0f} ms, most {times.max():.0f} ms and "
        f"{sizes.max():.0f} MB; {np.mean(times <= 50):.0%} of {len(times)} within 50 ms"
    )


def time_slices(url: str) -> None:
    requests = [{"axis": axis, "index": index} for axis in range(3) for index in range(0, 90, 3)]
    times = [1000 * seconds_of(partial(ask, url, request), 1)[0] for request in requests]
    print(f"slice, over HTTP: median {np.median(times):.0f} ms, most {max(times):.0f} ms (of 50)")


#: Moves a slider, and gives the milliseconds until the slice has been painted.
_MOVE_SLICE = """async (index) => {
    const [slider, pen] = [document.querySelector("#index0"), document.querySelector("#slice0").getContext("2d")];
    const painted = new Promise((done) => {
        pen.putImageData = (...given) => done(CanvasRenderingContext2D.prototype.putImageData.apply(pen, given));
    });
    const start = performance.now();
    slider.value = index;
    slider.dispatchEvent(new Event("input"));
    await painted;
    return performance.now() - start;
}"""


def time_slices_in_browser(url: str) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 1600, "height": 1000})
        page.goto(url)
        page.locator("body[data-running='0']").wait_for(timeout=120_000)
        page.wait_for_timeout(5000)
        times = [page.evaluate(_MOVE_SLICE, index) for index in range(10, 90)]
    print(f"slice, from the slider to the canvas: median {np.median(times):.0f} ms, most {max(times):.0f} ms (of 50)")


def time_server(command: list[str], yardstick: float, values: dict[str, Any]) -> None:
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--no-browser"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            assert server.stdout is not None
            url = server.stdout.readline().split()[-1]
            for name in ("scene", "shapes", "scatterplot"):
                ask(url + name, {})
            ask(url + "fiber", {"at": POLYGONS["enamel"][0]})
            ready = time.perf_counter() - start
            print(f"page data and first fiber: {ready:.1f} s, {ready / yardstick:.2f} times `features` (of 1.5)")
            time_slices(url + "slice")
            for name, points in values.items():
                time_fibers(url + "fiber", name, points)
            for name, polygon in POLYGONS.items():
                seconds, answer = seconds_of(partial(ask, url + "parts", {"polygon": polygon}))
                print(f"parts, over HTTP, {name}: {seconds:.2f} s (of 0.5), {len(answer) / 1e6:.0f} MB")
            time_slices_in_browser(url)
        finally:
            server.send_signal(signal.SIGINT)


def time_surfaces(path: Path) -> None:
    import pyvista
    from vtkmodules.vtkFiltersTopology import vtkFiberSurface

    found, tets = reebspace.features(path, ("a", "b"), resolution=4), pyvista.read(path).triangulate()
    for name, polygon in POLYGONS.items():
        closed = np.array([*polygon, polygon[0]], float)
        peer = vtkFiberSurface()
        peer.SetInputData(0, tets)
        peer.SetInputData(1, pyvista.lines_from_points(np.column_stack([closed, np.zeros(len(closed))])))
        peer.SetField1("a")
        peer.SetField2("b")
        theirs, _ = seconds_of(peer.Update, 1)
        ours, surface = seconds_of(partial(found.fiber_surface, closed))
        print(
            f"surface, {name}: {ours:.2f} s for {len(surface.triangles):,} welded triangles; vtkFiberSurface "
            f"{theirs:.2f} s for {peer.GetOutput().GetNumberOfCells():,} loose ones; ratio {theirs / ours:.1f} (of 3)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    path, program = parser.parse_args().data / "volumes/tooth.vti", [sys.executable, "-m", "reebspace"]
    # This also fills the cache of kernels.
    small = reebspace.features(path, ("a", "b"), stride=4)
    small.select(polygon=POLYGONS["enamel"]).to_pyvista()
    small.fiber(800, 30)
    mesh, random = small.to_pyvista("mesh"), np.random.default_rng(0)
    images = np.column_stack([mesh["a"], mesh["b"]])
    values = {
        "evenly over the scatterplot": random.uniform(images.min(axis=0), images.max(axis=0), (300, 2)),
        # Most of these are in the noise of the background, where a fiber passes up to a sixth of all tets.
        "at the values of random vertices": random.permutation(images)[:100] + 0.01,
    }
    with tempfile.TemporaryDirectory() as folder:
        run = [*program, "features", str(path), "--fields", "a", "b", "-o", folder, "--quiet"]
        yardstick = min(timed(run).seconds for _ in range(2))
    print(f"features: {yardstick:.1f} s")
    time_server([*program, "explore", str(path), "--fields", "a", "b"], yardstick, values)
    time_surfaces(path)


if __name__ == "__main__":
    main()
