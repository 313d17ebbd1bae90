"""`reebspace plot`, and which sheets a picture shows unasked."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from samples import ROOT, SHARED, covers, needs_shared, noisy, random_points, saddle, solve

import reebspace
from reebspace.sheets.pictures import telling_groups


@pytest.fixture(scope="module")
def molecule():
    return reebspace.compute(ROOT / "data/molecule.vti", ("log_density", "z"), window=(-1.5, 1, -2, 2), simplify=0.05)


def drawn(space, sheet, **options):
    """The two axes of a sheet, and the pixels of their figure, the lowest row first."""
    figure = Figure((10, 5), dpi=100)
    canvas, axes = FigureCanvasAgg(figure), figure.subplots(1, 2)
    assert space.plot_sheets([sheet], axes, **options) is figure and not figure.legends
    canvas.draw()
    return axes, np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def test_the_shape_is_painted_where_the_sheet_is_in_the_units_of_the_fields():
    space = reebspace.compute(*saddle())
    (in_range, _), pixels = drawn(space, 1)
    triangles, sheets = space.triangles()
    points = random_points(triangles[sheets == 1].reshape(-1, 2), 300)
    columns, rows = in_range.transData.transform(points).astype(int).T
    inside = np.array([covers(triangles[sheets == 1], point).any() for point in points])
    assert np.mean((pixels[rows, columns].min(axis=1) < 200) == inside) > 0.95 and 0.3 < inside.mean() < 0.7
    assert (in_range.get_xlabel(), in_range.get_ylabel()) == ("a", "b")


@pytest.mark.parametrize(("view", "shape"), [((-90, 0), (8, 2)), ((0, 0), (4, 2)), ((-90, 90), (8, 4))])
def test_the_solid_is_seen_from_the_given_side(view, shape):
    _, y, x = np.mgrid[:3, :5, :9].astype(float)
    _, pixels = drawn(reebspace.compute((x, y)), 0, view=view)
    rows, columns = np.nonzero(np.ptp(pixels[:, 520:], axis=2) > 30)
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(shape[0] / shape[1], rel=0.05)


def test_pdf_and_svg_are_vectors_and_the_same_each_time(run, molecule):
    molecule.save("out")
    for name, is_raster in (("a.pdf", rb"/Subtype /Image|/Type3"), ("a.svg", rb"<image")):
        done = run("plot", "out", "-o", name)
        first = Path(name).read_bytes()
        assert done.status == 0 and not re.search(is_raster, first) and 20_000 < len(first) < 3_000_000
        assert run("plot", "out", "-o", name).status == 0 and Path(name).read_bytes() == first
    assert len(re.findall(rb"<!-- feature \d, area", first)) == 5


def test_named_sheets_get_a_panel_each_in_their_order(molecule):
    figure = molecule.plot_sheets([3, 0, 2])
    assert [axes.get_title("left").partition(",")[0] for axes in figure.axes[::2]] == [
        f"feature {own}" for own in (3, 0, 2)
    ]
    assert len({axes.get_xlim() for axes in figure.axes[::2]}) == 1
    pyplot.close(figure)


@pytest.mark.parametrize("options", [{"segmentation": False}, {"keep": 1}, {"periodic": "x"}, {"keep": "all"}])
def test_any_result_can_be_drawn_even_a_sheet_without_area(options, run):
    space = reebspace.compute(tuple(own % 3 for own in noisy(3)), **options)
    space.save("out")
    assert space.areas[-1] == 0
    assert run("plot", "out", "--sheets", len(space.areas) - 1, 1, "-o", "a.svg").status == 0
    assert run("plot", "out", "--sheets", len(space.areas) - 1, "-o", "a.svg").status == 0


def test_bad_requests_are_refused_and_write_nothing(run):
    reebspace.compute(noisy(4)).save("out")
    reebspace.compute((np.ones((2, 2, 2)),) * 2).save("flat")
    for arguments, words in (
        (["out", "-o", "a.jpg"], ".pdf, .svg, .png"),
        (["out", "-o", "out/overview.png"], "part of a result"),
        (["out", "-o", "nowhere/a.pdf"], "cannot write"),
        (["out", "--sheets", 10**6], "no sheet 1000000"),
        (["out", "--sheets", "all"], "at most 64"),
        (["out", "--view", 0, 100], "-90 to 90"),
        (["out", "--max-memory", "1M"], "memory"),
        (["flat"], "no sheet with an area"),
        (["."], "result.npz"),
    ):
        assert run("plot", *arguments).refused(words)
    assert sorted(path.name for path in Path().iterdir()) == ["flat", "out"]
    with pytest.raises(reebspace.InputError, match="4 in all, not 2"):
        reebspace.load("out").plot_sheets([0, 1], Figure().subplots(1, 2))


def test_the_background_is_passed_over_if_there_is_more_to_show():
    z, y, x = np.mgrid[:14, :40, :40]
    centres = [(5 + 10 * column, 5 + 10 * row) for row in range(4) for column in range(4)]
    bumps = sum(np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2 + (z - 6.5) ** 2) / 4) for at in centres)
    record, space = solve((bumps + 0.01 * x, z + 0.0), simplify=0.01)
    emptiest = np.bincount(space.segmentation).argmax()
    assert emptiest == record.largest_groups[0] and len(shown := telling_groups(record)) == 12 and emptiest not in shown
    assert telling_groups(solve(*saddle())[0]).size == 3


@needs_shared
def test_the_reference_figure_of_ethanediol_has_a_panel_on_each_covalent_bond():
    path, fields = SHARED / "chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
    record, space = solve(path, fields, window=(-2.2, 2, -2, -0.3), simplify=0.01, frame="grid")
    atoms, size = record.solution.data.atoms, record.solution.data.domain.shape
    distances = np.linalg.norm(atoms.positions[:, None] - atoms.positions, axis=2) / atoms.angstrom
    bonds, labels = np.argwhere(np.triu(distances < 1.6, 1)), space.segmentation.reshape(size[::-1])
    paths = [np.linspace(*atoms.positions[bond], 20).round().astype(int) for bond in bonds]
    on_bonds = np.array([np.isin(telling_groups(record)[:9], labels[tuple(path.T[::-1])]) for path in paths])
    assert on_bonds.sum(axis=0).tolist() == on_bonds.sum(axis=1).tolist() == [1] * 9
