# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's stages one by one, on arrays."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import finite_array, whole_number
from .grid import Grid
from .method_arguments import Setting, checked_grid, settings_text, symbol_rows
from .prior import ChannelPrior
from .receiver import Receiver, Result, shaped_result


def ofdm_demodulate(
    grid: Grid, samples: ArrayLike
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """Drops each symbol's prefix, and takes a unitary FFT of the rest.

    Args:
        grid: Where the pilots are.
        samples: Whole symbols, from the first sample of a prefix.

    Returns:
        The cells, ``[symbols, fft_len]`` with DC at column ``fft_len // 2``; and the received
        pilots, a row for each symbol in the order of its ``pilot_carriers``, padded with zeros.
    """
    symbol_len = checked_grid(grid).symbol_len
    stream = finite_array("samples", samples, np.complex64, 1)
    if len(stream) % symbol_len:
        raise ValueError(
            f"samples must hold whole symbols of {symbol_len} samples, not {len(stream)} samples"
        )
    cells, pilots = _native.ofdm_demodulate(grid, symbol_rows("samples", stream[:, None], 1))
    return cells, pilots


@dataclass(frozen=True, eq=False)
class Estimate:
    """The channel in a run of OFDM symbols.

    Attributes:
        coefficients: Each carrier's gain over its symbol, in the basis,
            ``[symbols, basis_size, fft_len]``.
        channel: The diagonal of the channel matrix, ``[symbols, fft_len]``.
    """

    coefficients: NDArray[np.complex64]
    channel: NDArray[np.complex64]


class Estimator:
    """The Kalman BEM estimator: it tracks the channel from the pilots, or from decisions.

    Args:
        grid: Where the pilots and the data are.
        prior: The channel's statistics. Without them, it learns them from the signal.
        **settings: Those of the method ``pilot-kalman``, except for the detector's.
            ``basis_size`` is 3 and ``basis_doppler`` 0.3 unless set, as in `Equaliser`.
    """

    def __init__(self, grid: Grid, prior: ChannelPrior | None = None, **settings: Setting) -> None:
        fixed = _native.estimator_settings(settings_text(settings))
        self._receiver = Receiver(grid, "pilot-kalman", prior, **fixed)
        self._row_shape = (int(float(fixed["basis_size"])), grid.fft_len)

    def process(self, y: ArrayLike, decisions: ArrayLike | None = None) -> Estimate:
        """Takes the symbols that follow those of the last call.

        Args:
            y: ``[symbols, fft_len]``.
            decisions: From an earlier stage, ``[symbols, data carriers]``.
        """
        result = self._receiver.process(y, decisions, details=True)
        nothing = np.empty((0, *self._row_shape), np.complex64)
        return Estimate(result.details.get("coefficients", nothing), result.channel)

    def reset(self) -> None:
        """Forgets the channel, and goes back to the grid's first symbol."""
        self._receiver.reset()


class Equaliser:
    """Detects OFDM symbols whose channel is given, by QR unless told otherwise.

    Args:
        grid: Where the pilots and the data are.
        **settings: ``detector``, ``bandwidth``, the basis's settings as in `Estimator`, and
            ``noise_variance``, the least noise that the LLRs assume.
    """

    def __init__(self, grid: Grid, **settings: Setting) -> None:
        self._fft_len = checked_grid(grid).fft_len
        self._equaliser = _native.BemEqualiser(grid, settings_text(settings))
        self._position = 0
        self._lock = threading.Lock()

    @property
    def basis(self) -> NDArray[np.complex128]:
        """Orthogonal rows of unit mean square, whose last ``fft_len`` samples are the window."""
        return np.asarray(self._equaliser.basis)

    def process(self, y: ArrayLike, coefficients: ArrayLike) -> Result:
        """Takes the symbols that follow those of the last call.

        Args:
            y: ``[symbols, fft_len]``.
            coefficients: As in `Estimate`.
        """
        cells = symbol_rows("y", y, self._fft_len)
        channel = symbol_rows("coefficients", coefficients, len(self.basis), self._fft_len)
        if len(channel) != len(cells):
            raise ValueError(
                f"coefficients must have the {len(cells)} rows of y, not {len(channel)}"
            )
        with self._lock:
            fields = self._equaliser.process(self._position, cells, channel)
            self._position += len(cells)
        return shaped_result(fields, len(cells))

    def reset(self) -> None:
        """Goes back to the grid's first symbol."""
        with self._lock:
            self._position = 0


@dataclass(frozen=True, eq=False)
class DelayEstimate:
    """The paths of a channel.

    Attributes:
        delays: In samples, ascending.
        powers: Linear, of each path's mean gain over a symbol.
        noise_variance: What is left on a pilot: noise and ICI.
    """

    delays: NDArray[np.float64]
    powers: NDArray[np.float64]
    noise_variance: float


def estimate_delays(grid: Grid, y: ArrayLike, paths: int | None = None) -> DelayEstimate:
    """Finds the number of paths by MDL, and their delays by ESPRIT, from evenly spaced pilots.

    Args:
        grid: Where the pilots are.
        y: ``[symbols, fft_len]``. Paths closer than a sample need some hundreds of symbols.
        paths: Their number, where it is known.
    """
    cells = symbol_rows("y", y, checked_grid(grid).fft_len)
    if len(cells) == 0:
        raise ValueError("y must have at least 1 row, not 0")
    count = 0 if paths is None else whole_number("paths", paths)
    delays, powers, noise_variance = _native.estimate_delays(grid, cells, count)
    return DelayEstimate(np.array(delays), np.array(powers), noise_variance)
