"""Images of the range."""

import io

import numpy as np
import pytest
from PIL import Image
from samples import data_of

from reebspace.run.threads import ThreadPool
from reebspace.views.pictures import png_of
from reebspace.views.raster import canvas_around, scatterplot


def test_scatterplot_holds_the_volume_where_it_belongs():
    z, y, x = np.indices((5, 5, 9))
    data = data_of((x**2, y))
    density = scatterplot(data, canvas_around(data.bounds, 4, 2), ThreadPool())
    assert density.sum() == pytest.approx(128) and density[:, 0] == pytest.approx([32, 32], rel=0.01)


def test_scatterplot_leaves_out_what_is_beside_its_canvas():
    z, y, x = np.indices((5, 5, 9))
    density = scatterplot(data_of((x, y)), canvas_around((1.5, 4.5, 2.5, 8.5), 3, 4), ThreadPool())
    assert density[0] == pytest.approx([6, 6, 6], rel=0.01) and density[1:].sum() < 0.001


@pytest.mark.parametrize("shape", [(1, 1), (7, 5)])
def test_a_png_has_its_pixels(shape):
    pixels = np.random.default_rng(0).integers(0, 256, (*shape, 3), np.uint8)
    assert np.array_equal(Image.open(io.BytesIO(png_of(pixels))), pixels)
