# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids whose pilots are evenly spaced."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, whole_number
from .._described.limits import MAX_FFT_LEN, MIN_FFT_LEN
from .grid import Grid


def _within(name: str, value: float, low: int, high: int) -> int:
    number = whole_number(name, value)
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {number}")
    return number


def _pilot_signs(count: int) -> list[int]:
    """The sequence of x^11 + x^2 + 1. Equal pilots would add up to a spike in time."""
    bits = [1, 0, 1, 1, 0, 0, 1, 0, 1, 1, 1]
    while len(bits) < count:
        bits.append(bits[-11] ^ bits[-9])
    return [1 - 2 * bit for bit in bits[:count]]


def comb_grid(
    fft_len: int = 128,
    cp_len: int = 16,
    spacing: int = 4,
    modulation: Any = "qpsk",
    *,
    cluster: ArrayLike | None = None,
    step: int = 0,
    guard: int = 0,
    dc_null: bool = False,
) -> Grid:
    """A grid with pilots on the carriers that are multiples of `spacing`, and data on the rest.

    Args:
        cluster: The values of a cluster of neighbouring pilots, the same at each place. Without
            it each place has one pilot, +1 or -1 by a fixed pseudo-random sequence.
        step: The carriers that the pilots move up by from one symbol to the next.
        guard: Empty carriers at each edge of the band.
        dc_null: Whether carrier 0 is empty.
    """
    fft_len = _within("fft_len", fft_len, MIN_FFT_LEN, MAX_FFT_LEN)
    spacing = _within("spacing", spacing, 2, fft_len)
    step = _within("step", step, 0, spacing - 1)
    guard = _within("guard", guard, 0, fft_len // 2 - 1)
    pattern = finite_array("cluster", [1] if cluster is None else cluster, np.complex64, 1)
    _within("the length of cluster", len(pattern), 1, spacing - 1)

    carriers = np.arange(guard, fft_len - guard) - fft_len // 2
    if dc_null:
        carriers = carriers[carriers != 0]
    data, pilots, values = [], [], []
    for symbol in range(spacing // math.gcd(spacing, step)):
        place = (carriers - symbol * step + len(pattern) // 2) % spacing
        is_pilot = place < len(pattern)
        signs = _pilot_signs(np.count_nonzero(is_pilot)) if cluster is None else [1]
        data.append(carriers[~is_pilot])
        pilots.append(carriers[is_pilot])
        values.append(pattern[place[is_pilot]] * signs)
    data_len = min(map(len, data))  # a symbol with fewer pilots leaves its last carriers empty
    return Grid(fft_len, cp_len, [row[:data_len] for row in data], pilots, values, modulation)
