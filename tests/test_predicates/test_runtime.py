"""Buffers, and the cache of compiled kernels."""

import ast
import os
import pickle
import re
import shutil
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from samples import ROOT

from predicates.runtime import cache
from predicates.runtime.buffers import record
from predicates.runtime.jit import kernel
from predicates.runtime.scratch import Full, Scratch
from predicates.runtime.stock import Stock
from reebspace.run.kernels import LIST, requests_for


def test_processes_that_share_a_cache_compile_once(tmp_path):
    code = "import logging, predicates; logging.basicConfig(level='INFO'); predicates.compare([[0, 0]] * 2, [0, 1])"
    environment = {**os.environ, "REEBSPACE_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, stderr=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    assert "".join(process.communicate()[1] for process in runs).count("Compiling") == 1
    assert [process.returncode for process in runs] == [0, 0]


class Sample(NamedTuple):
    values: np.ndarray
    scale: float


@kernel
def weigh(sample, pair, is_refused):
    if is_refused:
        raise ValueError("refused")
    return sample.values[0].weight * sample.scale, len(sample.values) - pair[0], pair[1] < 0


def test_a_kernel_takes_tuples_records_and_numbers_and_can_raise():
    sample = Sample(np.array([(7, 1.5)] * 2, record(mark=np.int8, weight=np.float32)), np.float32(2))
    assert repr(weigh(sample, (5, -1), False)) == "(3.0, -3, True)"
    with pytest.raises(ValueError, match="refused"):
        weigh(sample, (0, 0), True)
    with pytest.raises(ValueError, match="contiguous"):
        weigh(Sample(np.zeros(4)[::2], 1.0), (0, 0), False)


def test_damaged_machine_code_is_compiled_again(tmp_path):
    code = "import numpy; from reebspace.mesh.union_find import number_sets; print(number_sets(numpy.arange(3)))"
    environment = {**os.environ, "REEBSPACE_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    for _ in range(2):
        assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"3\n"
        (file,) = tmp_path.glob("number_sets_*")
        file.write_bytes(file.read_bytes()[:-9])


def test_after_compile_a_run_needs_no_numba_and_writes_nothing_to_the_cache(run, volume, tmp_path):
    assert "kernels are in" in run("compile").out
    for request in requests_for(None):
        (tmp_path / "cache").mkdir(exist_ok=True)
        shutil.copy(cache.cache_root() / request.symbol, tmp_path / "cache")
    before = sorted((tmp_path / "cache").iterdir())
    code = "import sys; sys.modules['numba'] = None; from reebspace.cli import main; main()"
    environment = {**os.environ, "REEBSPACE_CACHE_DIR": str(tmp_path / "cache")}
    for command in ("info", "compute --simplify 0.1", "features", "select --box 0 9 0 9"):
        arguments = [*command.split(), volume, "--fields", "a", "b"]
        subprocess.run([sys.executable, "-c", code, *arguments], env=environment, check=True, capture_output=True)
    assert sorted((tmp_path / "cache").iterdir()) == before


def test_compile_refuses_a_cache_that_it_cannot_write(run, volume, monkeypatch):
    monkeypatch.setenv("REEBSPACE_CACHE_DIR", str(volume / "cache"))
    assert run("compile").refused("REEBSPACE_CACHE_DIR")


def test_the_list_of_kernels_is_that_of_its_script(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/list_kernels.py", tmp_path / "list.json"], check=True)
    assert (tmp_path / "list.json").read_text() == LIST.read_text()


def test_scratch_grows_until_the_task_fits():
    def task(buffer):
        if len(buffer) < 10:
            raise Full
        return len(buffer)

    assert Scratch(bytearray).run(task) == 16


def test_a_stock_lends_memory_again_but_never_twice_at_once():
    stock = Stock()
    with stock.lending() as borrow:
        first = borrow(100, np.int32)
    with stock.lending() as borrow, stock.lending() as borrow_too:
        other_kind, longer, second = borrow(50, np.int16), borrow(120, np.int32), borrow_too(100, np.int32)
    assert (len(longer), longer.dtype) == (120, np.int32) and np.shares_memory(first, longer)
    assert not np.shares_memory(first, second) and not np.shares_memory(first, other_kind)
    with stock.lending() as borrow:
        assert len(borrow(1000, np.int32)) == 1000


def test_a_stock_is_empty_in_another_process_and_once_it_is_cleared():
    stock = Stock()
    with stock.lending() as borrow:
        first = borrow(10_000, np.uint8)
    assert pickle.dumps(stock) == pickle.dumps(Stock())
    stock.clear()
    with stock.lending() as borrow:
        assert not np.shares_memory(first, borrow(10_000, np.uint8))


def test_an_edit_to_a_callee_in_another_package_recompiles_the_kernel(tmp_path):
    for package in ("predicates", "reebspace"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "reebspace/probe.py").write_text(
        "from predicates.runtime.jit import kernel\nfrom reebspace.mesh.complex import rotate_dart\n"
        "@kernel\ndef probe():\n    return rotate_dart(1, 1)\n"
    )
    environment = {**os.environ, "REEBSPACE_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", "from reebspace.probe import probe; print(probe())"]
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"2\n"
    callee = tmp_path / "reebspace/mesh/complex.py"
    callee.write_text(callee.read_text().replace("sum(n % 3 <<", "sum(n % 2 <<"))
    assert subprocess.check_output(command, cwd=tmp_path, env=environment) == b"0\n"


def fresh_key(module):
    forget_sources()
    return cache.cache_key(module)


def forget_sources():
    cache.cache_key.cache_clear()
    cache._summary.cache_clear()  # noqa: SLF001


def test_the_key_of_each_kernel_covers_every_file_that_it_takes_a_name_from(monkeypatch, request):
    request.addfinalizer(forget_sources)
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_bytes()
        for package in ("predicates", "reebspace")
        for path in (ROOT / package).rglob("*.py")
    }
    monkeypatch.setattr(cache, "_source", lambda module: sources.get(module, b""))
    checked = 0
    for module in [name for name, text in sources.items() if re.search(rb"(?m)^@(kernel|linked|inline|helper)", text)]:
        before = fresh_key(module)
        ours = [node for node in ast.parse(sources[module]).body if isinstance(node, ast.ImportFrom)]
        for imported in [node.module for node in ours if node.module.startswith(("predicates", "reebspace"))]:
            with monkeypatch.context() as patch:
                patch.setitem(sources, imported, sources[imported] + b"# edited")
                assert fresh_key(module) != before, (module, imported)
            checked += 1
    assert checked > 100
