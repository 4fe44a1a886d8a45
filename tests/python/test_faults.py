# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that users of other receivers report, on every waveform that we can send."""

import time

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade import _native
from hypothesis import given, settings
from hypothesis import strategies as st
from modem import RATES, WAVEFORMS, command, good, noise, payloads, receive, rms, tag, with_noise
from scipy.signal import resample

pytestmark = pytest.mark.parametrize("waveform", WAVEFORMS)

SENT = payloads(4)
MEASURED = ("snr_db", "cfo_hz", "doppler_hz", "delay_spread_s", "clock_offset_ppm")


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None)


def delivered(samples, waveform, **options):
    return [payload for _, payload in receive(samples, waveform, **options)]


def codings(waveform):
    if waveform == "gr-ofdm":
        return [(modulation, "1/2") for modulation in ("bpsk", "qpsk", "8psk")]
    pairs = [(m, r) for m in ("bpsk", "qpsk", "16qam", "64qam") for r in ("1/2", "2/3", "3/4")]
    if waveform.startswith("80211"):
        return [(m, r) for m, r in pairs if r != ("1/2" if m == "64qam" else "2/3")]
    return pairs


def assert_finite(frames):
    for frame in frames:
        assert np.isfinite([getattr(frame, name) for name in MEASURED]).all()
        assert np.isfinite(frame.equalised).all() and np.isfinite(frame.response).all()


def test_a_file_of_exactly_one_frame(waveform):
    ((metadata, payload),) = receive(fastfade.modulate(SENT[0], waveform), waveform)
    assert payload == SENT[0]
    assert metadata["sample"] <= 2


def test_frames_with_no_gap(waveform):
    assert delivered(with_noise(fastfade.modulate(SENT, waveform)), waveform) == SENT


@pytest.mark.parametrize("damage", ["noise", "cut"])
def test_a_damaged_frame_and_then_good_ones(waveform, damage):
    first = fastfade.modulate(payloads(1, 4000, seed=1), waveform)
    half = first.size * 4 // 10
    rest = noise(first.size - half, rms(first)) if damage == "noise" else first[:0]
    samples = np.concatenate([first[:half], rest, fastfade.modulate(SENT, waveform)])
    assert delivered(with_noise(samples), waveform) == SENT


@pytest.mark.parametrize("oversampling", [1, 2.5])
def test_buffer_sizes_do_not_change_the_output(waveform, oversampling):
    rate = oversampling * RATES[waveform]
    where = {"sample_rate": rate, "frequency_offset": (rate - RATES[waveform]) / 4}
    samples = with_noise(fastfade.modulate(SENT, waveform, gap=333, **where), 22)
    expected = receive(samples, waveform, **where)
    assert [payload for _, payload in expected] == SENT
    for buffer in 17, 1000:
        assert receive(samples, waveform, buffer=buffer, **where) == expected


@seeded(10)
@given(data=st.data())
def test_any_split_of_an_array_gives_the_same_frames(waveform, data):
    samples = with_noise(fastfade.modulate(SENT[:2], waveform, gap=50), 22)
    cuts = sorted(data.draw(st.lists(st.integers(0, samples.size), max_size=8)))
    where = _native.Tuning(RATES[waveform], 0.8, 0, 0)
    receiver = _native.FrameReceiver(waveform, _native.ReceiverOptions(), where)
    frames = [frame for piece in np.split(samples, cuts) for frame in receiver.push(piece)]

    def facts(frames):
        return [[getattr(each, key) for key in ("sample", "payload", *MEASURED)] for each in frames]

    assert facts(frames + receiver.flush()) == facts(fastfade.demodulate(samples, waveform))


@seeded(15)
@given(data=st.data())
def test_any_payloads_come_back(waveform, data):
    sent = data.draw(st.lists(st.binary(min_size=1, max_size=300), min_size=1, max_size=3))
    modulation, code_rate = data.draw(st.sampled_from(codings(waveform)))
    gap = data.draw(st.integers(0, 1000))
    samples = fastfade.modulate(sent, waveform, modulation=modulation, code_rate=code_rate, gap=gap)
    told = {"modulation": modulation} if waveform == "gr-ofdm" else {}
    assert good(fastfade.demodulate(samples, waveform, **told)) == sent


