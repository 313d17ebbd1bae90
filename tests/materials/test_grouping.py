"""Each step of the grouping, on inputs small enough to work out by hand."""

import numpy as np
import pytest
from scipy import ndimage

from reebspace.materials.contacts import touching
from reebspace.materials.finding.bodies import find_bodies
from reebspace.materials.finding.centres import Materials, label_vertices, second_choices, shared_materials
from reebspace.materials.finding.contrasts import Contrast, find_contrasts, first_false
from reebspace.materials.finding.distance_transform import grid_distance_transform, mesh_distance_transform, runs_beyond
from reebspace.materials.finding.lobes import Lobe, are_significant, find_slopes, paint_lobes, significant_lobes
from reebspace.materials.finding.peaks import Scatter, centres_of, exactly, find_candidates, unexplained
from reebspace.materials.finding.plateaus import (
    VALUE,
    Cleaned,
    clean,
    find_plateaus,
    spread_of,
    steps_from,
    without_spikes,
)
from reebspace.materials.finding.seeds import seeded_materials
from reebspace.materials.finding.wall_pieces import without_wall_pieces
from reebspace.materials.finding.wall_sides import Metric, label_walls
from reebspace.materials.finding.watershed import find_basins
from reebspace.materials.hierarchy import coarser, ranked
from reebspace.materials.pieces import find_pieces
from reebspace.materials.slabs import Slabs
from reebspace.materials.space import space_of
from reebspace.mesh.graph import grid_graph, summits
from reebspace.mesh.grid import Grid
from reebspace.mesh.merge_tree import merge_tree
from reebspace.mesh.stack import stacked
from reebspace.run.threads import ThreadPool

CREW, ROOM = ThreadPool(1), 1 << 40


def path(count):
    """Only its two ends are its boundary."""
    return grid_graph((count, 1, 1))._replace(on_boundary=np.isin(np.arange(count), [0, count - 1]))


def as_cleaned(values, walls=()):
    records = np.zeros(len(values), VALUE)
    records["a"] = values
    return Cleaned([0], np.zeros(1), np.array([100.0]), np.ones(1), records, [np.isin(np.arange(len(values)), walls)])


def materials_at(*centres):
    return Materials([0], np.array(centres, float)[:, None], np.ones(1), [""] * len(centres))


def scatter_of(weights):
    """Plateaus of one vertex each, so many at each value from 0 to 100."""
    values, counts = np.array(list(weights), float)[:, None], np.array(list(weights.values()), float)
    return Scatter(np.zeros(1), np.array([100.0]), values, counts, counts)


def test_neighbours_are_along_the_axes_and_wrap_where_they_should():
    graph = grid_graph((3, 2, 2), (True, False, False))
    assert sorted(graph.edges_from(np.array([0]))[1]) == [1, 2, 3, 6]
    assert path(5).within(np.array([0, 1, 1, 1, 0], bool)).on_boundary.tolist() == [True, False, True]


def test_summits_pieces_and_contacts():
    assert summits(path(5), np.array([1.0, 3, 2, 0, 4]), CREW).tolist() == [1, 1, 1, 4, 4]
    labels = np.array([1, 1, 0, 1, -1])
    assert [own.tolist() for own in find_pieces(path(5), labels)] == [[0, 0, 1, 2, 3], [1, 0, 1, -1]]
    assert touching(path(5), labels)[["first", "second", "edges"]].tolist() == [(0, 1, 2)]


def test_the_lower_of_two_peaks_ends_at_their_saddle():
    tree = merge_tree(path(5), np.array([5.0, 1, 3, 2, 4]), CREW)
    assert (tree.tips.tolist(), tree.saddles.tolist(), tree.parents.tolist()) == ([0, 4, 2], [-1, 1, 3], [-1, 0, 1])


def test_a_spike_goes_and_a_step_stays():
    assert without_spikes(path(7), np.array([1.0, 1, 99, 1, 1, 5, 5]), CREW).tolist() == [1, 1, 1, 1, 1, 5, 5]


