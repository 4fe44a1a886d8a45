# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the known answers of tests/lib/ldpc_test.cc, from an encoder that is not ours.

Needs `pip install py3gpp==0.6.0`, whose graph 2 takes the wrong shifts for 640 bits or fewer."""

import zlib

import numpy as np
import py3gpp

# Each graph with each set of lifting sizes, to its last row; and then the rates in use.
CASES = [
    *[(bits, 3 * bits + 2000) for bits in (5632, 8448, 7040, 4928, 6336, 7744, 4576, 5280)],
    *[(bits, 5 * bits + 200) for bits in (2560, 3840, 3200, 2240, 720, 880, 1040, 1200)],
    *[(8032, 16064), (1632, 3360), (1632, 2448), (4032, 5376), (832, 1000), (312, 376)],
]

for input_bits, sent_bits in CASES:
    bits = np.arange(input_bits) ** 2 % 8191 % 2
    graph = py3gpp.nrDLSCHInfo(input_bits - 16, input_bits / sent_bits)["BGN"]
    codeword = py3gpp.nrLDPCEncode(py3gpp.nrCodeBlockSegmentLDPC(bits, graph), graph)
    sent = py3gpp.nrRateMatchLDPC(codeword, sent_bits, 0, "BPSK", 1)
    print(f"{{{input_bits}, {sent_bits}, {zlib.crc32(sent.astype(np.uint8)):#010x}}},")
