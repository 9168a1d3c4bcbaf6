"""The docs' code runs, their links lead somewhere, and their tables are the real ones.

The code runs in a folder that holds only what a reader has: examples/, and the files that the page
shows under ``<!-- file: NAME -->``.
"""

import io
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pytest
import typer.main
from helpers import DATA, ROOT, needs_data

import qenv
from qenv.agents import AGENTS
from qenv.cli.app import app

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")])
BLOCK = re.compile(
    r"^(?:<!-- file: (\S+) -->\n)?```(\w+|{[\w-]+})[^\n]*\n(.*?)^```$", re.DOTALL | re.MULTILINE
)
RUN = ("python", "sh")
NOT_RUN = ("text", "bat", "{public-names}")  # output, commands for Windows, and the API reference
SMALLER = {
    "compare": ["--episodes", 30],
    "train": ["--steps", 20_000],
    "benchmark": ["--steps", 20, "--seeds", 1, "--jobs", 1],
}
HEAVY = ("minari", "rl_zoo3", "sb3_contrib", "stable_baselines3", "tianshou", "torchrl")
PROJECT = (ROOT / "pyproject.toml").read_text("utf-8")
MAKEFILE = (ROOT / "Makefile").read_text("utf-8")


class Block(NamedTuple):
    file: str  # the name under which a reader saves it; empty if it is to be run as it is
    language: str
    code: str

    @property
    def is_run(self):
        return not self.file and self.language in RUN

    @property
    def libraries(self):
        """The heavy libraries that it needs."""
        named = re.findall(r"^(?:from|import|python -m) (\w+)", self.code, re.MULTILINE)
        if "qenv train" in self.code or "qenv benchmark" in self.code:
            named.append("stable_baselines3")
        return [library for library in HEAVY if library in named]


def blocks_of(page):
    return [Block(*parts) for parts in BLOCK.findall(page.read_text("utf-8"))]


def light_blocks_of(page):
    return [block for block in blocks_of(page) if block.is_run and not block.libraries]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def pages(is_wanted):
    return pytest.mark.parametrize("page", [p for p in PAGES if is_wanted(p)], ids=name_of)


def heavy_blocks():
    """A test's parameters for each block that needs a heavy library, skipped if that is absent."""
    for page in PAGES:
        for block in blocks_of(page):
            if block.is_run and block.libraries:
                missing = ", ".join(name for name in block.libraries if not find_spec(name))
                reason = f"{name_of(page)} needs {missing}: run make test-libraries"
                yield pytest.param(
                    page,
                    block,
                    id="-".join([name_of(page), block.language, *block.libraries]),
                    marks=pytest.mark.skipif(bool(missing), reason=reason),
                )


