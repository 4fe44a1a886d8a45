# SPDX-License-Identifier: GPL-3.0-or-later
"""A textbook 802.11a receiver: the channel from the long training symbols, the common phase from
the pilots, and a soft Viterbi decoder. It is given each frame's start, rate and length."""

import zlib

import numpy as np

from .comb_frame import MODULATIONS, PUNCTURING, points, sequence

RATES = {
    6: ("bpsk", "1/2"),
    9: ("bpsk", "3/4"),
    12: ("qpsk", "1/2"),
    18: ("qpsk", "3/4"),
    24: ("16qam", "1/2"),
    36: ("16qam", "3/4"),
    48: ("64qam", "2/3"),
    54: ("64qam", "3/4"),
}
USED = np.array([k for k in range(-26, 27) if k])
IS_PILOT = np.isin(abs(USED), (7, 21))
TRAINING = np.array(
    [44 - ord(sign) for sign in "++--++-+-++++++--++-+-+++++--++-+-+-----++--+-+-++++"]
)
POLARITIES = 1 - 2 * sequence(0x7F, 7, 4, 127)


def viterbi(llrs):
    registers = np.arange(128).reshape(64, 2)  # [next state, oldest bit]
    signs = np.array(
        [[2 * ((r & g).bit_count() % 2) - 1 for g in (0o133, 0o171)] for r in range(128)]
    )
    metrics, choices = np.where(np.arange(64) == 0, 0.0, -1e30), []
    for gains in llrs.reshape(-1, 2) @ signs.T:
        candidates = metrics[registers % 64] + gains[registers]
        choices.append(candidates.argmax(axis=1))
        metrics = candidates.max(axis=1)
    state, bits = 0, []
    for choice in reversed(choices):
        bits.append(state >> 5)
        state = (2 * state + choice[state]) % 64
    return np.array(bits[::-1])


def decodes(samples, start, rate_mbps, length):
    modulation, code_rate = RATES[rate_mbps]
    per_cell, steps = MODULATIONS[modulation], 22 + 8 * length
    symbols = -(-steps // (4 * rate_mbps))
    frame = samples[start : start + 400 + 80 * symbols]
    for lag, first, last in ((16, 32, 144), (64, 176, 256)):
        turn = np.angle(np.vdot(frame[first:last], frame[first + lag : last + lag])) / lag
        frame = frame * np.exp(-1j * turn * np.arange(len(frame)))
    starts = np.array([192, 256, *(416 + 80 * np.arange(symbols))]) - 2
    cells = np.fft.fft(frame[starts[:, None] + np.arange(64)])[:, USED]

    channel = cells[:2].mean(axis=0) * TRAINING
    pilots = np.outer(POLARITIES[(1 + np.arange(symbols)) % 127], [1, 1, 1, -1])
    phase = np.angle((cells[2:, IS_PILOT] * (channel[IS_PILOT] * pilots).conj()).sum(axis=1))
    data = cells[2:, ~IS_PILOT] * np.exp(-1j * phase[:, None])
    labels = (np.arange(2**per_cell)[:, None] >> np.arange(per_cell)) & 1
    distances = (
        abs(data[..., None] - channel[~IS_PILOT, None] * points(labels.ravel(), per_cell)) ** 2
    )
    llrs = np.stack(
        [distances[..., bit == 0].min(-1) - distances[..., bit == 1].min(-1) for bit in labels.T],
        -1,
    )

    width, group = 48 * per_cell, max(per_cell // 2, 1)
    i = width // 16 * (np.arange(width) % 16) + np.arange(width) // 16
    sent = llrs.reshape(symbols, width)[
        :, i // group * group + (i + width - 16 * i // width) % group
    ]
    kept = np.resize(PUNCTURING[code_rate], 8 * rate_mbps * symbols) == 1
    unpunctured = np.zeros(len(kept))
    unpunctured[kept] = sent.ravel()
    bits = viterbi(unpunctured[: 2 * steps])
    bits = bits[7:] ^ sequence(int(bits[:7] @ 2 ** np.arange(6, -1, -1)), 7, 4, steps - 7)
    psdu = np.packbits(bits[9:-6].astype(np.uint8), bitorder="little").tobytes()
    return zlib.crc32(psdu[:-4]).to_bytes(4, "little") == psdu[-4:]
