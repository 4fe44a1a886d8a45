# SPDX-License-Identifier: GPL-3.0-or-later
"""Ten million symbols through one `auto` receiver: its BER and memory, a million at a time."""

import resource

import numpy as np
from gnuradio import fastfade

STRETCH = 2000
STRETCHES_PER_LINE = 500


def main():
    grid = fastfade.comb_grid()
    doppler_hz = 0.3 * 2e6 / grid.symbol_len
    channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=doppler_hz, snr_db=20, seed=4242)
    receiver = fastfade.Receiver(grid)
    bits = np.random.default_rng(0).integers(2, size=(STRETCH, 2 * grid.data_len))
    sent = grid.fill(grid.constellation[bits[:, 0::2] + 2 * bits[:, 1::2]])
    print("million symbols, BER, peak MB")
    for million in range(1, 11):
        errors = sum(
            np.count_nonzero(
                receiver.process(channel.process_cells(sent, grid.cp_len)).bits != bits
            )
            for _ in range(STRETCHES_PER_LINE)
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{million}, {errors / (STRETCHES_PER_LINE * bits.size):.3e}, {peak:.1f}", flush=True)


if __name__ == "__main__":
    main()
