# SPDX-License-Identifier: GPL-3.0-or-later
"""Version 2 of the comb frame: the LDPC code and 256-QAM."""

import binascii
import csv
import itertools

import numpy as np
import pytest
from gnuradio import fastfade
from modem import command, json_lines
from reference import comb_frame
from reference.packet_link import doppler_hz, good_payloads, random_packets, through_channel
from reference.preamble_only import viterbi

CODINGS = list(itertools.product(comb_frame.MODULATIONS, comb_frame.RATES))


def link(packets, snr_db, fdt=None, code="ldpc", **coding):
    sent = fastfade.modulate(packets, code=code, gap=100, **coding)
    if fdt is None:
        return through_channel(sent, "comb128", "awgn", snr_db, 21)
    return through_channel(
        sent, "comb128", "tu6", snr_db, 21, doppler_hz=doppler_hz("comb128", fdt)
    )


@pytest.mark.parametrize(
    ("fft_len", "modulation", "code_rate", "sizes"),
    [
        (128, "bpsk", "1/2", [1, 21, 67, 77]),  # each number of columns that graph 2 fills
        (128, "qpsk", "2/3", [476, 477]),  # the last of graph 2, and the first of graph 1
        (128, "16qam", "3/4", [1052, 1053]),  # one block, and two
        (128, "256qam", "5/6", [34, 8192]),
        (512, "64qam", "5/6", [35, 2201]),  # zeros fill the last block
        (2048, "256qam", "1/2", [1, 300]),  # around the circular buffer
    ],
)
def test_the_frame_is_as_specified(fft_len, modulation, code_rate, sizes):
    packets = [random_packets(1, size, size)[0] for size in sizes]
    specified = np.concatenate(
        [
            comb_frame.frame(packet, fft_len, modulation, code_rate, n, code="ldpc")
            for n, packet in enumerate(packets)
        ]
    )
    waveform, coding = f"comb{fft_len}", dict(modulation=modulation, code_rate=code_rate)
    ours = fastfade.modulate(packets, waveform, code="ldpc", **coding)
    np.testing.assert_allclose(ours, specified, atol=2e-6)
    frames = fastfade.demodulate(specified, waveform)
    assert [(f.payload, f.code, f.modulation, f.code_rate, f.sequence) for f in frames] == [
        (packet, "ldpc", modulation, code_rate, n) for n, packet in enumerate(packets)
    ]


def test_one_receiver_reads_every_coding_from_the_frames():
    codings = [("ldpc", *each) for each in CODINGS for _ in range(2)]
    codings[::3] = [("convolutional", "qpsk", "1/2")] * len(codings[::3])
    packets = random_packets(len(codings), 120, 1)
    sent = [
        fastfade.modulate(packet, code=code, modulation=modulation, code_rate=code_rate)
        for packet, (code, modulation, code_rate) in zip(packets, codings, strict=True)
    ]
    frames = fastfade.demodulate(through_channel(np.concatenate(sent), "comb128", "awgn", 30, 1))
    assert good_payloads(frames) == packets
    assert [(f.code, f.modulation, f.code_rate) for f in frames] == codings


def header_as_release_0_1_reads_it(samples):
    """The version, and whether the CRC holds: it takes a frame only for (1, True)."""
    data = [k for k in range(-54, 55) if k and k % 4 != 2]
    cells = np.fft.fft(samples[288:576].reshape(2, 144)[:, 16:])[:, data]
    llrs = np.stack([cells.real, cells.imag], axis=-1).ravel() * (
        1 - 2 * comb_frame.noise_bits(320)
    )
    places = comb_frame.interleave(np.arange(320).reshape(2, 160)).ravel() % 108
    header = np.packbits(viterbi(np.bincount(places, llrs))[:48], bitorder="little").tobytes()
    return header[0] % 8, binascii.crc_hqx(header[:4], 0xFFFF).to_bytes(2, "little") == header[4:]


def test_the_first_release_drops_the_frame():
    assert header_as_release_0_1_reads_it(fastfade.modulate(b"old")) == (1, True)
    for size, (modulation, code_rate) in enumerate(CODINGS, 1):
        coding = dict(code="ldpc", modulation=modulation, code_rate=code_rate)
        assert header_as_release_0_1_reads_it(fastfade.modulate(bytes(size**2), **coding))[0] == 2


