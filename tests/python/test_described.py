# SPDX-License-Identifier: GPL-3.0-or-later
"""Described waveforms, from the raw samples of a transmitter in NumPy."""

import dataclasses

import numpy as np
import pytest
from gnuradio import fastfade
from reference import described_link as link


@pytest.mark.parametrize("name", link.SIGNALS)
def test_fast_fading_costs_little_against_a_known_channel(name):
    make, profile, doppler, snr_db = link.SIGNALS[name]
    rng = np.random.default_rng(11)
    cells = make(rng)
    sent = link.send(cells, 400_000 // cells.frame_len, rng)
    sent = link.through_channel(cells, sent, profile, doppler, snr_db, 11)
    found, strays = sent.match(fastfade.demodulate(sent.samples, cells.waveform()), 12)
    assert found.count(None) <= 0.02 * len(found) and not strays
    ideal = link.rayleigh_error_rate(cells.constellation, snr_db, 100_000)
    assert sent.symbol_error_rate(found, cells.constellation) <= 1.5 * ideal


@pytest.mark.parametrize("seed", range(1000, 1060))
def test_random_descriptions(seed, tmp_path):
    rng = np.random.default_rng(seed)
    cells = link.random_cells(rng)
    try:
        cells.waveform().save(tmp_path / "random.yml")
    except ValueError as error:
        assert "cannot be told from noise" in str(error) and np.count_nonzero(cells.known) < 60
        return
    sent = link.send(cells, 4, rng)
    echo = (
        0.5 * np.exp(2j * np.pi * rng.random()) * np.roll(sent.samples, cells.prefixes.min() // 3)
    )
    sent = dataclasses.replace(sent, samples=sent.samples + echo)
    sent = link.through_channel(cells, sent, "awgn", 0, 30, seed, *rng.uniform(-1, 1, 2) * (3, 50))
    found, strays = sent.match(fastfade.demodulate(sent.samples, tmp_path / "random.yml"), 2)
    assert None not in found and not strays
    assert sent.symbol_error_rate(found, cells.constellation) <= 1e-3
