# SPDX-License-Identifier: GPL-3.0-or-later
"""No waveform needs more than 0.2 dB above the SNR at which a release delivered 90%."""

import pytest
from reference import curves
from reference.thresholds import LINKS, delivered

TOLERANCE_DB = 0.2
PINNED_DB = {  # from benchmarks/thresholds.py
    "comb128 still": 2.06,
    "comb128 fast": 5.75,
    "comb128 16qam fast": 10.00,
    "comb128 faster": 8.56,
    "comb512 still": 3.19,
    "comb512 fast": 5.44,
    "comb2048 still": 3.88,
    "comb2048 fast": 6.56,
    "80211a still": 8.06,
    "80211a fast": 7.50,
    "80211p still": 2.62,
    "80211p fast": 14.25,
    "gr-ofdm still": 8.62,
    "gr-ofdm fast": 19.75,
    "dvbt still": 7.25,
    "dvbt fast": 11.88,
}


@pytest.mark.parametrize("name", LINKS)
def test_nine_packets_in_ten_arrive_at_the_pinned_snr(name):
    assert delivered(LINKS[name], PINNED_DB[name] + TOLERANCE_DB) >= 0.9


@pytest.mark.parametrize("name", [name for name in curves.LINKS if name not in LINKS])
def test_a_curve_of_release_2884cad_holds_at_its_knee(name):
    """One point of one seed. benchmarks/delivery_curves.py has the whole curves."""
    curve = curves.pinned()[name]
    knee = next(n for n, share in enumerate(curve["shares"][0]) if share >= 0.8)
    share = curves.LINKS[name](curve["snrs_db"][knee] + TOLERANCE_DB, curve["seeds"][0])
    assert share >= curve["shares"][0][knee] - 0.02
