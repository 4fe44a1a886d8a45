# SPDX-License-Identifier: GPL-3.0-or-later
"""A protocol in Python: a header says how long the body is, and what it is sent with."""

import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fastfade, gr
from reference import described_link as link
from reference.transmitters import cells_of

POINTS = [link.QPSK, link.QAM16]
CELLS = cells_of(
    128, 16, 1e6, 12, 50, lambda n, k: (n == 0) | (k % 4 == 1), link.QPSK, False,
    np.random.default_rng(0),
)  # fmt: skip
PLACES = np.flatnonzero(CELLS.data)
HEADER_CELLS = 4 * (2 + 4)


def region(first, count):
    cells = np.zeros(CELLS.data.shape, bool)
    cells.flat[PLACES[first : first + count]] = True
    return cells


def checked(content):
    return content + zlib.crc32(content).to_bytes(4, "big")


def decode(llrs):
    word = np.packbits(llrs > 0).tobytes()
    return word == checked(word[:-4]), None, word[:-4]


def protocol(frame):
    header = fastfade.Block(region(0, HEADER_CELLS), link.QPSK, decode)
    yield [header]
    if not header.ok:
        return []
    kind, length = header.payload
    body = fastfade.Block(
        region(HEADER_CELLS, (length + 4) * 4 // (kind + 1)), POINTS[kind], decode
    )
    yield [body]
    return [fastfade.Packet(body.payload, body.ok, {"kind": kind, "at": frame.sample, "by": "us"})]


def symbols_of(word, points):
    bits = np.unpackbits(np.frombuffer(word, np.uint8)).reshape(-1, int(np.log2(len(points))))
    return points[bits @ (1 << np.arange(bits.shape[1]))[::-1]]


def received(packets):
    rng = np.random.default_rng(1)
    parts = []
    for kind, payload in packets:
        header = symbols_of(checked(bytes([kind, len(payload)])), link.QPSK)
        sent = np.r_[header, symbols_of(checked(payload), POINTS[kind])]
        grid = CELLS.known.astype(complex)
        grid[CELLS.data] = np.r_[sent, rng.choice(link.QAM16, len(PLACES) - len(sent))]
        parts += [np.zeros(500), CELLS.samples_of(grid)]
    channel = fastfade.FadingChannel("awgn", 1e6, snr_db=30, cfo_hz=9e3, seed=1)
    return channel.process(np.concatenate([*parts, np.zeros(500)]))


PACKETS = [(0, b"short"), (1, bytes(range(200))), (0, bytes(90)), (1, b"x")]


def test_what_is_decoded_says_what_comes_next():
    frames = fastfade.demodulate(received(PACKETS), CELLS.waveform(protocol=protocol))
    assert [(frame.fields["kind"], frame.payload) for frame in frames if frame.ok] == PACKETS
    assert all(frame.fields["at"] == frame.sample for frame in frames)


def test_fields_become_metadata():
    top = gr.top_block()
    receiver, store = (
        fastfade.packet_receiver(CELLS.waveform(protocol=protocol)),
        blocks.message_debug(),
    )
    top.connect(blocks.vector_source_c(received(PACKETS)), receiver)
    top.connect(receiver, blocks.null_sink(1))
    top.msg_connect(receiver, "pdus", store, "store")
    top.run()
    facts = [pmt.to_python(pmt.car(store.get_message(n))) for n in range(store.num_messages())]
    assert [(each["kind"], each["by"]) for each in facts] == [(kind, "us") for kind, _ in PACKETS]


def steps(*yielded, returned=()):
    def wrong(frame):
        yield from yielded
        return returned

    return wrong


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda frame: [], "generator function"),
        (steps([region(0, 4)]), "list of Block"),
        (steps([fastfade.Block(np.ones((12, 128), bool))]), "data or opaque"),
        (steps([fastfade.Block(np.ones((2, 2), bool))]), "must have the shape"),
        (steps([fastfade.Block(region(0, 4)), fastfade.Block(region(3, 4))]), "share cells"),
        (steps([fastfade.Block(region(0, 4), "qpsk", lambda x: (False, [1]))]), "its block's 8"),
        (steps(returned=[b"bytes"]), "list of Packet"),
        (steps(returned=[fastfade.Packet(b"", True, {"list": []})]), "a number or a string"),
    ],
)
def test_a_protocols_mistakes_are_named(wrong, message):
    with pytest.raises(ValueError, match=message):
        fastfade.demodulate(received(PACKETS[:1]), CELLS.waveform(protocol=wrong))


def test_a_protocol_is_neither_saved_nor_given_a_decoder(tmp_path):
    waveform = CELLS.waveform(protocol=protocol)
    with pytest.raises(ValueError, match="cannot be saved"):
        waveform.save(tmp_path / "a.yml")
    with pytest.raises(ValueError, match="their own decoders"):
        fastfade.demodulate(np.zeros(10), waveform, decoder=decode)
