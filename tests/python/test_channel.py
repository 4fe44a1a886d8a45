# SPDX-License-Identifier: GPL-3.0-or-later
"""The fading channel: its statistics against theory, and its signal path against the model."""

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.fastfade import ChannelProfile, FadingChannel, fading_channel
from scipy import special, stats

BUSY = {"doppler_hz": 4e3, "snr_db": 20, "cfo_hz": 1e4, "clock_offset_ppm": -900, "seed": 3}


def noise(*shape):
    return (np.random.default_rng(1).standard_normal((*shape, 2)) @ [1, 1j]).astype(np.complex64)


def one_path(spectrum="jakes", delay=0.0, **settings):
    return FadingChannel(ChannelProfile([delay], [0], spectrum), 1.0, **settings)


def autocorrelation(gain, lags):
    return np.array([np.mean(gain[lag:] * gain[: len(gain) - lag].conj()) for lag in lags])


def gaussian(x, centre, deviation):
    return np.exp(1j * x * centre - (x * deviation) ** 2 / 2)


CORRELATIONS = {
    "jakes": special.j0,
    "one-sided": lambda x: special.j0(x) + 1j * special.struve(0, x),
    "flat": lambda x: np.sinc(x / np.pi),
    "gauss1": lambda x: (5 * gaussian(x, -0.8, 0.05) + gaussian(x, 0.4, 0.1)) / 6,
    "gauss2": lambda x: 0.955 * gaussian(x, 0.7, 0.1) + 0.045 * gaussian(x, -0.4, 0.15),
    "rice": lambda x: 0.831 * np.exp(0.7j * x) + 0.169 * special.j0(x),
    "line": lambda x: np.exp(1j * x),
    "static": np.ones_like,
}


@pytest.mark.parametrize(
    ("spectrum", "generator"),
    [*((name, "sinusoids") for name in CORRELATIONS), ("jakes", "walsh"), ("jakes", "ar")],
)
def test_autocorrelation_is_the_spectrums(spectrum, generator):
    gain = one_path(spectrum, doppler_hz=0.05, generator=generator).true_gains(400_000)[0]
    lags = np.arange(0, 60, 4)
    expected = CORRELATIONS[spectrum](2 * np.pi * 0.05 * lags)
    np.testing.assert_allclose(autocorrelation(gain, lags), expected, atol=0.03)


def test_fades_are_as_deep_and_as_frequent_as_rayleighs():
    power = np.abs(one_path(doppler_hz=0.01).true_gains(2_000_000)[0]) ** 2
    for level in (0.01, 0.1, 1.0):
        below = power < level
        assert below.mean() == pytest.approx(1 - np.exp(-level), rel=0.05)
        crossings = np.mean(below[1:] & ~below[:-1])
        rate = np.sqrt(2 * np.pi * level) * 0.01 * np.exp(-level)
        assert crossings == pytest.approx(rate, rel=0.06)


@pytest.mark.parametrize("generator", ["sinusoids", "ar"])
def test_a_still_channel_is_rayleigh_over_seeds(generator):
    gains = [one_path(seed=n, generator=generator, ar_order=4).true_gains(2) for n in range(300)]
    first, second = np.concatenate(gains).T
    assert np.array_equal(first, second)
    assert stats.kstest(np.abs(first) ** 2, "expon").pvalue > 0.01


@pytest.mark.parametrize("generator", ["sinusoids", "walsh", "ar"])
def test_paths_are_uncorrelated_and_have_their_powers(generator):
    channel = FadingChannel("tu6", doppler_hz=2e5, generator=generator)
    gains = channel.true_gains(200_000) / np.sqrt(channel.powers)[:, None]
    np.testing.assert_allclose(gains @ gains.conj().T / 200_000, np.eye(6), atol=0.06)
    assert channel.delays.tolist() == [0, 0.4, 1, 3.2, 4.6, 10]


def test_noise_is_white_gaussian_and_of_the_stated_power():
    out = FadingChannel("awgn", snr_db=10, signal_power=4).process(np.zeros(200_000))
    np.testing.assert_allclose(autocorrelation(out, [0, 1, 16, 256]), [0.4, 0, 0, 0], atol=0.004)
    assert abs(np.mean(out**2)) < 0.004
    assert stats.kstest(out.real / np.sqrt(0.2), "norm").pvalue > 0.01