@seeded(25)
@given(data=st.data())
def test_a_mangled_start_gives_no_false_frame_and_hides_no_other(waveform, data):
    """Stretches of the preamble and header are replaced by those of a frame of another length."""
    frame = fastfade.modulate(SENT[0], waveform)
    modulation, code_rate = data.draw(st.sampled_from(codings(waveform)))
    other = bytes(data.draw(st.integers(1, 4000)))
    donor = fastfade.modulate(other, waveform, modulation=modulation, code_rate=code_rate)
    start, end = sorted(data.draw(st.tuples(*[st.integers(0, min(frame.size, donor.size))] * 2)))
    frame[start:end] = donor[start:end] * data.draw(st.sampled_from([1, -1, 0, 3j]))
    samples = np.concatenate([frame, np.zeros(500), fastfade.modulate(SENT[1], waveform)])
    frames = fastfade.demodulate(with_noise(samples), waveform, keep_view=True)
    assert good(frames) in ([SENT[1]], SENT[:2], [other, SENT[1]])
    assert_finite(frames)


def test_the_longest_packet(waveform):
    sent = payloads(1, _native.waveform_info(waveform).max_payload_bytes)
    samples = fastfade.modulate(sent, waveform, modulation="bpsk")
    assert samples.size > 4 * 8192  # the scheduler's buffer
    assert delivered(with_noise(samples), waveform, modulation="bpsk") == sent


@pytest.mark.parametrize("kind", ["noise", "zeros", "dc", "tone", "tone in noise"])
def test_no_signal_gives_no_frame_and_costs_no_more_than_one(waveform, kind):
    signal = np.resize(with_noise(fastfade.modulate(payloads(20, 200), waveform), 20), 400_000)
    tone = np.exp(0.7j * np.arange(signal.size)).astype(np.complex64)
    empty = {
        "noise": noise(signal.size),
        "zeros": np.zeros_like(signal),
        "dc": np.full_like(signal, 1 + 1j),
        "tone": tone,
        "tone in noise": with_noise(tone, 10),
    }[kind]

    def cpu_seconds(samples):
        start = time.thread_time()
        frames = fastfade.demodulate(samples, waveform)
        assert bool(good(frames)) == (samples is signal)
        return time.thread_time() - start

    # The best of up to five: a busy machine can only add time.
    budget = cpu_seconds(signal)
    assert any(cpu_seconds(empty) <= budget for _ in range(5))


def test_a_dc_offset_as_strong_as_the_signal(waveform):
    samples = with_noise(fastfade.modulate(SENT, waveform, gap=700))
    turned = samples * np.exp(2e-3j * np.arange(samples.size))  # so that it misses the DC null
    offset = rms(fastfade.modulate(SENT, waveform)) * np.exp(1j)
    assert delivered(turned + offset, waveform) == SENT


