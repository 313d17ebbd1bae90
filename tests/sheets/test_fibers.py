"""The fiber over a point, and the sheets of its components."""

import numpy as np
import pytest
from samples import count_fiber_components, data_of, meeting, random_case, random_points

import reebspace
from reebspace.sheets.fibers.covering import fiber_over
from reebspace.sheets.fibers.turns import NEEDED_SHIFT, TURNS, TURNS_PER_ROW, Y_LEFT


def components(data, a, b):
    """The triangles of each component, as sets of vertex triples."""
    point = data.domain.site_count
    data.plane.points[point] = data.to_plane(a, b)
    fiber = fiber_over(data.complex, point, point)
    triples = [tuple(sorted(row[:3])) for row in fiber.triangles.tolist()]
    return sorted(sorted(triples[start:stop]) for start, stop in zip(fiber.starts, fiber.starts[1:], strict=False))


@pytest.mark.worked
def test_below_and_right_of_the_meeting_one_fiber_runs_through_all_three_tets():
    assert components(data_of(*meeting()), 2.3, -0.2) == [[(0, 1, 3), (0, 3, 4), (1, 2, 3), (1, 2, 5)]]


@pytest.mark.worked
def test_the_sheets_of_the_fibers_around_the_meeting():
    space = reebspace.compute(*meeting())
    around = {(2.1, -0.1): [3], (2.1, 0.1): [0, 1], (1.9, -0.1): [2, 5], (1.9, 0.1): [0, 2, 4]}
    assert {point: sorted(space.fiber(*point).sheets) for point in around} == around


@pytest.mark.parametrize("seed", range(7, 60, 10))
def test_components_are_those_of_a_brute_force_count(seed):
    source, fields, tets, values = random_case(seed)
    data = data_of(source, fields)
    for point in random_points(values, 10, seed):
        assert len(components(data, *point)) == count_fiber_components(tets, np.asarray(values), point)


def test_a_turn_depends_only_on_the_sides_that_it_needs():
    for row in TURNS.reshape(-1, TURNS_PER_ROW):
        for sides, turn in enumerate(row):
            needed = int(turn["lanes"]) >> NEEDED_SHIFT
            # A ghost is noticed because its side is unsure.
            assert needed & Y_LEFT and needed.bit_count() <= 3
            assert all(row[other] == turn for other in range(TURNS_PER_ROW) if not (other ^ sides) & needed)
