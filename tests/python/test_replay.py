# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding as the channel: on arrays, in the block, in `fastfade channel` and in a sweep."""

import subprocess

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import FadingChannel, Sounding
from modem import COMMAND, command, good, payloads, rms
from reference.true_sounding import difference_db, true_sounding

RATE = 2e6
SIGNAL = fastfade.modulate(payloads(14, 200))[: 200 * 144]


def sounded(name="tu6", doppler_hz=1000, symbols=200, antennas=1, **options):
    channel = FadingChannel(name, RATE, doppler_hz=doppler_hz, antennas=antennas, seed=2)
    return true_sounding(channel, RATE, symbols, **options), channel


@pytest.mark.parametrize(
    ("name", "doppler_hz"), [("tu6", 4166), ("eva", 70), ("cost207-ht", 1000), ("awgn", 0)]
)
def test_a_signal_meets_the_channel_that_was_sounded(name, doppler_hz):
    sounding, channel = sounded(name, doppler_hz)
    assert difference_db(channel.process(SIGNAL), FadingChannel(sounding).process(SIGNAL)) < -33


def test_at_another_rate_and_at_each_antenna():
    sounding, _ = sounded(antennas=2)
    signal = fastfade.modulate(payloads(4, 200), sample_rate=5e6)[: 1 << 15]
    true = FadingChannel("tu6", 5e6, doppler_hz=1000, antennas=2, seed=2).process(signal)
    replayed = FadingChannel(sounding, 5e6, antennas=2).process(signal)
    assert max(map(difference_db, true, replayed)) < -30
    with pytest.raises(ValueError, match="at most the sounding's 2"):
        FadingChannel(sounding, antennas=3)
    ports = Sounding(sounding.times_s, sounding.frequencies_hz, sounding.response.swapaxes(0, 1))
    assert difference_db(true[1], FadingChannel(ports, 5e6, port=1).process(signal)) < -30


def test_its_gain_is_one_also_between_bursts_and_beyond_its_end():
    sounding, _ = sounded("etu", 300, 600, burst=40)
    louder = Sounding(sounding.times_s, sounding.frequencies_hz, 1e3 * sounding.response)
    with pytest.warns(UserWarning, match="30% of the sounding's time had no frame"):
        received = FadingChannel(louder).process(np.tile(SIGNAL, 13))
    assert rms(received) == pytest.approx(rms(SIGNAL), 0.07)
    assert np.abs(received.reshape(-1, 144)).mean(axis=1).min() > 0.1 * rms(SIGNAL)


def test_it_may_start_later_and_run_faster():
    sounding, _ = sounded()
    own = FadingChannel(sounding)
    gains = own.true_gains(20_000)
    fast = FadingChannel(sounding, doppler_hz=2 * own.doppler_hz, start_s=2000 / RATE)
    np.testing.assert_allclose(fast.true_gains(8000), gains[:, 4000::2], atol=0.02)


def test_the_clocks_drift_is_not_replayed():
    still, _ = sounded("awgn", 0, 3000)
    turns = np.exp(-2j * np.pi * np.outer(500e-6 * still.times_s, still.frequencies_hz))
    channel = FadingChannel(Sounding(still.times_s, still.frequencies_hz, still.response * turns))
    assert difference_db(SIGNAL, channel.process(SIGNAL)) < -25


def test_the_block_and_pieces_give_the_same_samples(tmp_path):
    sounded()[0].save(path := tmp_path / "a.h5")
    wanted = FadingChannel(path, snr_db=20).process(SIGNAL)
    channel = FadingChannel(str(path), snr_db=20)
    pieces = [channel.process(piece, more=True) for piece in np.array_split(SIGNAL, 37)]
    np.testing.assert_array_equal(np.concatenate([*pieces, channel.process([])]), wanted)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    block = fastfade.fading_channel(Sounding.load(path), snr_db=20)
    flowgraph.connect(blocks.vector_source_c(SIGNAL), block, sink)
    flowgraph.start()
    for _ in range(2000):  # while its thread asks Python for gains
        block.set_snr_db(20)
    flowgraph.wait()
    np.testing.assert_array_equal(sink.data(), wanted)


