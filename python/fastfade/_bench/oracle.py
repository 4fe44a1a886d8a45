# SPDX-License-Identifier: GPL-3.0-or-later
"""The tuned kalman-qr against the paper's equations in NumPy, on the same input."""

import statistics
import time
from dataclasses import dataclass

import numpy as np

from .._arrays.comb_grid import comb_grid
from .._arrays.receiver import Receiver
from .._channel import FadingChannel
from . import kalman_qr as oracle

_SAMPLE_RATE = 2e6
_BASIS_SIZE = 3
_ITERATIONS = 10
_TUNED_RUNS = 9


@dataclass(frozen=True)
class OracleComparison:
    """Speeds are in samples per CPU-second, from cells to decisions."""

    symbols: int
    bits: int
    tuned_speed: float
    oracle_speed: float
    tuned_errors: int
    oracle_errors: int

    @property
    def speed_ratio(self) -> float:
        return self.tuned_speed / self.oracle_speed

    @property
    def error_ratio(self) -> float:
        """The tuned receiver's bit error rate over the oracle's."""
        return self.tuned_errors / max(self.oracle_errors, 1)


def compare_with_oracle(symbols: int = 400, seed: int = 0) -> OracleComparison:
    """Runs both at N = 128 with 32 pilots: QPSK through `tu6` at fdT 0.3 and 20 dB.

    Each may take ten iterations. The tuned one has its default band, and stops once its decisions
    repeat. The oracle takes about 50 ms a symbol.
    """
    grid = comb_grid()
    doppler_hz = 0.3 * _SAMPLE_RATE / grid.symbol_len
    channel = FadingChannel("tu6", _SAMPLE_RATE, doppler_hz=doppler_hz, snr_db=20, seed=seed)
    prior = channel.prior(grid.symbol_len)
    sent = grid.constellation[
        np.random.default_rng(seed).integers(4, size=(symbols, grid.data_len))
    ]
    y = channel.process_cells(grid.fill(sent), grid.cp_len)

    # This thread's time alone, so that the idle threads of NumPy's BLAS do not count against it.
    model = oracle.Model(grid, prior, oracle.polynomials(_BASIS_SIZE, grid.fft_len, grid.cp_len))
    start = time.thread_time()
    cells, _ = oracle.receive(model, y, _ITERATIONS)
    oracle_seconds = time.thread_time() - start

    receiver = Receiver(grid, "kalman-qr", prior, basis_size=_BASIS_SIZE, iterations=_ITERATIONS)
    tuned_seconds = []
    for _ in range(_TUNED_RUNS):
        receiver.reset()
        start = time.thread_time()
        result = receiver.process(y)
        tuned_seconds.append(time.thread_time() - start)

    tuned_errors, oracle_errors = (
        np.count_nonzero(decided.real * sent.real < 0)
        + np.count_nonzero(decided.imag * sent.imag < 0)
        for decided in (result.symbols, cells[:, grid.data_carriers() + grid.fft_len // 2])
    )
    samples = symbols * grid.symbol_len
    return OracleComparison(
        symbols=symbols,
        bits=2 * sent.size,
        tuned_speed=samples / statistics.median(tuned_seconds),
        oracle_speed=samples / oracle_seconds,
        tuned_errors=int(tuned_errors),
        oracle_errors=int(oracle_errors),
    )
