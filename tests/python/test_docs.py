# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual holds: its snippets run, its links and flags exist, and its reference is current."""

import inspect
import re
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import api_reference
import pytest
from gnuradio import fastfade
from modem import ROOT
from release import surface

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
PUBLIC = surface.public_objects()


def blocks(page, *languages):
    found = FENCED.findall(page.read_text())
    return [textwrap.dedent(code) for language, code in found if language in languages]


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@each_of([page for page in PAGES if blocks(page, "python", "py")])
def test_the_snippets_run(page, tmp_path, monkeypatch):
    """Those of a page make one program, which starts in an empty folder with nothing imported."""
    monkeypatch.chdir(tmp_path)
    Path("snippets.py").write_text("\n".join(blocks(page, "python", "py")))
    runpy.run_path("snippets.py", run_name="__main__")


@each_of(PAGES)
def test_the_commands_have_the_flags_that_are_shown(page):
    text = "\n".join(blocks(page, "sh", "")).replace("\\\n", " ")
    for command, arguments in re.findall(r"\bfastfade +([a-z]+)\b([^|#\n]*)", text):
        if shown := set(re.findall(r"(?<!\S)--[a-z][\w-]*", arguments)):
            assert shown <= set(surface.flags(command))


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
