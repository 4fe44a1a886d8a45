# SPDX-License-Identifier: GPL-3.0-or-later
"""A described waveform in the commands and the blocks, with our codes and with a user's decoder."""

import csv
import json
from pathlib import Path

import numpy as np
import pmt
import pytest
import scipy.io.wavfile
from gnuradio import blocks, digital, fastfade, gr
from modem import (
    command,
    good,
    halves,
    json_lines,
    noise,
    payloads,
    pdu,
    receive,
    rms,
    tag,
    with_noise,
)
from reference import described_link as link

QPSK = link.QPSK


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bursts(**more):
    return link.preamble_and_comb(np.random.default_rng(1), 10).waveform(**more)


def stream(**more):
    return link.moving_pilots(np.random.default_rng(2)).waveform(**more)


def faded(samples, waveform, doppler, snr_db, seed=0):
    rate = waveform.sample_rate
    channel = fastfade.FadingChannel(
        "tu6",
        rate,
        doppler_hz=doppler * rate * len(waveform.known) / waveform.frame_len,
        snr_db=snr_db,
        signal_power=rms(samples) ** 2,
        cfo_hz=2.4 * rate / waveform.fft_len,
        clock_offset_ppm=30,
        seed=seed,
    )
    return channel.process(np.pad(samples, 700))


@pytest.mark.parametrize("make", [bursts, stream])
@pytest.mark.parametrize("code", ["convolutional", "ldpc", "turbo"])
def test_a_code_makes_it_a_packet_modem(make, code):
    waveform = make(code=code)
    sent = [*payloads(8, waveform.max_payload_bytes), b"x"]
    samples = faded(fastfade.modulate(sent, waveform), waveform, 0.25, 11)
    frames = fastfade.demodulate(samples, waveform)
    assert good(frames) == sent
    assert {frame.code for frame in frames} == {code}


def test_a_damaged_packet_fails_its_crc():
    waveform = bursts(crc="crc16")
    samples = fastfade.modulate(payloads(2), waveform, gap=300)
    samples[1200:1500] = 0
    assert [frame.status for frame in fastfade.demodulate(with_noise(samples), waveform)] == [
        "bad_crc",
        "ok",
    ]


@pytest.mark.parametrize(
    "constellation",
    [
        digital.constellation_qpsk(),
        digital.constellation_16qam(),
        np.exp(2j * np.pi * np.arange(8) / 8),
        np.add.outer(np.arange(-15, 16, 2), 1j * np.arange(-15, 16, 2)).ravel() / 13,
    ],
    ids=["stock qpsk", "stock 16qam", "8 points", "256 points"],
)
def test_point_i_carries_the_digits_of_i(constellation):
    cells = link.preamble_and_comb(np.random.default_rng(3), 6)
    points = constellation.points() if hasattr(constellation, "points") else constellation
    cells.constellation = np.array(points)
    sent = link.send(cells, 1, np.random.default_rng(4))
    cells.constellation = constellation
    (frame,) = fastfade.demodulate(with_noise(sent.samples, 45), cells.waveform())
    digits = sent.numbers[0][:, None] >> np.arange(len(points).bit_length() - 1)[::-1] & 1
    assert np.array_equal(frame.bits, digits.ravel())
    assert np.array_equal(frame.llrs > 0, digits.ravel())
    assert np.allclose(frame.symbols, np.array(points)[sent.numbers[0]], atol=1e-5)
    assert np.abs(frame.equalised - frame.symbols).max() < 0.1


