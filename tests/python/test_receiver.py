# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers on arrays, as a user meets them."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import ChannelPrior, Grid, Receiver, comb_grid
from numpy.testing import assert_allclose, assert_array_equal
from reference.ofdm_link import TU6_DELAYS, TU6_POWERS, four_taps, simulate, tu6

GRID = comb_grid()
PAPERS = [method for method in fastfade.METHODS if method != "auto"]
TRACKERS = PAPERS[PAPERS.index("cross-kalman") :]
GRIDS = {
    "comb": comb_grid(64, 8),
    "moving": comb_grid(64, 8, step=1, guard=4, dc_null=True),
    "clusters": comb_grid(64, 4, 8, cluster=[0, 1, 0]),
    "two pilots": Grid(64, 4, [-3, -1, 0, 1, 3], [-2, 2], [1, 1]),
    "odd length": comb_grid(45, 8, 3),
}


def grid_for(method):
    return GRIDS["moving" if method in TRACKERS else "clusters"]


# The reference rates come from a double-precision NumPy receiver, on another channel draw.
@pytest.mark.parametrize(
    ("doppler", "snr_db", "modulation", "size", "kalman_qr", "sin_kalman"),
    [
        (0.1, 20, "qpsk", 3, 4.2e-3, 4.1e-3),
        (0.3, 10, "qpsk", 3, 4.8e-2, 4.6e-2),
        (0.3, 20, "qpsk", 3, 2.0e-3, 1.9e-3),
        (0.3, 25, "16qam", 4, 3.6e-3, 3.5e-3),
    ],
)
def test_error_rates(doppler, snr_db, modulation, size, kalman_qr, sin_kalman):
    grid, prior = comb_grid(modulation=modulation), tu6(doppler, snr_db)
    link = simulate(grid, prior, 1000, seed=11)
    for method, reference in (("kalman-qr", kalman_qr), ("sin-kalman", sin_kalman)):
        result = Receiver(grid, method, prior, basis_size=size).process(link.y)
        assert link.ber(result) == pytest.approx(reference, rel=0.25), method


@pytest.mark.parametrize("told", [True, False], ids=["prior", "no prior"])
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("method", PAPERS)
def test_a_method_works_on_a_grid_or_says_why_not(method, name, told):
    grid = GRIDS[name]
    prior = ChannelPrior([0, 1, 3], [0.5, 0.3, 0.2], 0.004, 1e-3)
    if name == "two pilots" and not told:
        prior = ChannelPrior([0], [1], 0.004, 1e-3)
    refused = (
        (method in TRACKERS and name != "moving")
        or (method == "vsso" and name != "clusters")
        or (name == "two pilots" and told)
    )
    if refused:
        with pytest.raises(ValueError, match=f"{method} (needs|tracks).*pilot_"):
            Receiver(grid, method, prior if told else None)
        return
    link = simulate(grid, prior, 80, seed=2)
    result = Receiver(grid, method, prior if told else None).process(link.y)
    assert link.ber(result, skip=8) < 0.03


@pytest.mark.parametrize("told", [True, False], ids=["prior", "no prior"])
@pytest.mark.parametrize("method", fastfade.METHODS)
def test_calls_continue_the_stream_and_reset_starts_it_again(method, told):
    grid, prior = grid_for(method), four_taps(0.02, 20)
    y = simulate(grid, prior, 140).y
    receiver = Receiver(grid, method, prior if told else None)
    whole = receiver.process(y)
    receiver.reset()
    assert receiver.process(y[:0]).symbols.size == 0
    parts = []
    while (done := sum(map(len, parts))) < len(y):
        parts.append(receiver.process(y[done : done + receiver.block_len]).llrs)
    assert_array_equal(np.concatenate(parts), whole.llrs)


@pytest.mark.parametrize("told", [True, False], ids=["prior", "no prior"])
@pytest.mark.parametrize("method", PAPERS)
def test_silence_and_wild_input_give_numbers_and_then_a_new_lock(method, told):
    grid, prior = grid_for(method), four_taps(0.004, 30)
    link = simulate(grid, prior, 240, seed=2)
    y = link.y.copy()
    y[:64] = 0
    y[132:135] *= 1e10
    y[135:138] = 0
    result = Receiver(grid, method, prior if told else None).process(y)
    for values in (result.llrs, result.equalised, result.channel):
        assert np.isfinite(values).all()
    assert not result.llrs[:64].any()
    assert link.ber(result, skip=200) < 0.03


@pytest.mark.parametrize("amplitude", [1e-5, 3e4])
@pytest.mark.parametrize("method", ["kalman-qr", "ls-sis"])
def test_the_signals_level_does_not_matter(method, amplitude):
    y = simulate(GRID, tu6(0.1, 20), 64).y
    usual, scaled = (Receiver(GRID, method).process(y * gain) for gain in (1, amplitude))
    assert np.mean(usual.bits != scaled.bits) < 1e-3


