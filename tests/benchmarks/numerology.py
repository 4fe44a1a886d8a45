# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the diagnosis measures an unknown signal's FFT size and prefix right.

python3 tests/benchmarks/numerology.py [SEED]
"""

import sys
from collections import Counter

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._io import numerology
from modem import noise, rms
from reference import unknown_ofdm

SAMPLES = 100_000
TRIALS = 40


def signal(rng, snr_db):
    fft_len = int(rng.choice([32, 64, 96, 128, 256, 600, 1024]))
    cp_len = max(fft_len // int(rng.choice([2, 4, 8, 14, 32])), 2)
    shape = (rng, fft_len, cp_len, int(fft_len * rng.uniform(0.4, 0.9)))
    symbols = SAMPLES // (fft_len + cp_len)
    if rng.integers(2):
        samples = unknown_ofdm.continuous(*shape, symbols)
    else:
        samples = unknown_ofdm.bursts(*shape, 15, symbols // 20)
    paths = fastfade.ChannelProfile([0, cp_len / 4e6, cp_len / 2e6], [0, -3, -6])
    channel = fastfade.FadingChannel(
        paths, 1e6, doppler_hz=0.05e6 / (fft_len + cp_len), seed=int(rng.integers(1 << 30))
    )
    faded = channel.process(samples)
    faded += noise(faded.size, rms(samples) * 10 ** (-snr_db / 20), rng.integers(1 << 30))
    return fft_len, cp_len, faded


def main(seed=9100):
    rng = np.random.default_rng(int(seed))
    for snr_db in 20, 10, 0:
        results = Counter()
        for _ in range(TRIALS):
            fft_len, cp_len, samples = signal(rng, snr_db)
            if (found := numerology.measure(samples)) is None:
                results["not measured"] += 1
                continue
            errors = abs(found.fft_len - fft_len), abs(found.cp_len - cp_len)
            is_right = errors[0] < 0.5 and errors[1] < found.tolerance
            results["right" if is_right else "wrong"] += 1
            if not is_right:
                print(f"  FFT {fft_len}, prefix {cp_len}: {found}")
        print(f"{snr_db} dB: {dict(results)}")
    alarms = sum(bool(numerology.measure(noise(SAMPLES, seed=seed))) for seed in range(TRIALS))
    print(f"Noise: {alarms} of {TRIALS} taken for OFDM")


if __name__ == "__main__":
    main(*sys.argv[1:])
