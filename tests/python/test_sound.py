# SPDX-License-Identifier: GPL-3.0-or-later
"""Soundings from the receiver: on arrays, from `fastfade rx`, and in a flowgraph."""

import subprocess
import time

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import ChannelProfile, FadingChannel, Sounding
from modem import COMMAND, WAVEFORMS, command, noise, payloads, stored, with_noise
from reference.true_sounding import Drive, aligned, difference_db, lte_like

LTE = lte_like(256, 90)
TWO_MASTS = ChannelProfile([0, 1.5e-6], [0, 0], "line", [870, -870])
BURSTS = Drive("comb128", "tu6", 1000, 25, 6).received


def assert_same(found, wanted):
    for name in "times_s", "frequencies_hz", "response", "error", "stretches", "offsets_hz":
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name))


def test_bursts_of_known_cells_alone_are_sounded():
    known = np.pad(np.random.default_rng(1).choice([1, -1, 1j, -1j], (4, 52)), ((0, 0), (6, 6)))
    bodies = np.fft.ifft(np.fft.ifftshift(known, axes=1))
    burst = np.pad(np.hstack([bodies[:, -16:], bodies]).ravel(), 400)
    waveform = fastfade.Waveform(64, 16, 1e6, known, np.zeros(known.shape, bool))
    sounding = fastfade.sound(with_noise(np.tile(burst, 3)), waveform)
    assert sounding.response.shape == (1, 1, 12, 52)
    assert np.abs(sounding.response) == pytest.approx(1 / 8, rel=0.1)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_each_burst_is_a_stretch_on_the_carriers_in_use(waveform):
    sent = np.pad(fastfade.modulate(payloads(3, 300), waveform, gap=999), 777)
    received = with_noise(sent * 1e-3)
    sounding = fastfade.sound(received, waveform)
    frames = fastfade.demodulate(received, waveform, keep_view=True)
    assert np.unique(sounding.stretches).tolist() == [0, 1, 2]
    fft_len = frames[0].response.shape[1]
    rate = np.diff(sounding.frequencies_hz).min() * fft_len
    last_body = frames[-1].sample + frames[-1].sample_count - (fft_len + 1) / 2
    assert sounding.times_s[-1] * rate == pytest.approx(last_body, abs=0.6)
    assert 0 not in sounding.frequencies_hz
    assert sounding.response.all() and sounding.error.all()


def test_phase_and_delay_run_on_while_the_receiver_steers():
    drive = Drive(LTE, "eva", 300, 30, 4, seed=1, cfo_hz=20e3)
    sounding = fastfade.sound(drive.received, LTE, threads=2)
    assert not sounding.stretches.any() and len(sounding.times_s) == 4 * 140
    assert sounding.offsets_hz[0] == pytest.approx(20e3, abs=300)
    assert drive.errors(sounding)[0] < 3
    assert_same(fastfade.sound(drive.received, LTE), sounding)
    replayed = FadingChannel(sounding, drive.rate).process(drive.sent)
    assert difference_db(drive.channel().process(drive.sent)[: 1 << 17], replayed[: 1 << 17]) < -23


def test_a_clock_offset_is_a_steady_drift_of_delay_and_no_spread():
    drive = Drive(LTE, "awgn", 0, 25, 6, clock_offset_ppm=80)
    sounding = fastfade.sound(drive.received, LTE)
    drift = np.exp(2j * np.pi * 80e-6 * np.outer(sounding.times_s, sounding.frequencies_hz))
    found = sounding.response[0, 0]
    wanted = aligned(drift, found, sounding.times_s * 14e3, sounding.frequencies_hz / 15e3)
    assert np.mean(np.abs(found / wanted - 1) ** 2) < 1e-3
    assert sounding.delay_spread_s * drive.rate < 0.1 and sounding.doppler_spread_hz < 28


def test_two_masts_are_found_in_an_oversampled_recording():
    sent = fastfade.modulate(payloads(3, LTE.max_payload_bytes), LTE, sample_rate=5e6)
    received = with_noise(FadingChannel(TWO_MASTS, 5e6).process(np.pad(sent, 5000)), 20)
    sounding = fastfade.sound(received, LTE, sample_rate=5e6)
    assert sounding.times_s[0] == pytest.approx(1e-3 + (20 + 127.5) / 3.84e6, abs=1e-6)
    early, late = sorted(sounding.paths)
    assert late.delay_s == pytest.approx(1.5e-6, abs=5e-8)
    assert (early.doppler_hz, late.doppler_hz) == pytest.approx((870, -870), abs=5)


