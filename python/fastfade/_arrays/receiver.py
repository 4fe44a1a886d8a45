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
        **settings: The method's own. None stands for the default, and a name or value that the
            method does not know is an error.

    Settings of ``auto``:
        block_len: Symbols that are worked on together, from 1 to 1024: 64, and down to 16 for FFTs
            above 2048. This is the latency. Short blocks look ahead less, and cost more.
        iterations: The most passes from one start, 20. It stops sooner once nothing changes.
        basis_size: The most polynomials per symbol, 7. 1 is a one-tap receiver.
        bandwidth: The most carriers, to each side, whose ICI is solved jointly, 12. The rest is
            subtracted.
        threads: 1 to 32. The result is the same for any number. An endless stream can use four.
        live, sample_rate: Keep pace with so many samples a second. Where the CPU is too slow, later
            passes are shed, and next whole blocks, whose results are zeros.

    Settings of the papers' methods:
        learning_len: Symbols that a prior is learnt from, 4 to 4096; by default 64.
        basis: For ``kalman-qr`` to ``ls-sis`` and ``vsso`` to ``bem-lmmse``: ``polynomial``, the
            default, which spans the symbol with its prefix as in the 2010 paper; or over the FFT's
            window ``exponential``, ``oversampled``, ``prolate`` or ``karhunen-loeve``. All are made
            orthonormal.
        basis_size: 1 to 12. By default the least whose model error is 15 dB below the noise, but
            at least 2 or 3.
        basis_doppler: The fdT that ``prolate`` and ``karhunen-loeve`` are made for; the prior's.
        oversampling: Of ``oversampled``, 2 to 8; by default 4.
        detector: For all but the per-carrier trackers: ``qr``, ``sis`` or ``one-tap``. A method
            that does not iterate also takes ``none``, and then only estimates.
        bandwidth: Carriers on each side that QR treats exactly, 0 to 127; decisions cancel the
            rest. By default 3, 7 or 15, as the ICI grows over the noise. ``exact`` takes all, for
            an FFT of up to 1024.
        iterations: For ``kalman-qr`` and ``sin-kalman``, the most filter updates in a symbol, 10;
            the loop stops once its decisions repeat. For ``ls-sis``, its estimates, 3; the first
            still has all the ICI in it.
        keep_best: For those Kalman loops: keep the iteration with the least residual, not the
            last. It is on for ``sin-kalman``.
        ici_covariance: For filters that see pilots, and the trackers: count the unknown cells' ICI
            as noise. It is on.
        ar_order: For Kalman filters on a basis 1 to 8; by default 1, but 2 for ``vsso`` and
            ``vsvo``. For ``cross-``, ``serial-`` and ``yw-`` 1 to 20; by default 2.
        block_len: For ``ls-sis``: symbols that are iterated together, 32.
        cutoff: Of its interpolator, in cycles per symbol: 1.25 fdT, within 0.25 to 0.5.
        observation_len: For ``vsso``, ``vsvo`` and ``bem-lmmse``: the middle pilots of a cluster
            that are observed, or ``all``. By default all but each end.
        update: For ``vsvo``: ``information``, the default, or the textbook's ``covariance``: the
            same estimate, at a cost that grows with the cube of the pilots, at most 256.
        training: For the trackers: ``pilots``, the default, or ``sent``, where the caller gives
            the data of the first symbols.
        gamma: For ``-hinf``: the attenuation level for a channel of unit power, 2.
        forgetting: For ``cross-`` and ``serial-``, of the driving noise's variance, 0.95. For
            ``rls`` 0 to 1; by default 1 less the default `step_size`.
        step_size: For ``lms``, up to 1. By default the best for a random walk at the prior's
            Doppler and noise.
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
                ``auto`` refuses it, as do the methods that use pilots alone by definition.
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
            for piece in symbol_pieces(cells, lambda: native.batch_len):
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