def test_constellations_may_differ_between_cells():
    waveform = fastfade.Waveform.load("scattered-pilots")
    sent = payloads(3, waveform.bit_count // 8)
    frames = fastfade.demodulate(with_noise(fastfade.modulate(sent, waveform)), waveform)
    assert [frame.payload[: len(sent[0])] for frame in frames] == sent
    assert len(np.unique(frames[0].symbols.round(3))) == 4 + 16


class Repetition:
    """A user's code: the frame's bits are four copies of a message, shuffled."""

    def __init__(self, bit_count):
        self.order = np.random.default_rng(0).permutation(bit_count).reshape(4, -1)
        self.calls = 0

    def encode(self, rng):
        bits = np.empty(self.order.size, np.uint8)
        bits[self.order] = self.message = rng.integers(2, size=self.order.shape[1])
        return np.packbits(bits).tobytes()

    def __call__(self, llrs):
        self.calls += 1
        total, extrinsic = llrs[self.order].sum(axis=0), np.empty_like(llrs)
        extrinsic[self.order] = total - llrs[self.order]
        return np.abs(total).min() > 6, extrinsic, np.packbits(total > 0)


def test_a_users_decoder_joins_the_loop():
    waveform, rng = bursts(), np.random.default_rng(5)
    code = Repetition(waveform.bit_count)
    sent = [code.encode(rng) for _ in range(8)]
    samples = faded(fastfade.modulate(sent, waveform, gap=500), waveform, 0.4, 10)

    def raw_errors(decoder):
        frames = fastfade.demodulate(samples, waveform, decoder=decoder)
        bits = np.unpackbits(np.frombuffer(b"".join(sent), np.uint8))
        return (np.concatenate([frame.bits for frame in frames]) != bits).sum()

    assert raw_errors(code) < 0.85 * raw_errors(lambda llrs: (False, None))
    assert code.calls > len(sent)


def test_a_users_decoder_gives_the_verdict_and_the_payload():
    waveform = bursts()
    code = Repetition(waveform.bit_count)
    samples = with_noise(fastfade.modulate(code.encode(np.random.default_rng(6)), waveform))
    message = np.packbits(code.message).tobytes()
    assert good(fastfade.demodulate(samples, waveform, decoder=code)) == [message]
    assert [payload for _, payload in receive(samples, waveform, decoder=code)] == [message]


@pytest.mark.parametrize(
    ("decoder", "error", "text"),
    [
        (lambda llrs: True, ValueError, r"must return \(ok, extrinsic\)"),
        (lambda llrs: (False, llrs[1:]), ValueError, "for each of the frame's"),
        (lambda llrs: 1 / 0, ZeroDivisionError, "division"),
        ("viterbi", ValueError, "must be a function"),
    ],
)
def test_a_decoders_fault_reaches_the_caller(decoder, error, text):
    with pytest.raises(error, match=text):
        fastfade.demodulate(fastfade.modulate(b"a", bursts()), bursts(), decoder=decoder)


@pytest.mark.parametrize("make", [bursts, stream])
@pytest.mark.parametrize("antennas", [2, 4])
def test_antennas_are_taken_jointly(make, antennas):
    waveform = make(crc="crc32")
    sent = payloads(30, waveform.max_payload_bytes)
    rows = halves(np.pad(fastfade.modulate(sent, waveform), 500), 2, 30)
    idle = noise((antennas - 2) * rows.shape[1], rms(rows)).reshape(-1, rows.shape[1])
    rows = np.vstack([rows[:1], idle, rows[1:]])
    assert good(fastfade.demodulate(rows, waveform)) == sent
    assert not good(fastfade.demodulate(rows[0, :20_000], waveform))


@pytest.mark.parametrize("make", [bursts, stream])
def test_tx_and_rx(make, capfd):
    make(code="ldpc").save("Mine.yml")
    Path("data").write_bytes(data := payloads(1, 1500)[0])
    where = ["--sample-rate", "10M", "--frequency-offset", "2M"]
    assert command("tx", "data", "air.sigmf-meta", "--waveform", "Mine.yml", *where) == 0
    outputs = ["--output", "copy", "--json", "--report", "report.png"]
    assert command("rx", "air.sigmf-meta", "--waveform", "Mine.yml", *where, *outputs) == 0
    assert Path("copy").read_bytes() == data
    assert Path("report.png").stat().st_size > 30_000
    marks = json.loads(Path("air.sigmf-meta").read_text())["annotations"]
    for frame, mark in zip(json_lines(capfd.readouterr().out), marks, strict=True):
        assert frame["code"] == "ldpc" and abs(frame["sample"] - mark["core:sample_start"]) < 100


def test_rx_takes_the_description_that_our_metadata_names(capfd):
    bursts(crc="crc16", name="mine").save("mine.yml")
    Path("data").write_bytes(b"hello")
    assert command("tx", "data", "air.sigmf-meta", "--waveform", "mine.yml") == 0
    assert command("rx", "air.sigmf-meta", "--output", "copy") == 0
    assert Path("copy").read_bytes() == b"hello"
    Path("mine.yml").unlink()
    assert command("rx", "air.sigmf-meta") == 1
    assert "names the waveform 'mine': pass --waveform" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["--waveform", "none.yml"], "cannot read the description"),
        (["--waveform", "packet-modem", "--modulation", "16qam"], "sets its own modulation"),
        (["--waveform", "packet-modem", "--packet-bytes", "999"], "must be from 1 to"),
        (["--waveform", "dvbt"], "can only be received"),
    ],
)
def test_tx_refuses_before_it_empties_a_file(arguments, text, capfd):
    Path("data").write_bytes(b"hello")
    Path("air.cf32").write_bytes(b"precious")
    assert command("tx", "data", "air.cf32", *arguments) == 2
    assert text in capfd.readouterr().err and Path("air.cf32").read_bytes() == b"precious"


def test_simulate_counts_bits_or_packets_and_notices_an_edit():
    def swept(waveform):
        waveform.save("mine.yml")
        sweep = ["--snr", 14, "--doppler", 0.2, "--method", "auto", "--packets", 6]
        assert (
            command("simulate", "--waveform", "mine.yml", *sweep, "--max-trials", 1, "--jobs", 1)
            == 0
        )
        with open("sweep.csv") as file:
            return next(csv.DictReader(file))

    assert 0.001 < float(swept(stream())["ber"]) < 0.03
    row = swept(stream(code="convolutional"))
    assert (row["per"], row["total"], row["code"]) == ("0", "6", "convolutional")


