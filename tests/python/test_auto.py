# SPDX-License-Identifier: GPL-3.0-or-later
"""The `auto` method on arrays, against QR detection with the true channel."""

import numpy as np
import pytest
from gnuradio import fastfade
from reference.ofdm_link import simulate
from reference.true_qr_link import Case, Link

LEARNING = 100


def errors(bits, sent):
    return np.count_nonzero((bits != sent)[LEARNING:])


@pytest.mark.parametrize(
    "case",
    [
        Case("tu6", 0.002, 18, 32, "16qam"),
        Case("tu6", 0.3, 15, 16, "qpsk"),
        Case("tu6", 0.3, 30, 32, "64qam"),
        Case("tu6", 1.0, 15, 32, "qpsk"),
        Case("one-sided", 0.5, 25, 32, "16qam"),
        Case("random", 0.3, 22, 32, "16qam"),
    ],
    ids=lambda case: "-".join(map(str, case)),
)
def test_is_about_as_good_as_qr_with_the_true_channel(case):
    link = Link(case, seed=77)
    sent, received, reference = link.run(640)
    assert errors(reference, sent) >= 150
    for prior, allowed in ((link.prior, 1.15), (None, 1.5)):
        result = fastfade.Receiver(link.grid, prior=prior).process(received)
        assert errors(result.bits, sent) <= allowed * errors(reference, sent)


def cells_through(grid, symbols, profile="tu6", fdt=0.2, snr_db=20, seed=0, sample_rate=2e6):
    labels = np.random.default_rng(seed).integers(
        len(grid.constellation), size=(symbols, grid.data_len)
    )
    doppler_hz = fdt * sample_rate / grid.symbol_len
    channel = fastfade.FadingChannel(
        profile, sample_rate, doppler_hz=doppler_hz, snr_db=snr_db, seed=seed
    )
    sent = grid.constellation[labels]
    return sent, channel.process_cells(grid.fill(sent), grid.cp_len)


