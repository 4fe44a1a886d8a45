# SPDX-License-Identifier: GPL-3.0-or-later
"""Described waveforms: false frames in noise, and memory on a continuous signal.

python3 described_endurance.py [--noise 1e9] [--signal 1e8] [--waveforms bursts freedv-700d]
"""

import argparse
import resource

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._cli._settings import Settings
from reference import described_link as link

PIECE = 1 << 20


def waveform_named(name):
    if name in link.SIGNALS:
        return link.SIGNALS[name][0](np.random.default_rng(0)).waveform()
    return fastfade.Waveform.load(name)


def false_frames(names, count):
    receivers = {name: Settings(waveform_named(name)).receiver() for name in names}
    frames, rng = dict.fromkeys(names, 0), np.random.default_rng(1)
    for _ in range(pieces := -(-count // PIECE)):
        piece = rng.standard_normal(2 * PIECE, np.float32).view(np.complex64)
        for name, receiver in receivers.items():
            frames[name] += len(receiver.push(piece))
    for name, receiver in receivers.items():
        found = frames[name] + len(receiver.flush())
        print(f"{name}: {found} frames in {pieces * PIECE:.3g} samples of noise")


def memory(count):
    cells = link.moving_pilots(rng := np.random.default_rng(2))
    piece = np.concatenate([cells.frame(rng)[0] for _ in range(400)]).astype(np.complex64)
    channel = fastfade.FadingChannel(
        "tu6", cells.sample_rate, doppler_hz=100, snr_db=25, cfo_hz=25e3, clock_offset_ppm=30
    )
    receiver, frames = Settings(cells.waveform()).receiver(), 0
    for n in range(1, (pieces := count // len(piece)) + 1):
        frames += len(receiver.push(channel.process(piece)))
        if n in (pieces // 10, pieces):
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{n * len(piece):.2g} samples: {frames} of {400 * n} frames, {peak_mb:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--noise", type=float, default=1e9)
    parser.add_argument("--signal", type=float, default=1e8)
    parser.add_argument("--waveforms", nargs="+", default=[*link.SIGNALS, "freedv-700d"])
    args = parser.parse_args()
    memory(int(args.signal))
    false_frames(args.waveforms, int(args.noise))
