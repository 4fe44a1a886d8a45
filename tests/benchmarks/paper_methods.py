# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates and costs of the papers' methods, for docs/methods.md. It takes about a minute.

PYTHONPATH=build/site:tests /usr/bin/python3 tests/benchmarks/paper_methods.py
"""

import time

import numpy as np
from gnuradio import fastfade
from reference.ofdm_link import four_taps, simulate, tu6

SYMBOLS = 1500
SEEDS = (21, 22, 23)
# fdT, SNR in dB, pilots, modulation, basis size
CASES = [
    (0.1, 20, 32, "qpsk", 3),
    (0.3, 10, 32, "qpsk", 3),
    (0.3, 20, 32, "qpsk", 3),
    (0.3, 20, 16, "qpsk", 3),
    (0.3, 25, 32, "16qam", 4),
    (0.3, 30, 32, "64qam", 4),
    (0.5, 20, 32, "qpsk", 4),
    (0.5, 25, 32, "16qam", 4),
    (1.0, 15, 32, "qpsk", 6),
]


def measure(links, *arguments, **settings):
    """The bit error rate, and the CPU time of a symbol in microseconds."""
    start = time.thread_time()
    results = [fastfade.Receiver(*arguments, **settings).process(link.y) for link in links]
    seconds = time.thread_time() - start
    rate = np.mean([link.ber(result) for link, result in zip(links, results, strict=True)])
    return rate, 1e6 * seconds / (len(links) * SYMBOLS)


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def kalman_loops():
    print("kalman-qr exact, banded, banded with no prior; sin-kalman exact, banded")
    for doppler, snr_db, pilots, modulation, size in CASES:
        grid, prior = fastfade.comb_grid(128, 16, 128 // pilots, modulation), tu6(doppler, snr_db)
        links = [simulate(grid, prior, SYMBOLS, seed) for seed in SEEDS]
        rates = [
            measure(links, grid, method, told, basis_size=size, bandwidth=bandwidth)[0]
            for method, told, bandwidth in [
                ("kalman-qr", prior, "exact"),
                ("kalman-qr", prior, None),
                ("kalman-qr", None, None),
                ("sin-kalman", prior, "exact"),
                ("sin-kalman", prior, None),
            ]
        ]
        print_row(doppler, snr_db, pilots, modulation, size, *(f"{rate:.1e}" for rate in rates))


def cluster_costs():
    print("Operations and microseconds: vsso, vsvo, and vsvo in covariance form")
    prior = four_taps(0.1, 20)
    for observed in (1, 3, 5):
        grid = fastfade.comb_grid(128, 16, 16, cluster=[1] * (observed + 2))
        y = simulate(grid, prior, SYMBOLS).y
        cells = []
        for method, update in [("vsso", None), ("vsvo", "information"), ("vsvo", "covariance")]:
            settings = {"basis_size": 2, "detector": "none", "update": update}
            found = fastfade.Receiver(grid, method, prior, **settings).process(y, details=True)
            operations, seconds = found.details["operations"][-1], found.details["seconds"]
            cells.append(f"{operations:,.0f}; {1e6 * np.median(seconds):.2f}")
        print_row(8 * observed, *cells)


if __name__ == "__main__":
    cluster_costs()
    kalman_loops()
