"""Draws the pictures in docs/images. The one of ParaView needs pvpython and a display, such as that of xvfb-run.

Those of real data need the reference data, and that of the explorer Chromium.
"""

import shutil
import sys
import tempfile
from pathlib import Path

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import generated_scans
import numpy as np
from blob_curves import SHAPE, random_blobs
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from molecules import bond_vertices
from PIL import Image
from scipy import ndimage

import reebspace
from predicates.runtime.buffers import Array
from reebspace import JacobiSet
from reebspace.explore.opening import saved_steps
from reebspace.explore.server import Server
from reebspace.explore.session import Session
from reebspace.io.contents import SHEETS, Contents
from reebspace.jacobi.method import find_jacobi_set
from reebspace.materials.finding.method import Grouper
from reebspace.materials.slabs import Slabs
from reebspace.mesh.loading import start
from reebspace.run.options import FeatureOptions, InputOptions, SheetOptions
from reebspace.run.threads import ThreadPool
from reebspace.sheets.filling import fill
from reebspace.sheets.measure import true_points
from reebspace.sheets.method import find_reeb_space
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.rings import rings_of_faces
from reebspace.views.colours import colours
from reebspace.views.paraview.launching import open_view

ROOT = Path(__file__).resolve().parent.parent
IMAGES, SHARED = ROOT / "docs/images", ROOT.parent / "shared/data"


def keep(source: Path, name: str) -> None:
    """Copy a picture with few colours, which keeps the repository small."""
    Image.open(source).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(
        IMAGES / name, optimize=True
    )


def small_case(method: str) -> SpaceRecord:
    a, b = np.random.default_rng(5).random((2, 2, 3, 3))
    return find_reeb_space(
        find_jacobi_set(*start((a, b), None, InputOptions(), ThreadPool()), SheetOptions(method)), None
    )


def draw_meeting(path: Path) -> None:
    """The three tets of docs/algorithm.md: their Jacobi edges, and the sheets at their meeting."""
    image = np.array([(0, 0), (6, 0), (2, 3), (2, -2), (5, 3), (0, -2)])
    points = [[0, 0, 0], [2, 0, 0], [1, 1, 1], [1, -1, 1], [1, -1, -1], [3, 0, 2]]
    space = reebspace.compute((points, [[0, 1, 2, 3], [0, 1, 3, 4], [1, 2, 3, 5]]), tuple(image.T))
    triangles, sheets = space.triangles()
    figure = Figure((11, 4.6), layout="constrained")
    panels = {
        "Four sheets have a corner at the meeting": {1: "AC", 3: "ABC", 4: "A", 5: "AB"},
        "Two lie over it, and each notices one edge only": {0: "B", 2: "C"},
    }
    for axes, (title, names) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for sheet, name in names.items():
            own = triangles[sheets == sheet]
            axes.add_collection(PolyCollection(list(own), color=colours(sheet) / 255, alpha=0.35, linewidths=0))
            corners = np.unique(own.reshape(-1, 2), axis=0)
            axes.text(*corners.mean(axis=0), f"{name}\narea {space.areas[sheet]:g}", ha="center", va="center")
        axes.add_collection(LineCollection(list(space.jacobi.values[space.jacobi.definite]), colors="0.6"))
        for name, ends, at in (("e", image[:2], (5, -0.3)), ("d", image[2:4], (2.1, 2.2))):
            axes.plot(*ends.T, color="tab:red", linewidth=2.5)
            axes.text(*at, name, color="tab:red", fontsize=14, style="italic")
        axes.plot(2, 0, "o", color="black")
        for vertex, at in enumerate(image):
            axes.text(*at, str(vertex), ha="center", va="center", bbox={"boxstyle": "circle", "facecolor": "white"})
        axes.set(xlabel="a", ylabel="b", title=title, aspect="equal", xlim=(-0.5, 6.5), ylim=(-2.5, 3.5))
    figure.savefig(path)


def draw_arrangement(path: Path) -> None:
    space, figure = small_case("arrangement"), Figure((7.5, 6), layout="constrained")
    assert space.faces is not None
    triangles, faces = fill(rings_of_faces(space.faces)).with_area()
    shapes = PolyCollection(
        list(true_points(space.solution.frame, triangles)),
        array=space.faces.components[faces],
        cmap="YlGnBu",
        antialiased=False,
    )
    axes = figure.subplots()
    axes.add_collection(shapes)
    axes.add_collection(LineCollection(list(JacobiSet(space.jacobi).values), colors="black", linewidths=0.7))
    axes.set(xlabel="a", ylabel="b", title="The arrangement of the Jacobi segments")
    figure.colorbar(shapes, label="fiber components", ticks=range(int(space.faces.components.max()) + 1))
    figure.savefig(path)


