# SPDX-License-Identifier: GPL-3.0-or-later
"""IEEE 802.11: real recordings, the standard's worked example, and vehicles."""

import json
import os
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from reference.packet_link import (
    FOUR_PATHS,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)
from reference.preamble_only import RATES
from reference.radio_faults import through_a_real_radio


@pytest.fixture
def recordings():
    if "FASTFADE_RECORDINGS" not in os.environ:
        pytest.skip("FASTFADE_RECORDINGS does not name a folder of real recordings")
    return Path(os.environ["FASTFADE_RECORDINGS"])


def rx_json(path):
    command = [
        sys.executable,
        "-m",
        "gnuradio.fastfade",
        "rx",
        path,
        "--waveform",
        "80211a",
        "--json",
    ]
    return [
        json.loads(line)
        for line in subprocess.run(command, capture_output=True).stdout.splitlines()
    ]


def test_the_command_decodes_every_recorded_frame(recordings):
    listed = json.loads((recordings / "frames.json").read_text())
    assert sum(map(len, listed.values())) == 184
    for name, expected in listed.items():
        frames = [frame for frame in rx_json(recordings / name) if frame["ok"]]
        for wanted in expected:
            (frame,) = [each for each in frames if abs(each["sample"] - wanted["sample"]) <= 4]
            assert not frame["doppler_resolved"]  # nothing moves
            payload = bytes.fromhex(frame["payload"])
            assert zlib.crc32(payload).to_bytes(4, "little").hex() == wanted["fcs"]
            assert (frame["modulation"], frame["code_rate"]) == RATES[wanted["rate_mbps"]]


def test_the_lines_in_the_preambles_of_short_frames_are_no_interferers(recordings):
    for name in json.loads((recordings / "frames.json").read_text()):
        capture = np.fromfile(recordings / name, "<i2").astype(np.float32).view(np.complex64)
        for seed in range(1009, 1015):
            samples = fastfade.FadingChannel(FOUR_PATHS, 20e6, seed=seed).process(capture)
            frames = fastfade.demodulate(samples, "80211a")
            assert frames and not any(frame.interference.interferers for frame in frames)


@pytest.mark.parametrize("name", ["air-11n-26mbps.sc16", "air-11n-6.5mbps.sc16"])
def test_802_11n_frames_are_reported_as_such(recordings, name):
    samples = np.fromfile(recordings / name, "<i2").astype(np.float32).view(np.complex64)
    frames = fastfade.demodulate(samples, "80211a")
    recognised = [frame for frame in frames if frame.status == "802.11n"]
    errors = [frame.sample for frame in frames if frame.status == "bad_crc"]
    assert len(recognised) >= 9 and len(errors) <= 3
    for frame in recognised:  # its HT-STF looks like another preamble
        assert not any(0 < sample - frame.sample < frame.sample_count - 80 for sample in errors)


def test_decodes_the_worked_example_whose_fcs_is_wrong(recordings):
    (frame,) = fastfade.demodulate(
        np.fromfile(recordings / "annex-g-packet.cf32", np.complex64), "80211a"
    )
    assert not frame.ok
    assert (
        frame.payload + frame.checksum.to_bytes(4, "little")
        == (recordings / "annex-g-psdu.bin").read_bytes()
    )


@pytest.mark.parametrize(("modulation", "code_rate"), RATES.values())
def test_every_rate_and_length(modulation, code_rate):
    packets = [random_packets(1, size, size)[0] for size in (1, 10, 11, 12, 1500, 4091)]
    sent = fastfade.modulate(packets, "80211a", modulation=modulation, code_rate=code_rate)
    received = through_channel(sent, "80211a", "awgn", 30, 0, cfo_hz=-200e3, clock_offset_ppm=50)
    assert good_payloads(fastfade.demodulate(received, "80211a")) == packets


def test_a_rate_that_the_standard_lacks_is_refused():
    with pytest.raises(ValueError, match="64qam at 2/3 or 3/4"):
        fastfade.modulate(b"x", "80211a", modulation="64qam", code_rate="1/2")


@pytest.mark.parametrize(
    ("profile", "snr_db", "modulation", "size", "doppler_hz", "least"),
    [
        (FOUR_PATHS, 25, "qpsk", 500, 4000, 0.95),
        (FOUR_PATHS, 25, "16qam", 500, 2000, 0.9),
        ("v2v-highway-nlos-enhanced", 20, "qpsk", 1000, None, 0.9),
    ],
)
def test_delivers_between_vehicles(profile, snr_db, modulation, size, doppler_hz, least):
    packets = random_packets(80, size, 1)
    sent = fastfade.modulate(packets, "80211p", modulation=modulation, gap=200)
    received = through_channel(sent, "80211p", profile, snr_db, 21, doppler_hz=doppler_hz)
    assert share_delivered(packets, good_payloads(fastfade.demodulate(received, "80211p"))) >= least


@pytest.mark.parametrize("cfo_hz", [-500e3, 500e3])
@pytest.mark.parametrize("rate", [12, 24])
def test_survives_a_real_transmitters_faults(rate, cfo_hz):
    packets = random_packets(50, 500, 2)
    modulation, code_rate = RATES[rate]
    sent = fastfade.modulate(packets, "80211a", modulation=modulation, code_rate=code_rate, gap=200)
    frames = fastfade.demodulate(through_a_real_radio(sent, cfo_hz, seed=4), "80211a")
    assert share_delivered(packets, good_payloads(frames)) >= 0.96


def posing_frame(name, rng):
    """A frame at 6 Mb/s whose symbols after the SIGNAL field are those of a later format."""
    frame = fastfade.modulate(rng.bytes(300), "80211a", modulation="bpsk")
    cells = np.fft.fft(frame[: frame.size // 80 * 80].reshape(-1, 80)[:, 16:])
    data = [k for k in range(-26, 27) if abs(k) not in (0, 7, 21)]
    size = np.abs(cells[4, 1])
    levels = rng.choice([-7, -5, -3, -1, 1, 3, 5, 7], (2, len(cells) - 8, len(data))) / 42**0.5
    cells[8:, data] = size * (levels[0] + 1j * levels[1])
    if name == "802.11ax":
        cells[5] = cells[4]
    for symbol in {"802.11n": (5, 6), "802.11ac": (6,)}.get(name, ()):
        cells[symbol, data] *= 1j
    windows = np.fft.ifft(cells[5:])
    return np.r_[frame[:400], np.hstack([windows[:, -16:], windows]).ravel()]


@pytest.mark.parametrize("name", ["802.11n", "802.11ac", "802.11ax", "bad_crc"])
def test_later_formats_are_recognised_at_once(name):
    rng = np.random.default_rng(1)
    sent = np.concatenate([np.pad(posing_frame(name, rng), 300) for _ in range(10)])
    samples = through_channel(sent.astype(np.complex64), "80211a", FOUR_PATHS, 25, 1)
    frames = fastfade.demodulate(samples, "80211a")
    assert [frame.status for frame in frames] == [name] * 10
    assert name == "bad_crc" or {frame.iterations for frame in frames} == {1}
