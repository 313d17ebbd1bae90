"""Buffers, and the cache of compiled kernels."""

import ast
import os
import re
import shutil
import subprocess
import sys

from samples import ROOT

from predicates.runtime import cache
from predicates.runtime.scratch import Full, Scratch


def test_processes_that_share_a_cache_compile_once(tmp_path):
    code = "import logging, predicates; logging.basicConfig(level='INFO'); predicates.compare([[0, 0]] * 2, [0, 1])"
    environment = {**os.environ, "REEBSPACE_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.Popen([sys.executable, "-c", code], env=environment, stderr=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    assert "".join(process.communicate()[1] for process in runs).count("Compiling") == 1
    assert [process.returncode for process in runs] == [0, 0]


def test_scratch_grows_until_the_task_fits():
    def task(buffer):
        if len(buffer) < 10:
            raise Full
        return len(buffer)

    assert Scratch(bytearray).run(task) == 16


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


def test_the_key_of_each_kernel_covers_every_file_that_it_takes_a_name_from(monkeypatch):
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_bytes()
        for package in ("predicates", "reebspace")
        for path in (ROOT / package).rglob("*.py")
    }
    monkeypatch.setattr(cache, "_source", lambda module: sources.get(module, b""))
    checked = 0
    for module in [name for name, text in sources.items() if re.search(rb"(?m)^@(kernel|linked|inline|helper)", text)]:
        before = cache.cache_key(module)
        ours = [node for node in ast.parse(sources[module]).body if isinstance(node, ast.ImportFrom)]
        for imported in [node.module for node in ours if node.module.startswith(("predicates", "reebspace"))]:
            with monkeypatch.context() as patch:
                patch.setitem(sources, imported, sources[imported] + b"# edited")
                assert cache.cache_key(module) != before, (module, imported)
            checked += 1
    assert checked > 100
