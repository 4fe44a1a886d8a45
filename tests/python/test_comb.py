# SPDX-License-Identifier: GPL-3.0-or-later
"""Our own modem, told nothing about its channel."""

import numpy as np
import pytest
from gnuradio import blocks, channels, fastfade, gr
from reference import comb_frame
from reference.packet_link import (
    doppler_hz,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)

OFFSETS = dict(cfo_hz=20e3, clock_offset_ppm=40)


def link(waveform, packets, fdt, snr_db, seed=11, modulation="qpsk", **channel):
    sent = fastfade.modulate(packets, waveform, modulation=modulation, gap=100)
    return through_channel(
        sent, waveform, "tu6", snr_db, seed, doppler_hz=doppler_hz(waveform, fdt), **channel
    )


@pytest.mark.parametrize("fft_len", [128, 512, 2048])
@pytest.mark.parametrize(
    ("modulation", "code_rate"),
    [("bpsk", "1/2"), ("qpsk", "3/4"), ("16qam", "1/2"), ("64qam", "2/3")],
)
def test_the_frame_is_as_specified(fft_len, modulation, code_rate):
    """Recordings of format 1 must decode for ever, so this pins both directions."""
    packets = [b"\x00", *random_packets(1, 333, 0)]
    waveform = f"comb{fft_len}"
    specified = np.concatenate(
        [
            comb_frame.frame(packet, fft_len, modulation, code_rate, n)
            for n, packet in enumerate(packets)
        ]
    )
    ours = fastfade.modulate(packets, waveform, modulation=modulation, code_rate=code_rate)
    np.testing.assert_allclose(ours, specified, atol=2e-6)
    frames = fastfade.demodulate(specified, waveform)
    assert [(f.payload, f.modulation, f.code_rate, f.sequence) for f in frames] == [
        (packet, modulation, code_rate, n) for n, packet in enumerate(packets)
    ]


def test_a_later_format_version_is_not_misread():
    assert fastfade.demodulate(comb_frame.frame(b"news", 128, "qpsk", "1/2", 0, version=2)) == []


@pytest.mark.parametrize(
    ("waveform", "modulation", "snr_db", "fdt", "least"),
    [
        *[("comb128", "qpsk", 20, fdt, 0.98) for fdt in (0.001, 0.1, 0.3, 0.5)],
        ("comb128", "16qam", 25, 0.3, 0.95),
        ("comb512", "qpsk", 20, 0.3, 0.98),
        ("comb2048", "16qam", 25, 0.3, 0.95),
    ],
)
def test_delivers_at_speed(waveform, modulation, snr_db, fdt, least):
    packets = random_packets(100, 200, 1)
    received = link(waveform, packets, fdt, snr_db, modulation=modulation, **OFFSETS)
    assert share_delivered(packets, good_payloads(fastfade.demodulate(received, waveform))) >= least


def test_a_single_frame_needs_no_history():
    packets = random_packets(100, 200, 2)
    alone = [
        fastfade.demodulate(link("comb128", [p], 0.3, 20, seed, **OFFSETS))
        for seed, p in enumerate(packets)
    ]
    assert sum(good_payloads(frames) == [p] for frames, p in zip(alone, packets, strict=True)) >= 95


@pytest.mark.parametrize("fdt", [0.01, 0.1, 0.3])
def test_delivers_through_gnu_radios_own_fader(fdt):
    packets = random_packets(60, 200, 3)
    sent = fastfade.modulate(packets, gap=100)
    tu6 = fastfade.FadingChannel("tu6", 2e6)
    # Its interpolator is not causal, so every path is 4 samples later.
    fader = channels.selective_fading_model(
        8, fdt / 144, False, 0, 1, list(tu6.delays + 4), list(np.sqrt(tu6.powers)), 20
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(np.pad(sent, 100)), fader, sink)
    graph.run()
    received = through_channel(np.array(sink.data(), np.complex64), "comb128", "awgn", 25, 0)
    assert share_delivered(packets, good_payloads(fastfade.demodulate(received))) >= 0.9


