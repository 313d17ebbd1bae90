"""The DCEL on its own, and the faces of the method."""

import itertools

import gmpy2
import numpy as np
import pytest
import pyvista
from samples import count_fiber_components, cross, noisy, random_case, triangle_areas

import reebspace
from predicates.polynomials import orient
from predicates.reference import reference_sign
from reebspace.arrangement import Arrangement
from reebspace.mesh.union_find import connect


def random_segments(seed, count=30):
    rng = np.random.default_rng(seed)
    points = [
        rng.random((20, 2)),
        rng.integers(0, 4, (20, 2)),
        np.zeros((20, 2)),
        rng.integers(0, 9, (20, 1)) * [0, 1],
    ][seed % 4]
    pairs = np.array(list(itertools.combinations(range(20), 2)))
    return points, rng.permuted(rng.permutation(pairs)[: count if seed % 3 else 6], axis=1)


@pytest.mark.worked
def test_two_segments_that_cross_have_four_pieces_and_no_bounded_face():
    dcel = Arrangement([(0, 0), (2, 2), (0, 2), (2, 0)], [(0, 1), (2, 3)])
    assert (dcel.face_count, len(dcel.next), dcel.vertices[4].tolist()) == (1, 8, [1, 1])


@pytest.mark.parametrize("scheme", ["sos", "yap-lex", "yap-total"])
@pytest.mark.parametrize("seed", range(12))
def test_crossings_equal_an_all_pairs_rational_count(seed, scheme):
    points, segments = random_segments(seed)

    def separates(segment, other):
        return len({reference_sign(orient, points, [*segment, end], scheme) for end in other}) == 2

    expected = {
        (i, j)
        for (i, first), (j, second) in itertools.combinations(enumerate(segments.tolist()), 2)
        if len({*first, *second}) == 4 and separates(first, second) and separates(second, first)
    }
    crossings = Arrangement(points, segments, scheme).crossings
    assert len(crossings) == len(expected) and set(map(tuple, np.sort(crossings, axis=1).tolist())) == expected


@pytest.mark.parametrize("seed", range(48))
def test_euler_and_links(seed):
    points, segments = random_segments(seed, 70)
    dcel = Arrangement(points, segments)
    used = np.unique(dcel.origin)
    parts = len(np.unique(connect(len(dcel.vertices), dcel.origin, dcel.origin[dcel.twin])[used]))
    assert len(used) - len(dcel.next) // 2 + dcel.face_count == 1 + parts and len(dcel.holes) == parts
    assert np.array_equal(dcel.origin[dcel.next], dcel.origin[dcel.twin]) and np.array_equal(
        dcel.face[dcel.next], dcel.face
    )
    assert sorted(np.concatenate([dcel.boundary(half) for half in [*dcel.outer[1:], *dcel.holes]])) == list(
        range(len(dcel.next))
    )
    start, stop = points[segments[dcel.segment]].transpose(1, 0, 2)
    assert np.abs(cross(stop - start, dcel.vertices[dcel.origin] - start)).max() < 1e-12
    assert (np.diff(dcel.vertices[len(points) :, 0]) > -1e-12).all()


@pytest.mark.parametrize("seed", [0, 1, 4, 5, 8, 12])
def test_point_location_agrees_with_winding_numbers(seed):
    points, segments = random_segments(seed, 60)
    dcel = Arrangement(points, segments)
    tails, heads = dcel.vertices[dcel.origin], dcel.vertices[dcel.origin[dcel.twin]]
    queries = np.random.default_rng(seed).uniform(-0.1, points.max() + 0.1, (100, 2))
    for query, face in zip(queries, dcel.locate(queries), strict=True):
        angles = np.arctan2(cross(tails - query, heads - query), ((tails - query) * (heads - query)).sum(axis=1))
        assert np.bincount(dcel.face, angles)[face] / (2 * np.pi) == pytest.approx(float(face > 0), abs=1e-9)


@pytest.mark.worked
def test_nested_squares_are_holes():
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    dcel = Arrangement(
        np.concatenate([square * 3, square * 2, square]),
        [(4 * k + i, 4 * k + (i + 1) % 4) for k in range(3) for i in range(4)],
    )
    faces = [dcel.locate([x, 0.5]) for x in (4, 2.5, 1.5, 0)]
    assert faces == [0, 1, 2, 3] and dcel.face[dcel.holes].tolist() == [0, 1, 2]


def test_crossings_of_large_coordinates_are_where_rationals_put_them():
    points = np.array([[0, 0], [3e15, 1e15 + 1], [1, 1], [3e15, 1e15]])
    (p, q, r, s) = ([gmpy2.mpq(x) for x in point] for point in points.tolist())
    share = orient(r, s, p) / (orient(r, s, p) - orient(r, s, q))
    assert Arrangement(points, [[0, 1], [2, 3]]).vertices[4] == pytest.approx(float(share) * points[1], rel=1e-14)


def test_empty_repeated_and_bad_segments():
    assert Arrangement(np.zeros((0, 2)), []).face_count == 1 and Arrangement([[0, 0]], []).locate([1, 1]) == 0
    assert Arrangement([[0, 0], [1, 1]], [[0, 1], [1, 0]]).segment.tolist() == [0, 0]
    for points, segments in (
        ([[0, 0]], [[0, 0]]),
        ([[0, 0]], [[0, 1]]),
        ([[0, np.nan], [1, 1]], [[0, 1]]),
        ([[0, 0]], [[0.5, 1]]),
    ):
        with pytest.raises(reebspace.InputError):
            Arrangement(points, segments)


@pytest.mark.parametrize(("seed", "all_edges"), [(7, False), (28, False), (38, False), (2, True)])
def test_faces_carry_their_number_of_fiber_components(seed, all_edges, tmp_path):
    source, fields, tets, values = random_case(seed)
    space = reebspace.compute(source, fields, method="arrangement", all_edges=all_edges)
    space.save(tmp_path)
    faces = pyvista.read(tmp_path / "arrangement.vtp")
    triangles = faces.points[faces.regular_faces][..., :2]
    areas = triangle_areas(triangles)
    assert areas @ faces["fiber_components"] == pytest.approx(space.total_area)
    for index in np.argsort(-areas)[:30]:
        assert faces["fiber_components"][index] == count_fiber_components(
            tets, values, [0.31, 0.2971, 0.3929] @ triangles[index]
        )


def test_too_many_crossings_are_refused_at_once():
    with pytest.raises(reebspace.InputError, match="crossings.*default method"):
        reebspace.compute(noisy(30), method="arrangement", max_memory="8G")
