"""NetCDF as models and archives write it."""

import json

import netCDF4
import numpy as np
import pytest
import xarray
from samples import COLUMN, LAYER, RAMP, ROW, assert_is_grid, data_of, read, read_rows, said

import reebspace

pytestmark = pytest.mark.usefixtures("quick_reading")
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
ZYX = ("z", "y", "x")


@pytest.fixture
def written(tmp_path):
    def write(variables, name="a.nc", attrs=None, **coords):
        xarray.Dataset(variables, coords, attrs).to_netcdf(tmp_path / name)
        return tmp_path / name

    return write


def test_coordinates_in_a_group_and_above_it(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createVariable("z", "f8", [file.createDimension("z", 6)])[:] = 2 * LAYER.ravel()
        for group, start in (("run", 100), ("other", 500)):
            own = file.createGroup(group)
            own.createVariable("y", "f8", [own.createDimension("y", 5)])[:] = 5 * ROW.ravel()
            own.createVariable("x", "f8", [own.createDimension("x", 4)])[:] = start + 10 * COLUMN.ravel()
            own.createVariable("t", "f8", ZYX)[:] = RAMP
    dataset = read(tmp_path / "a.nc")
    assert_is_grid(dataset, "run/t", RAMP, 100 + 10 * COLUMN, 5 * ROW, 2 * LAYER)
    assert "--pick grid=other/t" in said(dataset)
    assert_is_grid(
        read(tmp_path / "a.nc", pick={"grid": "other/t"}), "other/t", RAMP, 500 + 10 * COLUMN, 5 * ROW, 2 * LAYER
    )


@pytest.mark.parametrize(("stored", "first", "step"), [([350, 355, 0, 5], 350, 5), ([-175, 180, 175, 170], -175, -5)])
def test_longitudes_that_wrap(stored, first, step, written):
    dataset = read(written({"t": (("z", "y", "lon"), RAMP)}, lon=("lon", stored, EAST)))
    assert_is_grid(dataset, "t", RAMP, first + step * COLUMN, ROW, LAYER)
    assert "wraps" in said(dataset) and dataset.points is None


def test_curvilinear_coordinates_across_the_date_line(written):
    lon, lat = (178 + COLUMN + 0.3 * ROW)[0], (40 + ROW - 0.2 * COLUMN)[0]
    plane = ("eta_rho", "xi_rho")
    coords = {"lon_rho": (plane, (lon + 180) % 360 - 180, EAST), "lat_rho": (plane, lat, NORTH)}
    path = written({"temp": (("depth", *plane), RAMP)}, depth=5 + 10 * LAYER.ravel(), xi_rho=range(4), **coords)
    assert_is_grid(read(path), "temp", RAMP, lon, lat, 5 + 10 * LAYER)
    assert_is_grid(read(path, pick=["coordinates=dimension"]), "temp", RAMP, COLUMN, lat, 5 + 10 * LAYER)
    with xarray.open_dataset(path) as opened:
        assert np.allclose(data_of(opened["temp"], ("x", "y")).a[:20], lon.ravel())


def test_projected_coordinates_come_before_longitudes_and_lengths_get_one_unit(written):
    coords = {"lon": (("y", "x"), RAMP[0], EAST), "z": ("z", 500 * LAYER.ravel(), {"units": "meters"})}
    coords |= {name: (name, 3 * np.arange(size), {"units": "km"}) for name, size in (("x", 4), ("y", 5))}
    dataset = read(written({"t": (ZYX, RAMP)}, **coords))
    assert_is_grid(dataset, "t", RAMP, 3 * COLUMN, 3 * ROW, LAYER / 2)
    assert dataset.unit == "km" and "converted to km" in said(dataset) and "--pick coordinates" in said(dataset)


def test_axes_are_known_by_their_units(written):
    coords = {"p": ("p", 900 - 100 * LAYER.ravel(), {"units": "hPa"}), "q": ("q", 40 + 2 * ROW.ravel(), NORTH)}
    dataset = read(written({"t": (("r", "q", "p"), RAMP.T)}, r=("r", 10 + COLUMN.ravel(), EAST), **coords))
    assert_is_grid(dataset, "t", RAMP, 10 + COLUMN, 40 + 2 * ROW, 900 - 100 * LAYER)
    assert "plain numbers" in said(dataset) and dataset.placed_by == "x: r, y: q, z: p"


def test_cell_bounds_are_no_data(written):
    corners = (("j", "i", "corner"), np.zeros((5, 4, 4)))
    lon, lat = np.broadcast_arrays(10 + COLUMN[0], 40 + ROW[0])
    coords = {"a": (("j", "i"), lon, EAST | {"bounds": "c"}), "b": (("j", "i"), lat, NORTH | {"bounds": "d"})}
    dataset = read(written({"c": corners, "d": corners, "thetao": (("time", "lev", "j", "i"), RAMP[None])}, **coords))
    assert_is_grid(dataset, "thetao", RAMP, lon, lat, LAYER)
    assert list(dataset.arrays) == ["thetao"] and "Left out" not in said(dataset)


def test_a_fifth_dimension_is_picked(written, run):
    five = np.array([[RAMP, RAMP + 1000], [RAMP + 2000, RAMP + 3000]])
    variables = {"t": (("time", "expver", *ZYX), five), "sp": (("time", "expver", "y", "x"), five[:, :, 0])}
    path = written(variables, time=[0, 6], expver=[1, 5])
    assert_is_grid(read(path), "t", RAMP, COLUMN, ROW, LAYER)
    assert_is_grid(read(path, time=6, pick={"expver": 5}), "t", RAMP + 3000, COLUMN, ROW, LAYER)
    assert_is_grid(read(path, pick={"grid": "sp"}), "sp", RAMP[:1], COLUMN, ROW, 0)
    assert run("jacobi", path, "--fields", "t", "y", "--pick", "expver=5", "-o", "out").status == 0
    summary = json.loads((path.parent / "out/summary.json").read_text())
    assert summary["options"]["pick"] == ["expver=5"] and any("--pick expver" in note for note in summary["notes"])
    assert "--pick expver  " in run("info", path).out and "Positions from" in run("info", path).out
    assert run("info", path, "--pick", "expver=7").refused("1, 5")
    assert run("info", path, "--pick", "member=1").refused("member", "expver")
    assert run("info", path, "--pick", "expver").refused("NAME=VALUE")


@pytest.mark.parametrize("name", ["wrfout_d01_2020-01-01_00_00_00", "run.0001"])
def test_wrf_without_an_extension_and_with_staggered_winds(name, written):
    faces = np.broadcast_to(np.arange(5.0) - 0.5, (1, 6, 5, 5))
    mass = ("Time", "bottom_top", "south_north", "west_east")
    variables = {"U": ((*mass[:3], "west_east_stag"), faces), "T": (mass, RAMP[None])}
    dataset = read(written(variables, name, {"DX": 3000.0, "DY": 2000.0}))
    assert_is_grid(dataset, "T", RAMP, 3000 * COLUMN, 2000 * ROW, LAYER)
    assert_is_grid(dataset, "U", COLUMN, 3000 * COLUMN, 2000 * ROW, LAYER)
    assert "staggered U" in said(dataset) and "bottom_top, so the positions there are indices" in said(dataset)


def test_uneven_faces_are_interpolated_and_shuffled_levels_sorted(written):
    faces = np.array([0.0, 1, 3, 7, 15])
    coords = {"xf": ("xf", faces, {"axis": "X"}), "x": faces[:-1] + 0.25, "z": [3, 1, 2, 0, 5, 4]}
    dataset = read(written({"u": (("z", "y", "xf"), np.broadcast_to(faces, (6, 5, 5))), "t": (ZYX, RAMP)}, **coords))
    assert dataset.arrays["u"] == pytest.approx(dataset.coordinate(0)) and (np.diff(dataset.coordinate(2)) >= 0).all()
    assert_is_grid(dataset, "t", RAMP, coords["x"], ROW, np.reshape(coords["z"], (6, 1, 1)))


def test_what_is_not_applied_is_said_or_refused(written):
    level = ("z", np.linspace(-1, 0, 6), {"formula_terms": "sigma: z eta: zeta depth: h"})
    assert "formula_terms" in said(read(written({"t": (ZYX, RAMP)}, z=level)))
    with pytest.raises(reebspace.InputError, match="repeated values"):
        read(written({"t": (ZYX, RAMP)}, z=[0, 1, 1, 2, 3, 4]))
    places = {"lon": ("cell", np.arange(20.0), EAST), "lat": ("cell", np.arange(20.0), NORTH)}
    assert "unstructured" in said(read(written({"t": (("lev", "cell"), RAMP.reshape(6, 20))}, **places)))


def test_255_is_a_byte_like_any_other(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createVariable("v", "u1", [file.createDimension(name, 2) for name in "zyx"])[:] = 255
    assert read(tmp_path / "a.nc").arrays["v"].tolist() == [255] * 8


def test_a_study_takes_each_step_of_a_file(written, tmp_path):
    steps = np.array([RAMP + 100 * step for step in range(3)])
    path = written({"q": (("time", *ZYX), steps)}, time=("time", [0, 6, 12], {"units": "hours since 2000-01-01"}))
    rows = reebspace.batch(path, ("q", "y"), tmp_path / "study", box=(250, np.inf, -1, 9))
    assert [row["time"] for row in rows] == [0, 6, 12] and rows[0]["volume"] < rows[1]["volume"] < rows[2]["volume"]
    assert reebspace.batch(path, ("q", "y"), tmp_path / "study", box=(250, np.inf, -1, 9)) == rows
    assert len(read_rows(tmp_path / "study/study.csv")) == 3
    assert len(reebspace.batch(path, ("q", "y"), tmp_path / "one", jacobi_only=True, time=6)) == 1


AXIS_MARKS = [
    [{"axis": "Z"}, {"positive": "up"}, {"units": "Pa"}, {"standard_name": "altitude"}],
    [{"axis": "Y"}, NORTH, {"units": "degree_N"}, {"standard_name": "projection_y_coordinate"}],
    [{"axis": "X"}, EAST, {"units": "degreesE"}, {"standard_name": "grid_longitude"}],
]


@pytest.mark.parametrize("seed", range(40))
def test_random_files_are_what_xarray_finds(seed, tmp_path):
    rng = np.random.default_rng(seed)
    z, y, x = names = rng.permutation(["p", "q", "r"]).tolist()
    coords = {"when": ("when", [3, 9], {"units": "days since 2001-01-01"})}
    for name, marks, size in zip(names, AXIS_MARKS, rng.integers(2, 6, 3), strict=True):
        steps = rng.uniform(0.5, 2, rng.choice([1, size])) * rng.choice([-1, 1]) * np.ones(size)
        coords[name] = (
            name,
            (rng.uniform(-50, 50) + steps.cumsum()).astype(rng.choice(["f4", "f8"])),
            rng.choice(marks),
        )
    dims = rng.permutation(list(coords)).tolist()
    values = rng.uniform(-20, 20, [len(coords[dim][1]) for dim in dims])
    values[rng.random(values.shape) < 0.1] = np.nan
    packed = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -999}
    encoding = rng.choice([{}, {"dtype": "f4", "_FillValue": 1e20}, packed])
    form = rng.choice(["NETCDF4", "NETCDF4_CLASSIC", "NETCDF3_64BIT"])
    group = "deep/down" if form == "NETCDF4" and rng.random() < 0.5 else None
    xarray.Dataset({"v": (dims, values)}, coords).to_netcdf(
        tmp_path / "a.nc", "w", form, group, encoding={"v": encoding}
    )
    with xarray.open_dataset(tmp_path / "a.nc", group=group) as opened:
        last = opened["v"].isel(when=1).transpose(z, y, x)
        places = np.meshgrid(*(last[name] for name in names), indexing="ij")[::-1]
        assert_is_grid(read(tmp_path / "a.nc", time=9), f"{group}/v" if group else "v", last.values, *places)
