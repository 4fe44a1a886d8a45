# SPDX-License-Identifier: GPL-3.0-or-later
"""Each method gives what its equations give in NumPy, on the same input."""

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._bench import kalman_qr
from numpy.testing import assert_allclose, assert_array_equal
from reference import carrier_trackers, pilot_methods
from reference.ofdm_link import four_taps, simulate, tu6
from scipy.linalg import subspace_angles, toeplitz
from scipy.signal.windows import dpss
from scipy.special import j0

SMALL = fastfade.comb_grid(64, 16)
MOVING = fastfade.comb_grid(60, 12, modulation="16qam", step=1, guard=3, dc_null=True)


def model_of(grid, prior, size=3, order=1):
    powers = kalman_qr.polynomials(size, grid.fft_len, grid.cp_len)
    return kalman_qr.Model(grid, prior, powers, order)


def traced(grid, method, prior, y, sent=None, **settings):
    return fastfade.Receiver(grid, method, prior, **settings).process(y, sent, details=True)


@pytest.mark.parametrize(
    ("grid", "snr_db", "method", "settings", "flags"),
    [
        (fastfade.comb_grid(), 15, "kalman-qr", {}, {}),
        (MOVING, 22, "kalman-qr", {}, {}),
        (fastfade.comb_grid(51, 12, 3, "8psk"), 18, "kalman-qr", {"iterations": 1}, {}),
        (SMALL, 8, "sin-kalman", {}, {"pilots_first": True, "keep_best": True}),
        (SMALL, 8, "sin-kalman", {"keep_best": False}, {"pilots_first": True}),
        (
            SMALL,
            20,
            "sin-kalman",
            {"ici_covariance": False, "iterations": 1},
            {"pilots_first": True, "with_ici": False},
        ),
    ],
)
def test_the_exact_kalman_loop_agrees_with_the_oracle(grid, snr_db, method, settings, flags):
    prior = tu6(0.3, snr_db)
    link = simulate(grid, prior, 12)
    iterations = settings.get("iterations", 10)
    cells, gains = kalman_qr.receive(model_of(grid, prior), link.y, iterations, **flags)
    result = traced(grid, method, prior, link.y, bandwidth="exact", basis_size=3, **settings)
    assert link.ber(result) > 0  # the two must make the same mistakes
    assert_array_equal(grid.fill(result.symbols), cells.astype(np.complex64))
    assert_allclose(result.details["path_gains"], gains, atol=3e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_data_aided_estimates_follow_the_ar_model(order):
    prior = tu6(0.3, 20)
    link = simulate(SMALL, prior, 15)
    size = 3 if order == 1 else 2  # beyond these, the diagonal loading would show
    model = model_of(SMALL, prior, size, order)
    posterior, gains = (np.zeros(len(model.p0)), model.p0), []
    for cells, y in zip(link.cells, link.y, strict=True):
        noise = prior.noise_variance * np.eye(64)
        posterior = model.update(*model.predict(*posterior), model.regressors(cells), y, noise)
        gains.append(model.gains(posterior[0]))
    result = traced(SMALL, "kalman-qr", prior, link.y, link.data, basis_size=size, ar_order=order)
    assert_allclose(result.details["path_gains"], gains, atol=3e-3)


@pytest.mark.parametrize(
    ("doppler", "table"),
    [
        (0.01, [[1, 144, 20734], [2e-10, 0.99, 288], [-2e-11, -1e-5, 0.99]]),
        (0.1, [[0.99, 143, 20579], [2e-6, 0.96, 286], [-2e-7, -1e-3, 0.69]]),
        (0.3, [[0.99, 135, 19360], [-6e-5, 0.574, 240.8], [-1e-5, -0.0061, -0.973]]),
    ],
)
def test_the_oracles_ar_matrix_is_the_papers_table_1(doppler, table):
    transition = kalman_qr.yule_walker(kalman_qr.polynomials(3, 128, 16), doppler, 144, 1)[0]
    assert_allclose(np.triu(transition), np.triu(table), rtol=0.015)
    # Most of the entries below the diagonal are printed with one digit.
    assert_allclose(np.tril(transition), np.tril(table), rtol=0.35, atol=1e-9)


@pytest.mark.parametrize("iterations", [1, 3])
def test_ls_sis(iterations):
    prior = tu6(0.1, 20)
    link = simulate(SMALL, prior, 12)
    means, gains, cells = pilot_methods.ls_sis(
        model_of(SMALL, prior), link.y, iterations, 0.25, 0.01
    )
    result = traced(SMALL, "ls-sis", prior, link.y, iterations=iterations)
    assert_allclose(result.details["path_means"], means, atol=1e-4)
    assert_allclose(result.details["path_gains"], gains, atol=1e-4)
    assert_array_equal(SMALL.fill(result.symbols), cells.astype(np.complex64))


@pytest.mark.parametrize("method", ["ls-lpi", "lmmse-lpi"])
def test_the_interpolating_baselines(method):
    prior = tu6(0.05, 25)
    y = simulate(SMALL, prior, 1).y
    response = pilot_methods.interpolated(
        model_of(SMALL, prior), y[0], method == "lmmse-lpi", prior.noise_variance
    )
    result = traced(SMALL, method, prior, y)
    assert_allclose(result.channel[0], response, atol=1e-4)
    assert_allclose(result.equalised[0], (y[0] / response)[SMALL.data_carriers() + 32], rtol=1e-3)


@pytest.mark.parametrize("observed", [1, 3, 4])
def test_the_estimators_on_clustered_pilots(observed):
    grid = fastfade.comb_grid(64, 8, 16, cluster=[0.5, 1j, 2, -1, 0])
    prior = four_taps(0.2, 20)
    y = simulate(grid, prior, 20).y
    rows = np.add.outer(np.arange(0, 64, 16), np.arange(observed) - observed // 2).ravel() % 64
    model = model_of(grid, prior, 2, 2)
    vector = pilot_methods.vector_filter(model, y, rows)
    for method, settings, expected in [
        ("vsso", {}, pilot_methods.scalar_filters(model, y, rows, 2)),
        ("vsvo", {}, vector),
        ("vsvo", {"update": "covariance"}, vector),
        ("bem-lmmse", {}, pilot_methods.vector_filter(model, y, rows, memory=False)),
    ]:
        result = traced(grid, method, prior, y, basis_size=2, observation_len=observed, **settings)
        assert_allclose(result.details["path_gains"], expected, atol=2e-3, err_msg=method)


def test_pilot_kalman_on_pilots_that_move():
    prior = tu6(0.3, 20)
    y = simulate(MOVING, prior, 9).y
    gains = traced(MOVING, "pilot-kalman", prior, y, basis_size=3).details["path_gains"]
    assert_allclose(gains, pilot_methods.vector_filter(model_of(MOVING, prior), y), atol=3e-4)


def one_carrier(method, modulation, **settings):
    grid = fastfade.Grid(16, 4, [3], [], [], modulation)
    prior = fastfade.ChannelPrior([0], [1], 0.1, 0.01)
    link = simulate(grid, prior, 80, ici=False)
    settings |= {"training": "sent", "ici_covariance": False}
    result = traced(grid, method, prior, link.y, link.data, **settings)
    return link.y[:, 11], link.data[:, 0].astype(complex), result


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("gamma", [None, 0.7])
@pytest.mark.parametrize("source", ["cross", "serial", "yw"])
def test_the_ar_trackers(source, gamma, order):
    method = f"{source}-{'hinf' if gamma else 'kalman'}"
    y, sent, result = one_carrier(method, "16qam", ar_order=order, gamma=gamma)
    gains, theta = carrier_trackers.ar_tracker(y, sent, 0.01, order, source, 0.1, gamma or np.inf)
    assert_allclose(result.channel[:, 11], gains, atol=1e-4)
    assert_allclose(result.details["ar_parameters"][-1, 11], theta, atol=1e-4)


def test_lms_and_rls():
    y, sent, result = one_carrier("lms", "16qam", step_size=0.5)
    assert_allclose(result.channel[:, 11], carrier_trackers.lms(y, sent, 0.5), atol=1e-5)
    y, sent, result = one_carrier("rls", "16qam", forgetting=0.6)
    assert_allclose(result.channel[:, 11], carrier_trackers.rls(y, sent, 0.6), atol=1e-5)


TIMES = np.arange(64)
BASES = {
    "polynomial": kalman_qr.polynomials(3, 64, 16),
    "exponential": np.exp(2j * np.pi * np.outer([-1, 0, 1], TIMES) / 64),
    "oversampled": np.exp(2j * np.pi * np.outer([-1, 0, 1], TIMES) / 256),
    "prolate": dpss(64, 64 * 0.8 / 80, 3),
    "karhunen-loeve": np.linalg.eigh(toeplitz(j0(2 * np.pi * 0.8 / 80 * TIMES)))[1][:, -3:].T,
}


@pytest.mark.parametrize("name", BASES)
def test_a_basis_spans_what_it_should_and_the_filter_works_in_it(name):
    prior = tu6(0.3, 20)
    y = simulate(SMALL, prior, 6).y
    result = traced(SMALL, "pilot-kalman", prior, y, basis=name, basis_size=3, basis_doppler=0.8)
    basis = result.details["basis"]
    assert_allclose(basis @ basis.conj().T / basis.shape[1], np.eye(3), atol=1e-9)
    assert subspace_angles(basis.T, BASES[name].T).max() < 1e-4
    expected = pilot_methods.vector_filter(kalman_qr.Model(SMALL, prior, BASES[name]), y)
    assert_allclose(result.details["path_gains"], expected, atol=1e-3)


def true_channel(grid, prior, symbols, size):
    """A link, and its channel as an equaliser takes it."""
    link = simulate(grid, prior, symbols)
    window = fastfade.Equaliser(grid, basis_size=size).basis[:, -grid.fft_len :]
    return link, np.swapaxes(link.gains @ np.linalg.pinv(window), 1, 2) @ link.steering, window


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
@pytest.mark.parametrize(
    ("settings", "detect"),
    [
        ({"bandwidth": "exact"}, kalman_qr.qr_detect),
        ({"detector": "sis"}, pilot_methods.suppress_successively),
    ],
)
def test_the_detectors_on_the_true_channel(modulation, settings, detect):
    grid, prior = fastfade.comb_grid(64, 16, modulation=modulation, guard=2), tu6(0.5, 12)
    link, coefficients, window = true_channel(grid, prior, 8, 4)
    result = fastfade.Equaliser(grid, basis_size=4, **settings).process(link.y, coefficients)
    model = kalman_qr.Model(grid, prior, window)
    pilots, _, data = model.layout(0)
    for y, rows, decided in zip(link.y, coefficients, result.symbols, strict=True):
        h = sum(m * row for m, row in zip(model.m, rows, strict=True))
        assert_array_equal(decided, detect(h, y, pilots, data, grid.constellation)[data])


def test_the_banded_equaliser_is_near_the_exact_one_and_its_llrs_tell_the_odds():
    grid = fastfade.comb_grid()
    link, coefficients, _ = true_channel(grid, tu6(0.3, 12), 200, 3)
    exact, banded, one_tap = (
        fastfade.Equaliser(grid, **settings).process(link.y, coefficients)
        for settings in ({"bandwidth": "exact"}, {}, {"detector": "one-tap"})
    )
    assert link.ber(banded) < 1.1 * link.ber(exact) < 0.6 * link.ber(one_tap)
    foretold = np.mean(1 / (1 + np.exp(np.abs(banded.llrs).clip(max=50))))
    assert foretold == pytest.approx(link.ber(banded), rel=0.35)


def test_esprit_agrees_with_its_equations():
    grid = fastfade.comb_grid(spacing=8)
    y = simulate(grid, tu6(0.2, 20), 200).y
    snapshots = y[:, grid.pilot_carriers() + 64] / grid.pilot_symbols()
    covariance = snapshots.T @ snapshots.conj()
    signal = np.linalg.eigh(covariance + covariance[::-1, ::-1].conj())[1][:, -6:]
    turns = np.linalg.eigvals(np.linalg.pinv(signal[:-1]) @ signal[1:])
    delays = np.sort((1 - np.angle(turns) / (2 * np.pi) * 16) % 16 - 1)
    assert_allclose(fastfade.estimate_delays(grid, y, paths=6).delays, delays, atol=1e-3)
