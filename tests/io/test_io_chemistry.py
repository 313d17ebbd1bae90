"""Cube, VASP and XSF files against ASE; their atoms and frames."""

import gzip
import re
from pathlib import Path

import ase.io
import numpy as np
import pytest
import pyvista
import vtk
from ase.calculators.vasp import VaspChargeDensity
from ase.units import Bohr
from samples import RAMP, SHARED, assert_cuts_are_refused, data_of, needs_shared, read, vtk_grid

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
WATER = ase.Atoms(
    "OH2", [(1, 1, 1), (1.8, 1.5, 1), (0.3, 1.6, 1.2)], cell=[(3, 0, 0), (1, 4, 0), (0, 0.5, 5)], pbc=True
)
FRACTIONS = np.indices((6, 5, 4)).reshape(3, -1).T[:, ::-1] / (4, 5, 6)


def cube(first="1 -1 -1.5 -2", counts=(4, 5, 6), step=0.5, lead="", values=RAMP.T, comment="a comment"):
    axes = "".join(f"{count} {x} {y} {z}\n" for count, (x, y, z) in zip(counts, np.eye(3) * step, strict=True))
    numbers = values if isinstance(values, str) else " ".join(map(repr, values.ravel().tolist()))
    return f"title\n{comment}\n{first}\n{axes}8 8.0 0 0 0\n{lead}{numbers}\n"


