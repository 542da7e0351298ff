"""The manual's snippets run, and its links lead somewhere.

Each page starts in an empty folder beside the examples, and its blocks are taken in order:

| block | what happens |
|---|---|
| `python` | it runs, with the names of the page's earlier blocks |
| `sh`, and the `$` lines of `console` | each command that RUNS and is not IMPOSSIBLE must succeed |
| `genet` | it must be solved |
| any with a file name after its language | it is saved under that name, and not run |

A command whose comment says `exit status N` must end with that status.
"""

import doctest
import os
import re
import shlex
import subprocess
import sysconfig

import pytest

import genet_hw
from tests.commands import genet
from tests.conftest import EXAMPLES, ROOT

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
BLOCK = re.compile(r"^```(\w*) *(\S*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

RUNS = re.compile(r"(genet|cat|echo|head|printf|python (?!benchmarks/|-m))\b")
#: The options of these commands are still checked.
IMPOSSIBLE = {
    "needs a GPU or a board": r"--target (gpu|cupy|fpga)\b",
    "needs a cluster": r"--scheduler\b",
    "takes minutes": r"^genet build\b|--compile-kernels|--liberty|--time-limit \d{3}",
    "has a placeholder": r"\b(FILE|FOLDER|SOLUTION)\b",
    "says what it needs": r"# needs\b",
}
#: These compile a design, so they run only with --thorough.
SIMULATES = re.compile(r"^genet verify\b|--target rtl\b")


def text_of(page):
    return page.read_text(encoding="utf-8")


def commands_of(language, block):
    lines = block.replace("\\\n", " ").splitlines()
    if language == "console":
        return [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
    return lines if language == "sh" else []


def run(command):
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    stated = re.search(r"#.*exit status (\d+)", command)
    assert done.returncode == (int(stated[1]) if stated else 0), f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", [name for name in PAGES if BLOCK.search(text_of(PAGES[name]))])
def test_the_snippets_of_a_page_run_in_order(page, tmp_path, monkeypatch, pytestconfig):
    (tmp_path / EXAMPLES.name).symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, file, block in BLOCK.findall(text_of(PAGES[page])):
        if file or language == "genet":
            (path := tmp_path / (file or "problem")).write_text(block, encoding="utf-8")
        if language == "genet":
            assert genet_hw.solve(genet_hw.read(path), max_cycles=2000).solved
        elif language == "python" and not file:
            exec(compile(block, page, "exec"), names)
        for command in (line.removeprefix("./run ") for line in commands_of(language, block)):
            is_possible = not any(re.search(rule, command) for rule in IMPOSSIBLE.values())
            is_wanted = pytestconfig.getoption("thorough") or not SIMULATES.search(command)
            if RUNS.match(command) and is_possible and is_wanted:
                run(command)


@pytest.mark.parametrize("page", PAGES)
def test_commands_name_options_and_scripts_that_exist(page):
    for language, _, block in BLOCK.findall(text_of(PAGES[page])):
        for command in commands_of(language, block):
            for script in re.findall(r"\b(?:benchmarks|constraints_examples)/[\w./-]+", command):
                assert (ROOT / script).exists(), command
            for call in re.findall(r"(?:^|\s)genet (\w[^|;&#]*)", command.partition(" #")[0]):
                words = shlex.split(call)
                usage = genet(*words[: 2 if words[0] == "generate" else 1], "--help")
                options = {word.partition("=")[0] for word in words if word.startswith("--")}
                assert usage.status == 0, command
                assert options <= set(re.findall(r"--[\w-]+", usage.output)), command


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    repeats = [slugs[:at].count(slug) for at, slug in enumerate(slugs)]
    return {f"{slug}-{n}" if n else slug for slug, n in zip(slugs, repeats, strict=True)}


def links_of(page):
    """Each link within the project, as a path and an anchor."""
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", text_of(page)))
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in links_of(PAGES[page]):
        assert path.exists(), path
        assert not anchor or anchor in anchors_of(path), f"{path.name} has no heading #{anchor}"


def test_the_readme_links_to_every_page():
    linked = {path.name for path, _ in links_of(PAGES["README.md"])}
    assert set(PAGES) - linked == {"README.md"}


def test_the_package_docstring_runs():
    names = {name: getattr(genet_hw, name) for name in genet_hw.__all__}
    outcome = doctest.testmod(genet_hw, extraglobs=names)
    assert outcome.attempted and not outcome.failed