def test_each_antenna_has_its_own_channel_and_a_dead_one_none():
    drive = Drive(LTE, "epa", 200, 20, 2, antennas=3)
    drive.received *= np.array([[1], [0], [50]])
    sounding = fastfade.sound(drive.received, LTE)
    assert sounding.response.shape[:2] == (3, 1) and not sounding.response[1].any()
    assert max(drive.errors(sounding, antenna)[0] for antenna in (0, 2)) < -5


def test_each_port_has_its_own_channel():
    known = np.zeros((2, *LTE.known.shape), complex)
    known[0], known[1, 1::7] = LTE.known, LTE.known[0::7]
    data = LTE.data & ~known.any(axis=0)
    waveform = fastfade.Waveform(
        fft_len=256,
        cp_len=LTE.cp_len,
        sample_rate=3.84e6,
        known=known,
        data=data,
        continuous=True,
        diversity="alamouti",
    )
    sent = fastfade.modulate(payloads(2, waveform.max_payload_bytes), waveform)
    response = fastfade.sound(with_noise(np.array([1, 0.5j]) @ sent), waveform).response
    np.testing.assert_allclose(response[0, 1] / response[0, 0], 0.5j, atol=0.05)


def test_a_fade_that_is_taken_for_a_gain_step_stays_in():
    sent = fastfade.modulate(payloads(1, LTE.max_payload_bytes), LTE)
    gains = np.where(np.arange(len(sent)) < 60.4 * 274, 1, 0.3)
    sizes = np.abs(fastfade.sound(with_noise(sent * gains, 40), LTE).response[0, 0]).mean(axis=1)
    assert sizes[62:] / sizes[5] == pytest.approx(0.3, 0.05)


def test_noise_has_no_sounding(tmp_path, capsys):
    with pytest.raises(ValueError, match="no frame of comb128"):
        fastfade.sound(noise(50_000))
    noise(50_000).tofile(path := tmp_path / "a.cf32")
    assert command("rx", path, "--waveform", "comb128", "--sounding", tmp_path / "a.h5") == 1
    assert "nothing was sounded" in capsys.readouterr().err and not (tmp_path / "a.h5").exists()
    assert command("rx", path, "--sounding", path) == 2
    assert command("rx", path, "--sounding", "/dev/null") == 2


def test_rx_writes_it_and_draws_it(tmp_path):
    BURSTS.tofile(path := tmp_path / "a.cf32")
    outputs = ["--sounding", tmp_path / "a.h5", "--report", tmp_path / "a.svg"]
    assert command("rx", path, "--waveform", "comb128", *outputs) == 0
    assert_same(Sounding.load(tmp_path / "a.h5"), fastfade.sound(BURSTS))
    for title in "Response", "Doppler over time", "Delay and Doppler", "µs RMS":
        assert title in (tmp_path / "a.svg").read_text()


def test_a_killed_rx_leaves_all_that_it_had_received(tmp_path):
    wanted, path = fastfade.sound(BURSTS), tmp_path / "a.h5"
    arguments = ["rx", "-", "--format", "cf32", "--waveform", "comb128", "--sounding", path]

    def written():
        try:
            return len(Sounding.load(path).times_s)
        except (OSError, ValueError):  # it is not there yet
            return 0

    with subprocess.Popen([*COMMAND, *arguments], stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write(np.pad(BURSTS, (0, 20_000)).tobytes())
            process.stdin.flush()
            deadline = time.monotonic() + 60
            while written() < len(wanted.times_s) and time.monotonic() < deadline:
                time.sleep(0.1)
        finally:
            process.kill()
    np.testing.assert_allclose(Sounding.load(path).times_s, wanted.times_s)


def test_the_blocks_write_it_and_draw_it(tmp_path):
    drive = Drive(LTE, TWO_MASTS, None, 25, 2)
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    receiver = fastfade.packet_receiver(LTE, keep_view=True)
    sink = fastfade.sounding_sink(tmp_path / "a.h5", max_delay_s=2e-6)
    flowgraph.connect(blocks.vector_source_c(drive.received), receiver)
    flowgraph.msg_connect(receiver, "sounding", sink, "sounding")
    flowgraph.msg_connect(sink, "delay_doppler", debug, "store")
    flowgraph.run()
    assert_same(Sounding.load(tmp_path / "a.h5"), fastfade.sound(drive.received, LTE))
    image = stored(debug)[0][1].reshape(64, 128)
    for half, delay_s, shift_hz in (
        (image - 99 * (np.arange(128) < 64), 0.75e-6, -870),
        (image - 99 * (np.arange(128) >= 64), -0.75e-6, 870),
    ):
        row, column = np.unravel_index(half.argmax(), half.shape)
        assert (0.5 - row / 63) * 4000 == pytest.approx(shift_hz, abs=150)
        assert (column / 127 - 0.5) * 4e-6 == pytest.approx(delay_s, abs=1e-7)