@pytest.mark.parametrize(
    ("modulation", "size", "fdt", "snr_db"),
    [("qpsk", 1000, None, 0.7), ("16qam", 1000, 0.3, 8.8)],
)
def test_delivers_where_the_convolutional_code_does_not(modulation, size, fdt, snr_db):
    packets = random_packets(20_000 // size, size, 2)
    old, new = (
        link(packets, snr_db, fdt, code, modulation=modulation)
        for code in ("convolutional", "ldpc")
    )
    assert len(new) <= len(old)
    assert len(good_payloads(fastfade.demodulate(new))) >= 0.9 * len(packets)
    assert len(good_payloads(fastfade.demodulate(old))) <= 0.7 * len(packets)


def test_the_head_holds_where_the_strongest_payload_gives_up():
    packets = random_packets(20, 300, 3)
    frames = fastfade.demodulate(link(packets, -3.6, modulation="bpsk"))
    assert len(frames) >= 17 and len(good_payloads(frames)) <= 10


def test_256qam_delivers_at_speed():
    packets = random_packets(20, 1000, 3)
    received = link(packets, 30, 0.1, modulation="256qam", code_rate="3/4")
    assert len(good_payloads(fastfade.demodulate(received))) >= 19


def described(code, code_rate="1/2", constellation="qpsk"):
    shape = fastfade.Waveform.load("packet-modem")
    cells = shape.fft_len, shape.cp_len, shape.sample_rate, shape.known, shape.data
    return fastfade.Waveform(*cells, constellation, code=code, code_rate=code_rate)


def through_description(waveform, packets, profile, snr_db):
    sent = fastfade.modulate(packets, waveform, gap=200)
    return fastfade.demodulate(through_channel(sent, "comb128", profile, snr_db, 8), waveform)


@pytest.mark.parametrize("code_rate", comb_frame.RATES)
def test_a_description_may_name_it_with_256qam(code_rate):
    waveform = described("ldpc", code_rate, "256qam")
    packets = [b"1", *random_packets(2, waveform.max_payload_bytes, 7)]
    frames = through_description(waveform, packets, "awgn", 28)
    assert [(f.payload, f.code, f.code_rate) for f in frames if f.ok] == [
        (packet, "ldpc", code_rate) for packet in packets
    ]


def test_an_easy_described_frame_has_its_snr_measured():
    frames = through_description(described("ldpc"), random_packets(3, 100, 8), "awgn", 20)
    assert [frame.snr_db for frame in frames] == pytest.approx([20] * 3, abs=3)


def test_a_description_gains_by_it_too():
    packets = random_packets(20, 250, 8)
    old, new = (
        len(good_payloads(through_description(described(code), packets, "awgn", 1.2)))
        for code in ("convolutional", "ldpc")
    )
    assert old <= 12 and new >= 18


def test_a_frame_owes_nothing_to_the_decoders_last_one():
    received = link(random_packets(30, 100, 4), 3, 0.3)
    one, three = (
        [(f.ok, f.payload, f.iterations) for f in fastfade.demodulate(received, threads=count)]
        for count in (1, 3)
    )
    assert {ok for ok, *_ in one} == {False, True}
    assert one == three


def test_a_papers_method_receives_it():
    packets = random_packets(5, 200, 5)
    assert good_payloads(fastfade.demodulate(link(packets, 20, 0.1), method="kalman-qr")) == packets


def test_tx_sends_it_and_rx_needs_no_flag(tmp_path, capfd):
    sent, recording, received = (tmp_path / name for name in ("in", "x.sigmf-meta", "out"))
    sent.write_bytes(b"".join(random_packets(3, 200, 6)))
    coding = ["--code", "ldpc", "--modulation", "256qam", "--code-rate", "5/6"]
    assert command("tx", sent, recording, "--waveform", "comb128", *coding) == 0
    assert command("rx", recording, "--output", received, "--json") == 0
    assert received.read_bytes() == sent.read_bytes()
    assert [line["code"] for line in json_lines(capfd.readouterr().out)] == ["ldpc"] * 3


def test_simulate_keeps_the_trials_of_the_codes_apart(tmp_path):
    path, rows = tmp_path / "sweep.csv", []
    sweep = (
        "--waveform comb128 --method auto --snr 8.5 --modulation 16qam --packets 10 --max-trials 2"
    )
    for code in ([], ["--code", "ldpc"]):
        assert command("simulate", *sweep.split(), "--jobs", 1, *code, "--output", path) == 0
        rows += csv.DictReader(path.read_text().splitlines())
    assert [row["code"] for row in rows] == ["convolutional", "ldpc"]
    assert float(rows[1]["per"]) < float(rows[0]["per"]) / 2


@pytest.mark.parametrize(
    ("waveform", "coding", "message"),
    [
        ("comb128", dict(code="turbo"), "convolutional or ldpc"),
        ("comb128", dict(code="ldpc", code_rate="7/8"), "1/2, 2/3, 3/4 or 5/6"),
        ("comb128", dict(code="ldpc", modulation="8psk"), "not '8psk'"),
        ("comb128", dict(code_rate="5/6"), "needs code ldpc"),
        ("comb128", dict(modulation="256qam"), "with code ldpc"),
        ("80211p", dict(code="ldpc"), "no code 'ldpc'"),
        ("gr-ofdm", dict(code="ldpc"), "no code 'ldpc'"),
    ],
)
def test_a_coding_that_does_not_exist_is_refused(waveform, coding, message):
    with pytest.raises(ValueError, match=message):
        fastfade.modulate(b"x", waveform, **coding)