def test_range_and_noise_are_those_without_the_padding():
    field = np.r_[np.full(30_000, -1e3), np.random.default_rng(0).normal(50, 2, 20_000)]
    steps = steps_from(path(50_000), np.arange(50_000))
    assert spread_of(steps, field) == pytest.approx((50 - 2.58 * 2, 50 + 2.58 * 2, 2), rel=0.05)


def test_a_field_that_is_the_steepness_of_the_other_is_not_used():
    values = np.repeat(np.random.default_rng(0).integers(0, 2, 200), 10) * 50.0
    values = np.convolve(values, np.ones(3) / 3, "same")
    steepness, graph = np.abs(np.gradient(values)), path(2000)
    pairs = (values, steepness), (steepness, values), (values, values[::-1])
    assert [clean(graph, pair, graph.sample(), CREW).axes for pair in pairs] == [[0], [1], [0, 1]]


def test_a_wall_counts_for_the_plateaus_beside_it():
    vertices, counts = find_plateaus(path(8), as_cleaned([0, 0, 0, 10, 40, 50, 50, 50], [3, 4]), CREW)
    assert (vertices.tolist(), counts.tolist()) == ([0, 1, 6, 7], [1, 3, 3, 1])


@pytest.mark.parametrize(
    ("weights", "centres"),
    [
        ({10: 900, 60: 400}, [10, 60]),
        # Within the scale; too few to be more than chance; and joined by a ridge.
        ({10: 900, 12: 400}, [10]),
        ({10: 900, 60: 9}, [10]),
        (dict.fromkeys(range(10, 61), 2000) | {10: 4000, 60: 3000}, [12]),
    ],
)
def test_which_peaks_are_materials(weights, centres):
    assert sorted(centres_of(find_candidates(scatter_of(weights), 0.05))[:, 0]) == centres


def test_scattered_far_values_are_one_material_and_mixtures_are_none():
    scatter = scatter_of({0: 900, 20: 3, 40: 900} | dict.fromkeys(range(70, 100, 3), 6))
    assert unexplained(scatter, np.array([[0.0], [40]]), 0.05).values[:, 0].tolist() == list(range(70, 100, 3))
    tails = [peak for peak in find_candidates(scatter, 0.05) if peak.prominence > 0][2:]
    assert [(peak.is_tail, 79 <= peak.centre[0] <= 88) for peak in tails] == [(True, True)]


def test_a_given_number_drops_the_least_missed_and_halves_the_widest():
    scatter = scatter_of({0: 900, 20: 100, 78: 200, 80: 500, 82: 400})
    peaks = find_candidates(scatter, 0.05)
    assert [sorted(exactly(count, peaks, scatter)[:, 0]) for count in (2, 4)] == [[0, 80], [0, 20, 80, 82]]


def test_a_wall_goes_to_its_two_sides_and_a_plateau_to_the_nearest():
    cleaned = as_cleaned([0, 0, 45, 55, 100, 100, 52, 52, 52], [2, 3])
    assert label_vertices(path(9), cleaned, materials_at(0, 50, 100), CREW).tolist() == [0, 0, 0, 2, 2, 2, 1, 1, 1]


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
@pytest.mark.parametrize(
    ("other", "other_walls", "middle", "expected"),
    [([0, 0], [], 0, [0, 2]), ([3, -3], [2, 3], 0, [0, 2]), ([80, 80], [], 80, [1, 1])],
    ids=["the other field is flat", "it is noise", "it shows a thin layer of the middle material"],
)
def test_a_wall_in_one_of_two_fields(other, other_walls, middle, expected, order):
    values = np.array([[0, 0, 45, 55, 100, 100], [0, 0, *other, 0, 0]], np.float32)[order]
    walls = [np.isin(np.arange(6), [[2, 3], other_walls][axis]) for axis in order]
    cleaned = Cleaned([0, 1], None, None, None, values.T.copy().view(VALUE).ravel(), walls)
    metric = Metric(np.array([(0.0, 0), (50, middle), (100, 0)])[:, order].ravel(), 0.5, 0.5)
    nearest, labels = np.array([0, 0, 1, 1, 2, 2], np.int16), np.empty(6, np.int16)
    label_walls(path(6), cleaned, metric, nearest, labels, CREW)
    assert labels.tolist() == [0, 0, *expected, 2, 2]


