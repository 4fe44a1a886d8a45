# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantities in words."""

import math

_PREFIXES = {-9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def with_unit(value: float, unit: str) -> str:
    """To three digits, in ASCII: 15.6 kHz, 16 us."""
    value = float(f"{value:.3g}") or 0.0
    power = min(max(3 * math.floor(math.log10(abs(value) or 1) / 3), -9), 9)
    return f"{value / 10**power:g} {_PREFIXES[power]}{unit}"
