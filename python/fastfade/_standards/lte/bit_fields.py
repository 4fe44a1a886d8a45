# SPDX-License-Identifier: GPL-3.0-or-later
"""Messages of fields, the first bit of which is the most significant."""

from collections.abc import Iterable


class BitReader:
    def __init__(self, word: int, bits: int) -> None:
        self._word, self._left = word, bits

    def take(self, bits: int) -> int:
        """The next field. Past the end, it raises ValueError."""
        if bits > self._left:
            raise ValueError("the message ends within a field")
        self._left -= bits
        return self._word >> self._left & (1 << bits) - 1


def packed(fields: Iterable[tuple[int, int]], bits: int) -> int:
    """The word of these (value, width), and as many zeros as make it `bits` long."""
    word = 0
    for value, width in fields:
        bits -= width
        word |= value << bits
    return word
