# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol errors with one transmit port and two, and under light loads: FFT 128, `eva`."""

import argparse

import numpy as np
from reference.cell_link import Downlink
from reference.described_link import QAM16, QPSK

FRAMES = 60


def mean_errors(link, doppler, snr_db, seeds):
    return np.mean([link.exchange(FRAMES, doppler, snr_db, seed).error_rate() for seed in seeds])


def compare_ports(seeds):
    print("| Pilots | Cells | fdT | SNR | One port | Alamouti |\n" + "| --- " * 6 + "|")
    for is_dense in True, False:
        for name, points, doppler, snr_db in (
            ("QPSK", QPSK, 0.1, 20),
            ("16-QAM", QAM16, 0.05, 25),
            ("16-QAM", QAM16, 0.11, 25),
        ):
            one, two = (
                mean_errors(
                    Downlink(points, ports, ports > 1, is_dense=is_dense), doppler, snr_db, seeds
                )
                for ports in (1, 2)
            )
            pilots = "In every symbol" if is_dense else "LTE's"
            print(f"| {pilots} | {name} | {doppler} | {snr_db} | {one:.4f} | {two:.4f} |")


def compare_loads(seeds):
    print("\n| Load | Errors | The same cells, fully loaded | SNR | Mean LLR of an idle cell |")
    print("| --- " * 5 + "|")
    link = Downlink(QAM16)
    fulls = [link.exchange(FRAMES, 0.05, 25, seed) for seed in seeds]
    for load, is_scattered in (0.2, False), (0.6, False), (0.5, True):
        rows = []
        for seed, full in zip(seeds, fulls, strict=True):
            light = link.exchange(FRAMES, 0.05, 25, seed, load=load, is_scattered=is_scattered)
            snr_db = np.mean([frame.snr_db for frame in light.frames])
            idle = light.llr_sizes(~light.is_busy).mean()
            rows.append((light.error_rate(), full.error_rate(light.is_busy), snr_db, idle))
        what = f"{load:.0%} of the {'cells' if is_scattered else 'blocks'}"
        print("| {} | {:.4f} | {:.4f} | {:.1f} | {:.2f} |".format(what, *np.mean(rows, axis=0)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(701, 711))
    arguments = parser.parse_args()
    compare_ports(arguments.seeds)
    compare_loads(arguments.seeds)
