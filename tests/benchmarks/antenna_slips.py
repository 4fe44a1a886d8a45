# SPDX-License-Identifier: GPL-3.0-or-later
"""Two antennas in independent fading, of which one loses samples with no tag.

python3 antenna_slips.py [FIRST_SEED]
"""

import itertools
import sys
import warnings

import numpy as np
from gnuradio import fastfade

FRAMES, DRAWS = 40, 4
LINKS = [
    ("comb128", 2e6, "tu6", 1000),
    ("comb128", 2e6, "rayleigh", 30),
    ("80211p", 10e6, "rayleigh", 1000),
    ("gr-ofdm", 2e6, "tu6", 100),
]


def trial(link, snr_db, lost, seed):
    """The good frames, those among them that came twice, and whether a slip was noticed."""
    waveform, rate, profile, doppler_hz = link
    random = np.random.default_rng(seed)
    sent = fastfade.modulate([random.bytes(200) for _ in range(FRAMES)], waveform, gap=1000)
    power = np.mean(np.abs(sent[sent != 0]) ** 2)
    channel = fastfade.FadingChannel(
        profile,
        rate,
        doppler_hz=doppler_hz,
        snr_db=snr_db,
        signal_power=power,
        seed=seed,
        antennas=2,
    )
    rows = channel.process(np.pad(sent, (0, lost + 1000)))
    start = random.integers(sent.size // 4)
    lossy = np.delete(rows[1], slice(start, start + lost))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        frames = fastfade.demodulate([rows[0, : lossy.size], lossy], waveform)
    good = [frame.payload for frame in frames if frame.ok]
    return len(set(good)), len(good) - len(set(good)), bool(told)


if __name__ == "__main__":
    first = int(sys.argv[1]) if sys.argv[1:] else 100
    print(f"of {FRAMES * DRAWS} frames in {DRAWS} draws: delivered / doubled / draws noticed")
    for link, snr_db in itertools.product(LINKS, [12, 25]):
        cells = []
        for lost in 0, 200, 2040, 20000:
            results = [trial(link, snr_db, lost, first + draw) for draw in range(DRAWS)]
            cells.append(f"{lost} lost: {' / '.join(map(str, np.sum(results, axis=0)))}")
        print(*link, f"{snr_db} dB", *cells, sep="   ", flush=True)
