# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual holds: its examples run, its links exist, and its reference is current."""

import inspect
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import api_reference
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _cli
from modem import ROOT, command
from release import surface

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
# These need a radio, a peer on the network, or a long time.
NOT_RUN = re.compile(r"--device|udp://|--scheduler|# takes minutes")
PUBLIC = surface.public_objects()


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


def examples(page):
    found = FENCED.findall(page.read_text())
    return [(language, textwrap.dedent(code)) for language, code in found if language != "text"]


def check_arguments(line):
    """Of a command that is not run. Those of other programs are theirs."""
    for part in re.split(r"\||&+", line.partition(" #")[0]):
        program, *arguments = shlex.split(part) or [""]
        if program == "fastfade":
            _cli._parse(arguments, arguments[:1])
        elif program == "./run":
            assert f"./run {arguments[0]} " in (ROOT / "run").read_text()
        elif program.endswith("python3") and arguments[0].startswith("tests/"):
            check_benchmark(ROOT / arguments[0], arguments[1:])


def check_benchmark(script, arguments):
    source = script.read_text()
    words = [each for each in arguments if re.fullmatch(r"(--)?[a-z][a-z_-]*", each)]
    assert [each for each in words if each not in source] == [], script.name


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if not line.startswith(("fastfade ", "cmp ")) or NOT_RUN.search(line):
            check_arguments(line)
        elif line.startswith("fastfade ") and "|" not in line:
            assert command(*shlex.split(line, comments=True)[1:]) == 0, line
        else:
            function = f'fastfade() {{ "{sys.executable}" "{ROOT}/apps/fastfade" "$@"; }}'
            subprocess.run(["bash", "-o", "pipefail", "-c", f"{function}; {line}"], check=True)


@each_of([page for page in PAGES if examples(page)])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page's run in order, in a folder with nothing but LICENSE, and with nothing imported."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "LICENSE", tmp_path)
    program = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), program)
        elif language == "yaml":  # whose first line names its file
            Path(code.split()[1]).write_text(code)
        elif language == "sh":
            run_commands(code)
        else:
            assert language == "cmake", "mark what cannot be run as text"


def test_the_figures_name_scripts_and_arguments_that_exist():
    named = re.findall(r"`(\w+\.py)\b([^`]*)`", (ROOT / "docs/figures.md").read_text())
    assert named
    for name, arguments in named:
        check_benchmark(ROOT / "tests/benchmarks" / name, arguments.split())


@each_of(PAGES)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", page.read_text()))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)}" not in readme] == []


def test_the_reference_is_current():
    assert api_reference.PAGE.read_text() == api_reference.page(), "run tests/api_reference.py"


def test_all_that_is_public_is_listed():
    names = [name for name, value in vars(fastfade).items() if not inspect.ismodule(value)]
    assert {name for name in names if name[0] != "_"} == set(fastfade.__all__)


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if callable(value)])
def test_help_says_what_it_is_and_spells_out_no_alias(name):
    value = PUBLIC[name]
    assert api_reference.docstring(value)
    members = surface.members(value) if inspect.isclass(value) else []
    for function in [value, *(getattr(value, member, None) for member in members)]:
        if surface.parameters(function) is not None:
            signature = str(inspect.signature(function))
            assert "numpy._typing" not in signature, "add: from __future__ import annotations"


def test_no_blocks_overlap_in_the_examples():
    check = [sys.executable, ROOT / "tests/grc_overlaps.py", *sorted(ROOT.glob("apps/*.grc"))]
    result = subprocess.run(check, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr
