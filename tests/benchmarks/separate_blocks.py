# SPDX-License-Identifier: GPL-3.0-or-later
"""Uncoded errors of one `auto` estimator and one equaliser, told nothing about the channel."""

import argparse

import numpy as np
from gnuradio import fastfade
from reference.ofdm_link import simulate, tu6
from reference.stage_chain import clocked_link, in_stages, in_time, late, llrs_of_flowgraph
from reference.true_qr_link import CASES, Link

ROWS = CASES[:8]


def table(*heads):
    row(*heads)
    row(*["---"] * len(heads))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def error_rates(seed, symbols):
    """Over those of QR with the true channel; and over those that the LLRs foretell."""
    names = ["Arrays", "Flowgraph", "Over foretold"]
    table("fdT", "SNR", "Pilots", "Cells", "True QR", *names)
    for index, case in enumerate(ROWS):
        link = Link(case, seed + index)
        sent, y, reference = link.run(symbols)
        llrs = [
            in_stages(link.grid, y).llrs,
            llrs_of_flowgraph(link.grid, in_time(link.grid, y)),
        ]
        rates = np.array([np.mean((each > 0) != sent) for each in llrs])
        true = np.mean(reference != sent)
        foretold = np.mean(np.exp(-np.logaddexp(0, np.abs(llrs[0]))))
        ratios = [*rates / true, rates[0] / foretold]
        row(*case[1:], f"{true:.1e}", *(f"{each:.2f}" for each in ratios))


def ramps(seed, symbols):
    """Over the errors with no ramp, on the same draw. One after the FFT rotates the window."""
    table(
        "fdT", "SNR", "Pilots", "Cells", "6 early", "6 late", "6 early, rotated", "6 late, rotated"
    )
    for index, case in enumerate(ROWS):
        grid = Link(case, seed + index).grid
        bits = np.random.default_rng(seed).integers(
            2, size=(symbols, grid.data_len, grid.bits_per_cell)
        )
        cells = grid.fill(grid.constellation[bits @ (1 << np.arange(grid.bits_per_cell))])
        plain, *moved = (
            Link(case, seed + index).channel.process_cells(late(cells, samples), grid.cp_len)
            for samples in (0, -6, 6)
        )
        errors = [
            np.sum(in_stages(grid, y).bits != bits.reshape(symbols, -1))
            for y in (plain, *moved, late(plain, -6), late(plain, 6))
        ]
        row(*case[1:], *(f"{each / errors[0]:.2f}" for each in errors[1:]))


def clock_offset(seed, symbols):
    """The window crosses all of a prefix of 32 that the paths leave free, and goes on."""
    grid, stretch = fastfade.comb_grid(128, 32, guard=8), 1000
    table("ppm", *(f"From symbol {n}" for n in range(0, 8 * stretch, stretch)))
    for ppm, early in ((0, 11), (20, 22), (-20, 0)):
        sent, y = clocked_link(grid, 8 * stretch, ppm, early, seed=seed)
        wrong = in_stages(grid, y).bits != sent
        row(ppm, *(f"{each:.1e}" for each in wrong.reshape(8, -1).mean(axis=1)))


def antennas(seed, symbols):
    grid = fastfade.comb_grid()
    table("SNR", "Antennas", "Receiver", "Separate")
    for snr_db in (5, 10):
        first = simulate(grid, tu6(0.3, snr_db), symbols, seed)
        channels = (
            fastfade.FadingChannel("tu6", 2e6, doppler_hz=0.3 * 2e6 / 144, snr_db=snr_db, seed=n)
            for n in range(seed, seed + 4)
        )
        y = np.stack([each.process_cells(first.cells, grid.cp_len) for each in channels])
        for count in (1, 2, 4):
            results = fastfade.Receiver(grid).process(y[:count]), in_stages(grid, y[:count])
            row(snr_db, count, *(f"{first.ber(each):.1e}" for each in results))


def main():
    parts = {each.__name__: each for each in (error_rates, ramps, clock_offset, antennas)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--symbols", type=int, default=2048)
    args = parser.parse_args()
    parts[args.part](args.seed, args.symbols)


if __name__ == "__main__":
    main()
