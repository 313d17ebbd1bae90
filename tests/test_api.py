"""What the Python functions take, and what their results say of the input's points."""

import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import nibabel
import numpy as np
import pytest
import pyvista
from samples import grid_mesh, noisy, same_sheets

import reebspace

A, B = np.random.default_rng(2).random((2, 4, 4, 5))
FUNCTIONS = {
    "compute": reebspace.compute,
    "jacobi_set": reebspace.jacobi_set,
    "features": reebspace.features,
    "select": lambda *data, **options: reebspace.select(*data, box=(0.2, 0.8, 0, 1), **options),
    "fiber": lambda *data, **options: reebspace.fiber(*data, at=(0.5, 0.5), **options),
    "fiber_surface": lambda *data, **options: reebspace.fiber_surface(*data, polyline=[(0, 0), (1, 1)], **options),
}


def with_first(value):
    changed = A.copy()
    changed[0, 0, 0] = value
    return changed


@pytest.mark.parametrize("kind", [np.float32, np.int16])
@pytest.mark.parametrize("form", ["pair", "mapping", "field", "slices"])
def test_what_is_masked_counts_as_nan(form, kind):
    values = (with_first(-9) * 100).astype(kind)
    masked = np.ma.masked_less(values, 0)
    given = {
        "pair": [(masked, B)],
        "mapping": [{"a": masked, "b": B}],
        "field": [B, (masked, "value")],
        "slices": [(list(masked), B)],
    }[form]
    with pytest.raises(reebspace.InputError, match="NaN or infinite at 1 of 80"):
        reebspace.compute(*given)
    expected = reebspace.compute((np.where(values < 0, np.nan, values), B), drop_nan=True)
    assert same_sheets(reebspace.compute(*given, drop_nan=True), expected)


def test_a_masked_corner_of_a_polygon_is_refused():
    with pytest.raises(reebspace.InputError, match="not finite"):
        reebspace.select((A, B), polygon=np.ma.masked_equal([(0, 0), (1, 0), (9, 1)], 9))


def test_a_field_in_another_shape_than_the_grid_is_refused():
    with pytest.raises(reebspace.InputError, match=r"\(5, 4, 4\), and the grid \(4, 4, 5\)"):
        reebspace.compute(B, (A.T, "value"))
    for fitting in (A, A.ravel(), A.reshape(-1, 1), A[..., None]):
        assert same_sheets(reebspace.compute(B, (fitting, "value")), reebspace.compute((A, B)))


def test_labels_and_edges_have_the_ids_of_the_input(tmp_path):
    space = reebspace.compute((with_first(np.nan), B), drop_nan=True)
    assert np.array_equal(space.jacobi.values[..., 1], B.ravel()[space.jacobi.edges])
    assert len(space.segmentation) == 80 and space.segmentation[0] == -1
    assert space.segmentation[space.jacobi.edges].min() >= 0
    space.save(tmp_path)
    mesh = pyvista.read(tmp_path / "segmentation.vtu")
    assert np.array_equal(mesh["vertex_id"], space.vertex_ids) and np.array_equal(
        B.ravel()[mesh["vertex_id"]], mesh["b"]
    )
    assert np.array_equal(space.segmentation[mesh["vertex_id"]], mesh["sheet"])
    assert np.array_equal(reebspace.load(tmp_path).segmentation, space.segmentation)


@pytest.mark.parametrize(("name", "array"), [("compute", "segmentation"), ("select", "labels"), ("features", "labels")])
def test_unused_points_keep_their_places(name, array):
    points, tets = grid_mesh((5, 4, 4))
    plain = FUNCTIONS[name]((points, tets), (A.ravel(), B.ravel()))
    padded = FUNCTIONS[name]((np.pad(points, [(2, 1), (0, 0)]), tets + 2), [np.pad(x.ravel(), (2, 1)) for x in (A, B)])
    assert getattr(padded, array).tolist() == [-1, -1, *getattr(plain, array), -1]


def test_input_ids_undo_crop_stride_and_reversed_slices(tmp_path):
    stored = np.random.default_rng(0).random((7, 6, 5))
    nibabel.save(nibabel.Nifti1Image(stored.T, np.diag([-1.0, 1, 1, 1])), tmp_path / "in.nii")
    space = reebspace.compute(tmp_path / "in.nii", ("value", "x"), crop=(1, 4, 0, 4, 1, 6), stride=2)
    space.save(tmp_path / "out")
    assert np.array_equal(stored.ravel()[space.input_ids[space.jacobi.edges]], space.jacobi.values[..., 0])
    assert np.array_equal(reebspace.load(tmp_path / "out").input_ids, space.input_ids)
    for name in ("segmentation.vti", "jacobi.vtp"):
        mesh = pyvista.read(tmp_path / "out" / name)
        assert np.array_equal(stored.ravel()[mesh["input_id"]], mesh["value"])


