# SPDX-License-Identifier: GPL-3.0-or-later
"""The standards that are written in Python: descriptions, and protocols on them."""

from .lte.standard import Lte
from .standard import Standard

#: Each is what its name stands for as a waveform.
STANDARDS: dict[str, Standard] = {str(each): each for each in [Lte()]}

__all__ = ["STANDARDS", "Lte", "Standard"]
