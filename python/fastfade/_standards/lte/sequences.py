# SPDX-License-Identifier: GPL-3.0-or-later
"""Scrambling, synchronisation and reference sequences, and the constellations (36.211)."""

import functools

import numpy as np
from numpy.typing import NDArray

from ..._described.sequences import lfsr_bits

Bits = NDArray[np.uint8]
Values = NDArray[np.complex64]
Llrs = NDArray[np.float32]

SECTORS = 3
GROUPS = 168
MODULATIONS = {2: "qpsk", 4: "16qam", 6: "64qam"}


def signs_of(bits: Bits) -> Llrs:
    """+1 for a 0, and -1 for a 1."""
    return np.asarray(1 - 2 * bits.astype(np.float32), np.float32)


def gold(seed: int, count: int) -> Bits:
    """7.2."""
    skipped = 1600
    first, second = (
        lfsr_bits(taps, (start >> np.arange(31) & 1).astype(np.uint8), skipped + count)
        for taps, start in (([28, 31], 1), ([28, 29, 30, 31], seed))
    )
    return (first ^ second)[skipped:]


@functools.lru_cache(256)
def scrambling(seed: int, count: int) -> Llrs:
    """The factors that scramble LLRs, or undo that."""
    return signs_of(gold(seed, count))


@functools.cache
def points(bits: int) -> Values:
    """7.1. Point i carries the digits of i: the even ones in phase, the odd ones in quadrature."""
    signs = 1 - 2 * (np.arange(1 << bits)[:, None] >> np.arange(bits)[::-1] & 1)
    levels = np.zeros((1 << bits, 2))
    for depth, first in enumerate(range(bits - 2, -1, -2)):
        levels = signs[:, first : first + 2] * (2**depth - levels)
    values = levels @ [1, 1j]
    return np.asarray(values / np.sqrt(np.mean(abs(values) ** 2)), np.complex64)


def mapped(bits: Bits, width: int = 2) -> Values:
    return np.asarray(points(width)[bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])])


def primary_sync(sector: int) -> Values:
    """6.11.1.1."""
    n = np.delete(np.arange(63), 31)
    return np.asarray(np.exp(-1j * np.pi * (25, 29, 34)[sector] * n * (n + 1) / 63), np.complex64)


@functools.cache
def secondary_sync(sector: int) -> Llrs:
    """6.11.2.1, as [group, half of the frame, carrier]."""

    def shifted(taps: list[int], by: NDArray[np.int64] | int) -> Llrs:
        sequence = signs_of(lfsr_bits(taps, np.array([0, 0, 0, 0, 1], np.uint8), 31))
        return np.asarray(sequence[np.add.outer(by, np.arange(31)) % 31])

    group = np.arange(GROUPS)
    q = (group + group // 30 * (group // 30 + 1) // 2) // 30
    m = group + q * (q + 1) // 2
    shifts = np.stack([m % 31, (m + m // 31 + 1) % 31], axis=1)
    even = shifted([3, 5], shifts) * shifted([2, 5], sector)
    odd = shifted([3, 5], shifts[:, ::-1]) * shifted([2, 5], sector + 3)
    odd *= shifted([1, 3, 4, 5], shifts % 8)
    return np.asarray(np.stack([even, odd], axis=-1).reshape(GROUPS, 2, 62))


@functools.lru_cache(512)
def reference_signal(identity: int, is_extended: bool, slot: int, symbol: int) -> Values:
    """6.10.1.1: the 220 values of the widest band, of which a cell sends those in the middle."""
    seed = ((7 * slot + symbol + 8) * (2 * identity + 1) << 10) + 2 * identity + (not is_extended)
    return mapped(gold(seed, 440))
