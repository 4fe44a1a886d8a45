# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells a stretch of samples may hold.

A burst is described for each of the three primary synchronisation signals and each prefix. It
begins three symbols early, so that its cells hold the secondary signal, of FDD or of TDD.
"""

import collections
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import _native
from ..._described.waveform import Waveform
from .cell import SPACING_HZ, Cell
from .descriptions import LEAST_FFT_LEN, width_hz
from .sequences import SECTORS, Values, primary_sync, secondary_sync
from .stream import Stream

#: The radio frames that one search takes.
SEARCH_FRAMES = 4
#: The carrier offset that is searched: 150 kHz, and a Doppler shift.
MAX_OFFSET_HZ = 155e3
#: Of 62, for a perfect match. Noise gives a burst's best sequence this about once in 3,000 times.
_LEAST_MATCH = 14
_ROWS = 4
_COLUMNS = Cell(0).columns(LEAST_FFT_LEN)[Cell(0).middle(62)]


@functools.cache
def _sync_bursts() -> dict[tuple[int, bool], Waveform]:
    """By sector, and whether the prefix is extended."""
    return {
        (sector, is_extended): _sync_burst(sector, is_extended)
        for is_extended in (False, True)
        for sector in range(SECTORS)
    }


def _sync_burst(sector: int, is_extended: bool) -> Waveform:
    cell = Cell(sector, is_tdd=True, is_extended=is_extended)
    first = cell.sync_rows[0]
    known = np.zeros((_ROWS, LEAST_FFT_LEN), np.complex64)
    known[-1, _COLUMNS] = primary_sync(sector)
    prefixes = cell.prefixes(LEAST_FFT_LEN)[first : first + _ROWS]
    rate = LEAST_FFT_LEN * SPACING_HZ
    return Waveform(
        LEAST_FFT_LEN, prefixes, rate, known, np.zeros(known.shape, bool), max_offset=MAX_OFFSET_HZ
    )


class Search:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        bursts = _sync_bursts()
        self._where = stream.tuning(bursts[0, False], width_hz(Cell(0)), MAX_OFFSET_HZ)
        # An antenna at a time: with several, the search would null the cell as an interferer.
        self._receivers = {key: _native.cell_receiver(bursts[key], 1) for key in bursts}

    def counters(self) -> Any:
        return self._receivers[0, False].counters()

    def candidates(self) -> list[tuple[Cell, float]]:
        """Those of the stream's latest samples, each with its offset in Hz; the likeliest first."""
        rows = np.concatenate(self._stream.latest(SEARCH_FRAMES)[1], axis=1)
        samples = [_native.downconvert(row, self._where) for row in rows]
        heard: dict[Cell, list[tuple[float, float]]] = collections.defaultdict(list)
        for ((sector, is_extended), receiver), row in itertools.product(
            self._receivers.items(), samples
        ):
            for burst in [*receiver.push(row), *receiver.flush()]:
                for group, is_tdd, match in _matches(sector, burst.symbols):
                    cell = Cell(SECTORS * group + sector, is_tdd, is_extended)
                    heard[cell].append((match, burst.cfo_hz))
        ranked = sorted(heard, key=lambda cell: -sum(match for match, _ in heard[cell]))
        return [(cell, max(heard[cell])[1]) for cell in ranked]


def _matches(sector: int, burst: Values) -> Iterator[tuple[int, bool, float]]:
    """Against the primary signal on the same carriers, the channel leaves only a common phase."""
    rows = burst.reshape(_ROWS, LEAST_FFT_LEN)[:, _COLUMNS]
    products = rows * (rows[-1].conj() * primary_sync(sector))
    sequences = secondary_sync(sector).reshape(-1, len(_COLUMNS))
    for is_tdd, cells in (True, products[0]), (False, products[-2]):
        # Sequences share halves, so a second cell's is sought in what the first one leaves.
        for _ in range(2):
            fits, power = sequences @ cells, np.vdot(cells, cells).real
            best = int(abs(fits).argmax())
            if not abs(fits[best]) ** 2 > _LEAST_MATCH * power:
                break
            yield best // 2, is_tdd, abs(fits[best]) ** 2 / power
            cells = cells - sequences[best] * fits[best] / len(cells)


def other_sectors(cell: Cell) -> list[Cell]:
    """A mast's sectors mostly share a group and their timing, so that the strongest one's
    synchronisation signals hide the others'. Their reference signals lie apart."""
    first = cell.identity // SECTORS * SECTORS
    return [
        Cell(identity, cell.is_tdd, cell.is_extended, cell.ports)
        for identity in range(first, first + SECTORS)
        if identity != cell.identity
    ]
