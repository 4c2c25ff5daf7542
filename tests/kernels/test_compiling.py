"""The disk cache, seen from fresh processes."""

import ast
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import pencast
import pencast_builtin

COUNT = """
import numba.core.event
compiled = numba.core.event.RecordingListener()
numba.core.event.register("numba:compile", compiled)
"""

# As typed at a prompt: the class has no file, and its helper and constant are globals.
PROMPT = """
import ctypes, dataclasses, pencast
from pencast.regression.rules import compile_rule
BONUS = {bonus}
def extra(t):
    return BONUS + {factor} * t
@dataclasses.dataclass(frozen=True)
class Mine(type(pencast.penalty("lasso"))):
    def value(self, t, lam):
        return lam * t + extra(t)
rule = compile_rule(Mine())
value = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_double, ctypes.c_double)
print(value(rule.value)(rule.options.ctypes.data, 2.0, 1.0), len(compiled.buffer) > 0)
"""


def start(code, folder=None, **settings):
    cache = {"NUMBA_CACHE_DIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"} if folder else {}
    command = [sys.executable, "-c", COUNT + code]
    env = os.environ | cache | settings
    return subprocess.Popen(command, env=env, cwd=folder, stdout=subprocess.PIPE, text=True)


def output(process):
    text = process.communicate(timeout=300)[0].strip()
    assert process.returncode == 0
    return text


def test_a_second_process_compiles_nothing(data):
    names = ["lasso", "scad", "mcp", "adaptive_lasso", "sparse_group_lasso"]
    for name in names:
        pencast.PenalizedRegression(name).fit(*data, groups=np.arange(90) // 3)
    code = f"""
import numpy as np, pencast
X = np.asfortranarray(np.random.default_rng(0).normal(size=(30, 6)))
for name in [*{names}, {{"name": "mcp", "a": 12, "sign": [1] * 6}}]:
    pencast.PenalizedRegression(name).fit(X, X[:, 0], groups=[0, 0, 0, 1, 1, 1])
print(len(compiled.buffer))
"""
    assert output(start(code)) == "0"


def test_eight_processes_share_a_cache_that_follows_helpers_and_constants(tmp_path):
    versions = [(bonus, factor) for bonus in (0, 1) for factor in (10, 20)]
    codes = [PROMPT.format(bonus=bonus, factor=factor) for bonus, factor in versions]
    expected = [2.0 + bonus + 2 * factor for bonus, factor in versions]
    racing = [start(code, tmp_path) for code in codes * 2]
    assert [float(output(process).split()[0]) for process in racing] == expected * 2
    assert [output(start(code, tmp_path)) for code in codes] == [f"{x} False" for x in expected]


def test_a_kernel_follows_its_helper_in_another_file(tmp_path):
    head = "from pencast.kernels.compiling import helper, kernel\n"
    (tmp_path / "outer.py").write_text(f"{head}import inner\n@kernel\ndef f():\n return inner.g()")
    for answer, compiles in ((1, True), (2, True), (1, False)):
        (tmp_path / "inner.py").write_text(f"{head}@helper\ndef g():\n return {answer}")
        code = "import outer; print(outer.f(), len(compiled.buffer) > 0)"
        assert output(start(code, tmp_path)) == f"{answer} {compiles}"


def test_it_works_with_nowhere_to_cache(tmp_path):
    # This locator serves only notebook cells, so Numba finds no folder, as on a read-only system.
    code = "import pencast.regression.fitting" + PROMPT.format(bonus=0, factor=1)
    process = start(code, tmp_path, NUMBA_CACHE_LOCATOR_CLASSES="IPythonCacheLocator")
    assert output(process) == "4.0 True"


def test_methods_see_whole_numbers_constants_and_properties(data):
    @dataclass(frozen=True)
    class Roundabout(type(pencast.penalty("lasso"))):
        parts: int = 4
        one: ClassVar[float] = 1.0

        @property
        def share(self):
            return 1 / self.parts

        def threshold(self, z, lam, step):
            for _ in range(self.parts):
                z -= self.one * self.share * step * lam
            return max(z, 0.0)

    mine, lasso = (pencast.PenalizedRegression(p).fit(*data) for p in (Roundabout(), "lasso"))
    assert mine.coef_ == pytest.approx(lasso.coef_, abs=1e-5)


def test_what_cannot_be_compiled_is_named(data):
    class Opens(type(pencast.penalty("lasso"))):
        def value(self, t, lam):
            return self.derivative(t, lam) * t

    with pytest.raises(pencast.PencastError, match="cannot compile 'value'"):
        pencast.PenalizedRegression(Opens()).fit(*data)


def test_no_private_name_of_a_dependency_is_imported():
    folders = [Path(pencast.__file__).parent / "regression", Path(pencast_builtin.__file__).parent]
    names = [
        f"{getattr(node, 'module', '')}.{alias.name}"
        for folder in folders
        for file in folder.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    assert "sklearn.utils.validation.validate_data" in names
    assert not [name for name in names if "._" in name and not name.startswith("pencast")]