@pytest.fixture
def follow(cli, few_episodes, capsys, tmp_path, monkeypatch):
    """Runs some blocks of a page as a reader would. A command that it cannot run is a failure."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr("sys.stdin", io.StringIO("1\nq\n"))  # for qenv play
    # The figures take minutes, and test_cli.py draws them. Here qenv paper only reads its options.
    monkeypatch.setattr("qenv.evaluation.paper.write_figures", lambda *options: [])
    shutil.copytree(ROOT / "examples", "examples")

    def run_command(line):
        match shlex.split(line, comments=True):
            case ["qenv", command, *options]:
                if command == "benchmark" and "--tasks" not in options:
                    options += ["--tasks", "PlanEasy" if "skills" in options else "Quick"]
                result = cli(command, *options, *SMALLER.get(command, []))
                assert result.code == 0, f"{line}\n{result.err}"
            case ["make", target]:
                assert re.search(f"^{target}:", MAKEFILE, re.MULTILINE), line
            case ["pip", "install", package]:
                extras = tomllib.loads(PROJECT)["project"]["optional-dependencies"]
                assert package in (".", *(f".[{extra}]" for extra in extras)), line
            case ["python", "-m", *arguments]:
                subprocess.run([sys.executable, "-m", *arguments], check=True)
            case ["python", exercise]:
                with pytest.raises(NotImplementedError, match="Fill in"):
                    runpy.run_path(exercise)
            case _:
                pytest.fail(f"this test does not know how to run: {line}")

    def run_python(code):
        Path("block.py").write_text(code, "utf-8")
        capsys.readouterr()
        runpy.run_path("block.py")
        if "print(" in code:
            assert capsys.readouterr().out, f"it never reached its print:\n{code}"

    def run(page, blocks):
        for shown in blocks_of(page):
            if shown.file:
                Path(shown.file).write_text(shown.code, "utf-8")
        for block in blocks:
            if block.language == "python":
                run_python(block.code)
            else:
                for line in block.code.splitlines():
                    run_command(line)

    return run


@pages(light_blocks_of)
@pytest.mark.slow
def test_the_code_runs(page, follow):
    follow(page, light_blocks_of(page))


@pytest.mark.parametrize(("page", "block"), list(heavy_blocks()))
@pytest.mark.slow
def test_a_block_that_needs_a_library_runs(page, block, follow):
    follow(page, [block])


def test_no_block_is_passed_over():
    assert ROOT / "README.md" in PAGES
    for page in PAGES:
        text, blocks = page.read_text("utf-8"), blocks_of(page)
        assert text.count("```") == 2 * len(blocks), f"{page}: a fence is indented or unnamed"
        indented = re.findall(r"^    (?:qenv|python|make) .*", BLOCK.sub("", text), re.MULTILINE)
        assert not indented, f"{page}: put these commands in a block of sh"
        code = "".join(block.code for block in blocks if block.is_run)
        for block in blocks:
            if not block.file:
                assert block.language in RUN + NOT_RUN, f"{page}: name the file that this block is"
            elif block.language != "python":
                assert block.file in code, f"{page}: no command reads {block.file}"
            else:
                module = Path(block.file).stem
                assert f"{module}:" in code, f"{page}: no command imports {block.file}"
                for name in re.findall(r"^(?:def|class) (\w+)", block.code, re.MULTILINE):
                    is_used = len(re.findall(rf"\b{name}\b", block.code)) > 1
                    assert is_used or f"{module}:{name}" in code, f"{page}: nothing runs {name}"


def test_the_libraries_are_tested_at_the_versions_that_their_page_names():
    page = (ROOT / "docs/guides/libraries.md").read_text("utf-8")
    pins = MAKEFILE + (ROOT / "constraints.txt").read_text("utf-8")
    for words, package in {
        "Gymnasium": "gymnasium",
        "PyTorch": "torch",
        "Stable-Baselines3\n\nVersion": "stable_baselines3",
        "sb3-contrib": "sb3_contrib",
        "RL Zoo\n\nVersion": "rl_zoo3",
        "Tianshou\n\nVersion": "tianshou",
        "TorchRL\n\nVersion": "torchrl",
        "Minari\n\nVersion": "minari",
    }.items():
        (named,) = re.findall(rf"{words} (\d+\.\d+\.\d+)", page)
        assert set(re.findall(rf"\b{package}(?:\[\S+\])?==([\d.]+)", pins)) == {named}, package


@pages(lambda page: re.search(r"\]\((?!http)", page.read_text("utf-8")))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def assert_shows(page, printed):
    """The page's table of agents has the rows that were printed, but for the last digits."""
    shown, real = (
        {
            agent: [float(number) for number in re.findall(r"[\d.]+", figures)]
            for agent, figures in re.findall(r"^(\w+) +([\d.]+ ±.*)", text, re.MULTILINE)
        }
        for text in (page, printed)
    )
    assert "plugin" in shown
    assert real == {agent: pytest.approx(row, rel=0.005, abs=0.011) for agent, row in shown.items()}


@pytest.mark.slow
def test_the_readme_shows_what_compare_prints(cli):
    page, printed = (ROOT / "README.md").read_text("utf-8"), cli("compare").out
    assert_shows(page, printed)


@needs_data
@pytest.mark.slow
def test_the_page_on_banks_shows_what_the_credential_exams_replay_prints(cli, monkeypatch):
    monkeypatch.chdir(DATA)
    page = (ROOT / "docs/results/banks.md").read_text("utf-8")
    (command,) = re.findall(r"`qenv (compare --bank credential_bank.*)`", page)
    assert_shows(page, cli(*command.split()).out)


