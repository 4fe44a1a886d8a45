# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's stages one by one, on arrays."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import whole_number
from .antennas import AntennaStream, antenna_rows, by_antenna, by_symbol
from .coefficients import Coefficients
from .grid import Grid
from .method_arguments import Setting, checked_grid, checked_prior, symbol_rows
from .pieces import JoinedRows, symbol_pieces
from .prior import ChannelPrior
from .result import JoinedResult, Result

_BASIS_SETTINGS = ("basis", "basis_size", "basis_doppler", "oversampling")


def _count_symbols(grid: Grid, samples: int) -> int:
    first, period = grid.preamble_len, grid.period
    lens = (grid.fft_len + grid.cp_len_at(n) for n in range(first + period))
    starts = [0, *itertools.accumulate(lens)]
    periods = max(samples - starts[first], 0) // (starts[-1] - starts[first])
    rest = samples - periods * (starts[-1] - starts[first])
    if rest not in starts:
        raise ValueError(
            f"samples must hold whole symbols of {grid.symbol_len} samples, not {samples} samples"
            if len(set(np.diff(starts))) == 1
            else f"samples must hold whole symbols, each with its own prefix, not {samples} samples"
        )
    return periods * period + starts.index(rest)


def ofdm_demodulate(
    grid: Grid, samples: ArrayLike
) -> tuple[NDArray[np.complex64], NDArray[np.complex64]]:
    """Drops each symbol's prefix, and takes a unitary FFT of the rest.

    Args:
        grid: Where the pilots are.
        samples: Whole symbols, from the first sample of a prefix; or ``[antennas, count]``, which
            gives the results that first axis too.

    Returns:
        The cells, ``[symbols, fft_len]`` with DC at column ``fft_len // 2``; and the received
        pilots, a row for each symbol in the order of its ``pilot_carriers``, padded with zeros.
    """
    streams = antenna_rows("samples", samples)
    symbols = _count_symbols(checked_grid(grid), streams.shape[-1])
    found = [_native.ofdm_demodulate(grid, each, symbols) for each in np.atleast_2d(streams)]
    cells, pilots = found[0] if streams.ndim == 1 else map(np.stack, zip(*found, strict=True))
    return cells, pilots


@dataclass(frozen=True, eq=False)
class Estimate:
    """The channel in a run of OFDM symbols. Where ``y`` has an axis of antennas, so have these.

    Attributes:
        coefficients: Each carrier's gain over its symbol, in the basis,
            ``[symbols, basis_size, fft_len]``. The array also holds that ``basis`` and, from
            ``auto``, an ``error`` and a ``correction``, which `Equaliser` reads.
        channel: The diagonal of the channel matrix, ``[symbols, fft_len]``.
    """

    coefficients: NDArray[np.complex64]
    channel: NDArray[np.complex64]


class Estimator:
    """The Kalman BEM estimator: it gives the channel within each symbol, for an `Equaliser`.

    Args:
        grid: Where the pilots and the data are.
        prior: The channel's statistics. Without them, it learns them from the signal.
        method: ``pilot-kalman``, the paper's filter, tracks the channel from the pilots or from
            decisions. ``auto``, with a ``basis_size`` of 5, leaves far fewer errors.
        **settings: The basis's, and the method's own except for its detector's.
            ``basis_size`` is 3 and ``basis_doppler`` 0.3 unless set, as in `Equaliser`.
    """

    def __init__(
        self,
        grid: Grid,
        prior: ChannelPrior | None = None,
        *,
        method: str = "pilot-kalman",
        **settings: Setting,
    ) -> None:
        self._grid = checked_grid(grid)
        checked_prior(prior)
        self._stream = AntennaStream(
            lambda text: _native.EstimatorStage(grid, prior, text), settings | {"method": method}
        )
        self._basis = self._stream.native.basis
        self._basis.flags.writeable = False

    def process(self, y: ArrayLike, decisions: ArrayLike | None = None) -> Estimate:
        """Takes the symbols that follow those of the last call.

        Args:
            y: ``[symbols, fft_len]``; for ``auto`` also ``[antennas, symbols, fft_len]``.
            decisions: From an earlier stage, ``[symbols, data_len]``. ``auto`` makes its own.
        """
        cells = antenna_rows("y", y, self._grid.fft_len)
        data_len = self._grid.data_len
        rows = np.empty((0, data_len)) if decisions is None else decisions
        known = symbol_rows("decisions", rows, data_len)
        if len(known) > (symbols := cells.shape[-2]):
            raise ValueError(
                f"decisions must have at most the {symbols} rows of y, not {len(known)}"
            )
        values, channel, *cell_wise = (JoinedRows(symbols, cells.ndim - 2) for _ in range(4))
        with self._stream.lock:
            native = self._stream.native_for(cells)
            for piece in symbol_pieces(cells, lambda: native.batch_len):
                part = cells[..., piece, :]
                flat_values, flat_channel, *flat_cell_wise = native.process(part, known[piece])
                values.add(piece, by_antenna(flat_values, part.shape, len(self._basis)))
                channel.add(piece, by_antenna(flat_channel, part.shape))
                for joined, flat in zip(cell_wise, flat_cell_wise, strict=True):
                    if flat.size:
                        joined.add(piece, by_antenna(flat, part.shape))
        found = (each.array for each in cell_wise if each.array.size)
        return Estimate(Coefficients.of(values.array, self._basis, *found), channel.array)

    def reset(self) -> None:
        """Forgets the channel, and goes back to the grid's first symbol."""
        with self._stream.lock:
            self._stream.native.restart()
            self._stream.is_running = False


