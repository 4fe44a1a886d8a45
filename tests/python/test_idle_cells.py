# SPDX-License-Identifier: GPL-3.0-or-later
"""Lightly loaded signals, of which the receiver is told nothing."""

import numpy as np
import pytest
from reference.cell_link import Downlink
from reference.described_link import QAM16, QPSK


def snr_db(exchange):
    return np.mean([frame.snr_db for frame in exchange.frames])


@pytest.mark.parametrize(
    ("link", "load"),
    [
        (Downlink(QPSK), {"load": 0.2}),
        (Downlink(QAM16), {"load": 0.3}),
        (Downlink(QAM16), {"load": 0.5, "is_scattered": True}),
        (Downlink(QAM16, ports=2, is_alamouti=True), {"load": 0.4}),
    ],
)
def test_idle_data_cells_harm_nothing_and_say_nothing(link, load):
    full, light = link.exchange(30, 0.04, 25, 12), link.exchange(30, 0.04, 25, 12, **load)
    assert light.error_rate() < 1.3 * full.error_rate(light.is_busy) + 0.002
    assert snr_db(light) == pytest.approx(snr_db(full), abs=1)
    assert light.llr_sizes(~light.is_busy).mean() < 0.2
    assert np.median(light.llr_sizes(light.is_busy)) > 10


@pytest.mark.parametrize("gain", [0, 2])
def test_opaque_cells_may_have_any_power(gain):
    link = Downlink(QAM16, opaque_blocks=3)
    usual, other = (link.exchange(30, 0.04, 25, 12, opaque_gain=each) for each in (1, gain))
    assert other.error_rate() < 1.3 * usual.error_rate() + 0.002
    assert snr_db(other) == pytest.approx(snr_db(usual), abs=1)


def test_a_point_at_zero_is_not_idle():
    found = Downlink(np.array([0, np.sqrt(2)])).exchange(10, 0, 20, 12, profile="awgn")
    assert found.error_rate() == 0
    assert np.median(found.llr_sizes(found.sent == 0)) > 10


@pytest.mark.parametrize(("fft_len", "blocks", "crc"), [(128, 6, None), (512, 25, "crc32")])
def test_symbols_of_pilots_alone_are_not_blanked(fft_len, blocks, crc):
    link = Downlink(QPSK, fft_len=fft_len, blocks=blocks, opaque_blocks=blocks - 2)
    found = link.exchange(10, 0.01, 30, 2, load=0, opaque_gain=0, waveform=link.waveform(crc=crc))
    assert {frame.interference.blanked_samples for frame in found.frames} == {0}
