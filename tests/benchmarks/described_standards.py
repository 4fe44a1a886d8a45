# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames in the shapes of some standards, with each of the faults that real captures have.

python3 described_standards.py [--shapes drm lte] [--faults clean spur] [--seeds 100 101]
"""

import argparse
import time

import numpy as np
from reference.capture_faults import FAULTS, Capture
from reference.standard_shapes import SHAPES


def measure(shape, fault, seed, args):
    cells = SHAPES[shape](np.random.default_rng(seed))
    count = int(np.clip(args.samples / cells.frame_len, 3, 12))
    capture = Capture(cells, count, seed, args.snr, args.doppler, args.reach)
    getattr(capture, fault)()
    start = time.process_time()
    score = capture.score()
    is_poor = score.missed or score.strays or score.error_rate > 2 * score.ideal_rate + 0.003
    print(
        f"{shape:18} {fault:12} {seed}: {score.missed} of {score.sent} missed, "
        f"{score.strays} stray; SER {score.error_rate:.4f}, ideal {score.ideal_rate:.4f}; "
        f"{time.process_time() - start:.1f} s{'  POOR' if is_poor else ''}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--faults", nargs="+", choices=FAULTS, default=FAULTS)
    parser.add_argument("--seeds", type=int, nargs="+", default=[100])
    parser.add_argument("--samples", type=float, default=1e5)
    parser.add_argument("--snr", type=float, default=22, help="per cell, in dB")
    parser.add_argument("--doppler", type=float, default=0.002, help="in cycles per symbol")
    parser.add_argument("--reach", type=float, default=0.5, help="of the echoes, in prefixes")
    args = parser.parse_args()
    for shape in args.shapes:
        for fault in args.faults:
            for seed in args.seeds:
                measure(shape, fault, seed, args)
