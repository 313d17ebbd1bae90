"""Results of several kinds in one folder: no command removes another's."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from samples import noisy, read_rows

import reebspace
from reebspace.io.contents import Contents

FIELDS = ["--fields", "a", "b"]
BOX = ["--box", 5, 20, 5, 20]
#: By the kind of result that each writes.
COMMANDS = {
    "jacobi": ["jacobi", "in/1.npz", *FIELDS, "--smooth", 1],
    "sheets": ["compute", "in/1.npz", *FIELDS, "--simplify", 0.1],
    "features": ["features", "in/1.npz", *FIELDS, "--resolution", 4],
    "parts": ["select", "in/1.npz", *FIELDS, *BOX],
    "jacobi_study": ["batch", "in", *FIELDS, "--jacobi-only", "--smooth", 1],
    "sheets_study": ["batch", "in", *FIELDS],
    "features_study": ["batch", "in", *FIELDS, "--features", "--resolution", 4],
    "parts_study": ["batch", "in", *FIELDS, *BOX],
}


def write_input(folder):
    (folder / "in").mkdir()
    np.savez(folder / "in/1.npz", **dict(zip("ab", noisy(4), strict=True)))


@pytest.fixture
def inputs(run, tmp_path, quick_reading):
    write_input(tmp_path)


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("first", COMMANDS)
def test_no_command_removes_a_result_of_another_kind(run, inputs, first):
    assert run(*COMMANDS[first], "-o", "first").status == 0
    before = files_in("first")
    for second in COMMANDS.keys() - {first}:
        shutil.copytree("first", second)
        assert run(*COMMANDS[second], "-o", second).status == 0
        contents = Contents(Path(second))
        assert list(contents.results) == [first, second] and contents.is_whole(first) and contents.is_whole(second)
        for path, content in before.items():
            own = Path(second, *path.parts[1:])
            kind = first if own.parent == Path(second) else first.removesuffix("_study")
            assert Contents(own.parent).file(kind, own.name).read_bytes() == content, (second, path)


def test_jacobi_after_compute_leaves_the_folder_as_it_was(run, inputs):
    run("compute", "in/1.npz", *FIELDS, "--keep", 3)
    before = files_in("1_reeb")
    done = run("jacobi", "in/1.npz", *FIELDS)
    assert done.status == 0 and "already" in done.err and "Jacobi edges" in done.out
    assert files_in("1_reeb") == before and Path("1_reeb/result.npz") in before


def test_sheets_take_the_place_of_their_own_jacobi_set(run, inputs):
    for command in ("jacobi", "compute"):
        run(command, "in/1.npz", *FIELDS)
    assert list(Contents(Path("1_reeb")).results) == ["sheets"] and not list(Path("1_reeb").glob("jacobi-*"))


def test_the_newest_result_has_the_plain_names_and_each_command_finds_its_own(run, inputs):
    for kind in ("sheets", "features"):
        said = run(*COMMANDS[kind], "-o", "out").err
    assert "sheets-summary.json" in said and "nodes" in json.loads(Path("out/summary.json").read_text())
    assert isinstance(reebspace.load("out"), reebspace.Features)
    assert reebspace.load("out", "sheets").sheet_count == reebspace.compute(noisy(4)).sheet_count
    assert run("fiber", "out", "--sheet", 0).status == run("simplify", "out", 0.2).status == 0
    assert "sheets" in json.loads(Path("out/summary.json").read_text()) and not list(Path("out").glob("sheets-*"))
    assert run("features", "out", "--count", 1).status == 0 and Contents(Path("out")).is_whole("sheets")


def test_a_study_of_jacobi_sets_takes_them_from_the_sheets(run, inputs):
    run("batch", "in", *FIELDS, "-o", "out")
    before = files_in("out/1") | {Path("out/tracks.csv"): Path("out/tracks.csv").read_bytes()}
    assert "1 are up to date" in run("batch", "in", *FIELDS, "--jacobi-only", "-o", "out").err
    assert before.items() <= files_in("out").items()


def test_a_study_that_returns_to_a_kind_computes_nothing_again(run, inputs):
    for kind in ("parts_study", "sheets_study", "parts_study"):
        said = run(*COMMANDS[kind], "-o", "out").err
    assert "1 are up to date" in said and "parts" in read_rows("out/study.csv")[0]
    assert "parts" in json.loads(Path("out/1/summary.json").read_text())


@pytest.mark.parametrize(("first", "second"), list(itertools.permutations(["sheets", "features", "sheets_study"], 2)))
def test_a_folder_whose_manifest_names_no_kind_is_kept_too(run, inputs, first, second):
    run(*COMMANDS[first], "-o", "out")
    Path("out/.reebspace").write_text(json.dumps({"format_version": 1, "files": sorted(Contents(Path("out")).files)}))
    before = files_in("out")
    run(*COMMANDS[second], "-o", "out")
    assert set(before.values()) <= set(files_in("out").values())


def test_only_compute_removes_its_checkpoint(run, inputs):
    Path("out/.unfinished").mkdir(parents=True)
    Path("out/.unfinished/checkpoint").write_bytes(b"hours of work")
    for kind in ("jacobi", "features", "parts", "jacobi_study"):
        run(*COMMANDS[kind], "-o", "out")
    assert Path("out/.unfinished/checkpoint").read_bytes() == b"hours of work"


def test_an_export_shares_no_folder(run, inputs):
    run(*COMMANDS["jacobi"], "-o", "out")
    assert run("explore", "in/1.npz", *FIELDS, "-o", "out", "--no-browser").refused("another folder with -o")
