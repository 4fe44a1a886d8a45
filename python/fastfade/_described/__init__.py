# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms of one's own: the class, its description file, and what it can bear."""
