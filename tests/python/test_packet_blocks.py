# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet blocks' ports, tags and setters. The tags are laid out as UHD's."""

import time
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fastfade, gr, pdu
from modem import payloads, receive, stored, tag, with_noise
from modem import pdu as make_pdu

SENT = payloads(3)
FRAME_LEN = fastfade.modulate(SENT[0]).size
SAMPLES = with_noise(fastfade.modulate(SENT))


def transmit(messages, **options):
    """The samples, and the tags as {(offset, key): value}."""
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    transmitter = fastfade.packet_transmitter(**options)
    flowgraph.connect(transmitter, sink)
    for message in messages:
        transmitter._block._post(pmt.intern("pdus"), message)
    transmitter._block._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    flowgraph.run()
    tags = {(each.offset, str(each.key)): pmt.to_python(each.value) for each in sink.tags()}
    return np.array(sink.data(), np.complex64), tags


def seconds(metadata):
    return metadata["rx_time"][0] - 1_700_000_000 + metadata["rx_time"][1]


def test_bursts_are_tagged_for_the_sink():
    samples, tags = transmit([make_pdu(SENT[0]), make_pdu(SENT[1], tx_time=(7, 0.5))], gap=10)
    np.testing.assert_array_equal(samples[:-10], fastfade.modulate(SENT[:2], gap=10))
    burst = FRAME_LEN + 10
    assert tags == {
        (burst, "tx_time"): (7, 0.5),
        **{(start, "tx_sob"): True for start in (0, burst)},
        **{(start, "packet_len"): burst for start in (0, burst)},
        **{(start, "frame_len"): FRAME_LEN for start in (0, burst)},
        **{(start + burst - 1, "tx_eob"): True for start in (0, burst)},
    }


def test_a_lead_opens_each_burst_and_the_frame_still_leaves_on_time():
    samples, tags = transmit([make_pdu(SENT[0], tx_time=(7, 0.0))], gap=0, lead=200)
    np.testing.assert_array_equal(samples, np.pad(fastfade.modulate(SENT[0]), (200, 0)))
    assert tags == {
        (0, "tx_time"): (6, pytest.approx(0.9999, abs=1e-12)),
        (0, "tx_sob"): True,
        (0, "packet_len"): 200 + FRAME_LEN,
        (200, "frame_len"): FRAME_LEN,
        (199 + FRAME_LEN, "tx_eob"): True,
    }


@pytest.mark.parametrize("included", [False, True])
def test_an_80211_pdu_that_brings_its_fcs_gets_no_second_one(included):
    fcs = zlib.crc32(SENT[0]).to_bytes(4, "little") if included else b""
    samples, _ = transmit(
        [make_pdu(SENT[0] + fcs, crc_included=included)], waveform="80211p", gap=0
    )
    np.testing.assert_array_equal(samples, fastfade.modulate(SENT[0], "80211p"))


def test_a_bad_message_costs_only_itself(capfd):
    bad = [pmt.intern("text"), make_pdu(b""), make_pdu(bytes(9000)), make_pdu(b"a", tx_time="now")]
    samples, _ = transmit([*bad, make_pdu(SENT[0])], gap=0)
    np.testing.assert_array_equal(samples, fastfade.modulate(SENT[0]))
    assert "".join(capfd.readouterr()).count("packet dropped") == len(bad)


def test_a_finite_flowgraph_delivers_every_packet_on_both_outputs():
    sent = payloads(150, 300)
    flowgraph, debug, sink = gr.top_block(), blocks.message_debug(), blocks.vector_sink_b()
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    transmitter, receiver = fastfade.packet_transmitter(gap=0), fastfade.packet_receiver()
    source = blocks.vector_source_b(list(b"".join(sent)))
    flowgraph.connect(source, blocks.stream_to_tagged_stream(1, 1, 300, "length"), to_pdus)
    flowgraph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    flowgraph.connect(transmitter, receiver, sink)
    flowgraph.msg_connect(receiver, "pdus", debug, "store")
    flowgraph.run()
    assert [data.tobytes() for _, data in stored(debug)] == sent
    assert bytes(sink.data()) == b"".join(sent)
    lengths = [(t.offset, pmt.to_long(t.value)) for t in sink.tags() if str(t.key) == "packet_len"]
    assert lengths == [(300 * index, 300) for index in range(150)]
    assert receiver.good_frames() == 150


