# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble and the SIGNAL symbol of IEEE 802.11a as a description, and that symbol's bits."""

import numpy as np
from gnuradio import fastfade

_SHORT = "+-+--+0--++++"
_LONG = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"
_RATES = {
    6: 0b1101,
    9: 0b1111,
    12: 0b0101,
    18: 0b0111,
    24: 0b1001,
    36: 0b1011,
    48: 0b0001,
    54: 0b0011,
}


def _signs(text):
    return np.array(["-0+".index(each) - 1 for each in text])


def waveform():
    known = np.zeros((5, 64), complex)
    known[:2, 8:57:4] = np.sqrt(13 / 6) * (1 + 1j) * _signs(_SHORT)
    known[2:4, 6:59] = _signs(_LONG)
    known[4, [11, 25, 39, 53]] = 1, 1, 1, -1
    data = np.zeros((5, 64), bool)
    data[4] = (known[3] != 0) & (known[4] == 0)
    return fastfade.Waveform(64, [16, 16, 32, 0, 16], 20e6, known, data, [-1, 1])


def bits(rate_mbps, length):
    field = [int(each) for each in f"{_RATES[rate_mbps]:04b}0" + f"{length:012b}"[::-1]]
    field += [sum(field) % 2, *[0] * 6]
    taps = [1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]
    coded = np.stack([np.convolve(field, each)[:24] % 2 for each in taps], axis=1)
    return coded.reshape(3, 16).T.ravel()
