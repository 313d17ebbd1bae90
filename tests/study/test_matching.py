"""The links between two steps, on rows of cubes whose shared volumes can be counted."""

import numpy as np
import pytest

from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import sampling_of
from reebspace.results.snapshot import Snapshot
from reebspace.study.matching import link_steps
from reebspace.study.tracks import event_rows, follow, track_rows


def step(text, values=None, background=None):
    """Each letter is a layer of volume 4 and 9 vertices, and a digit is an item. Its values are 0 to 1 unless given."""
    layers = np.array([-1 if letter == "." else int(letter) for letter in f".{text}."])
    places = [np.flatnonzero(layers == item) for item in range(layers.max() + 1)]
    count, spans = len(places), np.array([(values or {}).get(item, (0, 1)) for item in range(len(places))], float)
    table = {name: np.zeros(count) for name in ["y", "z", "y_min", "z_min", "y_max", "z_max", "b_min", "material"]} | {
        "volume": np.array([4.0 * len(own) for own in places]),
        "vertices": np.array([9 * len(own) for own in places]),
        "x": np.array([own.mean() for own in places]),
        "x_min": np.array([own.min() - 0.5 for own in places]),
        "x_max": np.array([own.max() + 0.5 for own in places]),
        "a_min": spans[:, 0],
        "a_max": spans[:, 1],
        "b_max": np.ones(count),
        "is_background": np.arange(count) == background,
    }
    return Snapshot(sampling_of(Grid((len(layers), 3, 3))), np.tile(layers, 9), table)


def links(before, after, most=None):
    return sorted(link[:3] for link in link_steps(before, after, most))


def test_the_scores_of_a_pair():
    (link,) = link_steps(step("0000..", {0: (0, 4)}), step(".00000", {0: (2, 8)}), None)
    assert link == (0, 0, "overlap", 12, 0.5, 0.25)


def test_pairs_go_by_place_and_not_by_number():
    assert links(step("000..11"), step("111..00")) == [(0, 1, "overlap"), (1, 0, "overlap")]


def test_the_better_overlap_continues_and_the_other_merges_or_splits():
    apart, joined = step("11.0000"), step("0000000")
    assert links(apart, joined) == [(0, 0, "overlap"), (1, 0, "merge")]
    assert links(joined, apart) == [(0, 0, "overlap"), (0, 1, "split")]


def test_like_values_decide_between_equal_overlaps():
    assert (1, 0, "overlap") in links(step("00.11", {0: (0, 0.5)}), step("00000"))


@pytest.mark.parametrize(("size", "kinds"), [(10, ["overlap"]), (11, ["jump"])])
def test_a_pair_needs_a_tenth_of_the_smaller_one(size, kinds):
    one, other = "0" * size + "." * (size - 1), "." * (size - 1) + "0" * size
    assert [kind for *_, kind in links(step(one), step(other))] == kinds


@pytest.mark.parametrize(("text", "count"), [("000001111.", 2), ("0000011111", 1)])
def test_a_merge_needs_a_quarter_of_the_one_that_ends(text, count):
    assert len(links(step(text), step("000000...."))) == len(links(step("000000...."), step(text))) == count


def test_what_has_other_values_does_not_merge():
    assert links(step("11.0000", {1: (0.8, 1.8)}), step("0000000")) == [(0, 0, "overlap")]


def test_nothing_merges_into_the_background_or_turns_into_it():
    assert links(step("0011000", background=0), step("0000000", background=0)) == [(0, 0, "overlap")]
    assert links(step("0000000", background=0), step("0011000", background=0)) == [(0, 0, "overlap")]
    assert links(step("..0...."), step("0000000", background=0)) == []


@pytest.mark.parametrize(
    ("before", "after", "count"),
    [("00.....", "....00.", 1), ("00.....", ".....00", 0), ("0......", "..000..", 1), ("0......", "..0000.", 0)],
)
def test_a_jump_is_two_diameters_and_three_times_the_volume_at_most(before, after, count):
    assert links(step(before), step(after)) == links(step(after), step(before)) == [(0, 0, "jump")] * count


@pytest.mark.parametrize("text", ["000....", "...000."])
def test_nothing_turns_into_another_material(text):
    other = step(text)
    other.table["material"] += 1
    assert links(step("000...."), step(text)) and not links(step("000...."), other)


def test_only_the_first_are_followed_and_no_speck():
    both = step("00.11")
    assert links(both, both, 1) == [(0, 0, "overlap")]
    both.table["vertices"][:] = 7, 8
    assert links(both, both) == [(1, 1, "overlap")]


def test_tracks_and_events_with_a_step_that_failed():
    texts = {0: "000.11..........", 1: "000000.........1", 3: "11.000.........."}
    graph = follow(((index, "in", step(text)) for index, text in texts.items()), None)
    assert event_rows(graph) == [(1, "birth", "", 2), (1, "merge", 1, 0), (3, "death", 2, ""), (3, "split", 0, 3)]
    assert [(row[0], *row[2:4], *row[8:11]) for row in track_rows(graph)] == [
        (0, 0, 0, "", "", ""),
        (0, 1, 1, "", "", ""),
        (1, 0, 0, 0, "overlap", 12),
        (1, 1, 2, "", "", ""),
        (3, 0, 0, 0, "overlap", 12),
        (3, 1, 3, 0, "split", 8),
    ]