def test_failed_frames_and_views_have_their_own_ports():
    flowgraph, receiver = gr.top_block(), fastfade.packet_receiver(keep_view=True)
    flowgraph.connect(blocks.vector_source_c(SAMPLES[: -FRAME_LEN * 2 // 3]), receiver)
    ports = {name: blocks.message_debug() for name in ("pdus", "failed", "symbols", "channel")}
    for name, debug in ports.items():
        flowgraph.msg_connect(receiver, name, debug, "store")
    flowgraph.run()
    assert [metadata["status"] for metadata, _ in stored(ports["pdus"])] == ["ok", "ok"]
    assert [metadata["status"] for metadata, _ in stored(ports["failed"])] == ["truncated"]
    assert np.median(np.abs(stored(ports["symbols"])[0][1])) == pytest.approx(1, abs=0.1)
    assert stored(ports["channel"])[0][1].size % 128 == 0


@pytest.mark.parametrize("bandwidth", [5e6, 10e6, 20e6])
def test_80211_pdus_are_those_of_gr_ieee802_11(bandwidth):
    options = {"sample_rate": 25e6, "bandwidth": bandwidth}
    samples = fastfade.modulate(
        SENT[0], "80211p", modulation="16qam", frequency_offset=3e4, **options
    )
    ((metadata, payload),) = receive(samples, "80211p", [tag(0, "rx_freq", 5.9e9)], **options)
    assert payload == SENT[0]
    assert (metadata["dlt"], metadata["encoding"], metadata["frame bytes"]) == (105, 4, 104)
    assert metadata["nominal frequency"] == 5.9e9
    assert metadata["frequency offset"] == pytest.approx(3e4, abs=500)


def test_frames_are_timed_by_rx_time_and_a_tag_that_agrees_is_no_gap():
    middle = FRAME_LEN + FRAME_LEN // 2
    tags = []
    for offset in 0, middle:
        tags += [tag(offset, "rx_rate", 2e6), tag(offset, "rx_freq", 1e9)]
        tags += [tag(offset, "rx_time", (1_700_000_000, 0.25 + offset / 2e6))]
    frames = receive(SAMPLES, tags=tags)
    assert [payload for _, payload in frames] == SENT
    for index, (metadata, _) in enumerate(frames):
        assert seconds(metadata) == pytest.approx(0.25 + index * FRAME_LEN / 2e6, abs=2e-6)
        assert metadata["rx_freq"] == 1e9


def test_time_follows_an_overflow():
    cut = FRAME_LEN + FRAME_LEN // 2
    samples = np.concatenate([SAMPLES[:cut], SAMPLES[2 * FRAME_LEN - 100 :]])
    tags = [tag(0, "rx_time", (1_700_000_000, 0.9999)), tag(cut, "rx_time", (1_700_000_005, 0.0))]
    frames = receive(samples, tags=tags)
    assert [payload for _, payload in frames] == [SENT[0], SENT[2]]
    assert [seconds(each) for each, _ in frames] == pytest.approx([0.9999, 5.00005], abs=2e-6)


@pytest.mark.parametrize(
    ("true_rate", "tagged", "told"),
    [(5e6, 5e6, None), (5.1e6, 5.1e6, 5e6), (2e6, 8e6, 2e6)],
    ids=["the tag alone", "a rate that the radio rounded", "a tag from before a resampler"],
)
def test_rx_rate(true_rate, tagged, told):
    samples = fastfade.modulate(SENT, sample_rate=true_rate)
    tags = [tag(0, "rx_rate", tagged), tag(0, "rx_time", (1_700_000_000, 0.0))]
    frames = receive(samples, tags=tags, sample_rate=told)
    assert [payload for _, payload in frames] == SENT
    assert seconds(frames[2][0]) == pytest.approx(frames[2][0]["sample"] / true_rate, abs=1e-9)
    assert frames[2][0]["sample"] == pytest.approx(samples.size * 2 / 3, abs=60)


def test_tags_of_the_wrong_type_are_ignored():
    tags = [tag(99, "rx_rate", "fast"), tag(99, "rx_freq", float("nan")), tag(200, "rx_rate", -1)]
    tags.append(gr.python_to_tag({"offset": 9, "key": pmt.intern("rx_time"), "value": pmt.PMT_T}))
    assert [payload for _, payload in receive(SAMPLES, tags=tags)] == SENT


def test_setters_take_effect_while_it_runs():
    flowgraph, debug = gr.top_block(), blocks.message_debug()
    transmitter, receiver = fastfade.packet_transmitter(gap=20000), fastfade.packet_receiver()
    flowgraph.connect(transmitter, receiver)
    flowgraph.msg_connect(receiver, "pdus", debug, "store")

    def send(count):
        transmitter._block._post(pmt.intern("pdus"), make_pdu(SENT[count - 1]))
        deadline = time.monotonic() + 20
        while debug.num_messages() < count and time.monotonic() < deadline:
            time.sleep(0.005)

    flowgraph.start()
    send(1)
    transmitter.set_coding("256qam", "5/6", "ldpc")
    transmitter.set_coding("16qam", "3/4")
    for block in transmitter, receiver:
        block.set_sample_rate(5e6)
        block.set_frequency_offset(-1e6)
    send(2)
    flowgraph.stop()
    flowgraph.wait()
    received = [(each["modulation"], each["code"], data.tobytes()) for each, data in stored(debug)]
    assert received == [("qpsk", "convolutional", SENT[0]), ("16qam", "ldpc", SENT[1])]


@pytest.mark.parametrize("block", [fastfade.packet_transmitter, fastfade.packet_receiver])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"waveform": "comb"}, "comb128"),
        ({"sample_rate": 1e6}, "sample_rate must be from the waveform's 2 MS/s"),
        ({"sample_rate": float("nan")}, "sample_rate must be finite"),
        ({"frequency_offset": 2e6}, "frequency_offset must be from"),
        ({"bandwidth": -1}, "bandwidth must be"),
    ],
)
def test_bad_parameters_are_named(block, options, message):
    with pytest.raises(ValueError, match=message):
        block(**options)