def test_a_sweep_takes_a_sounding(tmp_path):
    sounded(symbols=2000)[0].save(path := tmp_path / "a.h5")
    common = {"snr": 25, "max_trials": 3, "jobs": 1, "output": tmp_path / "a.csv"}
    ours, ideal = fastfade.simulate(["auto", "true-qr"], profile=path, symbols=100, **common)
    assert ours["doppler_hz"] == pytest.approx(1000, 0.1)
    assert ours["mse"] < 1e-3 and ideal["ber"] / 2 < ours["ber"] < 0.005
    (packets,) = fastfade.simulate("auto", profile=path, waveform="comb128", packets=5, **common)
    assert packets["per"] == 0
    with pytest.warns(UserWarning, match="the replay fades out"):
        fastfade.simulate("auto", profile=path, waveform="80211p", packets=1, **common)


def test_the_command_is_the_channel_as_a_stream(tmp_path):
    sounded()[0].save(sounding := tmp_path / "a.h5")
    signal = np.tile(SIGNAL, 4)
    arguments = ["channel", "-", "-", "--format", "cf32", "--sample-rate", "2M", "--profile"]
    piped = subprocess.run(
        [*COMMAND, *arguments, sounding], input=signal.tobytes(), capture_output=True, check=True
    )
    assert piped.stdout == FadingChannel(sounding).process(signal).tobytes()


def test_the_command_measures_the_power_of_bursts(tmp_path):
    sent = payloads(5)
    signal = np.pad(fastfade.modulate(sent, gap=5000), 70_000)
    signal.tofile(source := tmp_path / "a.cf32")
    out = tmp_path / "b.sigmf-meta"
    options = ["--sample-rate", "2M", "--profile", "hst-sfn", "--snr", 20, "--antennas", 2]
    assert command("channel", source, out, *options) == 0
    received, rate = fastfade.read_recording(out, antennas=2)
    assert (received.shape, rate) == ((2, len(signal)), 2e6)
    assert rms(signal) / rms(received[:, :60_000]) == pytest.approx(10, 0.03)
    assert good(fastfade.demodulate(received)) == sent


def test_the_command_clips_and_says_so(tmp_path, capsys):
    np.array([2, np.nan, -0.5], np.complex64).tofile(source := tmp_path / "a.cf32")
    options = ["--sample-rate", "1M", "--profile", "awgn"]
    assert command("channel", source, tmp_path / "b.sc8", *options) == 0
    assert np.fromfile(tmp_path / "b.sc8", np.int8)[::2].tolist() == [127, 0, -64]
    assert "1 values were clipped" in (told := capsys.readouterr().err) and "NaN" in told


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("b.cf32 --profile eva", "pass --sample-rate"),
        ("a.cf32 --profile eva --sample-rate 1M", "would overwrite the input"),
        ("b.cf32 --profile evo --sample-rate 1M", "hst-sfn"),
        ("b.cf32 --profile c.h5 --sample-rate 1M", "c.h5: No such file"),
        ("b.cf32 --profile eva --sample-rate 1M --speed-kmh 90", "needs carrier_hz"),
        ("b.cf32 --profile eva --sample-rate 1M --start 1", "needs a train's profile"),
        ("b.txt --profile eva --sample-rate 1M", "pass --output-format"),
    ],
)
def test_the_command_refuses_before_it_writes(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    SIGNAL.tofile("a.cf32")
    assert command("channel", "a.cf32", *arguments.split()) == 2
    assert message in capsys.readouterr().err
    assert [path.stat().st_size for path in tmp_path.iterdir()] == [SIGNAL.nbytes]
