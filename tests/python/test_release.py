# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against release 0.1.0, or stored by it, still works.

tests/release/0.1.0 was made by commit baff5b4, and never changes. test_install.py builds the C++
program in it.
"""

import csv
import json
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from gnuradio import fastfade
from gnuradio.fastfade import _native
from grc_platform import load_platform
from modem import ROOT, command
from release import surface

RELEASE = ROOT / "tests/release/0.1.0"
RELEASED = yaml.safe_load((RELEASE / "surface.yml").read_text())
SWEEPS = json.loads((RELEASE / "sweeps.json").read_text())


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def breaks(old, new):
    """How a call that suited the parameters `old` could fail with `new`, or mean something else."""

    def by_position(written):
        end = next((i for i, text in enumerate(written) if text[0] == "*"), len(written))
        return [text.partition("=")[0] for text in written[:end]]

    before, now = (dict(text.partition("=")[::2] for text in each) for each in (old, new))
    if by_position(new)[: len(by_position(old))] != by_position(old):
        yield "the order changed"
    for name, default in before.items():
        if name != "*" and name not in now:
            yield f"{name} is gone"
        elif default and now[name] not in (default, "None"):  # None: the default is chosen inside
            yield f"the default of {name} changed"
    for name, default in now.items():
        if name not in before and name[0] != "*" and not default:
            yield f"{name} is now required"


@pytest.mark.parametrize(
    ("new", "count"),
    [
        (["a", "b=1", "d=2", "*", "c=3", "e=4"], 0),
        (["a", "d=2", "b=1", "*", "c=3"], 1),
        (["a", "b=2", "*", "c=3"], 1),
        (["a", "b=1", "*", "e"], 2),
    ],
)
def test_a_break_is_noticed(new, count):
    assert len(list(breaks(["a", "b=1", "*", "c=3"], new))) == count


def test_python_names_and_arguments():
    now = surface.python()
    assert set(RELEASED["python"]) <= set(now)
    broken = {
        name: list(breaks(old, now[name] or [])) for name, old in RELEASED["python"].items() if old
    }
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}
    assert set(RELEASED["methods"]) <= set(fastfade.METHODS)
    assert set(RELEASED["profiles"]) <= set(fastfade.ChannelProfile.names())


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_flags(name):
    old, now = RELEASED["flags"][name], surface.flags(name)
    assert set(old) <= set(now)
    for flag, facts in now.items():
        before = old.get(flag, {"required": False, "choices": facts["choices"]})
        assert before["required"] or not facts["required"], flag
        if facts["choices"]:
            assert before["choices"] and set(before["choices"]) <= set(facts["choices"]), flag


def test_grc_blocks_parameters_and_ports():
    now = surface.grc(ROOT / "grc")
    for block, old in RELEASED["grc"].items():
        for name, options in old["parameters"].items():
            assert set(options) <= set(now[block]["parameters"][name]), (block, name)
        for side in ("inputs", "outputs"):
            assert set(old[side]) <= set(now[block][side]), block


@pytest.mark.parametrize(
    ("name", "waveform"),
    [
        ("comb128.sc8", "comb128"),
        ("comb512.cu8", "comb512"),
        ("comb2048.sc8", "comb2048"),
        ("sent.sigmf-meta", "comb128"),
        ("annotated.sigmf-meta", "comb128"),
        ("recorded.sigmf-meta", "comb128"),
    ],
)
def test_a_recording_decodes(name, waveform):
    assert command("rx", name, "--waveform", waveform, "--output", "received.bin") == 0
    assert Path("received.bin").read_bytes() == Path("payload.bin").read_bytes()


@pytest.mark.parametrize("name", SWEEPS)
def test_a_sweep_resumes_from_its_trials(name, monkeypatch):
    def rows(path):
        return list(csv.DictReader(path.read_text().splitlines()))

    monkeypatch.setattr(_native, "version", RELEASE.name)  # a sweep reuses only its own release's
    assert command(*shlex.split(SWEEPS[name]), "--output", name) == 0
    assert Path(f"{name}.trials").read_text() == (RELEASE / f"{name}.trials").read_text()
    for old, new in zip(rows(RELEASE / name), rows(Path(name)), strict=True):
        assert old.items() <= new.items()


@pytest.fixture(scope="module")
def platform():
    return load_platform()


@pytest.mark.parametrize("path", sorted(RELEASE.glob("flowgraphs/*")), ids=lambda path: path.stem)
def test_a_saved_flowgraph_opens_whole(platform, path, tmp_path):
    saved = yaml.safe_load(path.read_text())
    flowgraph = platform.make_flow_graph(str(path))
    flowgraph.rewrite()
    flowgraph.validate()
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    assert len(flowgraph.connections) == len(saved.get("connections", []))
    for block in (each for each in saved["blocks"] if each["id"] in RELEASED["grc"]):
        values = flowgraph.get_block(block["name"]).export_data()["parameters"]
        assert block["parameters"].items() <= values.items()
    platform.Generator(flowgraph, str(tmp_path)).write()
    if path.stem in RELEASED["grc"]:  # one block by itself, which needs no screen and no radio
        top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
        if saved.get("connections"):
            top_block.run()
