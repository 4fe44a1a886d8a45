# SPDX-License-Identifier: GPL-3.0-or-later
"""The stage in front of every receiver: what it removes and names, and what it leaves alone."""

import csv
import json

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _native
from modem import RATES, WAVEFORMS, command, good, payloads, receive, rms, with_noise
from reference.interference import INTERFERERS, impulses, narrow_noise, tone, unbalanced
from reference.packet_link import FOUR_PATHS, doppler_hz, share_delivered, through_channel

LINKS = {"comb128": ("tu6", doppler_hz("comb128", 0.2)), "80211p": (FOUR_PATHS, 1000)}
SENT = payloads(25, 200)

UNSCRAMBLED = {
    "zeros": bytes(1500),
    "ones": b"\xff" * 20,
    "words": b"plain text " * 90,
    "prose": np.__doc__.encode()[:1500],
    "ramp": bytes(range(256)),
    "half empty": SENT[0] + bytes(300),
}


def sent_samples(waveform, packets=SENT, gap=400, **options):
    samples = fastfade.modulate(packets, waveform, gap=gap, **options)
    return samples / rms(samples)


def new_receiver(waveform):
    where = _native.Tuning(RATES[waveform], 0.8, 0, 0)
    return _native.FrameReceiver(waveform, _native.ReceiverOptions(), where)


def findings(samples, waveform):
    """The samples that were notched, those that were blanked, and the image."""
    receiver = new_receiver(waveform)
    receiver.push(samples)
    receiver.flush()
    counters = receiver.counters()
    found = counters.interference
    return counters.notched_samples, found.blanked_samples, found.iq_image_db


@pytest.mark.parametrize("waveform", LINKS)
@pytest.mark.parametrize("name", INTERFERERS)
def test_packets_arrive_under_interference_and_fading(name, waveform):
    profile, doppler = LINKS[waveform]
    samples = through_channel(sent_samples(waveform), waveform, profile, 25, 5, doppler_hz=doppler)
    samples += INTERFERERS[name](len(samples), np.random.default_rng(5))
    share = share_delivered(SENT, good(fastfade.demodulate(samples, waveform)))
    assert share >= (0.7 if name in ("hopping tone", "keyed tone") else 0.96)


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_file_of_one_frame_under_a_tone(waveform):
    samples = with_noise(np.pad(sent_samples(waveform, SENT[:1]), 200))
    samples += tone(len(samples), 10, 0.45 if waveform == "gr-ofdm" else 0.2)  # it has no code
    assert good(fastfade.demodulate(samples, waveform)) == SENT[:1]


def test_frames_name_what_was_found():
    samples = with_noise(sent_samples("comb128", gap=0))
    count, random = len(samples), np.random.default_rng(0)
    hits = impulses(count, 40, 2e-4, 2, random)
    samples += tone(count, 10, -0.11) + narrow_noise(count, 3, 0.3, 0.04, random) + hits
    for frame in fastfade.demodulate(samples, "comb128")[5:-5]:
        first, second = frame.interference.interferers
        assert (first.frequency_hz, first.bandwidth_hz) == (pytest.approx(-220e3, abs=500), 0)
        assert (first.power_db, second.power_db) == pytest.approx((10, 3), abs=3)
        assert (second.frequency_hz, second.bandwidth_hz) == pytest.approx((600e3, 80e3), abs=2e4)
        hit = np.count_nonzero(hits[frame.sample :][: frame.sample_count])
        assert frame.interference.blanked_samples == pytest.approx(hit, abs=3)
        assert frame.interference.iq_image_db is None
    metadata = receive(samples.astype(np.complex64))[10][0]
    assert metadata["interferers"] == 2
    assert metadata["interferer_hz"] == pytest.approx(-220e3, abs=500)


@pytest.mark.parametrize("offset", [0, 0.1])
@pytest.mark.parametrize("waveform", ["comb128", "80211a"])
def test_iq_imbalance_is_cancelled_and_named(waveform, offset):
    rate = RATES[waveform]
    where = {"sample_rate": 2 * rate, "frequency_offset": offset * rate}
    samples = sent_samples(
        waveform, payloads(12, 1500), modulation="64qam", code_rate="3/4", **where
    )
    frames = fastfade.demodulate(unbalanced(with_noise(samples, 32), 2, 10), waveform, **where)
    gain = 10 ** (2 / 20) * np.exp(1j * np.radians(10))
    image_db = 20 * np.log10(abs((1 - gain) / (1 + gain)))
    assert good(frames)[-9:] == payloads(12, 1500)[3:]
    assert frames[-1].interference.iq_image_db == pytest.approx(image_db, abs=1)
    assert frames[-1].snr_db > 29


@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("profile", ["rayleigh", "tu6"])
def test_nothing_is_found_in_bursts_of_any_length_and_strength(waveform, profile):
    random = np.random.default_rng(1)
    bursts = [
        np.pad(sent_samples(waveform, random.bytes(size)), (0, random.integers(3000)))
        * 10 ** random.uniform(0, 2)
        for size in random.choice([1, 14, 100, 1000], 20)
    ]
    samples = np.concatenate(bursts)
    doppler = doppler_hz(waveform, 0.3)
    samples = through_channel(samples, waveform, profile, 50, 1, doppler_hz=doppler) + 3j
    notched, blanked, image = findings(samples, waveform)
    assert (notched, image) == (0, None)
    assert blanked <= 1  # the fastest fading can make one peak stand out