@pytest.mark.parametrize(("value", "label"), [(2.5, 0), (4, 1)])
def test_neighbours_outvote_only_a_doubtful_value(value, label):
    assert label_vertices(path(5), as_cleaned([0, 0, value, 0, 0]), materials_at(0, 4), CREW)[2] == label


def test_a_thin_piece_goes_only_if_it_lies_between_its_neighbours():
    values = [0, 0, 40, 60, 100, 100, 50, 50, 100, 100, 50, 50, 50, 0, 0]
    labels = np.array([0, 0, 1, 1, 2, 2, 1, 1, 2, 2, 1, 1, 1, 0, 0], np.int16)
    materials = materials_at(0, 50, 100)
    choices = labels, second_choices(path(15), as_cleaned(values), materials, labels, CREW)
    # Each value fills a layer of a rod.
    stacks = (stacked(np.repeat(own, 9), 9) for own in choices)
    mended = without_wall_pieces(Slabs(Grid((3, 3, 15)), CREW, ROOM), materials.centres, *stacks)
    assert mended.whole()[4::9].tolist() == [0, 0, 0, 2, *labels[4:]]


def test_a_step_is_sharp_and_a_ramp_is_not():
    labels, two = np.repeat(np.array([0, 1], np.int32), 6), materials_at(2.5, 8.5)
    ramp = find_contrasts(path(12), as_cleaned(np.arange(12)), two, labels)
    step = find_contrasts(path(12), as_cleaned(np.arange(12) + 9 * labels), materials_at(2.5, 17.5), labels)
    assert (ramp.sharpness[0], step.sharpness[0]) == (1, 10)
    assert step.separation[0] == pytest.approx(15 / (2 * 1.5 * np.sqrt(np.pi / 2)))
    assert [first_false(own, two, np.zeros(2, bool)) for own in (ramp, step)] == [0, None]


@pytest.mark.parametrize(
    ("inside", "is_tail", "false"), [(0.1, [0, 0, 0], 1), (0.5, [0, 0, 1], None), (0.5, [0, 1, 1], 2)]
)
def test_a_layer_is_a_wall_and_a_lone_hill_is_no_material(inside, is_tail, false):
    columns = [900, 50, 90], [0.9, inside, 0.1], [0, 1], [1, 2], [9, 8], [2, 2], [2, 1], [9, 9]
    assert first_false(Contrast(*map(np.array, columns)), materials_at(0, 5, 9), np.array(is_tail, bool)) == false


def test_seeds_give_their_median():
    values, materials = np.array([[1.0], [2], [90], [50]]), np.array([0, 0, 0, 1])
    assert seeded_materials([0], values, materials, ["air", "bone"]).centres.tolist() == [[2], [50]]


def test_a_study_keeps_drifting_materials_and_adds_those_that_it_would_lump():
    steps = [materials_at(0, 100), materials_at(1, 90), materials_at(0, 30)]
    assert [shared_materials(steps, own).centres[:, 0].tolist() for own in (True, False)] == [[0, 30, 100], [0, 100]]


def bodies_of(inside):
    slabs = Slabs(Grid(inside.shape[::-1]), CREW, ROOM)
    basins = find_basins(slabs, stacked(inside.astype(np.int16), slabs.plane))
    return find_bodies(basins, ROOM).owners[basins.labels.whole()].reshape(inside.shape)


def test_depths_on_a_mesh_are_to_the_nearest_other_label():
    labels, grid = np.ones(9**3, np.int32), Grid((9, 9, 9))
    labels[np.ravel_multi_index((4, 4, 4), grid.shape)] = 0
    depths = 9 * mesh_distance_transform(grid_graph(grid.shape), space_of(grid, np.arange(9**3)), labels).reshape(
        grid.shape
    )
    assert [depths[4, 4, 5], depths[5, 5, 5], depths[4, 4, 7], depths[0, 3, 3]] == pytest.approx([1, 3**0.5, 1, 0])


