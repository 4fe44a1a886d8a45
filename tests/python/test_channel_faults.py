# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults that the simulated channel adds, measured on its output."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.fastfade import FadingChannel, fading_channel
from modem import noise
from reference.interference import unbalanced
from scipy import signal

RATE = 2e6
ALL = "tone:db=10,drift_hz_per_s=1e6 noise:hz=-4e5 impulses gain-steps:every_s=1e-3 iq"


def added(faults, count=200_000):
    return FadingChannel("awgn", RATE, signal_power=4, faults=faults).process(np.zeros(count))


def test_a_tone_that_drifts():
    samples = added("tone:hz=-3e5,db=10,drift_hz_per_s=2e6")
    hertz = np.angle(samples[1:] / samples[:-1]) * RATE / (2 * np.pi)
    np.testing.assert_allclose(np.abs(samples) ** 2, 40, rtol=1e-4)
    np.testing.assert_allclose(hertz, -3e5 + np.arange(len(hertz)), atol=2)


def test_noise_keeps_to_its_band():
    samples = added("noise:hz=5e5,width_hz=1e5,db=-10")
    hertz, density = signal.welch(samples, RATE, nperseg=2048, detrend=False, return_onesided=False)
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(0.4, rel=0.06)
    assert density[np.abs(hertz - 5e5) < 4e4].mean() == pytest.approx(0.4 / 1e5, rel=0.06)
    assert density[np.abs(hertz - 5e5) > 6.5e4].max() < 1e-5 * density.max()


def test_impulses():
    samples = added("impulses:db=20,per_s=4000,duration_s=2e-6")
    assert np.mean(samples != 0) == pytest.approx(8e-3, rel=0.15)
    assert np.count_nonzero(np.diff(1 * (samples != 0)) > 0) == pytest.approx(400, rel=0.15)
    assert np.mean(np.abs(samples[samples != 0]) ** 2) == pytest.approx(400, rel=0.1)


def test_the_receivers_flaws_act_on_the_noise_too():
    sent, faults = noise(5000), "gain-steps:db=-20,every_s=5e-4 iq:db=2,degrees=-9"
    plain, flawed = (FadingChannel(snr_db=0, faults=each).process(sent) for each in ("", faults))
    gains = np.where(np.arange(5000) // 1000 % 2, 0.1, 1)
    np.testing.assert_allclose(flawed, unbalanced(plain * gains, 2, -9), atol=1e-5)


def test_the_block_and_any_pieces_give_the_same_samples():
    sent = noise(20_000)
    whole = FadingChannel(faults=ALL).process(sent)
    channel, parts = FadingChannel(faults=ALL), np.split(sent, [1, 300, 301, 7777])
    pieces = [channel.process(part, more=part is not parts[-1]) for part in parts]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(blocks.vector_source_c(sent), fading_channel(faults=ALL), sink)
    flowgraph.run()
    np.testing.assert_array_equal(np.array(sink.data(), "F"), whole)


def test_a_tone_whose_power_is_set_keeps_its_phase():
    channel = FadingChannel("awgn", RATE, faults="tone")
    first = channel.process(np.zeros(512))
    channel.set_faults("tone:db=20")
    both = np.concatenate([first, channel.process(np.zeros(512)) / 10])
    np.testing.assert_allclose(both, np.exp(2j * np.pi * 0.11 * np.arange(1024)), atol=1e-4)


def test_two_masts_have_opposite_lines():
    gains = FadingChannel("two-masts", RATE).true_gains(2000)
    hertz = np.angle(gains[:, 100:] / gains[:, :-100]) * RATE / (200 * np.pi)
    np.testing.assert_allclose(hertz.T, np.tile([1000, -1000], (1900, 1)), atol=2)


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ("hum", "among tone, noise"),
        ("tone:hz=1, db=3", "no space"),
        ("tone:width_hz=5", "takes hz, db"),
        ("tone:hz=2e6", "tone's hz must be from -1e.06 to 1e.06"),
        ("noise:db=loud", "noise's db must be a number"),
        ("impulses:db=nan", "finite"),
        ("iq iq", "only once"),
        (["tone"], "must be text"),
    ],
)
def test_bad_faults_are_refused(faults, message):
    with pytest.raises(ValueError, match=message):
        FadingChannel(faults=faults)


def test_cells_take_no_faults():
    with pytest.raises(ValueError, match="only process"):
        FadingChannel(faults="tone").process_cells(np.ones((2, 64)), 16)
