# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas in the simulated channel, and in sweeps."""

import csv

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from modem import command, noise, tag
from scipy.special import comb


def coherence(rows):
    products = rows @ rows.conj().T
    return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))


@pytest.mark.parametrize("generator", ["sinusoids", "walsh", "ar"])
def test_the_first_antenna_hears_what_a_lone_one_does(generator):
    settings = dict(doppler_hz=3000, snr_db=10, faults="noise impulses", generator=generator)
    lone = fastfade.FadingChannel(**settings).process(noise(5000))
    three = fastfade.FadingChannel(antennas=3, **settings).process(noise(5000))
    assert three.shape == (3, 5000)
    np.testing.assert_array_equal(three[0], lone)


@pytest.mark.parametrize(
    ("generator", "correlation"),
    [("sinusoids", 0), ("sinusoids", 0.7), ("sinusoids", 1), ("walsh", 0.5), ("ar", 0)],
)
def test_the_gains_have_the_correlation_and_each_the_full_power(generator, correlation):
    settings = dict(doppler_hz=1e5, antennas=4, correlation=correlation, generator=generator)
    draws = [fastfade.FadingChannel(seed=seed, **settings).true_gains(8000) for seed in range(8)]
    gains = np.stack(draws, axis=1).reshape(4, -1)
    apart = np.abs(np.arange(4)[:, None] - np.arange(4))
    np.testing.assert_allclose(coherence(gains), float(correlation) ** apart, atol=0.05)
    np.testing.assert_allclose(6 * np.mean(np.abs(gains) ** 2, axis=1), 1, atol=0.05)


def test_a_line_of_sight_keeps_its_strength():
    gains = fastfade.FadingChannel("awgn", antennas=4, correlation=0.5).true_gains(10)
    np.testing.assert_allclose(np.abs(gains), 1, atol=1e-5)


def test_noise_is_independent_and_an_interferer_has_one_direction():
    channel = fastfade.FadingChannel(snr_db=10, antennas=3, correlation=1)
    heard = channel.process(np.zeros(50_000))
    np.testing.assert_allclose(heard @ heard.conj().T / 50_000, 0.1 * np.eye(3), atol=0.003)
    channel.set_snr_db(None)
    for faults, sources in ("noise:width_hz=2e6", 1), ("impulses", 1), ("noise tone:hz=-3e5", 2):
        channel.set_faults(faults)
        together = coherence(channel.process(np.zeros(20_000))[:, 256:])
        assert np.linalg.matrix_rank(together, 1e-3) == sources
        assert not np.allclose(together, 1, atol=0.05)


def test_the_block_has_an_output_for_each_with_the_tags():
    settings = dict(doppler_hz=2000, snr_db=20, clock_offset_ppm=300, antennas=2, correlation=0.3)
    sent, flowgraph = noise(30_000), gr.top_block()
    block = fastfade.fading_channel(**settings)
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    flowgraph.connect(blocks.vector_source_c(sent, tags=[tag(20_000, "mark", 1)]), block)
    for port, sink in enumerate(sinks):
        flowgraph.connect((block, port), sink)
    flowgraph.run()
    expected = fastfade.FadingChannel(**settings).process(sent)
    np.testing.assert_array_equal([sink.data() for sink in sinks], expected)
    assert [[each.offset for each in sink.tags()] for sink in sinks] == [[19_994]] * 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (dict(antennas=0), "antennas must be"),
        (dict(antennas=5), "antennas must be"),
        (dict(antennas=2, correlation=1.1), "correlation must be"),
        (dict(antennas=2, correlation=0.5, generator="ar"), "has no correlation"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        fastfade.FadingChannel(**settings)


def sweep(path, options):
    assert command("simulate", *options.split(), "--jobs", 1, "--output", path) == 0
    return list(csv.DictReader(path.read_text().splitlines()))


def combined_error_rate(snr_db, antennas):
    """QPSK with maximum-ratio combining of independent Rayleigh fading."""
    per_bit = 10 ** (snr_db / 10) / 2
    wrong = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    terms = (comb(antennas - 1 + k, k) * (1 - wrong) ** k for k in range(antennas))
    return wrong**antennas * sum(terms)


def test_a_sweep_of_bits_meets_the_theory_of_combining(tmp_path):
    rows = sweep(
        tmp_path / "bits.csv",
        "--method true-one-tap true-qr true-bound auto --antennas 1 2 --snr 5 --doppler 0.1 "
        "--fft-len 64 --symbols 100 --warm-up 20 --min-trials 8 --max-trials 8",
    )
    assert [row["antennas"] for row in rows] == ["1", "2"] * 4
    for row in rows:
        ratio = float(row["ber"]) / combined_error_rate(5, int(row["antennas"]))
        assert 0.85 < ratio < (1.6 if row["method"] == "auto" else 1.2)


def test_a_sweep_keeps_correlations_apart_and_reuses_the_lone_antenna(tmp_path, capfd):
    options = "--method true-one-tap --antennas 1 2 --snr 10 --symbols 100 --max-trials 2"
    apart = sweep(tmp_path / "bits.csv", options)
    alike = sweep(tmp_path / "bits.csv", f"{options} --correlation 1")
    assert "Resuming with 2 trials" in capfd.readouterr().err
    assert apart[0] == alike[0]
    assert float(apart[1]["ber"]) < 0.7 * float(alike[1]["ber"]) < 0.7 * float(alike[0]["ber"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--antennas 5", "--antennas must be"),
        ("--correlation 0.5", "needs --antennas"),
        ("--antennas 2 --method kalman-qr", "one antenna"),
    ],
)
def test_a_bad_sweep_is_refused(options, message, tmp_path, capfd):
    assert command("simulate", *options.split(), "--output", tmp_path / "x.csv") == 2
    assert message in capfd.readouterr().err
