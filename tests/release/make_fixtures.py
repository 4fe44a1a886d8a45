# SPDX-License-Identifier: GPL-3.0-or-later
"""Stores what a release makes and offers, for test_release.py to hold later versions to.

PYTHONPATH=CHECKOUT/build/site:tests python3 tests/release/make_fixtures.py CHECKOUT FOLDER

CHECKOUT is that release, built. FOLDER is named after its commit, and holds at first what a user
would write: program.cc, paths.csv and descriptions/*.yml. A folder is never made again.
"""

import json
import os
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import yaml
from gnuradio import fastfade
from gnuradio.fastfade._cli import COMMANDS, main
from grc_platform import load_platform
from release import surface

PAYLOAD = bytes(range(150))
SEND = "--packet-bytes 100 --gap 100"
#: The waveform of each, and its other options.
RECORDINGS = {
    "comb128.sc8": ("comb128", f"{SEND} --modulation 16qam --code-rate 2/3"),
    "ldpc-qpsk.sc8": ("comb128", f"{SEND} --code ldpc"),
    "ldpc-16qam.cu8": ("comb512", f"{SEND} --code ldpc --modulation 16qam --code-rate 2/3"),
    "ldpc-64qam.sc8": ("comb128", f"{SEND} --code ldpc --modulation 64qam --code-rate 3/4"),
    "ldpc-256qam.sc16": ("comb128", f"{SEND} --code ldpc --modulation 256qam --code-rate 5/6"),
    "80211p.sc8": ("80211p", f"{SEND} --modulation 16qam"),
    "uncoded.sc8": ("descriptions/uncoded.yml", SEND),
    "convolutional.sc8": ("descriptions/convolutional.yml", SEND),
    "ldpc.sigmf-meta": ("descriptions/ldpc.yml", f"{SEND} --format sc8"),
}
SWEEP = "simulate --doppler 0.1 --min-trials 2 --max-trials 2 --jobs 1"
BITS = f"{SWEEP} --snr 6 12 --symbols 20 --warm-up 10"
PACKETS = f"{SWEEP} --snr 9 --method auto --packets 3"
SWEEPS = {
    "bits.csv": f"{BITS} --method auto true-qr",
    "many-paths.csv": f"{BITS} --method auto --profile tdl-d",
    "own-paths.csv": f"{BITS} --method auto --profile paths.csv",
    "packets.csv": f"{PACKETS} --waveform comb128 --code ldpc --antennas 1 2 --correlation 0.5 "
    "--faults none tone:db=0",
    "described.csv": f"{PACKETS} --waveform descriptions/sequences.yml",
}


def run(command):
    assert main(shlex.split(command)) == 0


def save_flowgraphs(checkout):
    """The examples, and each block by itself, with every parameter written out as GRC does."""
    platform = load_platform(checkout / "grc")
    Path("flowgraphs").mkdir()
    for path in checkout.glob("apps/*.grc"):
        platform.save_flow_graph(f"flowgraphs/{path.name}", platform.make_flow_graph(str(path)))
    sys.path.append(str(checkout / "tests"))
    around = runpy.run_path(str(checkout / "tests/python/test_grc.py"))["around"]
    for block in surface.grc(checkout / "grc"):
        given = {"path": "comb128.sc8"} if "recording" in block else {}
        platform.save_flow_graph(f"flowgraphs/{block}.grc", around(platform, block, **given))


def drop_repeated_flowgraphs(folder):
    """Those that an earlier release saved just so."""
    for path in list(folder.glob("flowgraphs/*")):
        twins = folder.parent.glob(f"*/flowgraphs/{path.name}")
        if any(twin != path and twin.read_bytes() == path.read_bytes() for twin in twins):
            path.unlink()


def save_descriptions():
    """Adds two that the release writes, one with an array beside it, and the samples of all."""
    fastfade.Waveform.load("descriptions/sequences.yml").save("descriptions/saved.yml")
    random = np.random.default_rng(0)
    data = np.tile(np.arange(64) % 4 == 1, (16, 1))
    known = np.exp(2j * np.pi * random.random(data.shape)) * ~data
    fastfade.Waveform(64, 8, 1e6, known, data).save("descriptions/arrays.yml")
    paths = sorted(Path("descriptions").glob("*.yml"))
    np.savez("descriptions/samples.npz", **{path.stem: surface.samples(path) for path in paths})
    facts = {path.stem: surface.facts(path) for path in paths}
    Path("descriptions/facts.json").write_text(json.dumps(facts, indent=2) + "\n")


def make(checkout, folder):
    os.chdir(folder)
    with open("payload.bin", "xb") as file:
        file.write(PAYLOAD)
    save_descriptions()
    for name, (waveform, options) in RECORDINGS.items():
        run(f"tx payload.bin {name} --waveform {waveform} {options}")
    run("rx comb128.sc8 --waveform comb128 --annotations annotated.sigmf-meta")
    run("rx comb128.sc8 --waveform comb128 --record recorded.sigmf-meta")
    received = {f"{name}.sigmf-meta": ("comb128", None) for name in ("annotated", "recorded")}
    Path("recordings.json").write_text(json.dumps(RECORDINGS | received, indent=2) + "\n")
    for name, command in SWEEPS.items():
        run(f"{command} --output {name}")
        Path(name).with_suffix(".png").unlink()
    Path("sweeps.json").write_text(json.dumps(SWEEPS, indent=2) + "\n")
    save_flowgraphs(checkout)
    drop_repeated_flowgraphs(folder)
    names = {
        "python": surface.python(),
        "methods": list(fastfade.METHODS),
        "profiles": fastfade.ChannelProfile.names(),
        "flags": {command: surface.flags(command) for command in COMMANDS},
        "grc": surface.grc(checkout / "grc"),
    }
    Path("surface.yml").write_text(yaml.safe_dump(names, default_flow_style=None, width=100))


if __name__ == "__main__":
    make(*(Path(each).resolve() for each in sys.argv[1:]))
