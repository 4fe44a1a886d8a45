# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of the modem, its blocks and its commands share."""

import json
import sys
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import _native
from gnuradio.fastfade._cli import main

ROOT = Path(__file__).parents[1]
BUILD = Path(_native.__file__).parents[3]
COMMAND = [sys.executable, "-m", "gnuradio.fastfade"]
RATES = {each.name: each.sample_rate for each in _native.waveforms() if each.max_payload_bytes}
WAVEFORMS = list(RATES)


def payloads(count, size=100, seed=0):
    random = np.random.default_rng(seed)
    return [random.bytes(size) for _ in range(count)]


def rms(samples):
    return np.sqrt(np.mean(np.abs(samples[samples != 0]) ** 2))


def noise(count, amplitude=1.0, seed=0):
    parts = np.random.default_rng(seed).normal(scale=amplitude / np.sqrt(2), size=2 * count)
    return parts.astype(np.float32).view(np.complex64)


def with_noise(samples, snr_db=30):
    return samples + noise(samples.size, rms(samples) * 10 ** (-snr_db / 20))


def halves(samples, antennas=2, snr_db=25, occupied=0.8):
    """[antennas, count], each with its own part of the band: none decodes alone, but by luck."""
    place = np.fft.fftfreq(samples.size) / occupied * antennas + antennas / 2 - 0.5
    distances = np.clip(place, 0, antennas - 1) - np.arange(antennas)[:, None]
    gains = np.cos(np.pi / 2 * np.clip(2 * np.abs(distances) - 0.5, 0, 1)) ** 2
    rows = np.fft.ifft(np.fft.fft(samples) * gains * 1j ** np.arange(antennas)[:, None])
    amplitude = rms(samples) * 10 ** (-snr_db / 20)
    return (rows + noise(rows.size, amplitude).reshape(rows.shape)).astype(np.complex64)


def good(frames):
    return [frame.payload for frame in frames if frame.ok]


def pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(payload), list(payload)))


def tag(offset, key, value):
    if key.endswith("_time"):
        value = pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    else:
        value = pmt.to_pmt(value)
    return gr.python_to_tag({"offset": offset, "key": pmt.intern(key), "value": value})


def stored(debug):
    """The (metadata, data) of each PDU in a Message Debug block."""
    messages = (debug.get_message(index) for index in range(debug.num_messages()))
    return [(pmt.to_python(pmt.car(each)), pmt.to_python(pmt.cdr(each))) for each in messages]


def receive(samples, waveform="comb128", tags=(), buffer=None, **options):
    """The (metadata, payload) of each good frame that a flowgraph finds."""
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    source = blocks.vector_source_c(samples, tags=list(tags))
    receiver = fastfade.packet_receiver(waveform, **options)
    if buffer:
        source.set_max_noutput_items(buffer)
    flowgraph.connect(source, receiver)
    flowgraph.msg_connect(receiver, "pdus", debug, "store")
    flowgraph.run()
    return [(metadata, data.tobytes()) for metadata, data in stored(debug)]


def command(*arguments):
    """Runs `fastfade` in this process, and returns its exit status."""
    try:
        return main([str(each) for each in arguments])
    except SystemExit as stop:
        return stop.code


def json_lines(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]
