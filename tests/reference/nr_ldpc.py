# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC code of the comb frame, written out from docs/formats.md.

It reads the standard's tables from the library's source. tests/lib/ldpc_test.cc holds those to
another implementation."""

import math
import re
from pathlib import Path

import numpy as np

TABLES = (Path(__file__).parents[2] / "lib/fec/ldpc_tables.cc").read_text()
LIFTINGS = {a << j: i for i, a in enumerate([2, 3, 5, 7, 9, 11, 13, 15]) for j in range(8)}
INPUT_COLUMNS = {1: 22, 2: 10}


def base_rows(graph, lifting):
    """For each row, the shift of each of its columns."""
    rows = {}
    table = TABLES.split("/// Table")[graph]
    for row, column, shifts in re.findall(r"{ *(\d+), *(\d+),{(.*?)}}", table):
        shift = int(shifts.split(",")[LIFTINGS[lifting]]) % lifting
        rows.setdefault(row, {})[int(column)] = shift
    return list(rows.values())


def encode_block(bits, graph):
    """The circular buffer."""
    inputs = filled = INPUT_COLUMNS[graph]
    if graph == 2 and len(bits) <= 640:
        filled = 9 if len(bits) > 560 else 8 if len(bits) > 192 else 6
    lifting = min(size for size in LIFTINGS if filled * size >= len(bits))
    rows = base_rows(graph, lifting)
    word = np.zeros((inputs + len(rows), lifting), int)
    word.flat[: len(bits)] = bits

    def checks(row):
        return sum(np.roll(word[column], -shift) for column, shift in row.items()) % 2

    # Of the parity, the sum of the first four rows has only one shift of the first column.
    shifts = [row[inputs] for row in rows[:4] if inputs in row]
    word[inputs] = np.roll(sum(map(checks, rows[:4])) % 2, min(shifts, key=shifts.count))
    for row in rows:
        word[max(row)] ^= checks(row)
    assert not any(checks(row).any() for row in rows)
    return np.concatenate([bits[2 * lifting :], word[inputs:].ravel()])


def encode(bits, sent_bits):
    size, rate = len(bits), len(bits) / sent_bits
    graph = 2 if size <= 308 or (size <= 3840 and rate <= 0.67) or rate <= 0.25 else 1
    count = math.ceil(size / (384 * INPUT_COLUMNS[graph]))
    blocks = np.pad(bits, (0, -size % count)).reshape(count, -1)
    return np.resize(np.stack([encode_block(each, graph) for each in blocks], axis=1), sent_bits)