@pytest.mark.parametrize("make", [bursts, stream])
def test_the_packet_blocks(make):
    waveform, sent = make(code="convolutional"), payloads(5)
    where = {"sample_rate": 10e6, "frequency_offset": 1e6}
    transmitter, sink = fastfade.packet_transmitter(waveform, **where), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(transmitter, sink)
    for payload in sent:
        transmitter._block._post(pmt.intern("pdus"), pdu(payload))
    transmitter._block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    flowgraph.run()
    samples = np.array(sink.data(), np.complex64)
    assert [payload for _, payload in receive(with_noise(samples), waveform, **where)] == sent
    starts = [each for each in sink.tags() if str(each.key) == "tx_sob"]
    assert len(starts) == (0 if waveform.continuous else 5)
    if waveform.continuous:
        assert np.array_equal(samples, fastfade.modulate(sent, waveform, **where))


def through_the_chain(rows, waveform, tags=()):
    """The decisions of synchroniser, demodulator, estimator and equaliser, and the frames' tags."""
    grid, settings = waveform.grid, {"start_tag": "frame_start", "antennas": len(rows)}
    synchroniser = fastfade.frame_synchroniser(waveform, **settings)
    demodulator = fastfade.ofdm_demodulator(grid, **settings)
    estimator = fastfade.kalman_bem_estimator(grid, method="auto", basis_size=5, **settings)
    equaliser = fastfade.qr_equaliser(grid, basis_size=5, **settings)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(grid.data_len)
    for n, row in enumerate(rows):
        source = blocks.vector_source_c(row, tags=list(tags))
        flowgraph.connect(source, (synchroniser, n), (demodulator, n), (estimator, n))
        flowgraph.connect((demodulator, n), (equaliser, n))
    flowgraph.connect(estimator, (equaliser, len(rows)))
    flowgraph.connect(equaliser, sink)
    flowgraph.run()
    decisions = np.array(sink.data())
    frames = {
        each.offset: pmt.to_python(each.value) for each in sink.tags() if str(each.key) == "frame"
    }
    return decisions[decisions != 0], list(frames.values())


@pytest.mark.parametrize("name", link.SIGNALS)
def test_the_frame_synchroniser_feeds_the_separate_blocks(name):
    make, profile, doppler, snr_db = link.SIGNALS[name]
    rng = np.random.default_rng(12)
    cells = make(rng)
    sent = link.send(cells, max(2, 100_000 // cells.frame_len), rng)
    sent = link.through_channel(cells, sent, profile, doppler, snr_db, 12)
    decisions, frames = through_the_chain([sent.samples], cells.waveform())
    assert np.abs([frame["sample"] for frame in frames] - sent.starts).max() < 12
    errors = np.abs(decisions - cells.constellation[np.concatenate(sent.numbers)]) > 1e-3
    assert errors.mean() < 1.5 * link.rayleigh_error_rate(cells.constellation, snr_db, 100_000)


def test_the_frame_synchroniser_follows_the_rate_tag_on_two_antennas():
    waveform = bursts()
    sent = payloads(4, waveform.bit_count // 8)
    samples = np.pad(fastfade.modulate(sent, waveform, gap=900, sample_rate=8e6), 500)
    rows = halves(samples, 2, 30, occupied=0.4)
    decisions, _ = through_the_chain(rows, waveform, [tag(0, "rx_rate", 8e6)])
    bits = np.unpackbits(np.frombuffer(b"".join(sent), np.uint8))
    assert np.allclose(decisions, QPSK[2 * bits[0::2] + bits[1::2]], atol=1e-5)


def test_the_frame_synchroniser_needs_a_description():
    with pytest.raises(ValueError, match="only the packet receiver"):
        fastfade.frame_synchroniser("comb128")


def test_rx_finds_the_centre_of_real_audio_or_blames_the_description(capfd):
    waveform = fastfade.Waveform.load("freedv-700d")
    audio = fastfade.modulate(payloads(9, 28), waveform, frequency_offset=1500).real
    scipy.io.wavfile.write("audio.wav", 8000, with_noise(audio).real)
    assert command("rx", "audio.wav", "--waveform", "freedv-700d") == 1
    assert "it decodes with --frequency-offset=1500" in capfd.readouterr().err
    assert command("rx", "audio.wav", "--waveform", "freedv-700d", "--frequency-offset", 1500) == 0
    assert "9 unchecked frame(s)" in capfd.readouterr().err
    assert command("rx", "audio.wav", "--waveform", "freedv-datac1") == 1
    assert "does not have the known cells of freedv-datac1" in capfd.readouterr().err
