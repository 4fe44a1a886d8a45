# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel estimator joined to a detector, on arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .antennas import AntennaStream, antenna_rows, by_antenna
from .grid import Grid
from .method_arguments import Setting, checked_grid, checked_prior, symbol_rows
from .prior import ChannelPrior

METHODS: tuple[str, ...] = tuple(_native.method_names())


@dataclass(frozen=True, eq=False)
class Result:
    """What a receiver made of a run of OFDM symbols.

    Rows of data are padded with zeros to those of the grid's longest symbol.

    Attributes:
        symbols: The decisions, ``[symbols, data_len]``.
        equalised: The same cells before the decision.
        llrs: log(P(1) / P(0)), ``[symbols, bit_len]``.
        channel: The diagonal of the channel matrix, in the shape of ``y``.
        power: The mean of ``abs(channel)**2`` over the cells in use, summed over the antennas.
        noise_variance: Per cell.
        doppler: Half the width of the Doppler spectrum, in cycles per symbol (fdT).
        doppler_centre: Its middle, in cycles per symbol.
        delay_spread: Root mean square, in samples.
        iterations: The mean per symbol.
        details: Arrays from inside the method, where they were asked for.
        antenna_snr_db: The SNR per cell at each antenna.
    """

    symbols: NDArray[np.complex64]
    equalised: NDArray[np.complex64]
    llrs: NDArray[np.float32]
    channel: NDArray[np.complex64]
    power: float
    noise_variance: float
    doppler: float
    doppler_centre: float
    delay_spread: float
    iterations: float
    details: dict[str, NDArray[Any]]
    antenna_snr_db: tuple[float, ...] = ()

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The signs of `llrs`, as 0 and 1."""
        return (self.llrs > 0).astype(np.uint8)


def shaped_result(fields: dict[str, Any], shape: tuple[int, ...]) -> Result:
    """From the C++ result, whose arrays are flat, for cells of this shape."""
    symbols = shape[-2]
    for name in ("symbols", "equalised", "llrs"):
        fields[name] = fields[name].reshape(symbols, fields[name].size // max(symbols, 1))
    fields["channel"] = by_antenna(fields["channel"], shape)
    return Result(**fields)


class Receiver:
    """Estimates the channel and detects the data of OFDM symbols.

    Args:
        grid: Where the pilots and the data are.
        method: One of ``fastfade.METHODS``.
        prior: The channel's statistics. Without them, the receiver learns them from the signal.
        **settings: The method's own, such as ``basis_size`` and ``iterations``.
    """

    def __init__(
        self,
        grid: Grid,
        method: str = "auto",
        prior: ChannelPrior | None = None,
        **settings: Setting,
    ) -> None:
        self._grid = checked_grid(grid)
        self._prior = checked_prior(prior)
        self._stream = AntennaStream(
            lambda text: _native.GridStream(grid, str(method), prior, text), settings
        )

    @property
    def block_len(self) -> int:
        """Calls that each take a multiple of this many symbols give what one long call gives."""
        with self._stream.lock:
            return int(self._stream.native.block_len)

    @property
    def prior(self) -> ChannelPrior | None:
        """The prior in use: the one given, or the one that a method of the papers has learnt."""
        with self._stream.lock:
            used = self._stream.native.prior
        if used is None:
            return self._prior
        return ChannelPrior(used.delays, used.powers, used.doppler, used.noise_variance)

    def process(self, y: ArrayLike, sent: ArrayLike | None = None, details: bool = False) -> Result:
        """Receives the symbols that follow those of the last call.

        Args:
            y: ``[symbols, fft_len]``, after a unitary FFT, with DC at column ``fft_len // 2``.
                ``auto`` also takes ``[antennas, symbols, fft_len]``, from up to four on one clock.
            sent: The data of the first rows of `y`, or of all, ``[rows, data_len]``. The
                estimator is given it in place of decisions: training, or a data-aided reference.
            details: Whether to fill `Result.details`.
        """
        cells = antenna_rows("y", y, self._grid.fft_len)
        data_len = self._grid.data_len
        known = symbol_rows("sent", np.empty((0, data_len)) if sent is None else sent, data_len)
        if len(known) > (symbols := cells.shape[-2]):
            raise ValueError(f"sent must have at most the {symbols} rows of y, not {len(known)}")
        with self._stream.lock:
            fields = self._stream.native_for(cells).process(cells, known, bool(details))
        found = fields["details"]
        if "path_coefficients" in found:
            window = found["basis"][:, -self._grid.fft_len :].astype(np.complex64)
            found["path_gains"] = found["path_coefficients"] @ window
        return shaped_result(fields, cells.shape)

    def reset(self) -> None:
        """Forgets the channel, and goes back to the grid's first symbol."""
        with self._stream.lock:
            self._stream.native.restart()
            self._stream.is_running = False
