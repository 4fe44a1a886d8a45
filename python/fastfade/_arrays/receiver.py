# SPDX-License-Identifier: GPL-3.0-or-later
"""A channel estimator joined to a detector, on arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _native
from .antennas import AntennaStream, antenna_rows
from .grid import Grid
from .method_arguments import Setting, checked_grid, checked_prior, symbol_rows
from .pieces import symbol_pieces
from .prior import ChannelPrior
from .result import JoinedResult, Result

METHODS: tuple[str, ...] = tuple(_native.method_names())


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
            native = self._stream.native_for(cells)
            joined = JoinedResult(cells.shape, reports_last=native.prior is None)
            for piece in symbol_pieces(cells, lambda: native.block_len):
                fields = native.process(cells[..., piece, :], known[piece], bool(details))
                found = fields["details"]
                if "path_coefficients" in found:
                    window = found["basis"][:, -self._grid.fft_len :].astype(np.complex64)
                    found["path_gains"] = found["path_coefficients"] @ window
                joined.add(piece, fields)
        return joined.result()

    def reset(self) -> None:
        """Forgets the channel, and goes back to the grid's first symbol."""
        with self._stream.lock:
            self._stream.native.restart()
            self._stream.is_running = False
