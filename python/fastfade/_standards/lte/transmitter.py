# SPDX-License-Identifier: GPL-3.0-or-later
"""The cells and samples that a cell sends, for tests and simulations."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from .broadcast import MIB_FRAMES, mib_signs, mib_word
from .cell import (
    Cell,
    Mask,
    Places,
    broadcast_places,
    reference_signals,
    shared_places,
    sync_signals,
)
from .control import (
    ELEMENT_BITS,
    SI_RNTI,
    Message,
    format_places,
    format_words,
    message_places,
    message_scrambling,
    phich_factors,
    search_space,
)
from .grants import Grant, message_bits, read_grant
from .sequences import Llrs, Values, mapped
from .transport import coding_of


@dataclasses.dataclass(frozen=True)
class Transmission:
    """A transport block, and the message that grants it."""

    rnti: int
    kind: str  #: the message's format
    word: int
    payload: bytes
    elements: range | None = None  #: the message's; by default the largest candidate that is free
    version: int = 0  #: for a format that has none


class FrameGrid:
    """A radio frame as it is filled. `cells` is [ports, symbols, carriers]."""

    def __init__(self, cell: Cell, sfn: int) -> None:
        self._cell = cell
        self.cells = reference_signals(cell).copy()
        self.cells[0] += sync_signals(cell)
        self._put_signs(
            broadcast_places(cell), mib_signs(cell, mib_word(cell, sfn), sfn % MIB_FRAMES)
        )

    def fill(self, subframe: int, control_symbols: int, sent: Sequence[Transmission]) -> None:
        cell = self._cell
        self._put(
            format_places(cell, subframe), mapped(format_words(cell, subframe)[control_symbols])
        )
        places = message_places(cell, subframe, control_symbols, phich_factors(cell, subframe)[0])
        scrambling = message_scrambling(cell, subframe, 2 * len(places))
        is_taken = np.zeros(len(scrambling), bool)
        for each in sent:
            first, end = _message_span(each, subframe, is_taken)
            is_taken[first:end] = True
            signs = Message(each.word, message_bits(cell)[each.kind], each.rnti).signs(end - first)
            self._put_signs(places[first // 2 : end // 2], signs * scrambling[first:end])
            grant = read_grant(cell, subframe, each.rnti, each.kind, each.word)
            if grant is None or grant.size != 8 * len(each.payload):
                raise ValueError(f"{grant} is not for a block of {len(each.payload)} bytes")
            if grant.version is None:
                grant = dataclasses.replace(grant, version=each.version)
            self._put_block(subframe, control_symbols, grant, each.payload)

    def samples(self, fft_len: int) -> Values:
        """As [ports, count]. A fully loaded cell has about unit power from each port."""
        cell = self._cell
        spectra = np.zeros((cell.ports, cell.shape[0], fft_len), np.complex64)
        spectra[..., cell.columns(fft_len)] = self.cells
        bodies = np.fft.ifft(np.fft.ifftshift(spectra, -1)) * (fft_len / np.sqrt(cell.carriers))
        parts = [
            part
            for row, prefix in enumerate(cell.prefixes(fft_len))
            for part in (bodies[:, row, -prefix:], bodies[:, row])
        ]
        return np.asarray(np.concatenate(parts, axis=1), np.complex64)

    def _put_block(self, subframe: int, control_symbols: int, grant: Grant, payload: bytes) -> None:
        places = shared_places(self._cell, subframe, control_symbols, grant.blocks)
        bits = coding_of(self._cell, subframe, grant, len(places)).encode(payload)
        self._put(places, mapped(bits, grant.cell_bits))

    def _put_signs(self, places: Places, signs: Llrs) -> None:
        self._put(places, mapped((signs < 0).astype(np.uint8)))

    def _put(self, places: Places, values: Values) -> None:
        """6.3.4.3. With four ports, the pairs take turns between ports 0 and 2, and 1 and 3."""
        ports = self.cells.reshape(len(self.cells), -1)
        if len(ports) == 1:
            ports[0, places] = values
            return
        pairs, places = values.reshape(-1, 2) / np.sqrt(2), places.reshape(-1, 2)
        turns = len(ports) // 2
        first_ports = (np.arange(len(pairs)) % turns)[:, None]
        ports[first_ports, places] = pairs
        ports[first_ports + turns, places] = pairs[:, ::-1].conj() * [-1, 1]


def _message_span(sent: Transmission, subframe: int, is_taken: Mask) -> tuple[int, int]:
    if sent.elements is not None:
        return ELEMENT_BITS * sent.elements.start, ELEMENT_BITS * sent.elements.stop
    user = 0 if sent.rnti == SI_RNTI else sent.rnti
    for first, end in search_space(len(is_taken) // ELEMENT_BITS, subframe, user).tolist():
        if not is_taken[first:end].any():
            return first, end
    raise ValueError(f"the control region of subframe {subframe} has no room for a message")
