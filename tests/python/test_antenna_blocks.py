# SPDX-License-Identifier: GPL-3.0-or-later
"""Several antennas through `demodulate` and the receiving blocks."""

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from modem import good, halves, noise, payloads, rms, stored, tag

RATE = 2e6
SENT = payloads(8, 200)
CODING = dict(modulation="16qam", code_rate="3/4")
AIR = halves(fastfade.modulate(SENT, gap=2000, **CODING))
PERIOD = (AIR.shape[1] + 2000) // len(SENT)


def run(rows, tags=None, buffers=None, receiver=None):
    """The (metadata, payload) of each good frame."""
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    receiver = receiver or fastfade.packet_receiver(antennas=len(rows))
    for port, row in enumerate(rows):
        source = blocks.vector_source_c(row, tags=(tags or {}).get(port, []))
        cutter = blocks.copy(gr.sizeof_gr_complex)  # a source with tags gives all at once
        if buffers:
            cutter.set_max_noutput_items(buffers[port])
        flowgraph.connect(source, cutter, (receiver, port))
    flowgraph.msg_connect(receiver, "pdus", debug, "store")
    flowgraph.run()
    return [(metadata, data.tobytes()) for metadata, data in stored(debug)]


def test_antennas_decode_together_what_none_does_alone():
    assert not any(good(fastfade.demodulate(row)) for row in AIR)
    assert good(fastfade.demodulate(AIR)) == good(fastfade.demodulate(list(AIR))) == SENT


def test_a_frame_has_the_snr_of_each_antenna():
    sent = fastfade.modulate(SENT[0], gap=0)
    rows = [sent + noise(sent.size, rms(sent) * 10 ** (-db / 20), seed=db) for db in (25, 10, 18)]
    (frame,) = fastfade.demodulate(rows)
    assert frame.antenna_snr_db == pytest.approx([25.8, 10.8, 18.8], abs=2)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (AIR.T, "transpose"),
        (np.zeros((5, 100)), "1 to 4 antennas"),
        (np.zeros((0, 100)), "1 to 4 antennas"),
        (np.zeros((2, 2, 100)), r"\[antennas, count\]"),
        ([AIR[0], AIR[1, :-1]], "same number of samples"),
    ],
)
def test_arrays_of_other_shapes_are_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        fastfade.demodulate(samples)


@pytest.mark.parametrize(
    "make", [fastfade.packet_receiver, fastfade.dvbt_receiver, fastfade.ofdm_rx]
)
@pytest.mark.parametrize("antennas", [0, 5, 1.5])
def test_a_block_takes_one_to_four(make, antennas):
    with pytest.raises(ValueError, match="antennas must be"):
        make(antennas=antennas)


@pytest.mark.parametrize("buffers", [None, (97, 4000)])
def test_the_block_gives_what_demodulate_does_in_any_buffers(buffers):
    found, frames = run(AIR, buffers=buffers), fastfade.demodulate(AIR)
    assert [payload for _, payload in found] == SENT
    assert [list(each["antenna_snr_db"]) for each, _ in found] == [f.antenna_snr_db for f in frames]


def test_the_drop_in_receiver_takes_two():
    air = halves(fastfade.modulate(SENT, "gr-ofdm", gap=500), snr_db=35)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
    receiver = fastfade.ofdm_rx(bps_payload=2, antennas=2)
    for port, row in enumerate(air):
        flowgraph.connect(blocks.vector_source_c(row), (receiver, port))
    flowgraph.connect(receiver, sink)
    flowgraph.run()
    assert bytes(sink.data()) == b"".join(SENT)


@pytest.mark.parametrize("buffers", [None, (61, 1000)])
@pytest.mark.parametrize("losses", [{0: (2, 5)}, {1: (2, 5)}, {0: (2, 4), 1: (3, 5)}])
def test_what_one_antenna_loses_is_dropped_from_the_other(losses, buffers):
    rows, tags = list(AIR), {port: [tag(0, "rx_time", (100, 0.0))] for port in range(2)}
    for port, frames in losses.items():
        begin, end = (frame * PERIOD - 700 + 13 * port for frame in frames)
        rows[port] = np.delete(rows[port], slice(begin, end))
        tags[port].append(tag(begin, "rx_time", (100, end / RATE)))
    found = run(rows, tags, buffers)
    assert [payload for _, payload in found] == SENT[:2] + SENT[5:]
    starts = [metadata["rx_time"][1] * RATE / PERIOD for metadata, _ in found]
    assert starts == pytest.approx([0, 1, 5, 6, 7], abs=0.01)


def test_a_gap_that_only_one_antenna_shows_is_a_gap_on_all():
    tags = [tag(0, "rx_rate", RATE), tag(3 * PERIOD + 800, "rx_rate", RATE)]
    assert [payload for _, payload in run(AIR, {1: tags})] == SENT[:3] + SENT[4:]


@pytest.mark.parametrize("short", [0, 1])
def test_inputs_of_unequal_length_end_with_the_shortest_and_a_warning(capfd, short):
    rows = [row[: 3 * PERIOD - 2000] if port == short else row for port, row in enumerate(AIR)]
    assert [payload for _, payload in run(rows)] == SENT[:3]
    assert "".join(capfd.readouterr()).count("differ in length") == 1
    run(AIR)
    assert "differ" not in "".join(capfd.readouterr())


def test_inputs_of_unequal_rate_get_one_warning(capfd):
    rates = {0: RATE, 1: 2 * RATE}
    run(AIR, {port: [tag(at, "rx_rate", rate) for at in (0, 99)] for port, rate in rates.items()})
    assert "".join(capfd.readouterr()).count("must share one clock") == 1
