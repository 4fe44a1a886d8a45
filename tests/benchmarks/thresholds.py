# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR per sample at which each waveform delivers 90%. Seed 0 gives the tests' pinned ones."""

import argparse

from reference.thresholds import LINKS, threshold_db


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    print("| Link | dB |\n| --- | --- |")
    for name, link in LINKS.items():
        print(f"| {name} | {threshold_db(link, seed):.2f} |", flush=True)


if __name__ == "__main__":
    main()
