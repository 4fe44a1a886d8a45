# SPDX-License-Identifier: GPL-3.0-or-later
"""Random data sent through a simulated channel, and the truth to score a receiver against."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.grid import Grid
from .._channel import FadingChannel
from .._channel.cells import Complexes, steering

_MATRIX_CELLS = 1 << 18  # worked on at a time


def pilot_grid(
    fft_len: int = 128,
    cp_len: int = 16,
    spacing: int = 4,
    cluster: int = 1,
    modulation: str = "qpsk",
) -> Grid:
    """Every carrier in use, with `cluster` pilots at the start of every `spacing` carriers.

    Lone pilots are random QPSK. Clustered ones are all equal, which lets paths decouple.
    """
    if not 1 <= cluster < spacing:
        raise ValueError(
            f"the pilot cluster must be from 1 to one less than the pilot spacing, {spacing}, "
            f"not {cluster}"
        )
    carriers = np.arange(fft_len) - fft_len // 2
    is_pilot = np.arange(fft_len) % spacing < cluster
    quadrants = np.random.default_rng(0).integers(4, size=np.count_nonzero(is_pilot))
    pilots = np.exp(0.5j * np.pi * (quadrants * (cluster == 1) + 0.5))
    return Grid(fft_len, cp_len, carriers[~is_pilot], carriers[is_pilot], pilots, modulation)


class Transmission:
    """A run of OFDM symbols on a grid whose carriers do not move.

    With several antennas, the gains, received cells and response have a first axis for them.
    """

    def __init__(self, grid: Grid, channel: FadingChannel, symbols: int, seed: int) -> None:
        self.grid = grid
        self.columns = grid.data_carriers() + grid.fft_len // 2
        rng = np.random.default_rng([seed, 1])  # apart from the channel's
        self.labels = rng.integers(len(grid.constellation), size=(symbols, grid.data_len))
        self.sent = grid.fill(grid.constellation[self.labels])
        self.prior = channel.prior(grid.symbol_len)
        self.turns = steering(channel.delays, grid.fft_len)
        gains = channel.true_gains(symbols * grid.symbol_len)
        self.gains = gains.reshape(*gains.shape[:-1], symbols, grid.symbol_len)
        self.received = channel.process_cells(self.sent, grid.cp_len)

    def after(self, symbols: int) -> "Transmission":
        """The run without its first symbols."""
        rest = copy.copy(self)
        rest.labels, rest.sent = self.labels[symbols:], self.sent[symbols:]
        rest.gains, rest.received = self.gains[..., symbols:, :], self.received[..., symbols:, :]
        return rest

    @property
    def mean_gains(self) -> Complexes:
        """Over each symbol after its prefix, ``[symbols, paths]``."""
        return np.asarray(self.gains[..., self.grid.cp_len :].mean(axis=-1).swapaxes(-1, -2))

    @property
    def response(self) -> Complexes:
        """The diagonal of each symbol's channel matrix."""
        return self.mean_gains @ self.turns

    def equations(self) -> Iterator[tuple[slice, Complexes, Complexes]]:
        """Some symbols at a time, their channel matrices, and their received cells.

        The rows of each antenna follow those of the one before.
        """
        size = self.grid.fft_len
        bins = np.arange(size)
        gains = self.gains.reshape(-1, *self.gains.shape[-3:])
        received = np.hstack(list(self.received.reshape(-1, *self.sent.shape)))
        step = max(1, _MATRIX_CELLS // (len(gains) * size**2))
        for start in range(0, len(self.sent), step):
            rows = slice(start, start + step)
            leaks = np.fft.fft(gains[:, :, rows, self.grid.cp_len :]) / size
            by_offset = leaks.transpose(2, 0, 3, 1) @ self.turns
            matrices = by_offset[..., (bins[:, None] - bins) % size, bins]
            yield rows, matrices.reshape(len(matrices), -1, size), received[rows]

    def nearest(self, cells: Complexes) -> NDArray[np.int64]:
        """The label of the constellation point nearest to each cell."""
        return np.asarray(np.abs(cells[..., None] - self.grid.constellation).argmin(axis=-1))

    def bit_errors(self, cells: Complexes) -> NDArray[np.int64]:
        """In each symbol, of the decisions on `cells`, ``[symbols, data carriers]``."""
        ones = np.array([label.bit_count() for label in range(len(self.grid.constellation))])
        return np.asarray(ones[self.nearest(cells) ^ self.labels].sum(axis=1))

    def response_errors(self, estimate: Complexes) -> NDArray[Any]:
        """The mean square error in each symbol."""
        return np.asarray(np.mean(np.abs(estimate - self.response) ** 2, axis=-1))


def _one_tap(run: Transmission) -> Complexes:
    """With several antennas, maximum-ratio combining."""
    response, received = (
        each.reshape(-1, *run.sent.shape) for each in (run.response, run.received)
    )
    combined = np.sum(response.conj() * received, axis=0) / np.sum(np.abs(response) ** 2, axis=0)
    return np.asarray(combined[:, run.columns])


def _qr(run: Transmission) -> Complexes:
    """Hijazi and Ros's detector, on the data's columns and every row of the channel matrix."""
    count = len(run.columns)
    pilots = run.sent.copy()
    pilots[:, run.columns] = 0
    decided = np.zeros(run.labels.shape, complex)
    for rows, matrices, received in run.equations():
        cleaned = received[..., None] - matrices @ pilots[rows, :, None]
        joined = np.concatenate([matrices[..., run.columns], cleaned], axis=-1)
        triangle = np.asarray(np.linalg.qr(joined, mode="r"))  # its last column is Q^H y
        cells = decided[rows]
        for k in reversed(range(count)):
            rest = triangle[:, k, -1] - np.einsum("sm,sm->s", triangle[:, k, :-1], cells)
            cells[:, k] = run.grid.constellation[run.nearest(rest / triangle[:, k, k])]
    return decided


def _bound(run: Transmission) -> Complexes:
    """A matched filter for each cell, with every other cell known."""
    cells = run.sent.astype(complex)
    for rows, matrices, received in run.equations():
        noise = received - np.einsum("skm,sm->sk", matrices, run.sent[rows])
        energy = np.sum(np.abs(matrices) ** 2, axis=1)
        cells[rows] += np.einsum("skm,sk->sm", matrices.conj(), noise) / energy
    return cells[:, run.columns]


# Detectors that are given the true channel, which no real receiver has.
REFERENCES: dict[str, Callable[[Transmission], Complexes]] = {
    "true-one-tap": _one_tap,
    "true-qr": _qr,
    "true-bound": _bound,
}
