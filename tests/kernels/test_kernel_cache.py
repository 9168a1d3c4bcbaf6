"""A cached kernel follows every file that it is built from."""

import ast
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from helpers import ROOT

from qenv.kernels.sources import files_behind

BESIDE_THE_CORE = ("agents", "training", "evaluation", "cli")
# A kernel outside the core, whose constant comes through a package in a folder of its own.
NEW_FILES = {
    "qenv/new/__init__.py": "from qenv.new.sizes import SIZE\n",
    "qenv/new/sizes.py": "SIZE = 1\n",
    "agents/new/__init__.py": "",
    "agents/new/helper.py": "from qenv.new import SIZE\nTWICE = 2 * SIZE\n",
    "agents/new/twice.py": (
        "from qenv.agents.new import (\n    helper,\n)\n"
        "from qenv.kernels.jit import kernel\n"
        "@kernel\ndef twice():\n    return helper.TWICE\n"
    ),
}


class Copy:
    """The package in another folder, laid out as a checkout or as a wheel installs it."""

    def __init__(self, root, installed):
        self.root, self.installed = root, installed
        for part in ("qenv", *BESIDE_THE_CORE):
            shutil.copytree(ROOT / part, self.path(part), ignore=lambda *_: ["__pycache__"])
        if not installed:
            shutil.copy(ROOT / "pyproject.toml", root)

    def path(self, name):
        is_moved = self.installed and name.startswith(BESIDE_THE_CORE)
        return self.root / ("qenv" if is_moved else "") / name

    def write(self, name, text):
        self.path(name).parent.mkdir(exist_ok=True)
        self.path(name).write_text(text, "utf-8")

    def run(self, code):
        """What the code prints last, and whether it had to compile a kernel."""
        settings = {"NUMBA_CACHE_DIR": str(self.root / "cache"), "NUMBA_DEBUG_CACHE": "1"}
        command = [sys.executable, "-B", "-c", code]  # Python's own cache misses a quick edit
        out = subprocess.check_output(command, cwd=self.root, env=os.environ | settings, text=True)
        return out.splitlines()[-1], "data saved" in out


@pytest.mark.slow
def test_the_cached_kernel_follows_the_size_of_a_shortlist(tmp_path):
    copy = Copy(tmp_path, installed=False)
    # The array has room for the old size, so that a stale kernel is seen and does no harm.
    code = (
        "import numpy as np, qenv; from qenv.engine.shortlist import selection;"
        "view = qenv.QuestioningEnv('Mastery').view();"
        "old = (1, selection.SHORTLIST);"
        "np.empty = lambda shape, kind: np.full((1, 20) if shape == old else shape, -1);"
        "print((view.hand >= 0).sum())"
    )
    assert copy.run(code) == ("12", True)
    (file,) = (path for path in tmp_path.rglob("*.py") if b"\nSHORTLIST = 12" in path.read_bytes())
    file.write_bytes(file.read_bytes().replace(b"\nSHORTLIST = 12", b"\nSHORTLIST = 8"))
    assert copy.run(code) == ("8", True)


@pytest.mark.slow
def test_the_cached_step_follows_its_rule(tmp_path):
    copy = Copy(tmp_path, installed=False)
    code = (
        "import qenv; env = qenv.QuestioningEnv('Mastery', threshold='sprt'); env.reset(seed=0);"
        "env.step(0); print(env.view().lacking.sum().round(2))"
    )
    assert copy.run(code) == ("5.89", True)  # 2 log 19, since one test gains what the other loses
    assert copy.run(code) == ("5.89", False)
    rule = copy.path("qenv/rules/classical.py").read_text("utf-8")
    copy.write(
        "qenv/rules/classical.py",
        rule.replace("= log_likelihood[edge]", "= 1 + log_likelihood[edge]"),
    )
    assert copy.run(code) == ("3.89", True)


@pytest.mark.slow
@pytest.mark.parametrize("installed", [False, True])
def test_a_kernel_in_a_new_folder_is_compiled_again_only_when_its_sources_change(
    installed, tmp_path
):
    copy = Copy(tmp_path, installed)
    for name, text in NEW_FILES.items():
        copy.write(name, text)
    load, call = "from qenv.agents.new.twice import twice;", "print(twice())"
    edit = "import pathlib; pathlib.Path('qenv/new/sizes.py').write_text('SIZE = 5');"
    assert copy.run(load + edit + call) == ("2", True)  # it had imported the old size
    assert copy.run(load + call) == ("10", True)
    copy.write("qenv/new/unrelated.py", "SIZE = 7\n")
    assert copy.run(load + call) == ("10", False)


def parsed_imports(file):
    """The files of the qenv modules that a file imports, by Python's own parser and finder."""
    names = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("qenv"):
            names.append(node.module)
            if find_spec(node.module).submodule_search_locations:
                names += [f"{node.module}.{alias.name}" for alias in node.names]
    specs = (find_spec(name) for name in names if name.startswith("qenv"))
    return {Path(spec.origin) for spec in specs if spec}


def test_the_key_misses_no_import_behind_any_kernel():
    files = [file for part in ("qenv", *BESIDE_THE_CORE) for file in (ROOT / part).rglob("*.py")]
    kernels = [file for file in files if b"kernel\ndef " in file.read_bytes()]
    assert {file.relative_to(ROOT).parts[0] for file in kernels} >= {"qenv", "agents"}
    for file in set().union(*map(files_behind, kernels)):
        assert parsed_imports(file) <= files_behind(file), file
