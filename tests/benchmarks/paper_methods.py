# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded BER of the two Kalman loops of the papers, exact and banded."""

import numpy as np
from gnuradio import fastfade
from reference.ofdm_link import simulate, tu6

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
    """The bit error rate."""
    return np.mean(
        [link.ber(fastfade.Receiver(*arguments, **settings).process(link.y)) for link in links]
    )


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    print("kalman-qr exact, banded, banded with no prior; sin-kalman exact, banded")
    for doppler, snr_db, pilots, modulation, size in CASES:
        grid, prior = fastfade.comb_grid(128, 16, 128 // pilots, modulation), tu6(doppler, snr_db)
        links = [simulate(grid, prior, SYMBOLS, seed) for seed in SEEDS]
        rates = [
            measure(links, grid, method, told, basis_size=size, bandwidth=bandwidth)
            for method, told, bandwidth in [
                ("kalman-qr", prior, "exact"),
                ("kalman-qr", prior, None),
                ("kalman-qr", None, None),
                ("sin-kalman", prior, "exact"),
                ("sin-kalman", prior, None),
            ]
        ]
        print_row(doppler, snr_db, pilots, modulation, size, *(f"{rate:.1e}" for rate in rates))


if __name__ == "__main__":
    main()