def write(name, text):
    Path(name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    return name


def test_a_cube_of_ase_is_where_its_cell_and_atoms_are(tmp_path):
    ase.io.write(tmp_path / "a.cube", WATER, data=RAMP.T, origin=(0.5, 0, 0))
    dataset = read(tmp_path / "a.cube")
    assert np.array_equal(dataset.arrays["value"], RAMP.ravel()) and dataset.atoms.numbers.tolist() == [8, 1, 1]
    assert dataset.coordinates() * Bohr == pytest.approx(FRACTIONS @ WATER.cell + (0.5, 0, 0), abs=1e-4)
    assert dataset.atoms.positions * Bohr == pytest.approx(WATER.positions, abs=1e-4)
    shown = vtk_grid(vtk.vtkGaussianCubeReader2(), tmp_path / "a.cube", 1)
    assert np.array_equal(dataset.in_frame("grid").coordinates(), shown.points)
    assert np.array_equal(dataset.arrays["value"], shown.active_scalars)


def test_the_variants_of_cube_files(run):
    for name, text in {
        "gaussian.cube": cube("1 -1 -1.5 -2 1"),
        "a.cube.gz": cube(),
        "blank.cub": cube(comment=""),
    }.items():
        assert np.array_equal(read(write(name, text)).arrays["value"], RAMP.ravel())
    two = np.stack([RAMP.T, -RAMP.T - 1000], axis=-1)
    orbitals = read(write("a.cube", cube("-1 0 0 0", lead="2 5\n6\n", values=two))).arrays
    assert list(orbitals) == ["orbital_5", "orbital_6"] and np.array_equal(orbitals["orbital_6"], -RAMP.ravel() - 1000)
    four = read(write("a.cube", cube("1 0 0 0 4", values=np.tile(two, 2)))).arrays
    assert list(four)[::3] == ["value", "gradient_z"] and np.array_equal(four["gradient_y"], RAMP.ravel())
    fortran = "1.23456-101 2.5D+00-3.5E-01-4.0+100 1.000000001 1e-60" + " 0" * 114
    values = read(write("a.cube", cube(values=fortran))).arrays["value"]
    assert values[::20].tolist() == [1.23456e-101, 2.5, -0.35, -4e100, 1.000000001, 1e-60]
    angstrom = read(write("a.cube", cube(counts=(-4, -5, -6))))
    assert angstrom.unit == "angstrom" and angstrom.coordinates()[-1].tolist() == [0.5, 0.5, 0.5]


@pytest.mark.parametrize(
    ("values", "word"),
    [("1.5 " * 119, "119 values"), ("1.5 " * 121, "121 values"), ("1.5 " * 119 + "*****", "'*****'")],
)
def test_a_cube_with_wrong_numbers_is_refused(values, word, run):
    assert run("info", write("a.cube", cube(values=values))).refused(word)


def test_the_comment_line_still_names_a_cube_array(run):
    write("a.cube", cube(comment=" SCF density (a.u.) "))
    assert run("compute", "a.cube", "--fields", "SCF density (a.u.)", "x").status == 0
    assert run("compute", "a.cube", "--fields", "value", "x").status == 0
    assert {"value", "SCF density (a.u.)"} <= set(pyvista.read("a_reeb/segmentation.vti").array_names)


def test_atoms_are_written_in_the_frame_of_the_results(run):
    write("a.cube", cube())
    for frame, atom, last in (("grid", [2, 3, 4], [3, 4, 5]), ("world", [0, 0, 0], [0.5, 0.5, 0.5])):
        assert run("compute", "a.cube", "--fields", "value", "x", "--frame", frame).status == 0
        assert run("simplify", "a_reeb", 0.1).status == 0
        assert pyvista.read("a_reeb/atoms.vtp").points.tolist() == [atom]
        segmentation = pyvista.read("a_reeb/segmentation.vti")
        assert segmentation.points[-1].tolist() == last and segmentation["x"][-1] == last[0]


def test_the_reduced_gradient_of_hydrogen_in_either_unit(run):
    radius = np.linalg.norm(np.indices((4, 5, 6)).T * 0.01 + 1, axis=-1)
    density = np.exp(-2 * radius) / np.pi
    expected = 2 * density / (2 * (3 * np.pi**2) ** (1 / 3) * density ** (4 / 3))
    for text in (cube(step=0.01, values=density.T), cube(counts=(-4, -5, -6), step=0.01 * Bohr, values=density.T)):
        found = data_of(write("a.cube", text), ("reduced_gradient(value)", "x")).a.reshape(radius.shape)
        assert found[1:-1, 1:-1, 1:-1] == pytest.approx(expected[1:-1, 1:-1, 1:-1], rel=1e-3)


def write_chgcar(path):
    density = VaspChargeDensity(None)
    density.atoms, density.chg, density.chgdiff = [WATER], [RAMP.T], [-RAMP.T / 2]
    density.aug, density.augdiff = "augmentation occupancies   1   2\n 0.1 0.2\n", ""
    density.write(str(path), format="chgcar")


def test_each_ionic_step_of_a_chg(tmp_path):
    density, grown = VaspChargeDensity(None), WATER.copy()
    grown.set_cell(1.5 * WATER.cell, scale_atoms=True)
    density.atoms, density.chg, density.chgdiff = [WATER, grown], [RAMP.T, 2 * RAMP.T], [-RAMP.T, RAMP.T]
    density.write(str(tmp_path / "CHG"), format="chg")
    for step, atoms in enumerate(density.atoms):
        dataset = read(tmp_path / "CHG", time=step)
        assert dataset.times == [0, 1] and dataset.atoms.positions == pytest.approx(atoms.positions, abs=1e-4)
        assert dataset.arrays["density"] == pytest.approx((step + 1) * RAMP.ravel(), rel=1e-4)
        assert dataset.arrays["magnetization"] == pytest.approx((2 * step - 1) * RAMP.ravel(), rel=1e-4)


def test_vasp_files(tmp_path):
    write_chgcar(tmp_path / "CHGCAR")
    dataset = read(tmp_path / "CHGCAR")
    assert dataset.arrays["density"] == pytest.approx(RAMP.ravel())
    assert dataset.arrays["magnetization"] == pytest.approx(-RAMP.ravel() / 2)
    assert dataset.coordinates() == pytest.approx(FRACTIONS @ WATER.cell)
    assert dataset.atoms.positions == pytest.approx(WATER.positions) and dataset.atoms.numbers.tolist() == [8, 1, 1]
    ase.io.write(elf := tmp_path / "ELFCAR_water", WATER, format="vasp", direct=False)
    elf.write_text(elf.read_text() + "\n 4 5 6\n" + " ".join(map(str, RAMP.ravel() / 400)))
    assert np.array_equal(data_of(elf, ("value", "CHGCAR:density")).a, RAMP.ravel() / 400)
    assert read(elf).atoms.positions == pytest.approx(WATER.positions)


def test_an_xsf_grid_includes_the_far_sides_of_its_cell(tmp_path):
    ase.io.write(tmp_path / "a.xsf", WATER, data=np.pad(RAMP.T, (0, 1), "wrap"), span_vectors=WATER.cell[:])
    dataset = read(tmp_path / "a.xsf")
    assert dataset.shape == (5, 6, 7) and dataset.coordinates()[-1] == pytest.approx(WATER.cell[:].sum(axis=0))
    assert dataset.atoms.positions == pytest.approx(WATER.positions) and dataset.atoms.numbers.tolist() == [8, 1, 1]
    periodic = data_of(tmp_path / "a.xsf", ("value", "a.xsf"), periodic="xyz")
    assert np.array_equal(periodic.a, RAMP.ravel()) and np.array_equal(periodic.b, RAMP.ravel())
    assert periodic.domain.positions(np.arange(120)) == pytest.approx(FRACTIONS @ WATER.cell)


@pytest.mark.parametrize(("name", "sizes"), [("a.cube.gz", ""), ("CHGCAR", "4 +5 +6"), ("a.xsf", "4 5 6")])
def test_truncated_files_and_absurd_headers_are_refused(name, sizes, run):
    write("a.cube.gz", cube()), write_chgcar("CHGCAR"), ase.io.write("a.xsf", WATER, data=RAMP.T)
    assert_cuts_are_refused(Path(name))
    write(name, re.sub(sizes, "9999 9999 9999", Path(name).read_text()) if sizes else cube(counts=[9999] * 3))
    assert run("info", name).refused("claims at least")


@needs_shared
def test_the_jacobi_set_of_ethanediol_passes_its_nuclei():
    path, fields = SHARED / "chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
    ends = reebspace.jacobi_set(path, fields, frame="world").positions.reshape(-1, 3)
    for nucleus in read(path).atoms.positions:
        assert np.linalg.norm(ends - nucleus, axis=1).min() < 0.18