def test_a_still_channel_with_no_noise():
    prior = ChannelPrior(TU6_DELAYS, TU6_POWERS, 0, 0)
    link = simulate(GRID, prior, 40)
    for method in ("kalman-qr", "sin-kalman", "ls-sis", "vsvo", "lmmse-lpi"):
        assert link.ber(Receiver(GRID, method, prior).process(link.y)) == 0, method


def test_the_largest_fft():
    grid = comb_grid(8192, 1024, 12, step=3, guard=687)
    prior = ChannelPrior([0, 40.5, 300], [0.5, 0.3, 0.2], 0.2, 0.003)
    link = simulate(grid, prior, 3)
    assert link.ber(Receiver(grid, "kalman-qr", prior).process(link.y)) < 5e-3


def test_a_learnt_prior_is_near_the_truth_and_as_good():
    grid = comb_grid(guard=8, dc_null=True)
    truth = ChannelPrior(TU6_DELAYS - 0.6, TU6_POWERS, 0.3, 0.01)
    link = simulate(grid, truth, 200, seed=4)
    receiver = Receiver(grid, "kalman-qr")
    errors = link.ber(receiver.process(link.y))
    assert errors < 1.2 * link.ber(Receiver(grid, "kalman-qr", truth).process(link.y))
    assert_allclose(receiver.prior.delays, truth.delays, atol=0.1)
    assert receiver.prior.doppler == pytest.approx(0.3, rel=0.2)
    assert receiver.prior.noise_variance == pytest.approx(0.01, rel=0.2)


def test_a_prior_is_learnt_from_calls_that_are_shorter_than_the_lesson():
    link = simulate(GRID, tu6(0.2, 25), 20, seed=4)
    receiver = Receiver(GRID, "sin-kalman")
    bits = np.concatenate([receiver.process(part).bits for part in np.split(link.y, [4])])
    assert np.mean(bits != link.bits) < 5e-3


@pytest.mark.parametrize("method", TRACKERS)
def test_a_tracker_goes_on_from_its_decisions_after_training(method):
    grid, prior = comb_grid(32, 4, 8), ChannelPrior([0, 1, 2], [0.4, 0.3, 0.3], 0.004, 1e-4)
    link = simulate(grid, prior, 100, seed=2)
    receiver = Receiver(grid, method, prior, training="sent")
    result = receiver.process(link.y, link.data[:60], details=True)
    assert link.ber(result, skip=60) < 0.02
    if "ar_parameters" in result.details:
        learnt = result.details["ar_parameters"][:, grid.data_carriers() + 16]
        assert_array_equal(learnt[59], learnt[-1])


def test_a_second_stage_refines_the_first():
    prior = tu6(0.3, 20)
    link = simulate(GRID, prior, 150)
    rates, decisions = [], None
    for _ in range(2):
        estimate = fastfade.Estimator(GRID, prior).process(link.y, decisions)
        result = fastfade.Equaliser(GRID).process(link.y, estimate.coefficients)
        assert_array_equal(result.channel, estimate.channel)
        rates.append(link.ber(result))
        decisions = result.symbols
    assert rates[1] < 0.5 * rates[0] < 0.02


@pytest.mark.parametrize("fft_len", [16, 45, 8192])
def test_demodulation_undoes_numpys_modulation(fft_len):
    grid = comb_grid(fft_len, 5, step=1, guard=1)
    cells = simulate(grid, tu6(0, 10), 5).y
    symbols = np.fft.ifft(np.fft.ifftshift(cells, axes=1), norm="ortho")
    found, pilots = fastfade.ofdm_demodulate(grid, np.hstack([symbols[:, -5:], symbols]).ravel())
    assert_allclose(found, cells, atol=1e-5)
    for n, row in enumerate(pilots):
        expected = found[n, grid.pilot_carriers(n) + fft_len // 2]
        assert_array_equal(row, np.pad(expected, (0, len(row) - len(expected))))


@pytest.mark.parametrize("grid", [GRID, comb_grid(spacing=8), comb_grid(step=1, guard=6)])
def test_mdl_and_esprit_find_the_paths(grid):
    found = fastfade.estimate_delays(grid, simulate(grid, tu6(0.3, 25), 1000, seed=5).y)
    assert_allclose(found.delays, TU6_DELAYS, atol=0.15)
    assert_allclose(found.delays[3:], TU6_DELAYS[3:], atol=0.05)
    assert_allclose(found.powers[3:], TU6_POWERS[3:], rtol=0.25)


def test_mdl_finds_no_path_in_noise_or_silence():
    noise = np.random.default_rng(0).normal(size=(300, 128, 2)) @ [1, 1j]
    for y in (noise, noise[:1], 0 * noise):
        assert len(fastfade.estimate_delays(GRID, y).delays) == 0


def test_threads_may_share_a_receiver():
    prior = tu6(0.1, 20)
    y = simulate(GRID, prior, 30).y
    receiver = Receiver(GRID, "lmmse-lpi", pickle.loads(pickle.dumps(prior)))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(receiver.process, [y] * 16))
    assert all(np.array_equal(result.llrs, results[0].llrs) for result in results)


