# SPDX-License-Identifier: GPL-3.0-or-later
"""Each link's curve of delivery against SNR, beside the one that release 2884cad had.

It fails if a 90% point has become more than 0.2 dB worse. --pin, with that release on PYTHONPATH,
measures the pinned curves; with other --seeds, fresh ones.
"""

import argparse
import json
import sys

import numpy as np
from reference.curves import LINKS, PINNED, TOLERANCE_DB, crossing_db, pinned

STEPS_DB = (-3, -2, -1, 0, 1, 2, 4)  # from the first whole SNR that delivers 90%


def pin(link, seeds):
    low, high = -6, 34
    while high - low > 1:
        middle = (low + high) // 2
        delivers = np.mean(measure(link, [middle], seeds)) >= 0.9
        low, high = (low, middle) if delivers else (middle, high)
    snrs_db = [high + step for step in STEPS_DB]
    return {"seeds": seeds, "snrs_db": snrs_db, "shares": measure(link, snrs_db, seeds)}


def measure(link, snrs_db, seeds):
    return [[round(link(snr_db, seed), 4) for snr_db in snrs_db] for seed in seeds]


def compare(name):
    curve = pinned()[name]
    shares = measure(LINKS[name], curve["snrs_db"], curve["seeds"])
    then, now = (crossing_db(curve["snrs_db"], each) for each in (curve["shares"], shares))
    changes = (f"{100 * each:+.0f}" for each in np.subtract(shares, curve["shares"]).mean(axis=0))
    print(f"| {name} | {then:.2f} | {now:.2f} | {' '.join(changes)} |", flush=True)
    return now <= then + TOLERANCE_DB


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("links", nargs="*", default=list(LINKS))
    parser.add_argument("--pin", action="store_true")
    parser.add_argument("--seeds", type=int, nargs="+", default=[501, 502])
    args = parser.parse_args()
    if args.pin:
        curves = pinned() if PINNED.exists() else {}
        for name in args.links:
            curves[name] = pin(LINKS[name], args.seeds)
            rows = (f" {json.dumps(key)}: {json.dumps(curve)}" for key, curve in curves.items())
            PINNED.write_text("{\n" + ",\n".join(rows) + "\n}\n")
        return
    print("| Link | 90% then, dB | Now | Change along the curve, points |\n" + "| --- " * 4 + "|")
    holds = [compare(name) for name in args.links]
    sys.exit(0 if all(holds) else 1)


if __name__ == "__main__":
    main()
