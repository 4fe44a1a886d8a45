# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell's radio frame as a description, and its channels as blocks of that."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._described.protocol import Block
from ..._described.waveform import Waveform
from .cell import (
    BLOCK_CARRIERS,
    SPACING_HZ,
    Cell,
    Mask,
    Places,
    broadcast_places,
    reference_signals,
)
from .sequences import MODULATIONS, Llrs
from .transport import Verdict

#: Any multiple of this has prefixes of whole samples.
LEAST_FFT_LEN = 128
#: A resampler needs about this much room beside the carriers.
_FFT_MARGIN = 1.15


def width_hz(cell: Cell) -> float:
    return (cell.carriers + 1) * SPACING_HZ


def fft_len_for(cell: Cell, sample_rate: float) -> int:
    """The smallest that holds the cell, or the stream's own if that is not much larger."""
    least = LEAST_FFT_LEN * math.ceil(_FFT_MARGIN * cell.carriers / LEAST_FFT_LEN)
    own = sample_rate / SPACING_HZ
    return int(own) if own % LEAST_FFT_LEN == 0 and cell.carriers < own < 1.5 * least else least


class Comparison(NamedTuple):
    """Some cells of the description, and the reference signals among or next to them."""

    cells: Places
    pilots: Places


@dataclasses.dataclass(frozen=True)
class Region:
    """The cells of a channel, as indices into those of the description."""

    cells: Places
    has_pilots: Mask  #: whether the symbol of each has reference signals
    compared: tuple[Comparison, Comparison]  #: those in symbols without any, and with

    def block(self, decoder: Callable[[Llrs], Verdict], gain: ArrayLike, bits: int = 2) -> Block:
        """The named constellations are LTE's, with each bit inverted, and I's before Q's."""
        order = _bit_order(len(self.cells), bits) if bits > 2 else slice(None)

        def decode(llrs: Llrs) -> Verdict:
            ok, extrinsic, payload = decoder(-llrs[order])
            if extrinsic is None:
                return ok, None, payload
            inverted = np.empty_like(extrinsic)
            inverted[order] = -extrinsic
            return ok, inverted, payload

        return Block(self.cells, MODULATIONS[bits], decode, gain)


@functools.lru_cache(32)
def _bit_order(cells: int, bits: int) -> Places:
    return np.arange(cells * bits).reshape(cells, 2, -1).swapaxes(1, 2).ravel()


@dataclasses.dataclass(frozen=True)
class Layout:
    """A cell's resource grid within an FFT."""

    cell: Cell
    fft_len: int

    def waveform(self, max_offset_hz: float) -> Waveform:
        return _waveform(self, SPACING_HZ * math.ceil(max_offset_hz / SPACING_HZ))

    def region(self, places: Places) -> Region:
        return _region(self, places.tobytes())

    def _indices(self, places: Places) -> Places:
        rows, carriers = np.divmod(places, self.cell.carriers)
        return np.asarray(rows * self.fft_len + self.cell.columns(self.fft_len)[carriers])

    @functools.cached_property
    def _pilots(self) -> Mask:
        return np.asarray(reference_signals(self.cell)[:2].any(0))

    @functools.cached_property
    def _pilot_rows(self) -> Places:
        """For each symbol, the nearest with reference signals."""
        rows = np.flatnonzero(self._pilots.any(1))
        return np.asarray(rows[abs(np.arange(len(self._pilots))[:, None] - rows).argmin(1)])

    def _compared(self, places: Places) -> Comparison:
        """Each resource block of each symbol brings its pilots, so that both fade alike."""
        rows, blocks = np.divmod(np.unique(places // BLOCK_CARRIERS), self.cell.prb)
        firsts = (self._pilot_rows[rows] * self.cell.prb + blocks) * BLOCK_CARRIERS
        near = np.add.outer(firsts, np.arange(BLOCK_CARRIERS))
        return Comparison(self._indices(places), self._indices(near[self._pilots.ravel()[near]]))


@functools.lru_cache(128)
def _region(layout: Layout, packed_places: bytes) -> Region:
    places = np.frombuffer(packed_places, np.int64)
    rows = places // layout.cell.carriers
    has_pilots = layout._pilot_rows[rows] == rows
    compared = layout._compared(places[~has_pilots]), layout._compared(places[has_pilots])
    return Region(layout._indices(places), has_pilots, compared)


@functools.lru_cache(32)
def _waveform(layout: Layout, max_offset_hz: float) -> Waveform:
    """Only the reference signals are known: no rule says which port sends the synchronisation
    signals. Of four ports, the two are described that send the first of every two pairs."""
    cell, fft_len = layout.cell, layout.fft_len
    sent, columns = reference_signals(cell), cell.columns(fft_len)
    known = np.zeros((min(cell.ports, 2), cell.shape[0], fft_len), np.complex64)
    known[..., columns] = sent[::2] if cell.ports == 4 else sent
    data, opaque = np.zeros((2, *known.shape[1:]), bool)
    data.ravel()[layout._indices(broadcast_places(cell))] = True
    opaque[:, columns] = True
    return Waveform(
        fft_len,
        cell.prefixes(fft_len),
        fft_len * SPACING_HZ,
        known,
        data,
        opaque=opaque & ~data & ~known.any(0),
        continuous=True,
        max_offset=max_offset_hz,
        name="lte",
        diversity="alamouti" if cell.ports > 1 else None,
    )
