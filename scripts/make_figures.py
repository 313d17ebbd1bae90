"""Draws the pictures in docs/images. The one of ParaView needs pvpython and a display, such as that of xvfb-run."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from PIL import Image

import reebspace
from reebspace.features.filling import fill
from reebspace.features.paraview import open_view
from reebspace.sheets.measure import true_points

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs/images"


def keep(source: Path, name: str) -> None:
    """Copy a picture with few colours, which keeps the repository small."""
    Image.open(source).convert("RGB").quantize(128, dither=Image.Dither.NONE).save(IMAGES / name, optimize=True)


def small_case(method: str) -> reebspace.ReebSpace:
    a, b = np.random.default_rng(5).random((2, 2, 3, 3))
    return reebspace.compute((a, b), method=method)


def draw_arrangement(path: Path) -> None:
    space, figure = small_case("arrangement"), Figure((7.5, 6), layout="constrained")
    assert space._faces is not None
    triangles, faces = fill(space._faces.segments, space._faces.faces)
    shapes = PolyCollection(
        list(true_points(space._solution.frame, triangles)),
        array=space._faces.components[faces],
        cmap="YlGnBu",
        antialiased=False,
    )
    axes = figure.subplots()
    axes.add_collection(shapes)
    axes.add_collection(LineCollection(list(space.jacobi.values), colors="black", linewidths=0.7))
    axes.set(xlabel="a", ylabel="b", title="The arrangement of the Jacobi segments")
    figure.colorbar(shapes, label="fiber components", ticks=range(int(space._faces.components.max()) + 1))
    figure.savefig(path)


def draw_sweep(path: Path) -> None:
    space, figure = small_case("edges"), Figure((7.5, 6), layout="constrained")
    arcs, ends = space._solution.table.arcs, space.jacobi.values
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


def main(scratch: Path) -> None:
    reebspace.compute(ROOT / "data/blobs.vti", ("temperature", "height")).save(scratch / "blobs")
    keep(scratch / "blobs/overview.png", "blobs.png")
    molecule = reebspace.compute(
        ROOT / "data/molecule.vti", ("log_density", "z"), window=(-1.5, 1, -2, 2), simplify=0.05
    )
    molecule.save(scratch / "molecule")
    keep(scratch / "molecule/overview.png", "molecule.png")
    if shutil.which("pvpython"):
        open_view(scratch / "molecule", scratch / "view.png")
        keep(scratch / "view.png", "molecule_view.png")
    for draw, name in ((draw_arrangement, "arrangement.png"), (draw_sweep, "sweep.png")):
        draw(scratch / name)
        keep(scratch / name, name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
