# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids of many shapes, and a NumPy transmitter that shares only their description with Grid."""

from types import SimpleNamespace

import numpy as np
from gnuradio import fastfade

USED = np.arange(-28, 29)
PILOTS, DATA = USED[::4], USED[USED % 4 != 0]
SIGNS = np.random.default_rng(0).choice([-1, 1], (2, 64)) * np.isin(np.arange(-32, 32), USED)
QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2**0.5
QAM = np.add.outer([-3, -1, 3, 1], [3j, 1j, -3j, -1j]).ravel()
USUAL = {
    "cp_len": [8],
    "data_carriers": [DATA],
    "pilot_carriers": [PILOTS],
    "pilot_symbols": [SIGNS[0, PILOTS + 32]],
    "modulation": [(USED, QPSK)],
    "opaque_carriers": [[]],
    "preamble": [],
}
GRIDS = {
    "preamble": {"preamble": SIGNS, "cp_len": [8, 8, 8]},
    "preamble alone": {
        "preamble": SIGNS,
        "cp_len": [8, 8, 8],
        "data_carriers": [USED],
        "pilot_carriers": [[]],
        "pilot_symbols": [[]],
    },
    "pilot rows": {
        "data_carriers": [[], USED, USED],
        "pilot_carriers": [USED, [], []],
        "pilot_symbols": [SIGNS[0, USED + 32], [], []],
    },
    "integers": {"modulation": [(USED, 1000 * QAM)], "pilot_symbols": [4000 * SIGNS[0, 4:19]]},
    "mixed": {
        "modulation": [(USED, QAM / 3), (USED[USED < -10], [1, -1])],
        "data_carriers": [DATA, DATA[5:]],
    },
    "opaque": {"data_carriers": [DATA[6:]], "opaque_carriers": [DATA[:6]]},
    "prefixes": {"cp_len": [40, 8, 8]},
}


def send(name, symbols, doppler=0.05, snr_db=30, seed=0):
    """The samples as they are received, and the padded rows of what was sent."""
    given = USUAL | GRIDS[name]
    random = np.random.default_rng(seed)
    first = len(given["preamble"])
    cells, data = np.zeros((2, symbols, 64), np.complex64)
    opaque, bits = np.zeros((symbols, 64), complex), np.full((symbols, 4 * 64), -1)
    cells[:first] = np.reshape(given["preamble"], (-1, 64))
    cp_lens = given["cp_len"][:first]
    for n in range(first, symbols):
        row = {
            key: np.array(given[key][(n - first) % len(given[key])])
            for key in ("data_carriers", "pilot_carriers", "pilot_symbols", "opaque_carriers")
        }
        cp_lens.append(given["cp_len"][first + (n - first) % (len(given["cp_len"]) - first)])
        cells[n, row["pilot_carriers"].astype(int) + 32] = row["pilot_symbols"]
        opaque[n, row["opaque_carriers"].astype(int) + 32] = random.choice(
            QAM / 3, row["opaque_carriers"].shape
        )
        digits = ""
        for i, k in enumerate(row["data_carriers"]):
            points = next(each for where, each in given["modulation"][::-1] if k in where)
            number = random.integers(len(points))
            cells[n, k + 32] = data[n, i] = points[number]
            digits += f"{number:0{len(points).bit_length() - 1}b}"
        bits[n, : len(digits)] = list(map(int, digits))

    windows = np.fft.ifft(np.fft.ifftshift(cells + opaque, axes=1), norm="ortho")
    sent = np.concatenate(
        [np.r_[each[64 - cp :], each] for each, cp in zip(windows, cp_lens, strict=True)]
    )
    scale = np.sqrt(np.mean(np.abs(data[data != 0]) ** 2))
    profile = fastfade.ChannelProfile([0, 1e-6, 3e-6], [0, -4, -8])
    channel = fastfade.FadingChannel(
        profile, 1e6, doppler_hz=doppler * 1e6 / 72, snr_db=snr_db, seed=seed
    )
    bits = bits[:, (bits >= 0).any(axis=0)]
    return SimpleNamespace(
        grid=fastfade.Grid(64, **given),
        samples=scale * channel.process(sent / scale),
        cells=cells,
        cp_lens=cp_lens,
        data=data[:, data.any(axis=0)],
        bits=bits > 0,
        has_bit=bits >= 0,
    )
