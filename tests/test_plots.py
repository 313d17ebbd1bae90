"""Images of the range."""

import numpy as np
import pytest
from samples import data_of

from reebspace.plots.raster import canvas_around, scatterplot
from reebspace.run.crew import Crew


def test_scatterplot_holds_the_volume_where_it_belongs():
    z, y, x = np.indices((5, 5, 9))
    data = data_of((x**2, y))
    density = scatterplot(data, canvas_around(data.bounds, 4, 2), Crew())
    assert density.sum() == pytest.approx(128) and density[:, 0] == pytest.approx([32, 32], rel=0.01)
