# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU time of constants, tones, NaN and periodic samples, over that of noise.

Arguments: the seed, and any waveforms.
"""

import sys

from modem import noise
from reference import degenerate

SAMPLES = 1_000_000


def main(seed="1", *names):
    for name in names or degenerate.WAVEFORMS:
        waveform = degenerate.loaded(name)
        noise_s = degenerate.cost(waveform, noise(SAMPLES, seed=int(seed)), 3).cpu_s
        ratios = {}
        for kind, samples in degenerate.inputs(waveform, SAMPLES, int(seed)):
            cost = degenerate.cost(waveform, samples)
            mark = " (taken for a signal)" if cost.is_taken_for_a_signal else ""
            ratios[kind + mark] = cost.cpu_s / noise_s
        worst_first = sorted(ratios, key=ratios.get, reverse=True)
        row = ", ".join(f"{kind} {ratios[kind]:.1f}" for kind in worst_first)
        print(f"{name}, noise {1e3 * noise_s:.1f} ms: {row}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