def test_the_tutorial_and_its_pictures_tell_what_its_code_does(capsys):
    import pictures

    page = ROOT / "docs/tutorial.md"
    text = " ".join(page.read_text("utf-8").replace("−", "-").split())
    exec(light_blocks_of(page)[0].code, {})
    *printed, grade = capsys.readouterr().out.splitlines()
    turns, _ = pictures.story()
    assert printed == [f"{t.level} {t.answer} {round(t.estimate, 2)}" for t in turns]
    assert f"gives {grade}." in text
    for number, (level, answer, estimate, _, (above, below)) in enumerate(turns, 1):
        cells = (
            f"{level:g} | {('wrong', 'right')[answer]} | {estimate:.2f} | {above:.1f} | {below:.1f}"
        )
        assert f"| {number} | {cells} |" in text
    bound = qenv.lower_bound(pictures.PROBLEM, pictures.ABILITY)
    shares = (f"{w:.0%} at level {x:g}" for x, w in zip(bound.levels, bound.weights, strict=True))
    assert ", and ".join(shares) in text
    assert f"it is {bound.lower_bound:.1f} questions" in text


def test_no_mean_with_its_interval_stands_on_two_pages_of_the_manual():
    """Tasks may share a figure by chance, so the leaderboard's pages count as one."""
    found = defaultdict(set)
    for page in ROOT.glob("docs/**/*.md"):
        for figure in re.findall(r"\d[\d,]*\.\d+ ± [\d.]*[1-9]\d*", page.read_text("utf-8")):
            found[figure].add("leaderboard" if "leaderboard" in name_of(page) else name_of(page))
    assert len(found) > 100
    assert {figure: where for figure, where in found.items() if len(where) > 1} == {}


def test_commands_in_the_prose_name_real_options_scripts_and_targets():
    """Most are too long to run, or stand for the reader's own files."""
    commands = typer.main.get_command(app).commands
    text = "".join(page.read_text("utf-8") for page in PAGES)
    quoted = re.findall(r"`(qenv|python|make)\s(\w\S*?)(\s[^`]*)?`", BLOCK.sub("", text))
    assert {program for program, *_ in quoted} == {"qenv", "python", "make"}
    for program, first, rest in quoted:
        if program == "qenv":
            flags = {flag for parameter in commands[first].params for flag in parameter.opts}
            assert set(re.findall(r"--[\w-]+", rest)) <= flags, first + rest
        elif program == "python":
            assert (ROOT / first).is_file(), first
        else:
            assert re.search(f"^{first}:", MAKEFILE, re.MULTILINE), first


def test_the_papers_map_names_real_code_and_tests():
    page = (ROOT / "docs/theory/paper.md").read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    named_tests, named_code = (
        re.findall(r"`(test_\w+)`", page),
        re.findall(r"`(qenv\.[\w.]+)`", page),
    )
    assert named_tests
    assert named_code
    assert [name for name in named_tests if f"def {name}(" not in tests] == []
    assert [name for name in named_code if not callable(pkgutil.resolve_name(name))] == []


def test_every_agent_has_a_row_in_the_table_of_agents():
    table = (
        (ROOT / "docs/reference/agents.md")
        .read_text("utf-8")
        .split("|---|---|\n")[1]
        .split("\n\n")[0]
    )
    first_cells = " ".join(row.split("|")[1] for row in table.splitlines())
    assert set(re.findall(r"`([\w-]+)`", first_cells)) == AGENTS.keys()


def test_the_architecture_has_the_floors_that_lint_enforces_and_names_real_files():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    layers = tomllib.loads(PROJECT)["tool"]["importlinter"]["contracts"][0]["layers"]
    table = page.partition("| floor, from the top")[2].partition("\n\n")[0].splitlines()[2:]
    floors = [" | ".join(re.findall(r"`(\w+)", row.split("|")[1])) for row in table]
    assert floors == [name for name in layers if not (ROOT / name).is_dir()]
    files = re.findall(r"`([\w/]+\.py)`", page.replace("student's `agents.py`", ""))
    known = [
        f.as_posix()
        for part in ("qenv", "cli", "evaluation", "tests")
        for f in (ROOT / part).rglob("*.py")
    ]
    assert len(files) > 5
    assert [name for name in files if not any(f.endswith(f"/{name}") for f in known)] == []
