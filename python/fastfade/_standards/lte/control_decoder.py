# SPDX-License-Identifier: GPL-3.0-or-later
"""The decoder of a subframe's control region, for the receiver's loop."""

import functools
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ... import _native
from .cell import Cell, Places
from .control import (
    ELEMENT_BITS,
    SI_RNTI,
    Message,
    format_places,
    format_words,
    message_places,
    message_scrambling,
    search_space,
)
from .grants import Grant, message_bits, read_grant
from .sequences import Llrs
from .transport import SURE_LLR, Verdict

_SIZE_BITS = 32
#: By which the likeliest size must lead the next, as an LLR.
_CLEAR_LEAD = 12
#: Where each of the size's bits is right by this much, a message that is not found was not sent.
_CLEAN_LLR = 4
#: What the LLRs that speak against a message weigh, beside those for it: at 5, a fifth may.
_DISSENT_WEIGHT = 5

Spans = NDArray[np.int32]


@functools.lru_cache(256)
def control_places(cell: Cell, subframe: int, symbols: int, phich_factor: int) -> Places:
    """Those of the PCFICH, and then those of the PDCCH."""
    messages = message_places(cell, subframe, symbols, phich_factor)
    return np.concatenate([format_places(cell, subframe), messages])


@functools.lru_cache(64)
def _size_signs(cell: Cell, subframe: int) -> tuple[list[int], Llrs]:
    words = format_words(cell, subframe)
    return list(words), 2 * np.array(list(words.values()), np.float32) - 1


@functools.lru_cache(256)
def _searches(cell: Cell, subframe: int, elements: int, rnti: int) -> list[tuple[str, int, Spans]]:
    """Each format that an RNTI may have, with its length and its candidates."""
    common, own = search_space(elements), search_space(elements, subframe, rnti)
    both = np.unique(np.concatenate([common, own]), axis=0)
    spaces = {"1A": common, "1C": common} if rnti == SI_RNTI else {"1A": both, "1": own}
    return [(kind, message_bits(cell)[kind], spans) for kind, spans in spaces.items()]


class ControlDecoder:
    """For the `control_places` of a region that is taken to have `symbols` symbols.

    It passes once it has the message of `awaited`, or that is plainly absent, or the region plainly
    has another size. `symbols` becomes the likeliest size, and `grants` has those of `rntis`.
    """

    def __init__(
        self, cell: Cell, subframe: int, symbols: int, rntis: Collection[int], awaited: int | None
    ) -> None:
        self._cell, self._subframe, self._rntis, self._awaited = cell, subframe, rntis, awaited
        self.symbols = self._supposed = symbols
        self.grants: dict[int, Grant] = {}
        self._found: list[tuple[int, int, Llrs]] = []

    @property
    def has_other_size(self) -> bool:
        return self.symbols != self._supposed

    def __call__(self, llrs: Llrs) -> Verdict:
        sizes, words = _size_signs(self._cell, self._subframe)
        scores = (words @ llrs[:_SIZE_BITS]).tolist()
        *others, best = sorted(scores)
        size_signs = words[scores.index(best)]
        is_clear = not others or best - others[-1] > 2 * _CLEAR_LEAD
        if is_clear and not self.grants:
            self.symbols = sizes[scores.index(best)]
        if self.has_other_size:
            return True, None, b""

        scrambling = message_scrambling(self._cell, self._subframe, len(llrs) - _SIZE_BITS)
        plain = llrs[_SIZE_BITS:] * scrambling
        for rnti in self._rntis:
            if rnti not in self.grants:
                self._search(plain, rnti)
        extrinsic = np.zeros(len(llrs), np.float32)
        extrinsic[:_SIZE_BITS] = size_signs * (SURE_LLR * is_clear)
        for first, end, sent in self._found:
            extrinsic[_SIZE_BITS + first : _SIZE_BITS + end] = sent * scrambling[first:end]
        ok = self._awaited is None or self._awaited in self.grants
        return ok or (size_signs * llrs[:_SIZE_BITS]).min() > _CLEAN_LLR, extrinsic, b""

    def _search(self, plain: Llrs, rnti: int) -> None:
        """A message passes in part of its elements too. It has those in which it fits best."""
        cell, subframe = self._cell, self._subframe
        for kind, bits, spans in _searches(cell, subframe, len(plain) // ELEMENT_BITS, rnti):
            found = _native.tail_biting_find(plain, spans, bits + 16, rnti)
            found.sort(key=lambda each: _DISSENT_WEIGHT * each[3] - each[2])
            for index, word, assent, dissent in found:
                grant = read_grant(cell, subframe, rnti, kind, word)
                if grant and assent > _DISSENT_WEIGHT * dissent:
                    first, end = spans[index].tolist()
                    signs = Message(word, bits, rnti).signs(end - first)
                    self._found.append((first, end, -SURE_LLR * signs))
                    self.grants[rnti] = grant
                    return
