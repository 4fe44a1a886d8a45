# SPDX-License-Identifier: GPL-3.0-or-later
"""The comb frame, format versions 1 and 2, written out from docs/formats.md."""

import binascii
import math
import zlib
from fractions import Fraction

import numpy as np

from . import nr_ldpc

MODULATIONS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
RATES = ["1/2", "2/3", "3/4", "5/6"]
PUNCTURING = {"1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}
EDGES = {128: 54, 512: 214, 2048: 862}
LEVELS = {
    1: {"0": -1, "1": 1},
    2: {"00": -3, "01": -1, "11": 1, "10": 3},
    3: {"000": -7, "001": -5, "011": -3, "010": -1, "110": 1, "111": 3, "101": 5, "100": 7},
    4: {f"{i ^ i >> 1:04b}": 2 * i - 15 for i in range(16)},
}


def sequence(state, length, tap, count):
    """s[n] = s[n - length] ^ s[n - tap], where bit i of `state` is s[-1 - i]."""
    bits = [(state >> i) & 1 for i in reversed(range(length))]
    for _ in range(count):
        bits.append(bits[-length] ^ bits[-tap])
    return np.array(bits[length:])


def noise_bits(count):
    return sequence(0x4A80, 15, 14, count)


def to_bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def points(bits, per_cell):
    if per_cell == 1:
        return 2.0 * bits - 1
    axis = per_cell // 2
    levels = np.array([LEVELS[axis]["".join(map(str, group))] for group in bits.reshape(-1, axis)])
    return (levels[0::2] + 1j * levels[1::2]) / np.sqrt(2 * (2**per_cell - 1) / 3)


def convolutional(bits, code_rate):
    bits = np.concatenate([bits, np.zeros(6, int)])
    outputs = [
        np.convolve(bits, taps)[: len(bits)] % 2
        for taps in ([1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1])
    ]
    coded = np.stack(outputs, axis=1).ravel()
    return coded[np.resize(PUNCTURING[code_rate], len(coded)) == 1]


def interleave(block):
    """Of [symbols, bits], or of [symbols, cells, bits]."""
    symbols, width = block.shape[:2]
    place_step = next(a for a in range(382 * width // 1000, width) if math.gcd(a, width) == 1)
    symbol_step = (382 * symbols + 500) // 1000
    row, column = np.indices((symbols, width))
    result = np.zeros_like(block)
    result[(row + column * symbol_step) % symbols, column * place_step % width] = block
    return result


def to_cells(block, per_cell):
    return points(block.ravel() ^ noise_bits(block.size), per_cell).reshape(len(block), -1)


def header_bits(version, fields):
    """Each field is a value and its width."""
    bits = [value >> bit & 1 for value, width in [(version, 3), *fields] for bit in range(width)]
    crc = binascii.crc_hqx(np.packbits(bits, bitorder="little").tobytes(), 0xFFFF)
    return np.concatenate([bits, to_bits(crc.to_bytes(2, "little"))])[:48]


def convolutional_cells(bits, code_rate, per_cell, cells, symbols=None):
    coded, width = convolutional(bits, code_rate), cells * per_cell
    symbols = symbols or math.ceil(len(coded) / width)
    return to_cells(interleave(np.resize(coded, (symbols, width))), per_cell)


def ldpc_cells(bits, code_rate, per_cell, cells):
    symbols = math.ceil(len(bits) / Fraction(code_rate) / (cells * per_cell))
    coded = nr_ldpc.encode(bits, symbols * cells * per_cell).reshape(per_cell, -1)
    by_cell = np.concatenate([coded[0::2], coded[1::2]]).T.reshape(symbols, cells, per_cell)
    return to_cells(interleave(by_cell), per_cell)


def frame(payload, fft_len, modulation, code_rate, count, version=None, code="convolutional"):
    """`version` overrides the header's first field, and nothing else."""
    carriers = np.array([k for k in range(-EDGES[fft_len], EDGES[fft_len] + 1) if k])
    periodic, pilots, data = (carriers[np.isin(carriers % 4, rests)] for rests in (0, 2, (0, 1, 3)))
    known = points(noise_bits(2 * (len(periodic) + len(carriers) + 8 * len(pilots))), 2)
    first, second, pilot_rows = np.split(known, [len(periodic), len(periodic) + len(carriers)])

    body = to_bits(payload + zlib.crc32(payload).to_bytes(4, "little"))
    body = body ^ sequence(1 + count % 4096 % 127, 7, 4, len(body))
    is_ldpc = code == "ldpc"
    fields = [
        (len(payload) - 1, 13),
        (list(MODULATIONS).index(modulation), 3 if is_ldpc else 2),
        (RATES.index(code_rate), 2),
        (count % 4096, 12),
    ]
    header = header_bits(version or (2 if is_ldpc else 1), fields)
    body_cells = ldpc_cells if is_ldpc else convolutional_cells
    rows = [
        *convolutional_cells(header, "1/2", 2, len(data), 2 if fft_len == 128 else 1),
        *body_cells(body, code_rate, MODULATIONS[modulation], len(data)),
    ]

    cells = np.zeros((2 + len(rows), fft_len), complex)
    cells[0, periodic] = 2 * first
    cells[1, carriers] = second
    cells[2:, data] = rows
    cells[2:, pilots] = np.resize(pilot_rows, (len(rows), len(pilots)))
    samples = np.fft.ifft(cells, norm="ortho")
    return 0.28 * np.hstack([samples[:, -fft_len // 8 :], samples]).ravel()
