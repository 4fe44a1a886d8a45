# SPDX-License-Identifier: GPL-3.0-or-later
"""Stores what a release makes and offers, for test_release.py to hold later versions to.

PYTHONPATH=CHECKOUT/build/site:tests python3 tests/release/make_fixtures.py CHECKOUT FOLDER

CHECKOUT is that release, built. A folder that has been made is never made again.
"""

import json
import os
import runpy
import shlex
import sys
from pathlib import Path

import yaml
from gnuradio import fastfade
from gnuradio.fastfade._cli import main
from grc_platform import load_platform
from release import surface

PAYLOAD = bytes(range(150))
SEND = "tx payload.bin --packet-bytes 100 --gap 100 --waveform"
RECORDINGS = {
    "comb128.sc8": f"{SEND} comb128 --modulation bpsk --code-rate 2/3",
    "comb512.cu8": f"{SEND} comb512 --modulation 16qam --code-rate 3/4",
    "comb2048.sc8": f"{SEND} comb2048",
    "sent.sigmf-meta": f"{SEND} comb128 --modulation 64qam --format sc16 --sample-rate 4M",
}
SWEEP = "simulate --snr 6 12 --doppler 0.1 --min-trials 2 --max-trials 2 --jobs 1"
SWEEPS = {
    "bits.csv": f"{SWEEP} --method auto true-qr --symbols 20 --warm-up 10",
    "packets.csv": f"{SWEEP} --method auto --waveform comb128 --packets 3",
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


def make(checkout, folder):
    folder.mkdir()
    os.chdir(folder)
    Path("payload.bin").write_bytes(PAYLOAD)
    for name, command in RECORDINGS.items():
        run(command.replace("payload.bin", f"payload.bin {name}"))
    run("rx comb128.sc8 --waveform comb128 --annotations annotated.sigmf-meta")
    run("rx comb128.sc8 --waveform comb128 --record recorded.sigmf-meta")
    for name, command in SWEEPS.items():
        run(f"{command} --output {name}")
        Path(name).with_suffix(".png").unlink()
    Path("sweeps.json").write_text(json.dumps(SWEEPS, indent=2) + "\n")
    save_flowgraphs(checkout)
    names = {
        "python": surface.python(),
        "methods": list(fastfade.METHODS),
        "profiles": fastfade.ChannelProfile.names(),
        "flags": {command: surface.flags(command) for command in surface.COMMANDS},
        "grc": surface.grc(checkout / "grc"),
    }
    Path("surface.yml").write_text(yaml.safe_dump(names, default_flow_style=None, width=100))


if __name__ == "__main__":
    make(*(Path(each).resolve() for each in sys.argv[1:]))
