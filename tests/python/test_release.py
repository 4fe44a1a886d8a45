# SPDX-License-Identifier: GPL-3.0-or-later
"""What was written against a release, or stored by it, still works.

Each folder of tests/release was made by the commit that it is named after, and never changes.
test_install.py builds the C++ programs in them.
"""

import csv
import json
import runpy
import shlex
import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import fastfade
from grc_platform import load_platform
from modem import ROOT, command
from release import surface

RELEASES = [path.parent for path in sorted(ROOT.glob("tests/release/*/surface.yml"))]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@cache
def released(release):
    return yaml.safe_load((release / "surface.yml").read_text())


def each_entry(index):
    """Runs a test on each entry of a JSON file, in every release that has one."""
    cases = [
        pytest.param(release, name, entry, id=f"{release.name}-{name}")
        for release in RELEASES
        if (release / index).exists()
        for name, entry in json.loads((release / index).read_text()).items()
    ]
    return pytest.mark.parametrize(("release", "name", "entry"), cases)


@pytest.fixture
def in_a_copy(release, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))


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


@each_release
def test_python_names_and_arguments(release):
    now = surface.python()
    assert set(released(release)["python"]) <= set(now)
    broken = {
        name: list(breaks(old, now[name] or []))
        for name, old in released(release)["python"].items()
        if old
    }
    assert {name: reasons for name, reasons in broken.items() if reasons} == {}
    assert set(released(release)["methods"]) <= set(fastfade.METHODS)
    assert set(released(release)["profiles"]) <= set(fastfade.ChannelProfile.names())


@each_release
def test_flags(release):
    for name, old in released(release)["flags"].items():
        now = surface.flags(name)
        assert set(old) <= set(now), name
        for flag, facts in now.items():
            before = old.get(flag, {"required": False, "choices": facts["choices"]})
            assert before["required"] or not facts["required"], (name, flag)
            if facts["choices"]:
                assert before["choices"], (name, flag)
                assert set(before["choices"]) <= set(facts["choices"]), (name, flag)


@each_release
def test_grc_blocks_parameters_and_ports(release):
    now = surface.grc(ROOT / "grc")
    for block, old in released(release)["grc"].items():
        for name, options in old["parameters"].items():
            assert set(options) <= set(now[block]["parameters"][name]), (block, name)
        for side in ("inputs", "outputs"):
            assert set(old[side]) <= set(now[block][side]), block


@each_entry("recordings.json")
def test_a_recording_decodes_and_its_frames_are_still_sent_so(in_a_copy, name, entry):
    waveform, options = entry
    assert command("rx", name, "--waveform", waveform, "--output", "received.bin") == 0
    assert Path("received.bin").read_bytes() == Path("payload.bin").read_bytes()
    if options:  # or else rx wrote it
        again = f"again-{name}"
        assert command("tx", "payload.bin", again, "--waveform", waveform, *options.split()) == 0
        (old, old_rate), (new, new_rate) = map(fastfade.read_recording, (name, again))
        assert new_rate == old_rate
        np.testing.assert_allclose(new, old, atol=1.5 / 127)  # I and Q may round the other way


@each_entry("descriptions/facts.json")
def test_a_description_means_what_it_did(release, name, entry):
    path = release / f"descriptions/{name}.yml"
    assert surface.facts(path) == entry
    with np.load(release / "descriptions/samples.npz") as samples:
        np.testing.assert_allclose(surface.samples(path), samples[name], atol=1e-5)


@each_entry("sweeps.json")
def test_a_sweep_resumes_from_its_trials(in_a_copy, release, name, entry, capsys):
    def rows(path):
        return list(csv.DictReader(path.read_text().splitlines()))

    assert command(*shlex.split(entry), "--output", name) == 0
    assert Path(f"{name}.trials").read_text() == (release / f"{name}.trials").read_text()
    for old, new in zip(rows(release / name), rows(Path(name)), strict=True):
        for column, text in old.items():  # the seventh digit of an interval is SciPy's
            assert new[column] == text or float(new[column]) == pytest.approx(float(text), 1e-5)
        assert new["releases"] == "0.1.0"
    assert "measured release 0.1.0" in capsys.readouterr().err


@pytest.fixture(scope="module")
def platform():
    return load_platform()


@pytest.mark.parametrize(
    ("release", "path"),
    [(release, path) for release in RELEASES for path in sorted(release.glob("flowgraphs/*"))],
    ids=lambda path: path.stem,
)
def test_a_saved_flowgraph_opens_whole(in_a_copy, platform, release, path, tmp_path):
    saved = yaml.safe_load(path.read_text())
    flowgraph = platform.make_flow_graph(str(path))
    flowgraph.rewrite()
    flowgraph.validate()
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    assert len(flowgraph.connections) == len(saved.get("connections", []))
    for block in (each for each in saved["blocks"] if each["id"] in released(release)["grc"]):
        values = flowgraph.get_block(block["name"]).export_data()["parameters"]
        assert block["parameters"].items() <= values.items()
    platform.Generator(flowgraph, str(tmp_path)).write()
    if (
        path.stem in released(release)["grc"]
    ):  # one block by itself, which needs no screen and no radio
        top_block = runpy.run_path(str(tmp_path / "around.py"))["around"]()
        if saved.get("connections"):
            top_block.run()
