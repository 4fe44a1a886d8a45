# SPDX-License-Identifier: GPL-3.0-or-later
"""Sparse pilots: never worse than the textbook receiver, and honest about what is left."""

import numpy as np
import pytest
from gnuradio import fastfade
from reference import textbook
from reference.described_link import QAM16, QPSK, send
from reference.textbook_link import QAM64, cellular, is_no_worse, random_case


def on_cells(cells, samples, starts):
    """`auto` on rows that are cut with the true timing, as the textbook receiver's are."""
    carriers = np.arange(cells.fft_len) - cells.fft_len // 2
    grid = fastfade.Grid(
        *(cells.fft_len, list(cells.prefixes), [carriers[row] for row in cells.data]),
        [carriers[row != 0] for row in cells.known],
        [row[row != 0] for row in cells.known],
        cells.constellation,
    )
    rows = textbook.transform(cells, samples, starts)[0].astype(np.complex64)
    runs = [rows.reshape(-1, cells.fft_len)] if cells.continuous else rows
    return [fastfade.Receiver(grid, block_len=1024).process(run) for run in runs]


def share_wrong(results, cells, numbers):
    symbols = np.concatenate([result.symbols[result.symbols != 0] for result in results])
    return np.mean(np.abs(symbols - cells.constellation[np.concatenate(numbers)]) > 1e-3)


def awgn(samples, cells, snr_db):
    return fastfade.FadingChannel("awgn", cells.sample_rate, snr_db=snr_db, seed=1).process(samples)


@pytest.mark.parametrize("seed", range(200, 224))
def test_a_random_grid_is_received_no_worse_than_by_the_textbook(seed):
    case = random_case(seed)
    received = case.received()
    results = on_cells(case.cells, received.samples, received.starts)
    errors = share_wrong(results, case.cells, received.numbers)
    assert is_no_worse(errors, case.textbook_errors(received)), case


@pytest.mark.parametrize(("pilots", "doppler"), [("lte", 0.08), ("lte", 0.1), ("nr", 0.06)])
def test_cellular_pilots_make_far_fewer_errors_and_know_how_many(pilots, doppler):
    case = cellular(pilots, doppler, seed=20, frames=20)
    received = case.received()
    frames = case.frames_found(received)
    assert case.errors(received, frames) <= 0.6 * case.textbook_errors(received)
    bits = np.unpackbits(np.uint8(received.numbers)[..., None], axis=-1)[..., -4:]
    wrong = np.mean(np.ravel([frame.bits for frame in frames]) != bits.ravel())
    assert 0.5 < np.mean([frame.error_rate for frame in frames]) / wrong < 2


@pytest.mark.parametrize(("doppler", "offset"), [(0.084, 0.06), (0.117, 0), (0.117, 0.085)])
def test_two_masts_are_followed_wherever_the_carrier_was_put(doppler, offset):
    cells = cellular("lte", 0, 0, 128, QAM64).cells
    sent = send(cells, 6, np.random.default_rng(1))
    turns = 2j * np.pi * np.arange(len(sent.samples)) * 14 / cells.frame_len
    near, far = (np.exp((shift - offset) * turns) for shift in (doppler, -doppler))
    samples = awgn(0.93 * near * sent.samples + 0.37 * far * np.roll(sent.samples, 3), cells, 30)
    (result,) = on_cells(cells, samples, sent.starts)
    assert share_wrong([result], cells, sent.numbers) < 0.01
    assert result.doppler == pytest.approx(doppler, rel=0.15)


@pytest.mark.parametrize("snr_db", [0, 5, 20, 35])
def test_a_still_channel_is_reported_as_it_is(snr_db):
    cells = cellular("lte", 0, 0, 512, QPSK).cells
    samples = awgn(send(cells, 10, np.random.default_rng(2)).samples, cells, snr_db)
    frames = fastfade.demodulate(samples, cells.waveform(), keep_view=True)
    assert len(frames) == 10
    for frame in frames:
        assert frame.snr_db == pytest.approx(snr_db, abs=1.5)
        assert frame.doppler_hz < 0.01 * 14e3
        assert np.abs(frame.response[:, cells.data.any(axis=0)]).mean() == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("level", [0, 1, 5])
def test_a_dropout_says_so_and_harms_no_other_symbol(level):
    case = cellular("lte", 0.02, 3, 128, QAM16, snr_db=30, frames=6)
    received = case.received()
    samples, (first, end) = received.samples.copy(), received.starts[2:4]
    noise = np.random.default_rng(0).normal(size=(end - first, 2)) @ [1, 1j] / 2
    samples[first:end] = level * noise
    (whole,), (cut,) = (
        on_cells(case.cells, x, received.starts) for x in (received.samples, samples)
    )
    assert np.mean(1 / (1 + np.exp(np.abs(cut.llrs[28:42, :200])))) > 0.3
    assert np.delete(cut.symbols != whole.symbols, np.s_[28:42], axis=0).mean() < 0.01


def test_the_response_of_a_flat_channel_is_flat():
    sent = fastfade.modulate(bytes(range(250)), "comb128")
    samples = fastfade.FadingChannel("awgn", snr_db=30).process(np.pad(sent / np.std(sent), 500))
    (frame,) = fastfade.demodulate(samples, keep_view=True)
    gains = np.abs(frame.response[:, np.r_[14:64, 65:115]])
    assert 20 * np.log10(gains.max() / gains.min()) < 0.5