def test_cancelling_the_ici_is_what_delivers():
    packets = random_packets(30, 200, 4)
    received = link("comb128", packets, 0.3, 30, modulation="64qam")
    assert len(good_payloads(fastfade.demodulate(received))) >= 28
    assert len(good_payloads(fastfade.demodulate(received, method="one-tap"))) <= 3


@pytest.mark.parametrize("method", ["kalman-qr", "sin-kalman", "ls-sis", "lmmse-lpi"])
def test_the_papers_methods_receive_frames(method):
    packets = random_packets(20, 200, 5)
    frames = fastfade.demodulate(link("comb128", packets, 0.1, 25, **OFFSETS), method=method)
    assert share_delivered(packets, good_payloads(frames)) >= 0.9


@pytest.mark.parametrize("carriers", [-9.6, -2.0, 0.5, 6.0, 9.7])
def test_finds_a_carrier_offset_of_several_subcarriers(carriers):
    packets, cfo_hz = random_packets(10, 200, 6), carriers * 2e6 / 128
    frames = fastfade.demodulate(link("comb128", packets, 0.1, 20, cfo_hz=cfo_hz))
    assert good_payloads(frames) == packets
    assert np.median([frame.cfo_hz for frame in frames]) == pytest.approx(cfo_hz, abs=500)


@pytest.mark.parametrize("fdt", [0.03, 0.3])
def test_reports_what_it_learnt(fdt):
    frames = fastfade.demodulate(link("comb128", random_packets(40, 200, 7), fdt, 20))
    median = lambda field: np.median([getattr(frame, field) for frame in frames])  # noqa: E731
    assert median("snr_db") == pytest.approx(20.7, abs=1.5)  # per carrier in use
    assert median("doppler_hz") == pytest.approx(doppler_hz("comb128", fdt), rel=0.2)
    assert median("delay_spread_s") == pytest.approx(1.06e-6, rel=0.2)


@pytest.mark.parametrize("ppm", [-80, 50])
@pytest.mark.parametrize("fdt", [0.001, 0.2])
def test_follows_the_clock_through_the_longest_frame(fdt, ppm):
    packets = random_packets(2, 8192, 8)
    frames = fastfade.demodulate(
        link("comb128", packets, fdt, 25, modulation="bpsk", clock_offset_ppm=ppm)
    )
    assert good_payloads(frames) == packets
    assert frames[0].clock_offset_ppm == pytest.approx(ppm, abs=15)


def test_frames_from_other_transmitters_do_not_suffer():
    slow, fast = random_packets(40, 200, 9), random_packets(40, 200, 10)
    parts = []
    for seed, (first, second) in enumerate(zip(slow, fast, strict=True)):
        parts.append(30 * link("comb128", [first], 0.001, 30, seed, cfo_hz=-60e3))
        parts.append(link("comb128", [second], 0.4, 20, seed, cfo_hz=35e3))
    delivered = good_payloads(fastfade.demodulate(np.concatenate(parts)))
    assert share_delivered(slow + fast, delivered) >= 0.98


@pytest.mark.parametrize("waveform", ["comb128", "80211p"])
def test_threads_deliver_the_same_frames_in_order(waveform):
    fdt = 0.3 if waveform == "comb128" else 0.03
    received = link(waveform, random_packets(80, 100, 11), fdt, 7)
    one, three = (
        [
            (f.sample, f.ok, f.payload, f.iterations)
            for f in fastfade.demodulate(received, waveform, threads=count)
        ]
        for count in (1, 3)
    )
    assert len({iterations for *_, iterations in one}) > 2
    assert one == three


def test_effort_can_be_bounded():
    received = link("comb128", random_packets(10, 200, 12), 0.3, 14, modulation="64qam")
    assert max(frame.iterations for frame in fastfade.demodulate(received)) > 2
    assert max(frame.iterations for frame in fastfade.demodulate(received, max_iterations=2)) == 2


@pytest.mark.parametrize("size", [0, 8193])
def test_a_packet_beyond_the_limits_is_refused(size):
    with pytest.raises(ValueError, match="from 1 to 8192"):
        fastfade.modulate(bytes(size))
