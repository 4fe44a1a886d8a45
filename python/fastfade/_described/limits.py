# SPDX-License-Identifier: GPL-3.0-or-later
"""The bounds of a description."""

FIRST_FORMAT = 1  # which every release reads
FORMAT = 2  # has ports, guard, max_clock_ppm and symbol_turn
MAX_PORTS = 2
USUAL_CLOCK_PPM = 300.0
MOST_CLOCK_PPM = 5000.0
MIN_FFT_LEN = 16
MAX_FFT_LEN = 32768
MAX_SYMBOLS = 8192
MAX_CELLS = 1 << 23
MAX_FILE_BYTES = 1 << 20
# A file's entries may cover its cells, and the values that they read, so many times in all.
MAX_WORK = 16 * MAX_CELLS
# Of values within values, through aliases too. Each level takes a few of Python's 1,000 frames.
MAX_DEPTH = 100


def check_size(symbols: int, fft_len: int) -> None:
    if not MIN_FFT_LEN <= fft_len <= MAX_FFT_LEN:
        raise ValueError(f"fft_len must be from {MIN_FFT_LEN} to {MAX_FFT_LEN}, not {fft_len}")
    most = min(MAX_SYMBOLS, MAX_CELLS // fft_len)
    if not 1 <= symbols <= most:
        raise ValueError(f"a frame of FFT {fft_len} must have 1 to {most} symbols, not {symbols}")
