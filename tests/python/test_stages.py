# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator with the method `auto`, and the equaliser behind it: on arrays and as blocks."""

import copy
import pickle

import numpy as np
import pmt
import pytest
from gnuradio import fastfade, gr
from gnuradio.fastfade import Equaliser, Estimator, Receiver
from numpy.testing import assert_allclose, assert_array_equal
from reference.ofdm_link import simulate, tu6
from reference.stage_chain import (
    SETTINGS,
    clocked_link,
    in_stages,
    in_time,
    late,
    llrs_of_flowgraph,
)
from reference.true_qr_link import Case, Link

GRID = fastfade.comb_grid(64, 16, step=1)
LINK = simulate(GRID, tu6(0.2, 20), 100)


@pytest.mark.parametrize(
    "case",
    [Case("tu6", 0.3, 15, 16, "qpsk"), Case("tu6", 0.5, 25, 32, "16qam")],
    ids=["qpsk", "16qam"],
)
def test_one_stage_is_about_as_good_as_qr_with_the_true_channel_and_knows_it(case):
    link = Link(case, seed=31)
    sent, y, reference = link.run(448)
    result = in_stages(link.grid, y)
    wrong = result.bits != sent
    assert np.sum(reference != sent) > 150
    assert wrong.sum() < 1.5 * np.sum(reference != sent)
    sureness = np.abs(result.llrs)
    for low, high in ((0, 1), (1, 3)):
        chosen = (low <= sureness) & (sureness < high)
        foretold = np.mean(1 / (1 + np.exp(sureness[chosen])))
        assert wrong[chosen].mean() == pytest.approx(foretold, rel=0.35)


@pytest.mark.parametrize("most_items", [5, 10**7])
def test_the_blocks_give_what_the_arrays_give(most_items):
    samples = in_time(GRID, LINK.y)
    expected = in_stages(GRID, fastfade.ofdm_demodulate(GRID, samples)[0])
    assert_array_equal(llrs_of_flowgraph(GRID, samples, most_items=most_items), expected.llrs)


@pytest.mark.parametrize("samples", [-6, 3, 6])
@pytest.mark.parametrize("where", ["before the channel", "after the FFT"])
def test_a_phase_ramp_costs_little(where, samples):
    """The first is a window that is early or late. The second rotates the window."""
    grid = fastfade.comb_grid()
    link = simulate(grid, tu6(0.3, 15), 192, seed=3)

    def through(cells):
        channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=4000, snr_db=15)
        return channel.process_cells(cells, 16)

    plain = through(link.cells)
    y = late(plain, samples) if where == "after the FFT" else through(late(link.cells, samples))
    expected = Receiver(grid).process(plain)
    for result in (in_stages(grid, y), Receiver(grid).process(y)):
        assert link.ber(result) < 1.5 * link.ber(expected) < 0.03
        assert np.mean(np.abs(result.channel - late(expected.channel, samples)) ** 2) < 0.05


@pytest.mark.parametrize("samples", [-6, 2, 4, 6])
def test_the_data_tell_a_late_window_where_the_pilots_cannot(samples):
    grid = fastfade.comb_grid(spacing=8)
    link = simulate(grid, tu6(0.3, 20), 128, seed=4)
    channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=4000, snr_db=20)
    y = channel.process_cells(late(link.cells, samples), 16)
    assert link.ber(in_stages(grid, y)) < 4e-3


def test_paths_stay_inside_the_prefix_where_the_data_cannot_tell_either():
    """A delay of 32 samples turns these cells by right angles."""
    grid = fastfade.comb_grid(128, 32, guard=8)
    sent, y = clocked_link(grid, 192, 0, 22, seed=9000)
    assert np.mean(in_stages(grid, y).bits != sent) < 0.01


@pytest.mark.parametrize(("ppm", "early"), [(20, 6), (-20, 0)])
def test_a_clock_offset_is_followed_to_the_end_of_the_prefix(ppm, early):
    grid = fastfade.comb_grid(guard=8)
    sent, y = clocked_link(grid, 2000, ppm, early, doppler=0.1)
    wrong = in_stages(grid, y).bits != sent
    assert wrong.reshape(4, -1).mean(axis=1).max() < 1.5 * 3.7e-3  # QR with the true channel


def test_a_burst_begins_at_its_tag_wherever_that_falls():
    burst = in_time(GRID, LINK.y[:30])
    starts = [37, 37 + len(burst) + 51]
    samples = np.r_[np.ones(37), burst, np.ones(51), burst]
    tags = [gr.tag_utils.python_to_tag((n, pmt.intern("start"), pmt.PMT_T)) for n in starts]
    alone = llrs_of_flowgraph(GRID, burst)
    assert np.mean((alone > 0) != LINK.bits[:30]) < 0.02
    assert_array_equal(llrs_of_flowgraph(GRID, samples, tags), np.vstack([alone, alone]))


@pytest.mark.parametrize("method", ["auto", "pilot-kalman"])
def test_the_equaliser_takes_the_estimators_basis_or_refuses(method):
    settings = {"method": method, "basis": "oversampled"}
    assert LINK.ber(in_stages(GRID, LINK.y, **settings)) < 0.05
    llrs = llrs_of_flowgraph(GRID, in_time(GRID, LINK.y), **settings)
    assert np.mean((llrs > 0) != LINK.bits) < 0.05

    coefficients = Estimator(GRID, basis_size=5, **settings).process(LINK.y).coefficients
    for other in ({"basis": "polynomial", "basis_size": 5}, {"basis_size": 3}):
        with pytest.raises(ValueError, match="in another basis"):
            Equaliser(GRID, **other).process(LINK.y, coefficients)