def draw_sweep(path: Path) -> None:
    space, figure = small_case("edges"), Figure((7.5, 6), layout="constrained")
    arcs, ends = space.solution.table.arcs, JacobiSet(space.jacobi).values
    swept = np.bincount(arcs["edge"]).argmax()
    met = np.setdiff1d(arcs["stop"][arcs["edge"] == swept], [-1])
    axes = figure.subplots()
    axes.add_collection(
        LineCollection(list(ends), colors="0.8", linewidths=0.8, label="other Jacobi edges: never looked at")
    )
    axes.add_collection(
        LineCollection(list(ends[met]), colors="tab:blue", linewidths=1.3, label="edges that its fiber meets")
    )
    axes.plot(*ends[swept].T, "o-", color="tab:red", linewidth=2.5, label="the swept edge")
    (p, q), (r, s) = ends[swept], ends[met].transpose(1, 0, 2)
    shares = np.linalg.det(np.stack([r - p, s - r], axis=1)) / np.linalg.det(np.stack([q - p + 0 * r, s - r], axis=1))
    axes.plot(*(p + shares[:, None] * (q - p)).T, "o", color="black", label="meetings: corners of sheets")
    axes.set(xlabel="a", ylabel="b", title="A sweep along one indefinite edge")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path)


def draw_gallery(scratch: Path) -> None:
    cases = {
        "tooth": ("volumes/tooth.vti", ("a", "b")),
        "engine": ("volumes/engine.vti", ("a", "b")),
        "nuclei": ("labelled/nuclei.npz", ("a", "b")),
        "ethanediol": ("chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")),
    }
    for name, (file, fields) in cases.items():
        reebspace.features(SHARED / file, fields).save(scratch / name)
        keep(scratch / name / "overview.png", f"{name}.png")


def draw_curves(jacobi: JacobiSet, path: Path, box: tuple[float, ...], nuclei: Array | None = None) -> None:
    """The exact set beside its curves, seen along z and along y, within (x0, x1, y0, y1, z0, z1)."""
    figure, curves, kinds = Figure((10, 8), layout="constrained"), jacobi.curves, np.array(["tab:blue", "tab:red"])
    table, sides = curves.table, np.reshape(box, (3, 2))
    panels = figure.subplots(2, 2, height_ratios=np.ptp(sides[1:], axis=1))
    for (exact, scaled), up in zip(panels, (1, 2), strict=True):
        exact.add_collection(
            LineCollection(list(jacobi.positions[..., [0, up]]), colors=kinds[1 - jacobi.definite], linewidths=0.15)
        )
        lines, widths = [line[:, [0, up]] for line in curves.polylines], 0.3 + 5 * table["significance"]
        scaled.add_collection(LineCollection(lines, colors=kinds[table["edge_type"]], linewidths=widths))
        for axes in (exact, scaled):
            axes.set(xlim=sides[0], ylim=sides[up], xlabel="x", ylabel="xyz"[up], aspect="equal")
            if nuclei is not None:
                axes.plot(nuclei[:, 0], nuclei[:, up], "o", color="black", markerfacecolor="none", markersize=9)
    panels[0, 0].set_title(f"{len(jacobi):,} exact Jacobi edges")
    panels[0, 1].set_title(f"{len(curves)} curves at the scale {jacobi.summary['scale']}")
    figure.savefig(path)
    keep(path, path.name)


def draw_curve_gallery(scratch: Path) -> None:
    isabel = reebspace.jacobi_set(SHARED / "volumes/isabel.vti", ("a", "b"), stride=2, scale=0.08)
    draw_curves(isabel, scratch / "isabel_curves.png", (40, 124, 35, 110, 0, 24))
    path, fields = SHARED / "chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
    atoms = start(path, fields, InputOptions(), ThreadPool())[0].atoms
    assert atoms is not None
    molecule = reebspace.jacobi_set(path, fields, scale=0.03)
    draw_curves(molecule, scratch / "ethanediol_curves.png", (4, 56, 6, 54, 8, 52), atoms.positions)


def draw_steps(path: Path) -> None:
    """The steps of the grouping, on touching balls of two materials."""
    a, _, truth = generated_scans.touching_balls(1)
    a = a + ndimage.gaussian_filter(0.8 * ((truth > 0) & (truth % 3 == 0)), 1)
    data = start(generated_scans.with_gradient(a, truth)[:2], None, InputOptions(), ThreadPool())[0]
    grouper = Grouper(data, Slabs(data.domain, ThreadPool(), 2**40), FeatureOptions())
    grouping, figure = grouper.group(), Figure((13, 3.5), layout="constrained")
    scan, values, materials, bodies = figure.subplots(1, 4)
    scan.imshow(a[36], cmap="gray")
    values.hist(a.ravel(), 80, log=True, color="0.8", label="all values")
    values.hist(
        grouper.scatter.values[:, 0], 80, range=(a.min(), a.max()), weights=grouper.scatter.weights, label="plateaus"
    )
    values.set(title="2. Values without the walls", xlabel="value", ylabel="vertices", ylim=100)
    values.legend(frameon=False)
    for axes, labels in ((materials, grouping.materials), (bodies, grouping.labels)):
        axes.imshow(colours(labels.whole().reshape(a.shape)[36] - 1))
    for axes, title in ((scan, "1. A slice of a scan"), (materials, "3. Materials"), (bodies, "4. Bodies")):
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path)