def test_input_ids_undo_the_merging_of_points(image, tmp_path):
    apart = image.triangulate().separate_cells()
    reebspace.compute(apart, ("a", "b"), merge_points=True).save(tmp_path)
    space = reebspace.load(tmp_path)
    assert np.array_equal(apart.points[space.input_ids[space.jacobi.edges]], space.jacobi.positions)


@pytest.mark.parametrize("name", list(FUNCTIONS)[1:])
def test_an_option_that_does_not_apply_is_refused(name):
    with pytest.raises(reebspace.InputError, match=f"'keep' does not apply to {name}"):
        FUNCTIONS[name]((A, B), keep=3)


def test_an_option_for_files_is_refused_for_arrays():
    with pytest.raises(reebspace.InputError, match="'time' does not apply to data in memory"):
        reebspace.compute((A, B), time=3)


@pytest.mark.parametrize("value", [3.5j, "what", [[1, 2]], object()], ids=lambda value: type(value).__name__)
@pytest.mark.parametrize(
    "name",
    [
        "stride",
        "crop",
        "smooth",
        "time",
        "dims",
        "frame",
        "periodic",
        "pair",
        "scheme",
        "threads",
        "max_memory",
        "method",
        "window",
        "keep",
        "simplify",
        "progress",
    ],
)
def test_an_option_of_the_wrong_type_is_bad_input(name, value):
    with pytest.raises(reebspace.InputError):
        reebspace.compute((A, B), **{name: value})


@pytest.mark.parametrize("options", [{"crop": 3}, {"window": 3}, {"dims": 3}, {"fields": 3}, {"dtype": 3}])
def test_a_number_in_place_of_a_list_is_bad_input(options):
    with pytest.raises(reebspace.InputError):
        reebspace.compute((A, B), **options)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_results_pickle(name):
    result = FUNCTIONS[name]((A, B), progress=lambda *_: None) if name == "compute" else FUNCTIONS[name]((A, B))
    result.plot()
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dataframe().equals(result.to_dataframe())
    if hasattr(result, "fiber"):
        assert copy.fiber(0.5, 0.5).to_dataframe().equals(result.fiber(0.5, 0.5).to_dataframe())


def test_a_result_comes_back_from_a_process_pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        space = pool.submit(reebspace.compute, (A, B)).result()
    assert np.array_equal(space.simplify(0.1).features, reebspace.compute((A, B), simplify=0.1).features)


@pytest.mark.parametrize("expression", ["v", "v*2", "-v", "abs(v)+1"])
def test_the_hints_for_a_vector_work(expression):
    source = {"v": np.stack([A, B, A], axis=-1)}
    with pytest.raises(reebspace.InputError) as refusal:
        reebspace.jacobi_set(source, (expression, "x"))
    for hint in str(refusal.value).split("'")[3::2]:
        assert len(reebspace.jacobi_set(source, (hint, "x")))


def test_the_hints_for_a_scheme_work():
    with pytest.raises(reebspace.InputError) as refusal:
        reebspace.jacobi_set((A, B), scheme="yap")
    for hint in str(refusal.value).partition("one of ")[2].split(", "):
        assert len(reebspace.jacobi_set((A, B), scheme=hint))


def test_the_seconds_of_the_stages_add_up_to_no_more_than_the_run(run, quick_reading):
    np.savez("in.npz", **dict(zip("ab", noisy(8), strict=True)))
    start = time.perf_counter()
    run("compute", "in.npz", "--fields", "a", "b", "--keep", 3)
    whole, seconds = time.perf_counter() - start, reebspace.load("in_reeb").summary["seconds"]
    assert "volumes" in seconds and sum(seconds.values()) <= whole


@pytest.mark.parametrize("option", ["seeds", "window", "scale", "progress", "scheduler"])
def test_a_volume_given_for_an_option_is_refused_in_one_short_line(option):
    with pytest.raises(reebspace.InputError, match=option) as refusal:
        reebspace.features((A, B), **{option: np.zeros((30, 30, 30))})
    assert len(str(refusal.value)) < 250 and "\n" not in str(refusal.value)