@pytest.mark.parametrize("payload", UNSCRAMBLED)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_the_peaks_and_lines_of_unscrambled_data_are_no_interference(payload, modulation):
    samples = sent_samples("gr-ofdm", [UNSCRAMBLED[payload]] * 20, modulation=modulation)
    assert findings(with_noise(samples, 40), "gr-ofdm") == (0, 0, None)


def test_no_length_in_the_unscrambled_signal_field_of_802_11_makes_an_impulse():
    heads = [
        fastfade.modulate(bytes(size), "80211a", modulation="64qam", code_rate="3/4")[:480]
        for size in range(1, 4092, 17)
    ]
    assert findings(np.concatenate(heads), "80211a")[1] == 0


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_a_clean_frame_comes_out_with_its_last_sample(waveform):
    receiver = new_receiver(waveform)
    for packet in payloads(20, 10):
        assert good(receiver.push(with_noise(sent_samples(waveform, packet)))) == [packet]


def test_under_a_tone_a_frame_is_at_most_4096_samples_late():
    receiver, samples = new_receiver("comb128"), with_noise(sent_samples("comb128", gap=0))
    samples += tone(len(samples), 10, 0.2)
    ends = 4096 + len(samples) // len(SENT) * np.arange(1, 11)
    assert [good(receiver.push(part)) for part in np.split(samples, ends)[:-1]] == [
        [packet] for packet in SENT[:10]
    ]


@pytest.mark.parametrize("waveform", ["80211p", "gr-ofdm"])
def test_buffer_sizes_change_neither_frames_nor_findings(waveform):
    random = np.random.default_rng(2)
    samples = with_noise(sent_samples(waveform))
    count = len(samples)
    samples += tone(count, 10, 0.44) * (np.arange(count) > 9000)
    samples = unbalanced(samples + impulses(count, 35, 1e-3, 3, random), 2, 12)

    def found_db(found):
        return [each.power_db for each in found.interferers]

    def facts(cuts):
        receiver = new_receiver(waveform)
        frames = [frame for part in np.split(samples, cuts) for frame in receiver.push(part)]
        return [
            (
                f.sample,
                f.payload,
                f.snr_db,
                found.blanked_samples,
                found.iq_image_db,
                *found_db(found),
            )
            for f in (*frames, *receiver.flush())
            for found in [f.interference]
        ]

    whole = facts([])
    assert (
        len(whole) >= 20
        and all(whole[-2][4:])
        and len(whole[-2]) > 5
        and any(each[3] for each in whole)
    )
    for pieces in 30, 10_000:
        assert facts(np.sort(random.integers(0, count, pieces))) == whole


def test_a_described_waveform_is_cleaned_too():
    samples = with_noise(sent_samples("packet-modem", payloads(10, 40)))
    hits = impulses(len(samples), 35, 2e-3, 2, np.random.default_rng(3))
    frames = fastfade.demodulate(samples + tone(len(samples), 10, 0.2) + hits, "packet-modem")
    assert good(frames) == payloads(10, 40)
    assert frames[5].interference.interferers
    assert sum(frame.interference.blanked_samples for frame in frames) > 10


def test_rx_names_what_it_removed(tmp_path, capfd):
    samples = with_noise(sent_samples("comb128"))
    spoilt = tone(len(samples), 10, 0.11) + impulses(
        len(samples), 35, 1e-3, 2, np.random.default_rng(0)
    )
    file, report = tmp_path / "air.cf32", tmp_path / "air.svg"
    (samples + spoilt).astype(np.complex64).tofile(file)
    assert command("rx", file, "--waveform", "comb128", "--json", "--report", report) == 0
    out, err = capfd.readouterr()
    assert json.loads(out.splitlines()[9])["interferer_hz"] == pytest.approx(220e3, abs=500)
    assert "removed a tone at +220 kHz (+1" in err and "impulses on" in err
    assert "a tone at +220 kHz" in report.read_text()

    with_noise(tone(len(samples), 0, 0.11), 30).astype(np.complex64).tofile(file)
    assert command("rx", file, "--waveform", "comb128") == 1
    cause = capfd.readouterr().err
    assert "nothing like comb128" in cause and "a tone at +220 kHz" in cause


def test_simulate_sweeps_the_faults(tmp_path, capfd):
    sweep = ["simulate", "--waveform", "comb128", "--method", "auto", "--snr", "15"]
    sweep += ["--packets", "5", "--max-trials", "1", "--jobs", "1", "--output", tmp_path / "s.csv"]
    assert command(*sweep, "--faults", "none", "noise:width_hz=2e6,db=-20:40:20") == 0
    with (tmp_path / "s.csv").open() as file:
        errors = {row["faults"]: row["errors"] for row in csv.DictReader(file)}
    assert errors == {"": "0", "noise:width_hz=2e6,db=-20": "0", "noise:width_hz=2e6,db=20": "5"}
    for bad in "hum", "tone:db=3:0:5":
        assert command(*sweep, "--faults", bad) == 2
        assert "faults" in capfd.readouterr().err.splitlines()[-1]
