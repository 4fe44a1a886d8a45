# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver or an equaliser gives, on arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .antennas import by_antenna
from .pieces import JoinedRows

#: That of an antenna without a signal, as in C++.
_LEAST_SNR = 1e-10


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

    Keys of ``details``, all but the first with a row for each symbol:
        basis: ``[basis_size, samples]``, whose last ``fft_len`` are the window. Not of ``auto``.
        coefficients, iterations: Each carrier's gain in the basis, ``[basis_size, fft_len]``, and
            a number. Not of ``auto``.
        path_coefficients, path_gains: Of methods that model paths: ``[paths, basis_size]``, and
            each path's gain over the window, ``[paths, fft_len]``.
        kept_iteration: Of ``kalman-qr`` and ``sin-kalman``.
        path_means: Of ``ls-sis``: the least-squares estimates before interpolation, ``[paths]``.
        seconds: The estimator's time on the clock, where it neither iterates nor is a tracker.
        operations: Of ``pilot-kalman``, ``vsso`` and ``vsvo``: complex products and sums in an
            update from pilots.
        filtered_channel: Of the trackers, after the update. `channel` is the prediction that
            decided the cell.
        ar_parameters: Of ``cross-``, ``serial-`` and ``yw-``, ``[fft_len, ar_order]``: ``a`` of
            ``h[n] = a[0] h[n-1] + a[1] h[n-2] + ...``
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


class JoinedResult:
    """One `Result` for cells of this shape, from the C++ results of their pieces.

    Args:
        reports_last: The power and SNR are those of the last block, and not means.
    """

    def __init__(self, shape: tuple[int, ...], *, reports_last: bool = False) -> None:
        self._shape = shape
        self._reports_last = reports_last
        self._rows = {name: JoinedRows(shape[-2]) for name in ("symbols", "equalised", "llrs")}
        self._rows["channel"] = JoinedRows(shape[-2], axis=len(shape) - 2)
        self._details: dict[str, JoinedRows] = {}
        self._basis: dict[str, NDArray[Any]] = {}
        self._reports: list[dict[str, Any]] = []
        self._counts: list[int] = []
        self._shares: list[Any] = []  # of each antenna in the power

    def add(self, piece: slice, fields: dict[str, Any]) -> None:
        count = piece.stop - piece.start
        channel = by_antenna(fields.pop("channel"), (*self._shape[:-2], count, self._shape[-1]))
        self._rows["channel"].add(piece, channel)
        for name in ("symbols", "equalised", "llrs"):
            flat = fields.pop(name)
            self._rows[name].add(piece, flat.reshape(count, flat.size // max(count, 1)))
        for name, rows in fields.pop("details").items():
            if name == "basis":
                self._basis[name] = rows
            else:
                self._details.setdefault(name, JoinedRows(self._shape[-2])).add(piece, rows)
        has_shares = channel.ndim == 3 and not self._reports_last
        energies = np.array([np.vdot(each, each).real for each in channel] if has_shares else [1.0])
        self._shares.append(energies / (energies.sum() or 1))
        self._counts.append(count)
        self._reports.append(fields)

    def result(self) -> Result:
        arrays: dict[str, Any] = {name: rows.array for name, rows in self._rows.items()}
        details = {name: rows.array for name, rows in self._details.items()} | self._basis
        return Result(**arrays, details=details, **(self._reports[-1] | self._means()))

    def _means(self) -> dict[str, Any]:
        if len(self._reports) == 1:
            return {}
        names = ["iterations"] if self._reports_last else ["iterations", "power"]
        means: dict[str, Any] = {
            name: float(np.average(self._column(name), weights=self._counts)) for name in names
        }
        if means.get("power"):
            powers, counts = self._column("power"), np.array(self._counts)
            signals = powers[:, np.newaxis] * np.array(self._shares)
            noises = signals / 10 ** (self._column("antenna_snr_db") / 10)
            signal = np.average(signals, 0, counts)
            noise = np.average(noises, 0, counts * (powers > 0))  # silence does not show its own
            snrs = np.divide(signal, noise, out=np.full_like(signal, _LEAST_SNR), where=noise > 0)
            means["antenna_snr_db"] = tuple((10 * np.log10(snrs)).tolist())
            if np.ptp(variances := self._column("noise_variance")):  # so it is measured too
                best = int(np.argmax(powers))
                best_snr = np.sum(10 ** (self._column("antenna_snr_db")[best] / 10))
                unit = variances[best] * best_snr / powers[best]
                means["noise_variance"] = float(unit * means["power"] / snrs.sum())
        return means

    def _column(self, name: str) -> NDArray[np.float64]:
        return np.array([report[name] for report in self._reports])