def draw_explorer(scratch: Path) -> None:
    """The tooth, with a polygon around the values of its enamel and a fiber on the wall of its dentin."""
    from playwright.sync_api import sync_playwright

    server = Server(0)
    stop = server.start(Session(saved_steps(scratch / "tooth", False, ThreadPool()), scratch / "export"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--enable-unsafe-swiftshader"]
        )
        page = browser.new_page(viewport={"width": 1500, "height": 940})
        page.goto(server.url)
        clicks = {"polygon": [(435, 495), (518, 495), (512, 370), (450, 290)], "fiber": [(290, 330)]}
        for tool, pixels in clicks.items():
            page.locator(f"[value={tool}]").check()
            for x, y in pixels:
                page.locator("body[data-running='0']").wait_for()
                page.locator("#range").click(position={"x": x, "y": y - 40})
        page.locator("body[data-running='0']").wait_for()
        page.wait_for_timeout(3000)
        page.screenshot(path=scratch / "explorer.png")
    stop()
    keep(scratch / "explorer.png", "explorer.png")


def draw_nearby_bonds(scratch: Path) -> None:
    fields = ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
    space = reebspace.compute(SHARED / "chemistry/ethanediol-rho.cube.gz", fields, tolerance=0.03)
    bonds = np.sort(space.segmentation[bond_vertices(space._data())])  # noqa: SLF001
    print("The bonds are the sheets", *bonds)
    space.plot_sheets(bonds.tolist()).savefig(scratch / "bonds.png", dpi=90)
    keep(scratch / "bonds.png", "ethanediol_nearby.png")


def draw_before_and_after(scratch: Path) -> None:
    blobs = random_blobs(rng := np.random.default_rng(1))
    fields, figure = blobs.fields(SHAPE, 0.02, rng), Figure((10, 4), layout="constrained")
    for axes, tolerance in zip(figure.subplots(1, 2), (None, 0.05), strict=True):
        space = reebspace.compute(fields, tolerance=tolerance, segmentation=False)
        axes.imshow(space.plot().axes[0].images[0].get_array(), origin="lower")
        title = f"--tolerance {tolerance}" if tolerance else "The data"
        axes.set(title=f"{title}: {space.sheet_count:,} sheets", xticks=[], yticks=[], xlabel="value", ylabel="height")
    figure.savefig(scratch / "nearby.png")
    keep(scratch / "nearby.png", "nearby.png")


def draw_still_cube(path: Path) -> None:
    figure = Figure((8, 4), layout="constrained")
    for axes, scheme in zip(figure.subplots(1, 2), ("sos", "tilt"), strict=True):
        jacobi = reebspace.jacobi_set(tuple(np.zeros((2, 6, 6, 6))), scheme=scheme)
        axes.add_collection(LineCollection(list(jacobi.positions @ [[1, 0], [0.43, 0.31], [0, 1]]), linewidths=0.8))
        axes.set(title=f"--scheme {scheme}: {len(jacobi.edges)} Jacobi edges", aspect=1)
        axes.autoscale()
        axes.set_axis_off()
    figure.savefig(path)


def main(scratch: Path) -> None:
    if SHARED.is_dir():
        draw_gallery(scratch)
        draw_nearby_bonds(scratch)
        draw_curve_gallery(scratch)
        draw_explorer(scratch)
    reebspace.features(ROOT / "data/scan.vti", ("density", "gradient(density)")).save(scratch / "scan")
    keep(scratch / "scan/overview.png", "scan.png")
    molecule = reebspace.compute(
        ROOT / "data/molecule.vti", ("log_density", "z"), window=(-1.5, 1, -2, 2), simplify=0.05
    )
    molecule.save(scratch / "molecule")
    keep(scratch / "molecule/overview.png", "molecule.png")
    molecule.solids().plot().savefig(scratch / "solids.png", bbox_inches="tight")
    keep(scratch / "solids.png", "solids.png")
    blobs = random_blobs(rng := np.random.default_rng(1))
    noisy = reebspace.jacobi_set(blobs.fields(SHAPE, 0.03, rng), scale=0.08)
    draw_before_and_after(scratch)
    draw_curves(noisy, scratch / "blob_curves.png", (0, 63, 0, 51, 0, 47))
    if shutil.which("pvpython"):
        open_view(Contents(scratch / "molecule"), SHEETS, scratch / "view.png", None)
        keep(scratch / "view.png", "molecule_view.png")
    drawings = {"arrangement": draw_arrangement, "sweep": draw_sweep, "meeting": draw_meeting, "grouping": draw_steps}
    drawings["tilt"] = draw_still_cube
    for name, draw in ((f"{stem}.png", draw) for stem, draw in drawings.items()):
        draw(scratch / name)
        keep(scratch / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