@pytest.mark.parametrize("doppler", [0, 0.01, 0.2])
@pytest.mark.parametrize("delays", [[0], [1.3, 7.7, 10.2]], ids=["flat", "three paths"])
@pytest.mark.parametrize(("fft_len", "spacing"), [(128, 4), (512, 6)])
def test_few_paths_and_bare_band_edges_need_no_prior(fft_len, spacing, delays, doppler):
    """Wrong decisions beyond the outer pilots would confirm themselves for good."""
    used = np.arange(-fft_len * 2 // 5, fft_len * 2 // 5)
    pilots = used[spacing - 1 :: spacing]
    grid = fastfade.Grid(
        fft_len, fft_len // 8, np.setdiff1d(used, pilots), pilots, [[1] * len(pilots)], "64qam"
    )
    prior = fastfade.ChannelPrior(delays, [1 / len(delays)] * len(delays), doppler, 3e-4)
    links = [simulate(grid, prior, 40, seed) for seed in range(4)]
    told, blind = (
        np.mean([link.ber(fastfade.Receiver(grid, prior=each).process(link.y)) for link in links])
        for each in (prior, None)
    )
    assert blind <= 1.5 * told + 5e-4


def test_learns_the_statistics():
    grid = fastfade.comb_grid()
    result = fastfade.Receiver(grid).process(cells_through(grid, 256, fdt=0.3)[1] * 1e3)
    assert result.noise_variance == pytest.approx(1e4, rel=0.1)
    assert result.doppler == pytest.approx(0.3, rel=0.15)
    assert result.delay_spread == pytest.approx(2.13, rel=0.2)


def test_llrs_are_calibrated():
    link = Link(Case("tu6", 0.3, 14, 32, "qpsk"), seed=5)
    sent, received, _ = link.run(512)
    result = fastfade.Receiver(link.grid).process(received)
    for low, high in ((0, 1), (1, 2), (2, 4)):
        chosen = (np.abs(result.llrs) >= low) & (np.abs(result.llrs) < high)
        promised = np.mean(1 / (1 + np.exp(np.abs(result.llrs[chosen]))))
        assert np.mean((result.bits != sent)[chosen]) == pytest.approx(promised, rel=0.3)


def test_follows_a_change_of_speed_and_paths():
    grid = fastfade.comb_grid(modulation="16qam")
    late_paths = fastfade.ChannelProfile([3.3e-6, 6.1e-6, 7.4e-6], [0, -2, -4])
    stretches = [("tu6", 0.01), (late_paths, 0.4), ("eva", 0.05), ("tu6", 0.3)]
    receiver = fastfade.Receiver(grid)
    for seed, (profile, fdt) in enumerate(stretches):
        sent, received = cells_through(grid, 192, profile, fdt, 28, seed)
        wrong = receiver.process(received).symbols != sent
        assert wrong[64:].mean() < 0.025


def test_silence_teaches_nothing():
    grid = fastfade.comb_grid()
    sent, received = cells_through(grid, 640, fdt=0.3)
    received[64:128] = 0
    assert (fastfade.Receiver(grid).process(received).symbols != sent)[128:].mean() < 0.01


def test_recovers_from_silence_and_garbage():
    grid = fastfade.comb_grid()
    sent, received = cells_through(grid, 384, fdt=0.3)
    received[64:128] = 0
    received[128:190] = 100 * np.random.default_rng(1).standard_normal((62, 128))
    received[190:192] = np.nan
    result = fastfade.Receiver(grid).process(np.nan_to_num(received))
    assert np.isfinite(result.llrs).all() and np.isfinite(result.channel).all()
    assert (result.symbols != sent)[200:].mean() < 0.01


@pytest.mark.parametrize("block_len", [1, 8])
def test_the_latency_can_be_bounded(block_len):
    grid = fastfade.comb_grid()
    sent, received = cells_through(grid, 160, fdt=0.3)
    whole = fastfade.Receiver(grid, block_len=block_len).process(received).symbols
    receiver = fastfade.Receiver(grid, block_len=block_len)
    pieces = [
        receiver.process(received[n : n + block_len]).symbols for n in range(0, 160, block_len)
    ]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert (whole != sent)[40:].mean() < 0.01


@pytest.mark.parametrize(
    ("fft_len", "sample_rate"), [(16, 2e5), (75, 1e6), (1200, 10e6), (8192, 20e6)]
)
def test_any_fft_size_with_guard_bands_and_moving_pilots(fft_len, sample_rate):
    edge = int(0.42 * fft_len)
    used = np.array([k for k in range(-edge, edge + 1) if k])
    used = used[: len(used) // 4 * 4]
    pilots = [used[row::4] for row in (0, 2, 1, 3)]
    values = np.random.default_rng(0).choice([-1, 1], (4, len(pilots[0])))
    grid = fastfade.Grid(
        fft_len, fft_len // 8, [np.setdiff1d(used, row) for row in pilots], pilots, values
    )
    sent, received = cells_through(
        grid, 32 if fft_len > 1000 else 256, snr_db=25, sample_rate=sample_rate
    )
    assert (fastfade.Receiver(grid).process(received).symbols != sent).mean() < 0.01


def test_a_still_channel_takes_few_passes():
    grid = fastfade.comb_grid()
    passes = [
        fastfade.Receiver(grid).process(cells_through(grid, 256, fdt=fdt)[1]).iterations
        for fdt in (0, 0.3)
    ]
    assert passes[0] < 3.5 < passes[1]


def test_too_few_pilots_are_refused():
    with pytest.raises(ValueError, match="at least 2 pilot_carriers"):
        fastfade.Receiver(fastfade.Grid(16, 4, [1, 2, 3], [4], [[1]]))


@pytest.mark.parametrize("value", [1e3, 1e6, 1e11])
def test_one_huge_cell_costs_only_its_symbol(value):
    grid = fastfade.comb_grid()
    sent, received = cells_through(grid, 256, fdt=0.1, snr_db=30)
    received[[70, 127], 40] = value
    result = fastfade.Receiver(grid).process(received)
    assert np.flatnonzero((result.symbols != sent).mean(axis=1) > 0.05).tolist() == [70, 127]
    assert np.abs(result.llrs[[70, 127]]).max() < 0.1


@pytest.mark.parametrize("method", ["auto", "pilot-kalman"])
def test_and_so_it_does_in_the_separate_stages(method):
    grid = fastfade.comb_grid()
    sent, received = cells_through(grid, 256, fdt=0.1)
    received[70, 40] = 1e6
    estimate = fastfade.Estimator(grid, method=method).process(received)
    wrong = fastfade.Equaliser(grid).process(received, estimate.coefficients).symbols != sent
    assert set(np.flatnonzero(wrong.mean(axis=1) > 0.2)) <= {70}