PRIOR = tu6(0.1, 20)
ROWS = np.ones((2, 128))
CLUSTERS = comb_grid(spacing=16, cluster=[1, 1, 1])


def receiver(method="kalman-qr", grid=GRID, prior=PRIOR, **settings):
    return Receiver(grid, method, prior, **settings)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Grid(64, 8, [1, 2], [2], [1]), "carrier 2 is in data_carriers and again in pilot"),
        (lambda: comb_grid(65536), "fft_len must be from 16 to 32768, not 65536"),
        (lambda: comb_grid(cluster=[1] * 4), "length of cluster must be from 1 to 3, not 4"),
        (lambda: receiver(grid=128), "grid must be a fastfade.Grid"),
        (lambda: receiver(prior=0.3), "prior must be a fastfade.ChannelPrior or None"),
        (lambda: receiver("kalman"), "method must be auto, kalman-qr, .* or rls, not 'kalman'"),
        (lambda: receiver(iteration=3), "no setting 'iteration'; it has ar_order, .*iterations"),
        (lambda: receiver(prior=None, iteration=3), "kalman-qr has no setting 'iteration'"),
        (lambda: receiver(basis_size=13), "basis_size must be a whole number from 1 to 12"),
        (lambda: receiver(iterations=2.5), "iterations must be a whole number from 1 to 100"),
        (lambda: receiver(bandwidth="wide"), "bandwidth must be 'exact' or a whole number"),
        (lambda: receiver(basis="taylor"), "basis must be polynomial, .* or karhunen-loeve"),
        (lambda: receiver(keep_best="maybe"), "keep_best must be true or false"),
        (lambda: receiver(detector="none"), "detector must be qr, sis or one-tap, not 'none'"),
        (lambda: receiver("ls-sis", cutoff=np.nan), "cutoff must be a number from 0.001 to 0.5"),
        (lambda: receiver(grid=comb_grid(2048), bandwidth="exact"), "fft_len of at most 1024"),
        (lambda: receiver(grid=comb_grid(spacing=32)), "at least 6 pilot_carriers.* at most 4"),
        (lambda: receiver("vsso", CLUSTERS), "delays of whole samples, not 0.4"),
        (
            lambda: receiver("vsso", CLUSTERS, ChannelPrior([0, 8], [1, 1], 0.1, 0.01)),
            "differ modulo the 8 clusters",
        ),
        (
            lambda: receiver(prior=ChannelPrior([0] * 200, [1] * 200, 0.1, 1), ar_order=2),
            "200 delays times basis_size 3 times ar_order 2 must be at most 1024",
        ),
        (lambda: receiver().process(ROWS[0]), r"y must be .* 2 dimension.*\(128,\)"),
        (lambda: receiver().process(ROWS[:, 1:]), r"y must have shape \[symbols, 128\]"),
        (lambda: receiver().process(ROWS * np.nan), "y must be finite"),
        (lambda: receiver().process(ROWS * 1e20), r"y must be at most 1e\+12"),
        (lambda: receiver().process(ROWS, ROWS), r"sent must have shape \[symbols, 96\]"),
        (lambda: receiver().process(ROWS, np.ones((3, 96))), "sent must have at most the 2 rows"),
        (lambda: receiver("ls-lpi").process(ROWS, ROWS[:, :96]), "ls-lpi cannot use the sent"),
        (lambda: receiver("lms", training="sent").process(ROWS), "sent must hold the data"),
        (lambda: fastfade.Estimator(GRID, bandwidth=3), "bandwidth is a setting of the equaliser"),
        (lambda: fastfade.Equaliser(GRID).process(ROWS, np.ones((2, 2, 128))), "symbols, 3, 128"),
        (lambda: fastfade.ofdm_demodulate(GRID, np.ones(150)), "whole symbols of 144 samples"),
        (lambda: fastfade.estimate_delays(GRID, ROWS, 32), "paths must be from 0 to 21, not 32"),
        (lambda: fastfade.estimate_delays(comb_grid(spacing=64), ROWS), "at least 4 evenly spaced"),
    ],
)
def test_a_bad_argument_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()
