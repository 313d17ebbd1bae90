"""How listed tets are glued, against sets of vertices."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from samples import grid_mesh

import reebspace
from reebspace.mesh.gluing import CROWDED, OPEN, faces_across
from reebspace.mesh.validity import repair
from reebspace.run.threads import ThreadPool


def ragged_mesh(seed, side=6):
    """A grid with a fifth of its tets left out, so with many pinches; in any order, and with any corner first."""
    random = np.random.default_rng(seed)
    points, tets = grid_mesh((side,) * 3)
    return points, random.permuted(random.permutation(tets[random.random(len(tets)) < 0.8]), axis=1)


def faces_by_vertices(tets):
    faces = defaultdict(list)
    for number, tet in enumerate(tets.tolist()):
        for corner in range(4):
            faces[frozenset(tet) - {tet[corner]}].append(4 * number + corner)
    return faces


@pytest.mark.parametrize("vertices", [5, 9, 14, 400])
def test_faces_are_open_paired_or_crowded(vertices):
    tets = np.random.default_rng(vertices).random((100, vertices)).argsort(axis=1)[:, :4]
    across = faces_across(tets)
    classes = faces_by_vertices(tets).values()
    for first, *others in classes:
        assert across[first] == (OPEN if not others else others[0] if len(others) == 1 else CROWDED)
        assert (across[others] == first).all()


@pytest.mark.worked
@pytest.mark.parametrize("seed", range(3))
def test_the_tables_of_a_ragged_mesh_have_each_edge_with_its_ring(seed, monkeypatch):
    monkeypatch.setattr("reebspace.mesh.adjacency._TETS_PER_TASK", 50)
    mesh = repair(*ragged_mesh(seed, 4)).mesh
    darts, starts, spokes, _ = mesh.tables(ThreadPool(2))
    rings = defaultdict(set)
    for face in faces_by_vertices(mesh.cells):
        for edge in itertools.permutations(face, 2):
            rings[edge].add(face)
    tails = np.repeat(np.arange(mesh.vertex_count), np.diff(starts))
    edges = list(zip(tails.tolist(), (tails + spokes["offset"][: starts[-1]]).tolist(), strict=True))
    assert edges == sorted(edges) and [edge for edge in edges if mesh.vertex_count not in edge] == sorted(rings)
    for edge, (_, third, start) in zip(edges, spokes.tolist(), strict=False):
        dart, x, passed = start, edge[0] + third, set()
        for _ in range(darts["ring"][start]):
            passed.add(frozenset((*edge, x)))
            dart, x = darts["turn"][dart], min(*edge, x) + int(darts["leap"][dart | 3])
        assert dart == start and len(passed) == darts["ring"][start]
        assert {face for face in passed if mesh.vertex_count not in face} == rings[edge]


@pytest.mark.parametrize("seed", range(3))
def test_both_methods_agree_on_a_ragged_mesh(seed):
    points, tets = ragged_mesh(seed, 5)
    a, b = np.random.default_rng(seed).integers(4, size=(2, len(points)))
    assert reebspace.compute((points, tets), (a, b), verify=True).summary["verified"]


def test_an_edge_in_too_many_tets_is_refused():
    count = 2**15
    angles = np.arange(count) * 2 * np.pi / count
    points = np.concatenate([[[0, 0, -1], [0, 0, 1]], np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])])
    tets = np.array([[0, 1, 2 + i, 2 + (i + 1) % count] for i in range(count)])
    with pytest.raises(reebspace.InputError, match="more than 32,767 tets"):
        reebspace.jacobi_set((points, tets), ("x", "z"))
