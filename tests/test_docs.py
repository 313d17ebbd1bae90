"""The examples in the public docstrings, and the code blocks of the manual."""

import ast
import doctest
import inspect
import pydoc
import re
import shlex
import shutil

import pytest
from samples import ROOT, saddle

import predicates
import reebspace
from reebspace.arrangement import Arrangement

PUBLIC = [
    getattr(package, name)
    for package in (reebspace, predicates)
    for name in package.__all__
    if callable(getattr(package, name)) and not name.endswith("Error")
] + [Arrangement]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """Those marked `sh` or `python`. A block marked `bash` needs other programs or data, and is not run."""
    return re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text("utf-8"))


@pytest.fixture
def checkout(run, tmp_path, quick_reading):
    shutil.copytree(ROOT / "data", tmp_path / "data")


@pytest.mark.parametrize("item", PUBLIC, ids=lambda item: item.__name__)
def test_a_public_name_has_examples_that_hold(item, checkout):
    names = {"reebspace": reebspace, "predicates": predicates, "space": reebspace.compute(*saddle())}
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(item, globs=names):
        runner.run(example)
    assert runner.failures == 0 < runner.tries


@pytest.mark.parametrize("package", [reebspace, predicates], ids=lambda package: package.__name__)
def test_dir_and_help_show_the_public_names(package):
    text = pydoc.plain(pydoc.render_doc(package))
    assert set(package.__all__) <= set(dir(package))
    for item in filter(callable, (getattr(package, name) for name in package.__all__)):
        assert inspect.getdoc(item).splitlines()[0] in text


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_code_blocks_of_a_page_run(page, run, checkout):
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            program, *arguments = shlex.split(line.partition(" > ")[0], comments=True)
            done = run(*arguments)
            assert program == "reebspace" and done.status == 0, (line, done.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize("package", ["predicates", "reebspace"])
def test_each_package_lists_its_files(package):
    for listing in (ROOT / package).rglob("__init__.py"):
        listed = set(re.findall(r"`(\w+)", ast.get_docstring(ast.parse(listing.read_text("utf-8")))))
        assert {path.stem for path in listing.parent.glob("[a-z]*.py")} <= listed, listing
