"""Expressions, second files, and inputs that must survive a run."""

import itertools
from pathlib import Path

import nibabel
import numpy as np
import pytest
import pyvista
import SimpleITK as sitk
from samples import RAMP, SHARED, data_of, needs_shared, noisy, read

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
A, B = (field + 1 for field in noisy(4))
ARRAYS = {
    "a": A,
    "b": B,
    "a-b": 7 * A,
    "wall shear (Pa)": B,
    "log": A,
    "v": np.stack([A, B], axis=-1),
    "n": A.astype("u1"),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*a**2/b - -b", 1 + 2 * A**2 / B + B),
        ("-a**2 + 2**-1 + 2**3**2", -(A**2) + 512.5),
        ("a/b/2 - 1 - 1e-3", A / B / 2 - 1 - 1e-3),
        ("(a + b)*.5", (A + B) / 2),
        ("a-b", 7 * A),
        ("a - b", A - B),
        ("2*a-b", 14 * A),
        ("log10(wall shear (Pa)) + log(log)", np.log10(B) + np.log(A)),
        ("exp(-a) + sqrt(b) + abs(a - b)*sign(b - a)", np.exp(-A) + np.sqrt(B) + B - A),
        ("min(a, b, 9) + max(a, 5) + clip(b, 3, 20)", np.minimum(A, B).clip(max=9) + A.clip(5) + B.clip(3, 20)),
        ("magnitude(2*v) + v:y + (v/a):1", 2 * np.hypot(A, B) + B + B / A),
        ("n*n - 1000", A * A - 1000),
        ("gradient(3*x + 4*z)", 5),
        ("laplacian(x**2 + 2*y**2 + x*z)", 6),
        ("7", 7),
    ],
)
def test_expressions(text, expected):
    data = data_of(ARRAYS, (text, "b"))
    assert data.a == pytest.approx(np.broadcast_to(expected, A.shape).ravel()) and data.names[0] == text


