# SPDX-License-Identifier: GPL-3.0-or-later
"""The master information block (36.212, 5.3.1)."""

import dataclasses

import numpy as np

from ... import _native
from .bit_fields import BitReader, packed
from .cell import BANDWIDTHS, Cell
from .control import Message
from .sequences import Llrs, scrambling
from .transport import SURE_LLR, Verdict

MIB_BITS = 24
#: A MIB's codeword is spread over this many frames, each of which can be decoded alone.
MIB_FRAMES = 4
_PORT_MASKS = {1: 0x0000, 2: 0xFFFF, 4: 0x5555}
_PHICH_SIXTHS = (1, 3, 6, 12)
_SPARE_BITS = 10
#: The best of all codewords fits noise by about 7 standard deviations.
_BEYOND_CHANCE = 8.5


def mib_word(cell: Cell, sfn: int) -> int:
    fields = [
        (list(BANDWIDTHS).index(cell.prb), 3),
        (cell.is_phich_extended, 1),
        (_PHICH_SIXTHS.index(cell.phich_sixths), 2),
        (sfn // MIB_FRAMES, 8),
    ]
    return packed(fields, MIB_BITS)


def _mib_scrambling(cell: Cell) -> Llrs:
    return scrambling(cell.identity, 1728 if cell.is_extended else 1920).reshape(MIB_FRAMES, -1)


def mib_signs(cell: Cell, word: int, quarter: int) -> Llrs:
    """Of the bits that a frame sends: +1 for a 0."""
    factors = _mib_scrambling(cell)
    signs = Message(word, MIB_BITS, _PORT_MASKS[cell.ports]).signs(factors.size)
    return np.asarray(signs.reshape(factors.shape)[quarter] * factors[quarter])


class MibDecoder:
    """For a cell with a supposed number of ports. Once it passes, it has `cell` and `sfn`."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.sfn = cell, 0

    def __call__(self, llrs: Llrs) -> Verdict:
        factors = _mib_scrambling(self.cell)
        # Each try has the LLRs in one of the quarters, and nothing in the others.
        tries = np.zeros((MIB_FRAMES, *factors.shape), np.float32)
        tries[range(MIB_FRAMES), range(MIB_FRAMES)] = llrs * factors
        spans = (np.arange(MIB_FRAMES)[:, None] + [0, 1]) * factors.size
        mask = _PORT_MASKS[self.cell.ports]
        for quarter, word, assent, dissent in _native.tail_biting_find(
            tries, spans, MIB_BITS + 16, mask
        ):
            # One try in 65,536 passes by chance. A weak word needs its spare bits as a check too.
            least_fit = _BEYOND_CHANCE if word % (1 << _SPARE_BITS) else 0
            is_possible = word >> MIB_BITS - 3 < len(BANDWIDTHS)
            if is_possible and assent - dissent > least_fit * np.linalg.norm(llrs):
                self._read(word, quarter)
                sent = -SURE_LLR * mib_signs(self.cell, word, quarter)
                return True, sent, word.to_bytes(MIB_BITS // 8, "big")
        return False, None, b""

    def _read(self, word: int, quarter: int) -> None:
        reader = BitReader(word, MIB_BITS)
        self.cell = dataclasses.replace(
            self.cell,
            prb=list(BANDWIDTHS)[reader.take(3)],
            is_phich_extended=bool(reader.take(1)),
            phich_sixths=_PHICH_SIXTHS[reader.take(2)],
        )
        self.sfn = MIB_FRAMES * reader.take(8) + quarter
