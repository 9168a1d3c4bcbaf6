"""The docs' code runs, their links lead somewhere, and the README's table is the real one."""

import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from helpers import ROOT

from qenv.agents import AGENTS

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")])
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
SMALLER = {"compare": ["--episodes", 30], "train": ["--steps", 20_000]}
TESTED_ELSEWHERE = ("paper", "play")
OPTIONAL = ("minari", "rl_zoo3", "sb3_contrib", "tianshou", "torchrl")  # run only if installed


def pages(pattern):
    found = [page for page in PAGES if re.search(pattern, page.read_text("utf-8"))]
    return pytest.mark.parametrize("page", found, ids=lambda page: str(page.relative_to(ROOT)))


@pages(r"```(python|sh\nqenv)")
@pytest.mark.slow
def test_the_code_runs(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    shutil.copytree(ROOT / "examples", "examples")

    for name, language, code in BLOCK.findall(page.read_text("utf-8")):
        path = tmp_path / (name or "block.py")
        path.write_text(code, "utf-8")
        if any(library in code and not find_spec(library) for library in OPTIONAL):
            continue
        if language == "python" and not name:  # a named file is imported by a later command
            runpy.run_path(str(path))
        for line in code.splitlines() if language == "sh" else []:
            program, command, *rest = shlex.split(line, comments=True)
            if program == "qenv" and command not in TESTED_ELSEWHERE:
                if command == "train" and not find_spec("torch"):
                    pytest.skip("needs the train extra")
                result = cli(command, *rest, *SMALLER.get(command, []))
                assert result.code == 0, result.err
            elif rest[:1] == ["rl_zoo3.train"]:
                subprocess.run([sys.executable, command, *rest], check=True)


@pages(r"\]\((?!http)")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_readme_shows_what_compare_prints(cli):
    def means(text):
        return {name: float(mean) for name, mean in re.findall(r"^(\w+) +([\d.]+) ±", text, re.M)}

    shown = means((ROOT / "README.md").read_text("utf-8"))
    assert means(cli("compare").out) == pytest.approx(shown, rel=0.005)


def test_the_papers_map_names_real_code_and_tests():
    page = (ROOT / "docs/paper.md").read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/test_*.py"))
    assert all(f"def {name}(" in tests for name in re.findall(r"`(test_\w+)`", page))
    assert all(callable(pkgutil.resolve_name(n)) for n in re.findall(r"`(qenv\.[\w.]+)`", page))


def test_every_agent_is_described():
    page = (ROOT / "docs/agents.md").read_text("utf-8")
    assert [name for name in AGENTS if f"`{name}`" not in page] == []