def test_the_laplacian_on_skewed_and_unstructured_meshes():
    grid = pyvista.ImageData(dimensions=(8, 8, 8))
    skewed = grid.cast_to_structured_grid()
    skewed.points = skewed.points @ [[1, 0, 0], [0.5, 1, 0], [0, 0.25, 2]]
    for mesh in (skewed, grid.triangulate()):
        values = data_of(mesh, ("laplacian(x**2 + y**2 + z**2)", "x")).a.reshape(8, 8, 8)
        assert values[2:-2, 2:-2, 2:-2] == pytest.approx(6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("log10(a - 5)", ["of 64 points", "max(", "--drop-nan"]),
        ("__import__('os').system('true')", ["none of the functions"]),
        ("log10(a", ["')'"]),
        ("a +", ["value is missing"]),
        ("2 a + b", ["operator is missing"]),
        ("clip(a, 1)", ["takes 3"]),
        ("2*c + 1", ["no field 'c'"]),
        ("gradient(v)", ["v:0"]),
        ("log10(my-rdg.cube)", ["my-rdg.cube", "no such file"]),
        ("(" * 200 + "a" + ")" * 200, ["nested"]),
        ("-" * 200 + "a", ["nested"]),
        ("a+" * 1500 + "a", ["characters"]),
        ("a*9**9**9", ["infinite"]),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_expressions_are_refused(text, words, run):
    np.savez("in.npz", **ARRAYS)
    assert run("jacobi", "in.npz", "--fields", text, "b").refused(*words)


def test_files_in_expressions(run):
    Path("in").mkdir(), np.savez("in/a.npz", a=A), np.save("in/my-b (1).npy", B), np.savez("in/c.npz", v=ARRAYS["v"])
    data = data_of("in/a.npz", ("a/my-b (1).npy - 1", "log10(in/c.npz:v:y)*a"))
    assert data.a == pytest.approx((A / B - 1).ravel()) and data.b == pytest.approx((np.log10(B) * A).ravel())


def test_an_array_for_one_field_does_not_replace_the_other():
    data = data_of({"a": A, "b": B}, (A * B, "a"))
    assert np.array_equal(data.a, (A * B).ravel()) and np.array_equal(data.b, A.ravel()) and data.names == ("a_", "a")
    assert np.array_equal(data_of({"only": A}, ("value", B)).a, A.ravel())


def paired_alike(first, second, **options):
    data = data_of(first, ("value", second), **options)
    return np.array_equal(data.a, data.b)


def test_one_image_in_every_orientation_and_format_pairs_with_itself(run):
    image = sitk.GetImageFromArray(RAMP)
    image.SetOrigin((10, -20, 30)), image.SetSpacing((1, 2, 3)), sitk.WriteImage(image, "first.nii")
    codes = ["".join(code) for axes in itertools.permutations(["LR", "AP", "SI"]) for code in itertools.product(*axes)]
    for code, suffix in zip(codes, itertools.cycle([".nii", ".mha", ".nrrd"]), strict=False):
        sitk.WriteImage(sitk.DICOMOrient(image, code), "second" + suffix)
        assert paired_alike("first.nii", "second" + suffix) and paired_alike("second" + suffix, "first.nii"), code
    image.SetOrigin((10.5, -20, 30)), sitk.WriteImage(image, "moved.nii")
    assert run("jacobi", "first.nii", "--fields", "value", "moved.nii").refused("first.nii", "moved.nii", "-10.5")


def test_an_array_pairs_by_stored_index_and_our_output_by_its_frame(run):
    nibabel.Nifti1Image(RAMP.T, np.diag([-2, 2, 2, 1])).to_filename("las.nii"), np.save("same.npy", RAMP)
    assert paired_alike("las.nii", "same.npy") and paired_alike("same.npy", "las.nii") and paired_alike("las.nii", RAMP)
    for frame in ("grid", "world"):
        assert run("compute", "las.nii", "--fields", "value", "x", "--frame", frame).status == 0
        assert paired_alike("las.nii", "las_reeb/segmentation.vti:NIFTI")


def test_a_second_file_is_read_at_the_time_of_the_first(run):
    for name, step in (("a.nii", 2.0), ("fine.nii", 1.0), ("odd.nii", 3.0)):
        image = nibabel.Nifti1Image(RAMP.T[..., None] + 1000 * step * np.arange(5), np.eye(4))
        image.header.set_zooms((1, 1, 1, step)), image.to_filename(name)
    assert paired_alike("a.nii", "fine.nii", time=4) and paired_alike("a.nii", "fine.nii", time=1)
    assert run("jacobi", "a.nii", "--fields", "value", "odd.nii", "--time", 4).refused("a.nii", "odd.nii", "time 4")


def test_no_file_that_a_run_reads_is_replaced(run, volume):
    assert run("compute", volume, "--fields", "a", "b", "-o", "out").status == 0
    Path("link.vti").symlink_to("out/segmentation.vti")
    Path("s.pvd").write_text('<VTKFile><Collection><DataSet file="out/segmentation.vti"/></Collection></VTKFile>')
    for source, field in ((volume, "out/segmentation.vti:sheet"), (volume, "2*link.vti:sheet"), ("s.pvd", "sheet")):
        assert run("jacobi", source, "--fields", "a", field, "-o", "out").refused("would replace the input")
    with pytest.raises(reebspace.InputError, match="would replace"):
        reebspace.jacobi_set("link.vti", ("a", "sheet")).save("out")
    volume.rename("out.vti")
    assert run("batch", "out.vti", "link.vti", "--fields", "a", "b", "-o", ".").refused("would replace")
    assert Path("out/segmentation.vti").exists()


def area(first, fields, **options):
    return reebspace.compute(SHARED / "misread" / first, fields, **options).total_area


@needs_shared
def test_the_files_that_must_not_be_misread(run):
    def values(name, **options):
        return [array.tolist() for array in read(SHARED / "misread" / name, **options).arrays.values()]

    ramp = RAMP.ravel()
    for name in ("plain.cube", "nval1.cube", "angstrom.cube", "nanslope.nii", "long.mha", "i64.mha", "t4.nrrd"):
        assert values(name) == [ramp.tolist()], name
    assert values("mo2.cube") == [ramp.tolist(), (-1000 - ramp).tolist()]
    assert values("fortran.cube") == [[1.23456e-101, *ramp[1:]]]
    assert len(set(values("digits.cube")[0])) == len(set(values("tiny.cube")[0])) == 120
    assert values("nonewline.mha") == [(0.5 + 1.25 * np.arange(27)).tolist()] and len(values("gz.mhd")[0]) == 504
    assert len(read(SHARED / "misread/t4.nrrd").times) == 3
    for first, second in (("ras.nii", "las.nii"), ("las_samevox.nii", "las_samevox.npy"), ("rot.mha", "rot.nrrd")):
        assert area(first, ("value", second)) == 0
    both = data_of(SHARED / "misread/t4.nii", ("value", "t4b.nii"), time=2)
    assert both.bounds == (2000, 2345, 2000, 2345)
    ghosted = reebspace.compute(SHARED / "misread/ghost1.pvti", ("RTData", "z"), scheme="sos")
    assert (ghosted.sheet_count, round(ghosted.total_area, 1)) == (157, 2524.7)
    assert area("octree.vtu", ("x", "y")) == pytest.approx(16)
    assert [len(read(SHARED / "misread" / name).cells) for name in ("two.pvd", "exodus_key.vtu")] == [2, 1]
    cracked = SHARED / "misread/crack.vtkhdf"
    assert (
        "jump between 20 points" in reebspace.jacobi_set(cracked, (*read(cracked).arrays, "x")[:2]).summary["notes"][0]
    )
    assert run("info", SHARED / "misread/amr.vtkhdf").refused("AMR")
    refusal = run("jacobi", SHARED / "misread/plain.cube", "--fields", "value", "shifted.cube")
    assert refusal.refused("plain.cube", "shifted.cube")