@pytest.mark.parametrize("seed", range(4))
def test_depths_in_each_slab_are_those_of_the_whole_distance_transform(seed, monkeypatch):
    monkeypatch.setattr("reebspace.materials.slabs.SLAB_VERTICES", 1)
    rng = np.random.default_rng(seed)
    smooth, steps = ndimage.gaussian_filter(rng.normal(size=(23, 19, 35)), 1 + seed), rng.uniform(0.5, 2, 3)
    labels = np.digitize(smooth, np.quantile(smooth, [0.3, 0.5])).astype(np.int16)
    is_inner = np.pad(np.ones((21, 17, 33), bool), 1)
    true = sum(ndimage.distance_transform_edt((labels == own) & is_inner, steps[::-1]) for own in range(3))
    stack, cut = stacked(labels, 19 * 35), Slabs(Grid((35, 19, 23)), CREW, ROOM).cut(halo=1, least_layers=3)
    runs = [runs_beyond(stack, cut, sign) for sign in (1, -1)]
    assert len(cut) == 7
    for slab in cut:
        below, above = (own[slab.own.start].whole() for own in runs)
        depths = grid_distance_transform(stack.only(slab.held).whole(), (35, 19), steps, below, above)
        assert depths == pytest.approx(true[slab.held].ravel(), rel=1e-5)


@pytest.mark.parametrize(("side", "count"), [(15, 2), (17, 1)])
def test_two_cubes_are_apart_only_if_their_bridge_is_a_neck(side, count):
    inside, bridge = np.zeros((27, 27, 51), bool), slice(13 - side // 2, 14 + side // 2)
    inside[3:24, 3:24, 3:24] = inside[3:24, 3:24, 27:48] = inside[bridge, bridge, 24:27] = True
    assert len(set(bodies_of(inside)[inside])) == count


@pytest.mark.parametrize(("shape", "count"), [((2, 3, 4), 1), ((3, 3, 3), 2)])
def test_a_speck_goes_to_what_is_around_it(shape, count):
    assert bodies_of(np.pad(np.ones(shape, bool), 4)).max() + 1 == count


def test_features_fall_in_significance_and_go_to_what_they_touch():
    labels, significance = np.array([2, 2, 0, 0, 3, 3]), np.array([0.1, 0.7, 0.5, 0.9])
    hierarchy, numbers = ranked(touching(path(6), labels), significance, np.arange(4), np.bincount(labels) > 0)
    assert (numbers[labels].tolist(), hierarchy.materials.tolist()) == ([1, 1, 2, 2, 0, 0], [3, 2, 0])
    assert hierarchy.parents.tolist() == [-1, 0, 0] and coarser(hierarchy, 2)[1].tolist() == [0, 1, 0]


def test_lobes_end_above_their_fork_and_a_slope_to_the_boundary_is_none():
    field = np.array([0.0, 3, 7, 8, 7, 4, 5, 6, 5.5, 4.2, 0, 0, 1, 2, 3])
    lobes = significant_lobes(find_slopes(path(15), (field, np.zeros(15)), CREW)[:1], 0.1)
    assert [lobe.vertices.tolist() for lobe in lobes] == [[2, 3, 4], [6, 7, 8]]


def test_shallow_lobes_count_only_where_they_are_few():
    depths = np.r_[0.5, np.full(40, 0.01)]
    assert [are_significant(own, 0.05, 1000).sum() for own in (depths, depths[:4])] == [1, 4]


def test_a_speck_of_a_lobe_grows_into_the_background_alone():
    lobes = [Lobe(1, own[-1], np.array(own)) for own in ([5, 6], [3], [6])]
    assert paint_lobes(path(10), lobes).tolist() == [0, 2, 2, 2, 1, 1, 3, 3, 3, 0]