@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf * 1j, 3e38, 0])
def test_bad_values_and_then_a_good_frame(waveform, value, shifted):
    where = {"sample_rate": 2 * RATES[waveform], "frequency_offset": 1e5} if shifted else {}
    first, second = (with_noise(fastfade.modulate(each, waveform, **where)) for each in SENT[:2])
    first[first.size * 3 // 4 :: 5] = value
    samples = np.concatenate([first, np.full(3000, value, np.complex64), second])
    frames = fastfade.demodulate(samples, waveform, keep_view=True, **where)
    assert good(frames)[-1:] == [SENT[1]]
    assert_finite(frames)


@pytest.mark.parametrize("amplitude", [1e-5, 3e4])
def test_any_amplitude(waveform, amplitude):
    samples = with_noise(fastfade.modulate(SENT, waveform, gap=200))
    expected = fastfade.demodulate(samples, waveform)
    frames = fastfade.demodulate(samples * amplitude / rms(samples), waveform)
    assert good(frames) == SENT
    assert [each.sample for each in frames] == [each.sample for each in expected]
    assert [each.snr_db for each in frames] == pytest.approx([e.snr_db for e in expected], abs=0.1)


def test_transmit_samples_stay_within_one(waveform):
    sent = [bytes(500), b"\xff" * 500, b"\x55" * 500, *payloads(5, 1000)]
    shifted = {"sample_rate": 2 * RATES[waveform], "frequency_offset": 3e5}
    for modulation, code_rate in codings(waveform):
        for where in {}, shifted:
            samples = fastfade.modulate(
                sent, waveform, modulation=modulation, code_rate=code_rate, **where
            )
            assert 0.1 < np.abs(samples.view(np.float32)).max() <= 1


@pytest.mark.parametrize("fault", ["fade", "overflow", "retune"])
def test_lock_is_back_by_the_next_frame(waveform, fault):
    rate = RATES[waveform]
    first = fastfade.modulate([SENT[0], payloads(1, 4000, seed=1)[0]], waveform)
    rest, cut = fastfade.modulate(SENT[1:], waveform), first.size // 2
    tags = [tag(0, "rx_rate", rate), tag(0, "rx_freq", 1e9)]
    if fault == "fade":
        first[cut:] *= 1e-3
    else:
        first = first[:cut]
        tags += [tag(cut, "rx_rate", rate), tag(cut, "rx_freq", 2e9 if fault == "retune" else 1e9)]
    if fault == "retune":  # to another transmitter
        rest = 0.5j * rest * np.exp(5e-3j * np.arange(rest.size))
    assert delivered(with_noise(np.concatenate([first, rest])), waveform, tags=tags) == SENT


@pytest.mark.parametrize("ppm", [-50, 50])
def test_a_clock_offset_unrelated_to_the_carrier_offset(waveform, ppm):
    sent = payloads(4, 4000)
    samples = fastfade.modulate(sent, waveform, gap=300)
    samples = np.pad(samples, (200, -(samples.size + 200) % 20_000 + 20_000))
    samples = resample(samples, samples.size + samples.size // 10_000 * ppm // 100)
    samples *= np.exp(4e-3j * np.arange(samples.size))
    assert delivered(samples + noise(samples.size, 0.02 * rms(samples)), waveform) == sent


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("fault", ["format", "rate", "centre", "waveform", "swap", "clipping"])
def test_a_mistake_gives_one_message_that_names_it(waveform, fault, tmp_path, capfd):
    rate, told = RATES[waveform], waveform
    options = {
        "rate": {"sample_rate": 2 * rate},
        "centre": {"sample_rate": 4 * rate, "frequency_offset": rate},
        "clipping": {
            "modulation": "8psk" if waveform == "gr-ofdm" else "64qam",
            "code_rate": "3/4",
        },
    }.get(fault, {})
    samples = with_noise(fastfade.modulate(payloads(8, 400), waveform, gap=300, **options))
    parts, flags = samples.view(np.float32), []
    if fault == "format":
        parts = (parts * 20000).astype(np.int16)
    elif fault == "centre":
        flags = ["--sample-rate", 4 * rate]
    elif fault == "waveform":
        told = "80211a" if waveform.startswith("comb") else "comb128"
    elif fault == "swap":
        parts = parts.reshape(-1, 2)[:, ::-1]
    elif fault == "clipping":
        parts = np.clip(parts * 30, -1, 1)
        flags = ["--modulation", "8psk"] if waveform == "gr-ofdm" else []
    parts.tofile(tmp_path / "a.cf32")
    assert command("rx", tmp_path / "a.cf32", "--waveform", told, *flags) == 1
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert {
        "format": "--format sc16",
        "rate": f"decodes with --sample-rate {2 * rate / 1e6:g}e6",
        "centre": "--frequency-offset",
        "waveform": "--waveform " + waveform.replace("80211p", "80211"),
        "swap": "--swap-iq",
        "clipping": "clipped",
    }[fault] in err