class Equaliser:
    """Detects OFDM symbols whose channel is given, by QR unless told otherwise.

    Args:
        grid: Where the pilots and the data are.
        **settings: ``detector``, ``bandwidth``, the basis's settings as in `Estimator`,
            ``noise_variance``, the least noise that the LLRs assume, and ``threads``, ``live`` and
            ``sample_rate`` as in `Receiver`. Where no setting names the basis, an `Estimator`'s
            coefficients bring their own. The detector is ``qr``, and its
            bandwidth 7, but 15 with an estimate's ``error`` or several antennas.
    """

    def __init__(self, grid: Grid, **settings: Setting) -> None:
        self._fft_len = checked_grid(grid).fft_len
        self._stream = AntennaStream(lambda text: _native.EqualiserStage(grid, text), settings)
        self._basis = self._stream.native.basis
        self._is_basis_named = any(settings.get(name) is not None for name in _BASIS_SETTINGS)
        self._position = 0

    @property
    def basis(self) -> NDArray[np.complex128]:
        """Orthogonal rows of unit mean square, whose last ``fft_len`` samples are the window."""
        return np.array(self._basis)

    def process(self, y: ArrayLike, coefficients: ArrayLike) -> Result:
        """Takes the symbols that follow those of the last call.

        Args:
            y: ``[symbols, fft_len]``, or ``[antennas, symbols, fft_len]``.
            coefficients: As in `Estimate`.
        """
        cells = antenna_rows("y", y, self._fft_len)
        basis = self._basis_of(coefficients)
        channel = antenna_rows("coefficients", coefficients, len(basis), self._fft_len)
        if channel.shape[:-2] != cells.shape[:-1]:
            wanted, given = (
                " by ".join(map(str, each)) for each in (cells.shape[:-1], channel.shape[:-2])
            )
            raise ValueError(f"coefficients must have the {wanted} rows of y, not {given}")
        known = coefficients.cell_wise if isinstance(coefficients, Coefficients) else ()
        cell_wise = [by_symbol(each, cells.shape) for each in known] or [np.empty(0)] * 2
        with self._stream.lock:
            native = self._stream.native_for(cells)
            if not np.array_equal(native.basis, basis):
                native.set_basis(basis.tolist())
            joined, rows = JoinedResult(cells.shape), by_symbol(channel, cells.shape)
            for piece in symbol_pieces(cells):
                parts = (each[piece] for each in (rows, *cell_wise))
                joined.add(piece, native.process(self._position, cells[..., piece, :], *parts))
                self._position += piece.stop - piece.start
        return joined.result()

    def _basis_of(self, coefficients: ArrayLike) -> NDArray[Any]:
        basis = coefficients.basis if isinstance(coefficients, Coefficients) else None
        if basis is None:
            return np.asarray(self._basis)
        if self._is_basis_named and not (
            basis.shape == self._basis.shape and np.allclose(basis, self._basis)
        ):
            raise ValueError(
                f"the coefficients are in another basis, of size {len(basis)}, than this "
                f"equaliser's, of size {len(self._basis)}: give both the same grid, basis, "
                "basis_size and basis_doppler, or give the equaliser none of the three"
            )
        return basis

    def reset(self) -> None:
        """Goes back to the grid's first symbol."""
        with self._stream.lock:
            self._position = 0
            self._stream.is_running = False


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