@pytest.mark.parametrize(("delay", "ppm"), [(0.5, 0), (3.27, 0), (7, 0), (0, 300), (0, -300)])
def test_delay_and_offsets_are_accurate_over_90_percent_of_the_band(delay, ppm):
    for frequency in np.linspace(-0.45, 0.45, 31):
        channel = one_path("static", delay, clock_offset_ppm=ppm, cfo_hz=0.013)
        out = channel.process(np.exp(2j * np.pi * frequency * np.arange(5000)))
        n = np.arange(len(out))
        cycles = frequency * (n - delay) * (1 + ppm * 1e-6) + 0.013 * n
        assert len(out) == pytest.approx(5000 / (1 + ppm * 1e-6), abs=1)
        assert np.abs(out - np.exp(2j * np.pi * cycles))[60:-60].max() < 10 ** (-65 / 20)


def test_cells_follow_the_channel_matrix():
    channel = FadingChannel("tu6", 1e6, doppler_hz=9e3, cfo_hz=500)
    sent, k = noise(3, 33), np.arange(33) - 16
    gains = channel.true_gains(3 * 40).reshape(6, 3, 40)[..., 7:]
    dft = np.exp(-2j * np.pi * np.outer(k, np.arange(33)) / 33)
    turns = np.exp(-2j * np.pi * np.outer(channel.delays, k) / 33)
    expected = np.einsum("kt,lst,mt,lm,sm->sk", dft, gains, dft.conj(), turns, sent) / 33
    np.testing.assert_allclose(channel.process_cells(sent, 7), expected, atol=1e-5)


def test_cells_and_samples_agree():
    sent = noise(20, 128) * (np.abs(np.arange(128) - 64) < 57)
    body = np.fft.ifft(np.fft.ifftshift(sent, 1), norm="ortho")
    samples = np.hstack([body[:, -40:], body, body[:, :24]])  # room for the interpolator's tails
    settings = {"doppler_hz": 4e3, "snr_db": 20}
    out = FadingChannel(**settings).process(np.r_[np.zeros(24), samples.ravel()])
    cells = np.fft.fftshift(np.fft.fft(out[:-24].reshape(20, -1)[:, 64:], norm="ortho"), 1)
    np.testing.assert_allclose(FadingChannel(**settings).process_cells(sent, 64), cells, atol=2e-3)


@pytest.mark.parametrize("ppm", [0, -900, 900])
def test_output_does_not_depend_on_the_cuts(ppm):
    settings = BUSY | {"clock_offset_ppm": ppm}
    samples, channel = noise(20_000), FadingChannel(**settings)
    cuts = np.r_[0, 1, 2, np.sort(np.random.default_rng(2).integers(2, 20_000, 200))]
    parts = [channel.process(part, more=True) for part in np.split(samples, cuts)]
    whole = FadingChannel(**settings).process(samples)
    assert np.array_equal(np.concatenate([*parts, channel.process([])]), whole)
    assert not np.allclose(FadingChannel(**settings | {"seed": 4}).process(samples), whole)


@pytest.mark.parametrize("buffer_len", [7, 4096])
def test_block_gives_the_arrays_output_and_keeps_tags_on_their_samples(buffer_len):
    samples = noise(20_000)
    tag = gr.tag_utils.python_to_tag((10_000, gr.pmt.intern("mark"), gr.pmt.PMT_T, gr.pmt.PMT_F))
    channel, sink, graph = fading_channel(**BUSY), blocks.vector_sink_c(), gr.top_block()
    channel.set_snr_db(5)
    graph.connect(blocks.vector_source_c(samples, tags=[tag]), channel, sink)
    graph.run(buffer_len)
    assert np.array_equal(sink.data(), FadingChannel(**BUSY | {"snr_db": 5}).process(samples))
    assert [tag.offset for tag in sink.tags()] == [10_009]


def test_speed_changes_without_a_jump():
    channel = FadingChannel(ChannelProfile([0], [0], "line"), speed_kmh=300, carrier_hz=5e9)
    slow = channel.process(np.ones(1024))
    channel.set_speed_kmh(600)
    with pytest.raises(ValueError, match="speed_kmh must be from 0 to"):
        channel.set_speed_kmh(-1)
    out = np.r_[slow, channel.process(np.ones(1024))]
    shift_hz = np.angle(out[1:] / out[:-1]) * 2e6 / (2 * np.pi)
    np.testing.assert_allclose(shift_hz, np.repeat([1389.9, 2779.7], [1024, 1023]), rtol=2e-3)
    assert channel.doppler_hz == pytest.approx(2779.7, abs=0.1)


