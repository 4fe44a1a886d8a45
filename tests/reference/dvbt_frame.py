# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM frame of ETSI EN 300 744, for the DVB-H modes that gr-dtv does not send."""

import numpy as np

CONTINUAL = """0 48 54 87 141 156 192 201 255 279 282 333 432 450 483 525 531 618 636 714 759 765
    780 804 873 888 918 939 942 969 984 1050 1101 1107 1110 1137 1140 1146 1206 1269 1323 1377 1491
    1683"""
TPS = "34 50 209 346 413 569 595 688 790 901 1073 1219 1262 1286 1469 1594 1687"


def interleave_4k(words):
    """The native symbol interleaver of annex F, on `[symbols, 3024]`."""
    wires = [7, 10, 5, 8, 1, 2, 4, 9, 0, 3, 6][::-1]
    register, places = [0] * 11, []
    for i in range(4096):
        register = [1] + [0] * 10 if i == 2 else [*register[1:], register[0] ^ register[2]]
        places.append(
            i % 2 * 2048 + sum(bit << wire for bit, wire in zip(register, wires, strict=True))
        )
    places = [place for place in places if place < 3024]
    cells = np.empty_like(words)
    cells[::2, places] = words[::2]
    cells[1::2] = words[1::2, places]
    return cells


def tps_bits(mode, frame, hierarchy):
    """s1 to s67."""
    fields = [
        ("0011010111101110", "1100101000010001")[frame % 2],
        "011111",
        f"{frame % 4:02b}",
        f"{['qpsk', '16qam', '64qam'].index(mode.modulation):02b}",
        f"{hierarchy:03b}",
        f"{['1/2', '2/3', '3/4', '5/6', '7/8'].index(mode.code_rate):03b}" * 2,
        f"{['1/32', '1/16', '1/8', '1/4'].index(mode.guard):02b}",
        f"{[2048, 8192, 4096].index(mode.fft_len):02b}",
        "0" * 14,
    ]
    message = "".join(fields)
    parity = int(message, 2) << 14
    while parity >> 14:
        parity ^= 0b100001101110111 << (parity.bit_length() - 15)
    return [int(bit) for bit in f"{message}{parity:014b}"]


def frame_samples(data, mode, hierarchy=0):
    """Unit-power samples for data cells `[symbols, data carriers]`, from a superframe's start.

    `hierarchy` is s27 to s29 of the TPS: 4 announces the in-depth interleaver.
    """
    count = mode.fft_len // 2048 * 1704 + 1
    carriers = np.arange(count)
    continual = np.isin(carriers % 1704, np.array(CONTINUAL.split(), int))
    tps = np.isin(carriers % 1704, np.array(TPS.split(), int))
    sequence = [1] * 11
    while len(sequence) < count:
        sequence.append(sequence[-11] ^ sequence[-9])
    signs = 1 - 2 * np.array(sequence)

    cells = np.zeros((len(data), mode.fft_len), complex)
    for n, row in enumerate(cells[:, mode.fft_len // 2 - count // 2 :][:, :count]):
        pilots = continual | (carriers % 12 == 3 * (n % 4))
        row[pilots] = 4 / 3 * signs[pilots]
        row[tps] = signs[tps] * (-1) ** sum(tps_bits(mode, n // 68, hierarchy)[: n % 68])
        row[~pilots & ~tps] = data[n]
    useful = np.fft.ifft(np.fft.ifftshift(cells, axes=1))
    samples = np.hstack([useful[:, -mode.cp_len :], useful]).ravel()
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64)
