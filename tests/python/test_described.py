# SPDX-License-Identifier: GPL-3.0-or-later
"""Described waveforms, from the raw samples of a transmitter in NumPy."""

import dataclasses
import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._cli._settings import Settings
from modem import noise
from reference import described_link as link
from reference import wifi_header
from reference.capture_faults import Capture
from reference.standard_shapes import SHAPES


@pytest.mark.parametrize("name", link.SIGNALS)
def test_fast_fading_costs_little_against_a_known_channel(name):
    make, profile, doppler, snr_db = link.SIGNALS[name]
    rng = np.random.default_rng(11)
    cells = make(rng)
    sent = link.send(cells, 400_000 // cells.frame_len, rng)
    sent = link.through_channel(cells, sent, profile, doppler, snr_db, 11)
    found, strays = sent.match(fastfade.demodulate(sent.samples, cells.waveform()), 12)
    assert found.count(None) <= 0.02 * len(found) and not strays
    ideal = link.rayleigh_error_rate(cells.constellation, snr_db, 100_000)
    assert sent.symbol_error_rate(found, cells.constellation) <= 1.5 * ideal


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_random_descriptions(seed, tmp_path):
    rng = np.random.default_rng(seed)
    cells = link.random_cells(rng)
    try:
        cells.waveform().save(tmp_path / "random.yml")
    except ValueError as error:
        assert "cannot be told from noise" in str(error) and np.count_nonzero(cells.known) < 60
        return
    sent = link.send(cells, 4, rng)
    echo = (
        0.5 * np.exp(2j * np.pi * rng.random()) * np.roll(sent.samples, cells.prefixes.min() // 3)
    )
    sent = dataclasses.replace(sent, samples=sent.samples + echo)
    sent = link.through_channel(cells, sent, "awgn", 0, 30, seed, *rng.uniform(-1, 1, 2) * (3, 50))
    found, strays = sent.match(fastfade.demodulate(sent.samples, tmp_path / "random.yml"), 2)
    assert None not in found and not strays
    assert sent.symbol_error_rate(found, cells.constellation) <= 1e-3


@pytest.mark.parametrize(
    ("shape", "fault"),
    [
        ("drm", "filter"),
        ("drm", "spur"),
        ("drm", "lost_samples"),
        ("drm_a", "wrong_rate"),
        ("drm_d", "drift"),
        ("drm_control", "cut"),
        ("lte", "dc_offset"),
        ("lte_broadcast", "cut"),
        ("lte_wide_broadcast", "no_traffic"),
        ("dab_control", "phase_noise"),
        ("isdbt", "poor_clock"),
        ("dvbt2", "poor_clock"),
        ("drone_id", "filter"),
        ("drone_id", "neighbour"),
        ("drone_id", "one_frame"),
        ("drone_id", "low_rate"),
    ],
)
def test_what_real_captures_have(shape, fault):
    cells = SHAPES[shape](np.random.default_rng(21))
    capture = Capture(cells, 2 if cells.frame_len > 50_000 else 6, 21, snr_db=18, reach=0.8)
    getattr(capture, fault)()
    score = capture.score()
    assert (score.missed, score.strays) == (0, 0)
    assert score.error_rate <= 1.5 * score.ideal_rate + 0.01


def test_real_80211_headers_from_a_description():
    if "FASTFADE_RECORDINGS" not in os.environ:
        pytest.skip("FASTFADE_RECORDINGS does not name a folder of real recordings")
    folder, waveform = Path(os.environ["FASTFADE_RECORDINGS"]), wifi_header.waveform()
    for name, listed in json.loads((folder / "frames.json").read_text()).items():
        frames = fastfade.demodulate(fastfade.read_recording(folder / name)[0], waveform)
        for wanted in listed:
            (frame,) = [each for each in frames if abs(each.sample - wanted["sample"]) <= 8]
            assert np.array_equal(
                frame.bits, wifi_header.bits(wanted["rate_mbps"], wanted["length"])
            )


def test_the_scale_of_the_points_and_of_the_samples_does_not_matter():
    cells = link.lte_like(np.random.default_rng(3), 2)
    cells.known, cells.constellation = 50 * cells.known, 50 * cells.constellation
    sent = link.send(cells, 3, np.random.default_rng(4))
    samples = 1e-7 * (sent.samples + noise(len(sent.samples), 1.5))
    found, _ = sent.match(fastfade.demodulate(samples, cells.waveform()), 1)
    assert sent.symbol_error_rate(found, cells.constellation) == 0


def test_a_file_that_ends_inside_a_frame_gives_its_first_symbols():
    cells = link.preamble_and_comb(np.random.default_rng(5), 12)
    sent = link.send(cells, 2, np.random.default_rng(6))
    whole, cut = fastfade.demodulate(
        sent.samples[: sent.starts[1] + 7 * 288 + 50], cells.waveform()
    )
    assert (whole.status, cut.status, cut.ok) == ("ok", "truncated", False)
    count = cells.data[:7].sum()
    assert np.allclose(cut.symbols[:count], link.QPSK[sent.numbers[1][:count]], atol=1e-5)
    assert len(cut.llrs) == len(whole.llrs) and not cut.llrs[2 * count :].any()


def test_a_continuous_signal_is_found_again_after_a_fade_and_a_gap():
    rng = np.random.default_rng(7)
    cells = link.moving_pilots(rng)
    first = link.through_channel(cells, link.send(cells, 20, rng), "tu6", 0.1, None, 7)
    first.samples[round(first.starts[8]) : round(first.starts[12])] *= 1e-3
    second = link.through_channel(
        cells, link.send(cells, 8, rng, 7777), "tu6", 0.1, None, 8, -3, -40
    )
    samples = np.concatenate([first.samples, second.samples])
    starts = np.r_[first.starts, len(first.samples) + second.starts]
    sent = link.Sent(samples + noise(len(samples), 0.1), starts, first.numbers + second.numbers)
    found, strays = sent.match(fastfade.demodulate(sent.samples, cells.waveform()), 12)
    assert [n for n, frame in enumerate(found) if not frame.ok] == [8, 9, 10, 11] and not strays
    assert {frame.status for frame in found[8:12]} == {"unreliable"}  # they keep their places
    found[8:12] = [None] * 4
    assert sent.symbol_error_rate(found, cells.constellation) < 0.02


@pytest.mark.parametrize("name", link.SIGNALS)
def test_noise_a_tone_and_another_signal_give_no_frame(name):
    make = link.SIGNALS[name][0]
    other = link.send(make(np.random.default_rng(9)), 3, np.random.default_rng(9)).samples
    tone = noise(100_000, 0.01, 1) + np.exp(0.3j * np.arange(100_000))
    samples = np.concatenate([noise(500_000), tone, other, np.zeros(9999), np.full(9, np.nan)])
    assert fastfade.demodulate(samples, make(np.random.default_rng(8)).waveform()) == []


@pytest.mark.parametrize("shape", ["drm", "wifi"])
def test_the_frames_do_not_depend_on_how_the_stream_is_cut(shape):
    cells = SHAPES[shape](np.random.default_rng(10))
    capture = Capture(cells, 6, 10)
    capture.lost_samples()
    samples, receiver = capture.samples.astype(np.complex64), Settings(cells.waveform()).receiver()
    pieces = np.split(samples, np.sort(np.random.default_rng(0).integers(len(samples), size=200)))
    frames = [*(frame for piece in pieces for frame in receiver.push(piece)), *receiver.flush()]
    at_once = fastfade.demodulate(samples, cells.waveform())
    assert len(frames) >= 5 and [each.sample for each in frames] == [
        each.sample for each in at_once
    ]
    assert all(np.array_equal(a.llrs, b.llrs) for a, b in zip(frames, at_once, strict=True))


def test_memory_stays_constant_on_a_continuous_signal():
    def resident_bytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")

    cells = link.moving_pilots(np.random.default_rng(11))
    piece = np.concatenate([cells.frame(np.random.default_rng(n))[0] for n in range(40)])
    piece = (piece + noise(len(piece), 0.03)).astype(np.complex64)
    receiver, count, sizes = Settings(cells.waveform()).receiver(), 0, []
    for _ in range(40):  # 33 MB of samples
        count += len(receiver.push(piece))
        sizes.append(resident_bytes())
    assert count >= 40 * 39 and sizes[-1] - sizes[8] < 2e6


def test_a_rate_below_the_carriers_width_is_refused():
    with pytest.raises(ValueError, match="at least the width of the waveform's carriers, 1055"):
        fastfade.demodulate(noise(999), "freedv-700d", sample_rate=1000)