def test_train_follows_the_standards_doppler_curve():
    gain = FadingChannel("hst", 1e4).true_gains(100_000)[0]
    place = (np.arange(99_999) + 0.5) / 1e4 * 300 / 3.6 % 600
    ahead = np.where(place < 300, 150 - place, place - 450)
    shift_hz = np.angle(gain[1:] / gain[:-1]) * 1e4 / (2 * np.pi)
    np.testing.assert_allclose(shift_hz, 750 * ahead / np.hypot(2, ahead), atol=1)


def test_v2v_paths_have_their_own_signed_doppler():
    gains = FadingChannel("v2v-highway-nlos", 1e4).true_gains(200_000)
    turn = np.sum(gains[:, 1:] * gains[:, :-1].conj(), axis=1)
    mean_hz = 2 / np.pi * np.array([0, 689, -492, 886])
    np.testing.assert_allclose(np.angle(turn) * 1e4 / (2 * np.pi), mean_hz, rtol=0.03, atol=0.1)


@pytest.mark.parametrize(
    ("name", "spread_ns"),
    [("epa", 43), ("eva", 357), ("etu", 991), ("tdl-a30", 30), ("tdl-b100", 100), ("tdl-c300", 300)]
    + [(f"tdl-{letter}", 100) for letter in "abcde"],
)
def test_profiles_have_their_published_delay_spread(name, spread_ns):
    assert ChannelProfile.named(name).delay_spread_s * 1e9 == pytest.approx(spread_ns, rel=0.01)


def test_every_profile_has_unit_gain():
    for name in ChannelProfile.names():
        gains = FadingChannel(name, doppler_hz=2e5).true_gains(10_000)
        assert np.sum(np.abs(gains) ** 2) / 10_000 == pytest.approx(1, abs=0.1), name


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-8", "delay_us,power_db,spectrum,doppler_hz\n0,0,static,0\n1.5,-10,,-80\n"),
        ("utf-8-sig", "Delay_ns; Power_dB;Spectrum;Doppler_Hz\r\n0;0;Static;0\r\n1500,0;-10;;-80"),
        ("utf-16", "power_db\tdelay_s\tspectrum\tdoppler_hz\n0\t0\tstatic\t0\n-10\t15e-7\t\t80"),
        ("utf-8", "sep=,\n# mine\ndelay_us,power_db,doppler_hz,\n0,0,0,\n1.5,\N{MINUS SIGN}10,80,"),
    ],
)
def test_tables_are_read_as_people_save_them(tmp_path, encoding, text):
    path = tmp_path / "my table.CSV"
    path.write_bytes(text.encode(encoding))
    channel = FadingChannel(str(path))
    assert (channel.delays.tolist(), channel.doppler_hz) == ([0, 3], 80)
    np.testing.assert_allclose(channel.powers, [10 / 11, 1 / 11])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("delay,power\n0,0", "columns must be"),
        ("delay_us,power_db\n0", "path 1 must have 2 values"),
        ("delay_us,power_db\nsoon,0", "delay_us must be"),
        ("delay_us,power_db\n0,0\n#REF!,-3", "delay_us must be"),
        ("delay_us,power_db,spectrum\n0,0,pink", "spectra must be among jakes"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(ValueError, match=f"bad.csv: .*{message}"):
        ChannelProfile.read(tmp_path / "bad.csv")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"profile": "tu7"}, "profile must be .* tu6"),
        ({"doppler_hz": 3e5}, "doppler_hz must be from 0 to 200000"),
        ({"doppler_hz": 1, "speed_kmh": 1}, "not both"),
        ({"speed_kmh": 100}, "needs carrier_hz"),
        ({"snr_db": np.nan}, "snr_db must be finite"),
        ({"sample_rate": 0}, "sample_rate must be from"),
        ({"sample_rate": 1e11}, "delay in samples must be from 0 to 65536"),
        ({"seed": -1}, "seed must be"),
        ({"generator": "dice"}, "generator must be one of sinusoids"),
        ({"generator": "ar", "profile": "cost207-ra"}, "needs the same jakes"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        FadingChannel(**settings)


def test_cells_refuse_what_only_samples_can_model():
    with pytest.raises(ValueError, match="cp_len must cover the longest delay, 10"):
        FadingChannel().process_cells(noise(2, 64), 8)
    with pytest.raises(ValueError, match="clock_offset_ppm must be 0"):
        FadingChannel(clock_offset_ppm=1).process_cells(noise(2, 64), 16)