def test_coefficients_keep_their_error_through_what_users_do_to_arrays():
    coefficients = Estimator(GRID, **SETTINGS).process(LINK.y).coefficients
    expected = Equaliser(GRID, basis_size=5).process(LINK.y, coefficients).llrs
    for same in (
        pickle.loads(pickle.dumps(coefficients)),
        copy.deepcopy(coefficients),
        coefficients.astype(complex),
        np.concatenate([coefficients[:40], coefficients[40:]]),
    ):
        assert_array_equal(Equaliser(GRID).process(LINK.y, same).llrs, expected)
    assert type(np.abs(coefficients).mean()) is np.float32
    assert LINK.ber(Equaliser(GRID, basis_size=5).process(LINK.y, np.array(coefficients))) < 0.01


def test_the_channel_is_the_mean_of_the_coefficients_gains():
    estimate = Estimator(GRID, **SETTINGS).process(LINK.y * np.exp(0.5j * np.arange(100))[:, None])
    means = Equaliser(GRID, basis_size=5).basis[:, -64:].mean(axis=1)
    assert_allclose(means @ estimate.coefficients, estimate.channel, atol=0.02)


def at_antennas(snrs_db, symbols=100):
    channels = (
        fastfade.FadingChannel("tu6", 2e6, doppler_hz=5000, snr_db=snr_db, seed=seed)
        for seed, snr_db in enumerate(snrs_db)
    )
    return np.stack([each.process_cells(LINK.cells[:symbols], 16) for each in channels])


@pytest.mark.parametrize("receive", [in_stages, lambda grid, y: Receiver(grid).process(y)])
def test_each_antenna_helps_whatever_its_gain_and_cable(receive):
    y = at_antennas([8] * 4)
    y[1] = 1e3j * late(y[1], -3)
    one, two, four = (receive(GRID, y[:count]) for count in (1, 2, 4))
    assert LINK.ber(one) > 3 * LINK.ber(two) > 3 * 5 * LINK.ber(four)
    assert_array_equal(one.llrs, receive(GRID, y[0]).llrs)
    assert four.channel.shape == y.shape
    assert four.antenna_snr_db == pytest.approx([8] * 4, abs=2.5)


@pytest.mark.parametrize("receive", [in_stages, lambda grid, y: Receiver(grid).process(y)])
@pytest.mark.parametrize("level", [0, 100])
def test_an_antenna_that_is_dead_or_gives_only_noise_does_no_harm(receive, level):
    y = at_antennas([-60, 15])
    y[0] *= level
    assert LINK.ber(receive(GRID, y)) < 1.3 * LINK.ber(receive(GRID, y[1]))


def test_interference_from_one_direction_is_rejected_in_stages_too():
    clean = at_antennas([25, 25])
    noise = np.random.default_rng(0).normal(size=(100, 64, 2)) @ [2, 2j]
    y = clean + np.stack([noise, 0.8j * late(noise, 1.5)])
    joint = Receiver(GRID).process(y)
    assert LINK.ber(joint) < 0.05
    assert LINK.ber(in_stages(GRID, y)) < 1.5 * LINK.ber(joint)
    assert np.mean((llrs_of_flowgraph(GRID, in_time(GRID, y)) > 0) != LINK.bits) < 0.05
    channel = Receiver(GRID).process(clean).channel
    assert np.mean(np.abs(joint.channel[1] - channel[1]) ** 2) < 0.5


def test_the_blocks_take_antennas_and_outlive_nan_on_one():
    samples = in_time(GRID, at_antennas([15, 15]))
    expected = in_stages(GRID, fastfade.ofdm_demodulate(GRID, samples)[0])
    assert_array_equal(llrs_of_flowgraph(GRID, samples), expected.llrs)

    alone = np.mean((llrs_of_flowgraph(GRID, samples[1]) > 0) != LINK.bits)
    samples[0, 2000:5000] = np.nan
    llrs = llrs_of_flowgraph(GRID, samples)
    assert np.isfinite(llrs).all() and np.mean((llrs > 0) != LINK.bits) < 1.5 * alone


def test_antennas_that_do_not_suit_are_refused():
    y = at_antennas([15, 15], 8)
    for method in set(fastfade.METHODS) - {"auto", "vsso"}:
        with pytest.raises(ValueError, match=f"{method} takes one antenna, not 2"):
            Receiver(GRID, method).process(y)
    with pytest.raises(ValueError, match="pilot-kalman takes one antenna"):
        fastfade.kalman_bem_estimator(GRID, antennas=2)
    with pytest.raises(ValueError, match="rows of one length, for every antenna"):
        Receiver(GRID).process([y[0], y[1, :7]])
    with pytest.raises(ValueError, match="rows of one length, for every antenna"):
        fastfade.ofdm_demodulate(GRID, [np.ones(160), np.ones(80)])
    with pytest.raises(ValueError, match="1 to 4 antennas"):
        Receiver(GRID).process(np.tile(y, (3, 1, 1)))
    receiver = Receiver(GRID)
    receiver.process(y)
    with pytest.raises(ValueError, match="must have 2 antenna"):
        receiver.process(y[0])
