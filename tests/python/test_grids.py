# SPDX-License-Identifier: GPL-3.0-or-later
"""Grids of every shape, through the receivers on arrays."""

import pickle

import numpy as np
import pytest
from gnuradio import digital, fastfade
from gnuradio.fastfade import Grid, Receiver
from numpy.testing import assert_allclose, assert_array_equal
from reference.grid_link import GRIDS, send
from reference.stage_chain import in_stages

PILOTS = list(range(-28, 29, 4))
DATA = [k for k in range(-28, 29) if k % 4]


@pytest.mark.parametrize("name", GRIDS)
def test_auto_receives_any_grid_with_rows_padded_with_zeros(name):
    link = send(name, 90, doppler=0.004 if name == "preamble alone" else 0.05)
    y, _ = fastfade.ofdm_demodulate(link.grid, link.samples)
    for result in (Receiver(link.grid).process(y), in_stages(link.grid, y)):
        assert result.llrs.shape == (90, link.grid.bit_len) == link.bits.shape
        assert np.mean(result.bits != link.bits) < 5e-3
        assert np.mean(result.symbols != link.data) < 0.015
        assert not result.llrs[~link.has_bit].any() and result.llrs[link.has_bit].all()
        assert not result.equalised[link.data == 0].any()
        assert np.median(np.abs(result.equalised - link.data)) < 0.1 * np.abs(link.data).max()
        if name != "preamble alone":  # whose channel is too slow to show its mean power
            assert result.antenna_snr_db == pytest.approx([30], abs=4)
            assert result.power == pytest.approx(1, rel=0.6)


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("method", ["kalman-qr", "pilot-kalman", "ls-sis", "lmmse-lpi", "lms"])
def test_a_method_of_the_papers_receives_a_grid_or_says_why_not(method, name):
    link = send(name, 10 if name == "preamble alone" else 40, doppler=0.0005)
    needs_pilots = method in ("ls-sis", "lmmse-lpi") and name in ("preamble alone", "pilot rows")
    is_trained = name in ("preamble alone", "pilot rows", "preamble")
    if name == "prefixes" or needs_pilots or (method == "lms" and not is_trained):
        with pytest.raises(ValueError, match=f"{method} (needs|tracks)"):
            Receiver(link.grid, method)
        return
    y, _ = fastfade.ofdm_demodulate(link.grid, link.samples)
    assert np.mean(Receiver(link.grid, method).process(y).bits != link.bits) < 0.03


@pytest.mark.parametrize("name", GRIDS)
def test_fill_and_pickles(name):
    link = send(name, 20)
    grid = pickle.loads(pickle.dumps(link.grid))
    assert_array_equal(grid.fill(link.data), link.cells)
    assert [grid.cp_len_at(n) for n in range(20)] == link.cp_lens
    assert grid.bit_len == link.grid.bit_len


@pytest.mark.parametrize("make", ["qpsk", "16qam", "8psk"])
def test_the_bits_of_a_stock_constellation_are_those_of_its_own_decoder(make):
    stock = getattr(digital, f"constellation_{make}")()
    grid = Grid(64, 8, DATA, PILOTS, [1] * 15, stock)
    numbers = np.random.default_rng(0).integers(stock.arity(), size=(20, grid.data_len))
    cells = grid.fill(np.array(stock.points())[numbers])
    y = fastfade.FadingChannel("tu6", 1e6, doppler_hz=0, snr_db=45).process_cells(cells, 8)
    result = Receiver(grid).process(y)
    weights = 1 << np.arange(stock.bits_per_symbol())[::-1]
    assert_array_equal(result.bits.reshape(20, grid.data_len, -1) @ weights, numbers)
    assert [stock.decision_maker_v([complex(x)]) for x in result.equalised[0]] == list(numbers[0])


@pytest.mark.parametrize("method", ["auto", "kalman-qr"])
def test_a_prior_and_the_results_are_on_the_users_scale(method):
    points = np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]) / 2**0.5
    labels = np.random.default_rng(0).integers(4, size=(30, len(DATA)))
    channel = fastfade.FadingChannel("tu6", 1e6, doppler_hz=2000, snr_db=15)
    y = channel.process_cells(Grid(64, 8, DATA, PILOTS, [1] * 15).fill(points[labels]), 8)
    unit, results = channel.prior(72), []
    for scale in (1, 4096):
        grid = Grid(64, 8, DATA, PILOTS, [scale] * 15, scale * points)
        prior = fastfade.ChannelPrior(
            unit.delays, unit.powers, unit.doppler, unit.noise_variance * scale**2
        )
        results.append(Receiver(grid, method, prior).process(scale * y))
    assert_allclose(results[1].llrs, results[0].llrs, rtol=1e-4)
    assert_allclose(results[1].channel, results[0].channel, rtol=1e-4)
    assert results[1].noise_variance == pytest.approx(results[0].noise_variance * 4096**2)


def test_the_largest_fft():
    grid = fastfade.comb_grid(32768, 256, 24, step=6, guard=2500)
    data = np.random.default_rng(0).choice(grid.constellation, (4, grid.data_len))
    channel = fastfade.FadingChannel("tu6", 8e6, doppler_hz=20, snr_db=25)
    y = channel.process_cells(grid.fill(data), grid.cp_len)
    assert np.mean(in_stages(grid, y).symbols != data) < 0.01


def test_a_waveform_has_the_grid_of_its_frame():
    waveform = fastfade.Waveform.load("freedv-700d")
    cells = waveform.grid.fill(np.full((len(waveform.known), waveform.grid.data_len), 7))
    assert_array_equal(cells, waveform.known + 7 * waveform.data)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((64, 8, [[], []], [4], [1]), {}, "at least 1 carrier for some symbol"),
        ((64, [8], [1], [4], [1]), {"preamble": np.ones((1, 64))}, "preamble's 1 symbols"),
        ((64, 8, [1], [4], [1]), {"preamble": np.ones((1, 32))}, r"shape \[symbols, 64\]"),
        ((64, [8, 65], [1], [4], [1]), {}, "cp_len must be from 0 to 64"),
        ((64, 8, [1], [4], [1]), {"opaque_carriers": [1]}, "again in opaque_carriers"),
        ((64, 8, [1], [4], [1], [1, 2, 3]), {}, "must have 2, 4, .* not 3"),
        ((64, 8, [1, 2], [4], [1], [([1], "bpsk")]), {}, "no constellation to data carrier 2"),
        ((64, 8, [2, 1], [4], [1], [([1], "bpsk"), ([2], "qpsk")]), {}, "must rise in symbol 0"),
    ],
)
def test_a_bad_grid_is_refused(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        Grid(*arguments, **options)
