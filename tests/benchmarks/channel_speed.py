# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the fading channel's speed: `tu6` at fdT 0.3 with noise, as medians of five runs."""

import time
from functools import partial

import numpy as np
from gnuradio.fastfade import FadingChannel

SAMPLES = np.ones(1 << 20, np.complex64)


def report(name, work):
    seconds = []
    for _ in range(5):
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    print(f"{name:24} {len(SAMPLES) / np.median(seconds) / 1e6:5.1f} million per CPU-second")


if __name__ == "__main__":
    channel = partial(FadingChannel, "tu6", doppler_hz=4167, snr_db=20)
    report("samples", partial(channel().process, SAMPLES))
    offset = channel(cfo_hz=2e4, clock_offset_ppm=40)
    report("samples, with offsets", partial(offset.process, SAMPLES))
    report("cells", partial(channel().process_cells, SAMPLES.reshape(-1, 128), 16))
