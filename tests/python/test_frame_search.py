# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for packets: below the noise, at speed, behind echoes, and on several antennas."""

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _native
from gnuradio.fastfade._arrays.packets import receiver_options, tuning
from reference.interference import ANTENNA_FAULTS, noise, tone
from reference.packet_link import (
    FOUR_PATHS,
    HILLY_TERRAIN,
    doppler_hz,
    faded_packets,
    good_payloads,
    random_packets,
    share_delivered,
)

LINKS = {"comb128": ("tu6", doppler_hz("comb128", 0.3)), "80211p": (FOUR_PATHS, 1000)}
SHORT = random_packets(60, 20, 0)


def delivered(samples, waveform, packets=SHORT, **where):
    return share_delivered(packets, good_payloads(fastfade.demodulate(samples, waveform, **where)))


def on_link(waveform, snr_db, antennas, packets=SHORT):
    profile, doppler = LINKS[waveform]
    return faded_packets(
        packets, waveform, profile, snr_db, 1, doppler_hz=doppler, antennas=antennas
    )


@pytest.mark.parametrize("waveform", LINKS)
def test_bpsk_below_the_noise(waveform):
    assert delivered(faded_packets(SHORT, waveform, "awgn", -0.4, 1, "bpsk"), waveform) >= 0.9


def test_a_doppler_shift_of_one_cycle_a_symbol():
    doppler = doppler_hz("comb128", 1)
    samples = faded_packets(SHORT, "comb128", "tu6", 22, 1, doppler_hz=doppler)
    assert delivered(samples, "comb128") >= 0.95


def test_a_late_echo_that_is_the_stronger_does_not_hide_the_first_path():
    sent = faded_packets(SHORT, "comb128", "awgn", 30, 1, "16qam")
    frames = fastfade.demodulate(0.8 * sent + np.roll(sent, 30), "comb128")
    assert abs(frames[0].sample - 300) <= 2
    assert share_delivered(SHORT, good_payloads(frames)) >= 0.9


def test_hilly_terrain():
    samples = faded_packets(SHORT, "comb128", HILLY_TERRAIN, 25, 1, "16qam", doppler_hz=1000)
    assert delivered(samples, "comb128") >= 0.9


@pytest.mark.parametrize(("waveform", "snr_db"), [("comb128", -1.5), ("80211p", 0)])
def test_four_antennas_find_what_one_cannot(waveform, snr_db):
    rows = on_link(waveform, snr_db, 4)
    assert delivered(rows, waveform) >= 0.85
    assert delivered(rows[0], waveform) <= 0.4


def test_four_antennas_in_fast_fading_need_one_pass():
    frames = fastfade.demodulate(on_link("comb128", 25, 4))
    assert good_payloads(frames) == SHORT
    assert np.mean([frame.iterations for frame in frames]) < 1.1


@pytest.mark.parametrize("waveform", LINKS)
@pytest.mark.parametrize("fault", ANTENNA_FAULTS)
def test_two_antennas_under_a_fault(fault, waveform):
    rows = ANTENNA_FAULTS[fault](on_link(waveform, 25, 2), np.random.default_rng(1))
    assert delivered(rows, waveform) >= 0.93


@pytest.mark.parametrize("sample_rate", [None, 5e6])
def test_buffer_sizes_change_nothing_where_one_antenna_waits_for_its_notch(sample_rate):
    random = np.random.default_rng(2)
    where = tuning("comb128", sample_rate, 3e5 if sample_rate else 0)
    sent = fastfade.modulate(
        SHORT[:20], gap=300, sample_rate=sample_rate, frequency_offset=where.frequency_offset_hz
    )
    rows = np.outer([1, 1j, -0.5], sent / sent.std()) + [
        noise(len(sent), -25, random) for _ in range(3)
    ]
    rows = ANTENNA_FAULTS["white interferer at +15 dB"](rows, random)
    rows[1] += tone(len(sent), 20, 0.1) * (np.arange(len(sent)) > 5000)

    def facts(cuts):
        receiver = _native.FrameReceiver("comb128", receiver_options(2e6, antennas=3), where)
        frames = [frame for part in np.split(rows, cuts, 1) for frame in receiver.push(part)]
        return [(f.sample, f.ok, f.payload, f.snr_db) for f in frames + receiver.flush()]

    whole = facts([])
    assert sum(each[1] for each in whole) >= 15
    assert facts(np.sort(random.integers(0, len(sent), 2000))) == whole


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("waveform", LINKS)
def test_noise_seldom_passes_for_a_preamble(waveform, antennas):
    where = tuning(waveform)
    options = receiver_options(where.waveform_rate, antennas=antennas)
    receiver = _native.FrameReceiver(waveform, options, where)
    receiver.push(noise(antennas * 500_000, 0, np.random.default_rng(0)).reshape(antennas, -1))
    assert receiver.counters().preambles <= 3
