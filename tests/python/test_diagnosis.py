# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fastfade rx` says of a signal that it cannot decode, or cannot vouch for."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._io.numerology import measure
from modem import ROOT, command, noise, payloads, rms, with_noise
from reference import unknown_ofdm

MODEM = (ROOT / "python/fastfade/examples/packet-modem.yml").read_text()
UNCHECKED = re.sub("packet: .*", "", MODEM)
TIME = np.arange(40_000)


@pytest.fixture
def rx(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def rx(samples, flags="", status=1):
        samples.tofile(name := "a.sc8" if samples.dtype == np.int8 else "a.cf32")
        assert command("rx", name, *flags.split()) == status
        return capfd.readouterr().err

    return rx


def sent_as(description, **options):
    Path("sent.yml").write_text(description)
    return with_noise(fastfade.modulate(payloads(5, 200), "sent.yml", gap=3000, **options), 25)


def as_sc8(samples, steps, dc=0):
    scaled = (samples * steps / rms(samples) + dc).astype(np.complex64)
    return scaled.view(np.float32).round().astype(np.int8)


@pytest.mark.parametrize(("fft_len", "cp_len"), [(32, 8), (64, 64), (600, 75), (2048, 64)])
def test_fft_and_prefix_are_measured_beside_a_tone(fft_len, cp_len):
    rng = np.random.default_rng(fft_len)
    samples = unknown_ofdm.continuous(rng, fft_len, cp_len, fft_len * 3 // 4, 100)
    samples += 0.5 * np.exp(0.7j * np.arange(samples.size)).astype(np.complex64)
    found = measure(with_noise(samples, 10))
    assert found.fft_len == pytest.approx(fft_len, abs=0.3)
    assert found.cp_len == pytest.approx(cp_len, abs=found.tolerance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "samples",
    [
        noise(TIME.size),
        noise(TIME.size) * (TIME % 500 < 100),
        np.convolve(noise(TIME.size), [1, *[0] * 99, 0.5]),
        np.repeat(1j ** np.random.default_rng(0).integers(4, size=2000), 20),
        np.exp(1j * np.pi * (TIME % 512) ** 2 / 512),
        np.exp(0.3j * TIME),
        np.ones(TIME.size),
        np.full(TIME.size, np.nan),
        noise(30),
    ],
    ids=["noise", "pulses", "echo", "qpsk", "chirps", "tone", "constant", "nan", "short"],
)
def test_other_signals_are_not_called_ofdm(samples):
    assert measure(samples.astype(np.complex64)) is None


def test_an_unknown_signal_is_measured_and_not_named(rx):
    """Its preambles pass for gr-ofdm's, and then a few headers pass by chance."""
    samples = with_noise(unknown_ofdm.bursts(np.random.default_rng(1), 64, 16, 52, 8, 200), 20)
    assert fastfade.demodulate(samples, "gr-ofdm")
    said = rx(samples, "--sample-rate 2M")
    assert "gr-ofdm" not in said and said.count("\n") == 1
    assert "FFT of 64 (carriers 31.2 kHz apart), a prefix of 16 samples (8 us)" in said
    assert re.search(r"a bandwidth of 1\.6\d MHz at an offset of 0 Hz", said)
    assert "failed the CRC" not in rx(samples, "--waveform gr-ofdm")


@pytest.mark.parametrize("rate", [4e6, 10e6])
def test_frames_with_no_check_are_not_called_good(rx, rate):
    samples = sent_as(UNCHECKED, sample_rate=rate)
    said = rx(samples, f"--waveform sent.yml --sample-rate {rate}", status=0)
    assert "5 unchecked frame(s)" in said and "good" not in said


@pytest.mark.parametrize(
    ("description", "old", "new", "message"),
    [
        (UNCHECKED, "cp_len: 32", "cp_len: 16", "a prefix of 32 samples, but mine has cp_len 16"),
        (UNCHECKED, "cp_len: 32", "cp_len: 34", "a prefix of 32 samples, but mine has cp_len 34"),
        (MODEM, "cp_len: 32", "cp_len: 16", "a prefix of 32 samples, but mine has cp_len 16"),
        (MODEM, "fft_len: 256", "fft_len: 220", "an FFT of 256 and a prefix of 32, but mine has"),
    ],
    ids=["short", "long", "checked", "fft"],
)
def test_a_description_that_the_signal_contradicts(rx, description, old, new, message):
    Path("mine.yml").write_text(description.replace(old, new))
    assert message in rx(sent_as(description), "--waveform mine.yml")


@pytest.mark.parametrize("flags", ["--waveform 80211p", "--waveform 80211a", ""])
def test_a_narrow_80211_channel_is_told_its_bandwidth(rx, flags):
    samples = fastfade.modulate(payloads(3), "80211p", bandwidth=5e6, sample_rate=20e6, gap=500)
    said = rx(with_noise(samples), f"--sample-rate 20M {flags}")
    assert said.endswith("--bandwidth 5e6\n") and "--sample-rate" not in said


def test_a_good_sc8_file_is_not_told_another_format(rx):
    twice_as_fast = as_sc8(sent_as(UNCHECKED, sample_rate=8e6), 20)
    assert rx(twice_as_fast, "--waveform sent.yml").endswith("with --sample-rate 8e6\n")
    unknown = unknown_ofdm.continuous(np.random.default_rng(0), 256, 32, 200, 100)
    for faint in as_sc8(unknown, 0.5, 1.5 + 0.2j), as_sc8(noise(30_000), 0.5, 1.5 + 0.2j):
        said = rx(faint, "--waveform comb128")
        assert "--format" not in said and "lower the gain" not in said


def test_the_reports_title_counts_what_is_missing(rx):
    frames = np.split(fastfade.modulate(payloads(6, 400), "comb128"), 6)
    frames[1][:] = frames[2][:] = frames[4][frames[4].size // 2 :] = 0
    rx(with_noise(np.concatenate(frames)), "--waveform comb128 --report r.svg", status=0)
    assert "4 frames found, 3 good, 1 failed, 2 more missing" in Path("r.svg").read_text()

    samples = fastfade.modulate(payloads(40, 28), "freedv-700d")
    samples[10 * 1280 : 20 * 1280] = 0
    rx(with_noise(samples), "--waveform freedv-700d --report r.svg", status=0)
    assert "40 frames found, 30 unchecked, 10 failed" in Path("r.svg").read_text()

    samples[10 * 1280 :] = np.roll(samples[10 * 1280 :], 333)  # it comes back with another timing
    rx(with_noise(samples), "--waveform freedv-700d --report r.svg", status=0)
    assert re.search(r"unchecked.*none found in 2\d\.\d% of the time", Path("r.svg").read_text())


def test_frames_in_a_dropout_keep_their_places_in_the_output(rx):
    sent = payloads(40, 28)
    samples = fastfade.modulate(sent, "freedv-700d")
    samples[10 * 1280 : 20 * 1280] = 0
    rx(with_noise(samples), "--waveform freedv-700d --output bits", status=0)
    frames = np.fromfile("bits", np.uint8).reshape(40, -1)[:, :28]
    same = [n for n, frame in enumerate(frames) if frame.tobytes() == sent[n]]
    assert same == [*range(10), *range(20, 40)]
