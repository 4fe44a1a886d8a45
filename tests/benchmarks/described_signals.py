# SPDX-License-Identifier: GPL-3.0-or-later
"""Described waveforms from raw samples: frames found, error rates, and where the time goes.

python3 described_signals.py [--samples 2e6] [--seeds 100 101 102]
"""

import argparse
import time

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade import _native
from reference import described_link as link
from reference import freedv


def nanoseconds(waveform, samples):
    """Of CPU time for each sample, and the frames."""
    start = time.process_time()
    frames = fastfade.demodulate(samples, waveform)
    return (time.process_time() - start) / len(samples) * 1e9, frames


def simulated(name, count, seed):
    make, profile, doppler, snr_db = link.SIGNALS[name]
    rng = np.random.default_rng(seed)
    cells = make(rng)
    waveform = cells.waveform()
    sent = link.send(cells, max(2, count // cells.frame_len), rng)
    sent = link.through_channel(cells, sent, profile, doppler, snr_db, seed)
    busy_ns, frames = nanoseconds(waveform, sent.samples)
    idle_ns, _ = nanoseconds(waveform, rng.normal(size=2 * count).astype("f4").view("c8"))
    stages = _native.stage_seconds(waveform, sent.samples)
    found, strays = sent.match(frames, cells.prefixes[0])
    rate = sent.symbol_error_rate(found, cells.constellation)
    ideal = link.rayleigh_error_rate(cells.constellation, snr_db)
    print(
        f"{name:7} seed {seed}: {len(found) - found.count(None)} of {len(found)} found, "
        f"{len(strays)} stray; SER {rate:.2e}, {rate / ideal:.2f} of Rayleigh's; "
        f"{1e3 / busy_ns:.1f} MS/s, {stages['search'] / sum(stages.values()):.0%} synchronising; "
        f"idle {idle_ns:.0f} ns, {idle_ns / busy_ns:.0%} of that"
    )


def receive_audio(audio, waveform):
    return fastfade.demodulate(audio, waveform, frequency_offset=freedv.CENTRE_HZ)


def shortwave(seeds):
    for name, mode in ("freedv-datac1", freedv.DATAC1), ("freedv-700d", freedv.MODE_700D):
        waveform = fastfade.Waveform.load(name)
        sent = freedv.truth(mode, waveform.data)
        frames = receive_audio(freedv.recording(mode), waveform)
        missed, errors = freedv.score(frames, sent)
        print(f"{name}: {len(frames)} frames, {missed} of {len(sent)} missed, {errors} bit errors")
    waveform = fastfade.Waveform.load("freedv-datac1")
    for seed in seeds:
        audio, sent = freedv.fast_shortwave(waveform.data, 10, np.random.default_rng(seed), 150)
        missed, errors = freedv.score(receive_audio(audio, waveform), sent)
        bits = (len(sent) - missed) * waveform.bit_count
        print(f"4 Hz channel, seed {seed}: {missed} of {len(sent)} missed, BER {errors / bits:.2%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=2e6)
    parser.add_argument("--seeds", type=int, nargs="+", default=[100, 101, 102])
    args = parser.parse_args()
    for name in link.SIGNALS:
        for seed in args.seeds:
            simulated(name, int(args.samples), seed)
    shortwave(args.seeds)
