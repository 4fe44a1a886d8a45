# SPDX-License-Identifier: GPL-3.0-or-later
"""Real 802.11a captures with emulated Doppler: our receiver beside a preamble-only estimate.

FASTFADE_RECORDINGS names the folder of captures. The four-path channel is laid over them three
times, with no added noise. Only frames of more than 100 bytes count."""

import json
import os
from pathlib import Path

import numpy as np
from gnuradio import fastfade
from reference import preamble_only
from reference.packet_link import FOUR_PATHS


def main():
    folder = Path(os.environ["FASTFADE_RECORDINGS"])
    listed = json.loads((folder / "frames.json").read_text())
    print("| Doppler | Frames | Preamble only | Ours |\n" + "| --- " * 4 + "|")
    for doppler_hz in (None, 0, 1000, 2000, 4000, 8000):
        outcomes = []
        for index, (name, frames) in enumerate(listed.items()):
            capture = np.fromfile(folder / name, "<i2").astype(np.float32).view(np.complex64)
            for seed in range(1000 + 3 * index, 1003 + 3 * index):
                samples = np.pad(capture, (0, 100))
                if doppler_hz is not None:
                    channel = fastfade.FadingChannel(
                        FOUR_PATHS, 20e6, doppler_hz=doppler_hz, seed=seed
                    )
                    samples = channel.process(samples)
                starts = np.array(
                    [f.sample for f in fastfade.demodulate(samples, "80211a") if f.ok], int
                )
                outcomes += [
                    (
                        preamble_only.decodes(
                            samples, frame["sample"], frame["rate_mbps"], frame["length"]
                        ),
                        (abs(starts - frame["sample"]) < 20).any(),
                    )
                    for frame in frames
                    if frame["length"] > 100
                ]
        label = "As captured" if doppler_hz is None else f"{doppler_hz} Hz"
        textbook, ours = np.mean(outcomes, axis=0)
        print(f"| {label} | {len(outcomes)} | {textbook:.1%} | {ours:.1%} |", flush=True)


if __name__ == "__main__":
    main()
