"""The order of a study's steps, and which of its results are out of date."""

import json
from pathlib import Path

import numpy as np
import pytest
from samples import noisy

import reebspace
from reebspace.run import revisions
from reebspace.study.discovery import Step, in_order


@pytest.mark.parametrize(
    ("names", "is_ambiguous"),
    [
        ("step_2 step_10", False),
        ("sep_0.25 sep_0.5 sep_1", False),
        ("sep_0.25 sep_0.5", True),
        ("t_-1.5 t_-1 t_0 t_+2", False),
        ("x-2 x-1 x0 x1", False),
        ("dt_1e-3 dt_5e-2 dt_1.0E+01", False),
        ("2020-01-31 2020-02-01", False),
        ("step-008 step-009 step-010", False),
        ("step-0 step-1 step-2", False),
        ("step-1 step-2", True),
        ("v1.10 v1.2", True),
        ("a/9 b/1", False),
    ],
)
def test_names_are_ordered_by_their_numbers(names, is_ambiguous, caplog):
    steps = [Step(Path(f"{name}.vti"), None, name) for name in names.split()]
    assert in_order(steps[::-1], {}) == [(step, index) for index, step in enumerate(steps)]
    assert ("two ways" in caplog.text) == is_ambiguous


@pytest.mark.parametrize("suffix", ["vti", "vtk"])
@pytest.mark.parametrize(
    ("times", "expected", "words"),
    [
        ((7.5, -1, 3), [("2", -1), ("3", 3), ("1", 7.5)], "times in their files"),
        ((7.5, None, 3), [("1", 0), ("2", 1), ("3", 2)], "missing or equal"),
        ((0, 0, 0), [("1", 0), ("2", 1), ("3", 2)], "missing or equal"),
    ],
)
def test_the_times_in_the_files_come_first(image, tmp_path, caplog, suffix, times, expected, words):
    caplog.set_level("INFO")
    for name, time in enumerate(times, 1):
        step = image.copy()
        if time is not None:
            step.field_data["TimeValue"] = [float(time)]
        step.save(tmp_path / f"{name}.{suffix}")
    rows = reebspace.batch(tmp_path, ("a", "b"), tmp_path / "out", jacobi_only=True)
    assert [(row["folder"], row["time"]) for row in rows] == expected and words in caplog.text


def test_a_file_that_fails_stays_behind_the_one_before_it():
    steps = [Step(Path(name), None, name) for name in "123"]
    assert [step.name for step, _ in in_order(steps, {steps[0]: 5.0, steps[2]: 1.0})] == ["3", "1", "2"]


@pytest.fixture
def redone(run):
    """Runs a study of an .npz and an .npy file, and tells how many of them it computed."""
    Path("in").mkdir()
    np.savez("in/1.npz", value=noisy(4)[0]), np.save("in/2.npy", noisy(4)[1])

    def count():
        said = run("batch", "in", "--fields", "value", "x", "-o", "out", "--keep", 2).err
        return 2 - int(said.partition("of which ")[2][0])

    assert count() == 2
    return count


def rewrite(path, change):
    summary = json.loads(Path(path).read_text())
    change(summary)
    Path(path).write_text(json.dumps(summary))


def test_a_study_redoes_what_an_older_method_or_reader_gave(redone, monkeypatch):
    rewrite("out/1/summary.json", lambda summary: summary.update(version="0.0.1"))
    assert redone() == 0
    rewrite("out/1/summary.json", lambda summary: summary.pop("revisions"))
    assert (redone(), redone()) == (1, 0)
    for name, count in (("tiff reader", 0), ("parts", 0), ("npy reader", 1), ("jacobi", 2)):
        monkeypatch.setitem(revisions.REVISIONS, name, 99)
        assert redone() == count


def test_a_checkpoint_outlives_a_version_and_not_a_revision(tmp_path, monkeypatch):
    def stop(stage, done, total):
        if stage == "Joining sheets":
            raise KeyboardInterrupt

    def tracked():
        with pytest.raises(KeyboardInterrupt):
            reebspace.compute(noisy(5), checkpoint=tmp_path, progress=stop, scheme="sos")
        return (tmp_path / ".unfinished/checkpoint").read_bytes()[:48]

    # The title of this run's checkpoint. It may change only together with CHECKPOINT_REVISION.
    released = "b3a584450017fa95cc1c03e24ea6400cba9a7774a1a1fc78b95207e2a6677730"
    monkeypatch.setattr("reebspace.__version__", "9.9.9")
    assert tracked().hex()[32:] == released
    monkeypatch.setattr("reebspace.sheets.edges.method.CHECKPOINT_REVISION", "9.9.9")
    assert tracked().hex()[32:] != released
