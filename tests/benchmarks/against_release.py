# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed and errors beside another build, on the same samples, on arrays and on one core.

Errors are lost packets or, where there is no code, wrong bits.

python3 against_release.py OTHER/build/site [ROW...]
"""

import argparse
import os
import pickle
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
UNCODED_ROWS = {  # those of `fastfade bench`
    "blocks-qpsk": "three blocks, QPSK",
    "blocks-16qam": "three blocks, 16-QAM",
    "lte-still": "described, LTE's pilots, still",
    "lte-fast": "described, LTE's pilots, moving",
    "bursts": "described, bursts",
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


def make_trial(row, seed):
    """The name and the arguments of a function below; the number of packets or bits; and what
    counts the errors in that function's output."""
    if row == "idle":
        noise = np.random.default_rng(seed).standard_normal(2 * 20_000_000, np.float32)
        return ("packets", "80211p", noise.view(np.complex64)), 1, len
    if row in ROWS:
        waveform, samples, sent = make_signal(row, seed)

        def count_lost(output):
            got = np.frombuffer(output, "u1").reshape(-1, len(sent[0]))
            return len(set(sent) - set(map(bytes, got)))

        return ("packets", waveform, samples), len(sent), count_lost
    from gnuradio.fastfade._bench.uncoded import UNCODED_CASES  # which a release may lack

    case = next(each for each in UNCODED_CASES if each.name == UNCODED_ROWS[row])
    made = case.signal.make(int(4e6 * case.length), seed)
    if row.startswith("blocks"):
        return ("stages", case.signal.modulation, made.samples), made.bits, made.count_errors
    return ("described", case.signal.arguments(), made.samples), made.bits, made.count_errors


def timed(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def packets(waveform, samples):
    seconds, frames = timed(lambda: fastfade.demodulate(samples, waveform))
    return seconds, b"".join(frame.payload for frame in frames if frame.ok)


def described(arguments, samples):
    waveform = fastfade.Waveform(**arguments)
    seconds, frames = timed(lambda: fastfade.demodulate(samples, waveform))
    whole = (each.payload for each in frames if len(each.payload) == waveform.max_payload_bytes)
    return seconds, b"".join(whole)


def stages(modulation, samples):
    grid = fastfade.comb_grid(modulation=modulation)
    y = fastfade.ofdm_demodulate(grid, samples)[0]
    estimator = fastfade.Estimator(grid, method="auto", basis_size=5)
    equaliser = fastfade.Equaliser(grid)
    seconds, result = timed(lambda: equaliser.process(y, estimator.process(y).coefficients))
    return seconds, result.symbols.tobytes()


def receive_with(site, path):
    """CPU seconds, and the output."""
    paths = os.pathsep.join([site, str(Path(__file__).parents[1])])
    command = [sys.executable, __file__, site, "--signal", path]
    return pickle.loads(subprocess.check_output(command, env={**os.environ, "PYTHONPATH": paths}))


def compare(row, other, seeds):
    """The builds take turns, so that both meet the same machine."""
    own = str(Path(fastfade.__file__).parents[2])
    seconds, errors, samples, sent = np.zeros(2), np.zeros(2), 0, 0
    for seed in seeds:
        call, count, count_errors = make_trial(row, seed)
        samples, sent = samples + len(call[-1]), sent + count
        with tempfile.NamedTemporaryFile() as file:
            pickle.dump(call, file)
            file.flush()
            for build, site in enumerate((other, own)):
                spent, output = receive_with(site, file.name)
                seconds[build] += spent
                errors[build] += count_errors(output)
    speeds, rates = samples / seconds / 1e6, errors / sent
    error_ratio = f"{errors[1] / errors[0]:.2f}" if errors[0] else "-"
    return (
        f"| {row} | {speeds[0]:.1f} | {speeds[1]:.1f} | {speeds[1] / speeds[0]:.2f} "
        f"| {rates[0]:.3g} | {rates[1]:.3g} | {error_ratio} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the other build's folder for PYTHONPATH")
    parser.add_argument("rows", nargs="*", default=[*UNCODED_ROWS, *ROWS, "idle"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[901, 902, 903])
    parser.add_argument("--signal", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.signal:
        name, *arguments = pickle.loads(args.signal.read_bytes())
        receive = {each.__name__: each for each in (packets, described, stages)}[name]
        pickle.dump(min(receive(*arguments) for _ in range(2)), sys.stdout.buffer)
        return
    print("| Signal | Other, MS/s | This, MS/s | Ratio | Other's errors | This one's | Ratio |")
    print("| --- " * 7 + "|")
    for row in args.rows:
        print(compare(row, args.other, args.seeds), flush=True)


if __name__ == "__main__":
    main()
