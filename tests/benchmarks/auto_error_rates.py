# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded BER of `auto`, with and without the prior, beside QR detection given the true channel."""

import argparse
import time

from gnuradio import fastfade
from reference.true_qr_link import CASES, Link

LEARNING = 100
STRETCH = 1024


def measure(case, seed, least_errors):
    """Errors of the reference and of both receivers, the bits, and each one's cells per second."""
    link = Link(case, seed)
    receivers = [fastfade.Receiver(link.grid, prior=prior) for prior in (link.prior, None)]
    errors, seconds, bits, symbols = [0, 0, 0], [0.0, 0.0], 0, 0
    while min(errors) < least_errors and symbols < 50 * STRETCH:
        sent, received, reference = link.run(STRETCH)
        counted = slice(0 if symbols else LEARNING, None)
        errors[0] += (reference != sent)[counted].sum()
        for i, receiver in enumerate(receivers):
            start = time.process_time()
            result = receiver.process(received)
            seconds[i] += time.process_time() - start
            errors[i + 1] += (result.bits != sent)[counted].sum()
        bits += sent[counted].size
        symbols += STRETCH
    return errors, bits, [symbols * link.grid.symbol_len / spent for spent in seconds]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--errors", type=int, default=500)
    args = parser.parse_args()
    print("| Channel | fdT | SNR | Pilots | Cells | True QR | With prior | No prior | MS/s |")
    print("| --- " * 9 + "|")
    for index, case in enumerate(CASES):
        (true, told, blind), bits, speeds = measure(case, args.seed + index, args.errors)
        print(
            f"| {case.profile} | {case.doppler} | {case.snr_db} | {case.pilots} "
            f"| {case.modulation} | {true / bits:.1e} | {told / true:.2f} | {blind / true:.2f} "
            f"| {speeds[1] / 1e6:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
