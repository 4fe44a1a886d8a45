# SPDX-License-Identifier: GPL-3.0-or-later
"""A test cell: it gives each subframe's whole width to one block."""

import numpy as np

from .cell import BANDWIDTHS, FRAME_NUMBERS, SUBFRAMES, Cell, shared_places
from .control import SI_RNTI
from .grants import MAX_MCS, compact_word, read_grant, scheme
from .sequences import Values
from .system_information import barred_sib1, is_sib1_time, sib1_version
from .transmitter import FrameGrid, Transmission

#: 36.213, 7.1.7: a handset need not try a block of a higher rate.
_MAX_CODE_RATE = 0.93
#: Of a fully loaded port. I and Q then reach 1 at seven standard deviations.
_AMPLITUDE = 0.2
_SIB1_MCS, _SIB1_BITS = 5, 144


def _control_symbols(cell: Cell, subframe: int) -> int:
    return 3 if cell.prb <= 10 and not (cell.is_tdd and subframe in (1, 6)) else 2


def _cell_count(cell: Cell, subframe: int) -> int:
    everything = tuple(range(cell.prb))
    return len(shared_places(cell, subframe, _control_symbols(cell, subframe), (everything,) * 2))


def mcs_for(cell: Cell, cell_bits: int, code_rate: float) -> int:
    """Of those with this modulation, the nearest in a subframe with no broadcast or sync."""
    room = cell_bits * _cell_count(
        Cell(cell.identity, False, cell.is_extended, cell.ports, cell.prb), 1
    )
    rates = {
        mcs: size / room
        for mcs in range(MAX_MCS + 1)
        for bits, size in [scheme(mcs, cell.prb)]
        if bits == cell_bits and size and size <= _MAX_CODE_RATE * room
    }
    return min(rates, key=lambda mcs: abs(rates[mcs] - code_rate))


class Scheduler:
    """A payload goes into the next subframe that has room for it, with zeros to fill the block.
    Samples come a radio frame at a time."""

    def __init__(self, cell: Cell, rnti: int, mcs: int) -> None:
        self._cell, self._rnti = cell, rnti
        self._word = compact_word(cell, range(cell.prb), mcs)
        self.ports = cell.ports
        self.block_bytes = (scheme(mcs, cell.prb)[1] or 0) // 8
        self._sfn = self._subframe = 0
        self._sent: dict[int, list[Transmission]] = {}

    def modulate(self, payload: bytes) -> Values:
        if not 1 <= len(payload) <= self.block_bytes:
            raise ValueError(
                f"a payload must have 1 to {self.block_bytes} bytes at this bandwidth, modulation "
                f"and code rate, not {len(payload)}"
            )
        frames = [np.zeros((self.ports, 0), np.complex64)]
        for _ in range(2 * SUBFRAMES):
            if self._subframe == SUBFRAMES:
                frames.append(self.finish())
            subframe, self._subframe = self._subframe, self._subframe + 1
            if len(payload) <= (room := self._room_bytes(subframe)):
                block = payload.ljust(room, b"\0")
                self._sent[subframe] = [Transmission(self._rnti, "1A", self._word, block)]
                return np.concatenate(frames, axis=1)
        raise ValueError("no subframe of this cell has room at this code rate: choose a lower one")

    def finish(self) -> Values:
        """The frame that has been begun."""
        cell = self._cell
        if not self._subframe:
            return np.zeros((self.ports, 0), np.complex64)
        grid = FrameGrid(cell, self._sfn)
        for subframe in filter(cell.downlink_symbols, range(SUBFRAMES)):
            sent = self._sent.get(subframe, [])
            if is_sib1_time(self._sfn, subframe):
                word = compact_word(cell, range(6), _SIB1_MCS, sib1_version(self._sfn))
                sent = [Transmission(SI_RNTI, "1A", word, barred_sib1(cell, _SIB1_BITS))]
            grid.fill(subframe, _control_symbols(cell, subframe), sent)
        self._sfn, self._subframe, self._sent = (self._sfn + 1) % FRAME_NUMBERS, 0, {}
        parts = _AMPLITUDE * grid.samples(BANDWIDTHS[cell.prb][1]).view(np.float32)
        return np.asarray(parts.clip(-1, 1).view(np.complex64))

    def _room_bytes(self, subframe: int) -> int:
        grant = read_grant(self._cell, subframe, self._rnti, "1A", self._word)
        if not (grant and grant.size) or is_sib1_time(self._sfn, subframe):
            return 0
        bits = grant.cell_bits * _cell_count(self._cell, subframe)
        return grant.size // 8 if grant.size <= _MAX_CODE_RATE * bits else 0
