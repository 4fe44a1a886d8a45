# SPDX-License-Identifier: GPL-3.0-or-later
"""What real transmitters do to a described signal, with the transmitter in NumPy."""

import numpy as np
import pytest
from gnuradio import fastfade
from reference import described_link as link
from reference import transmitters


@pytest.mark.parametrize("change", ["step", "drift"])
def test_a_carrier_that_steps_or_drifts_is_followed(change):
    assert transmitters.share_under_a_moving_carrier(change, seed=1) >= 0.95


@pytest.mark.parametrize("guard", ["prefix", "zeros"])
def test_time_that_is_scaled_costs_little(guard):
    still = transmitters.errors_in_scaled_time(0, guard, seed=1)
    for ppm in (1000, -4000):
        assert transmitters.errors_in_scaled_time(ppm, guard, seed=1) <= 1.5 * still + 0.002


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("turn", [0.31, [0, 0.4, 0.1, 0.75]])
def test_a_phase_that_turns_from_symbol_to_symbol(turn, continuous):
    rng = np.random.default_rng(2)
    cells = link.moving_pilots(rng)
    cells.continuous = continuous
    sent = link.send(cells, 8, rng)
    rows, length = len(cells.known), cells.frame_len // len(cells.known)
    for n, start in enumerate(sent.starts):
        count = np.arange(rows) + n * rows * continuous
        turns = np.resize(turn, rows) if np.ndim(turn) else turn * count
        sent.samples[start : start + cells.frame_len] *= np.exp(2j * np.pi * turns).repeat(length)
    sent = link.through_channel(cells, sent, "tu6", 0.02, 30, 2)
    waveform = cells.waveform(symbol_turn=turn)
    found, strays = sent.match(fastfade.demodulate(sent.samples, waveform), 12)
    assert None not in found and not strays
    assert sent.symbol_error_rate(found, cells.constellation) < 0.01


@pytest.mark.parametrize(
    "settings",
    [{"guard": "zeros"}, {"symbol_turn": 0.37}, {"symbol_turn": [0.0, 0.25], "max_clock_ppm": 900}],
    ids=str,
)
def test_our_transmitter_and_a_saved_file_agree_with_the_receiver(settings, tmp_path):
    rng = np.random.default_rng(3)
    waveform = link.moving_pilots(rng).waveform(**settings)
    waveform.save(tmp_path / "saved.yml")
    payloads = [rng.bytes(waveform.max_payload_bytes) for _ in range(5)]
    samples = fastfade.modulate(payloads, waveform)
    assert np.array_equal(samples, fastfade.modulate(payloads, tmp_path / "saved.yml"))
    assert not np.array_equal(samples, fastfade.modulate(payloads, transmitters.plain(waveform)))
    frames = fastfade.demodulate(np.pad(samples, 300), tmp_path / "saved.yml")
    assert [frame.payload for frame in frames] == payloads


def test_a_list_of_prefixes_repeats():
    cells = link.moving_pilots(np.random.default_rng(4))
    cells.cp_len = [26, 24, 24]
    assert cells.waveform().cp_len == [26, 24, 24] * 4


def test_a_long_burst_whose_pilots_repeat_starts_at_its_start():
    true, false = np.sum([transmitters.true_and_false_starts(seed) for seed in range(4)], axis=0)
    assert false == 0 and true >= 10  # of 12: one that lies close between two others can be missed


def test_cleaning_can_be_switched_off():
    rng = np.random.default_rng(5)
    cells = link.moving_pilots(rng)
    samples = link.through_channel(cells, link.send(cells, 30, rng), "awgn", 0, 30, 5).samples
    samples += np.exp(0.7j * np.arange(len(samples))) / 2
    for clean in (True, False):
        frames = fastfade.demodulate(samples, cells.waveform(), clean=clean)
        assert bool(frames[-2].interference.interferers) == clean
