# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and delivery beside another build, on the same samples, on arrays and on one core.

python3 against_release.py OTHER/build/site [ROW...]
"""

import argparse
import json
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import fastfade
from reference.packet_link import FOUR_PATHS, doppler_hz, random_packets, through_channel

PACKET_BYTES = 500
ROWS = {  # waveform, modulation, code rate, Doppler in Hz, SNR in dB
    "comb-still": ("comb128", "qpsk", "1/2", 0, 20),
    "comb-fast": ("comb128", "qpsk", "1/2", doppler_hz("comb128", 0.3), 20),
    "comb-demo": ("comb128", "16qam", "3/4", doppler_hz("comb128", 0.2), 25),
    "comb-weak": ("comb128", "qpsk", "1/2", doppler_hz("comb128", 0.3), 6.5),
    "p-still": ("80211p", "qpsk", "1/2", 0, 25),
    "p-fast": ("80211p", "16qam", "1/2", 2000, 25),
    "p-weak": ("80211p", "16qam", "1/2", 2000, 14.5),
    "p-hopeless": ("80211p", "64qam", "3/4", 2000, 10),
    "dvbt": ("dvbt", "16qam", "2/3", 200, 21),
    "dvbt-weak": ("dvbt", "16qam", "2/3", 200, 15.5),
}


def make_signal(row, seed, packets=400, symbols=408):
    """The waveform's name, the samples, and the packets that they carry."""
    waveform, modulation, code_rate, doppler, snr_db = ROWS[row]
    if waveform == "dvbt":
        from gnuradio.fastfade._bench import dvbt  # loads gr-dtv

        samples, sent = dvbt.make_signal(symbols, seed=seed)
        channel = fastfade.FadingChannel(
            "tu6", dvbt.SAMPLE_RATE, doppler_hz=doppler, snr_db=snr_db, seed=seed
        )
        return waveform, channel.process(samples), list(map(bytes, sent))
    sent = random_packets(packets, PACKET_BYTES, seed)
    samples = fastfade.modulate(sent, waveform, modulation=modulation, code_rate=code_rate, gap=200)
    profile = FOUR_PATHS if waveform == "80211p" else "tu6"
    samples = through_channel(samples, waveform, profile, snr_db, seed, doppler_hz=doppler)
    return waveform, samples, sent


def receive(waveform, samples, sent):
    """Million samples per CPU-second, the share delivered, and the mean of the passes."""
    start = time.process_time()
    frames = fastfade.demodulate(samples, waveform)
    seconds = time.process_time() - start
    stream = b"".join(frame.payload for frame in frames if frame.ok)
    got = set(map(bytes, np.frombuffer(stream, "u1").reshape(-1, len(sent[0]))))
    passes = statistics.fmean([frame.iterations for frame in frames] or [0])
    return len(samples) / seconds / 1e6, len(got & set(sent)) / len(sent), passes


def receive_with(site, path):
    paths = os.pathsep.join([site, str(Path(__file__).parents[1])])
    command = [sys.executable, __file__, site, "--signal", path]
    return json.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": paths}))


def compare(row, other, seeds):
    """The builds take turns, so that both meet the same machine."""
    own = str(Path(fastfade.__file__).parents[2])
    results = []
    for seed in seeds:
        with tempfile.NamedTemporaryFile() as file:
            pickle.dump(make_signal(row, seed), file)
            file.flush()
            results.append([receive_with(site, file.name) for site in (other, own)])
    (speed, share, _), (own_speed, own_share, _) = np.mean(results, axis=0)
    return (
        f"| {row} | {speed:.1f} | {own_speed:.1f} | {own_speed / speed:.2f} "
        f"| {share:.1%} | {own_share:.1%} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other build's folder for PYTHONPATH")
    parser.add_argument("rows", nargs="*", default=list(ROWS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[901, 902, 903])
    parser.add_argument("--signal", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.signal:
        signal = pickle.loads(args.signal.read_bytes())
        print(json.dumps(max(receive(*signal) for _ in range(2))))
        return
    print("| Signal | Other, MS/s | This, MS/s | Ratio | Other delivers | This delivers |")
    print("| --- " * 6 + "|")
    for row in args.rows:
        print(compare(row, args.other, args.seeds), flush=True)


if __name__ == "__main__":
    main()
