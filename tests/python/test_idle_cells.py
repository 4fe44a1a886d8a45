# SPDX-License-Identifier: GPL-3.0-or-later
"""Lightly loaded signals, of which the receiver is told nothing."""

import pytest
from reference.cell_link import Downlink
from reference.described_link import QPSK


@pytest.mark.parametrize(("fft_len", "blocks", "crc"), [(128, 6, None), (512, 25, "crc32")])
def test_symbols_of_pilots_alone_are_not_blanked(fft_len, blocks, crc):
    link = Downlink(QPSK, fft_len=fft_len, blocks=blocks, opaque_blocks=blocks - 2)
    found = link.exchange(10, 0.01, 30, 1, load=0, opaque_gain=0, waveform=link.waveform(crc=crc))
    assert {frame.interference.blanked_samples for frame in found.frames} == {0}
