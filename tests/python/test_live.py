# SPDX-License-Identifier: GPL-3.0-or-later
"""Live receivers, on a clock that goes on by a step whenever it is read. So nothing is timed."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
import yaml
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import _native
from gnuradio.fastfade._arrays import packets
from gnuradio.fastfade._bench import dvbt
from modem import ROOT, command, good, json_lines, noise, payloads, rms, stored

STRONG = payloads(40, 100)


@cache
def near_and_far(waveform="80211p"):
    """Frames at 26 dB, each followed by one that is too weak to decode."""
    if isinstance(waveform, str):
        weak = fastfade.modulate(bytes(300), waveform, modulation="64qam", code_rate="3/4")
    else:
        weak = fastfade.modulate(bytes(100), waveform)
    level = 10 ** (-17 / 20) if isinstance(waveform, str) else 10 ** (-27 / 20)
    parts = [part for each in STRONG for part in (fastfade.modulate(each, waveform), level * weak)]
    samples = np.concatenate([np.pad(part, 200) for part in parts])
    return samples + noise(samples.size, rms(weak) * 10 ** (-26 / 20))


def receive(samples, waveform, step_s, calls=1, **settings):
    where = packets.tuning(waveform)
    options = packets.receiver_options(where.waveform_rate, **{"live": True, **settings})
    options.count_time(step_s)
    receiver = _native.FrameReceiver(waveform, options, where)
    frames = [frame for part in np.array_split(samples, calls) for frame in receiver.push(part)]
    frames += receiver.flush()
    assert receiver.counters().samples == len(samples)
    assert receiver.counters().shed_frames == sum(frame.status == "shed" for frame in frames)
    return frames, receiver.counters()


@pytest.fixture
def slow_computer(monkeypatch):
    class SlowOptions(_native.ReceiverOptions):
        def __init__(self):
            super().__init__()
            self.count_time(1.2e-3)

    monkeypatch.setattr(_native, "ReceiverOptions", SlowOptions)


def outline(frames):
    return [(frame.sample, frame.status, frame.payload, frame.iterations) for frame in frames]


def test_with_time_to_spare_or_without_live_nothing_changes():
    replay = outline(fastfade.demodulate(near_and_far(), "80211p"))
    assert outline(receive(near_and_far(), "80211p", 1e-9)[0]) == replay
    assert outline(receive(near_and_far(), "80211p", 1.0, live=False)[0]) == replay


@pytest.mark.parametrize(
    ("waveform", "threads"), [("80211p", 1), ("80211p", 3), ("comb128", 1), ("packet-modem", 1)]
)
def test_weak_frames_lose_their_later_passes_and_then_all(waveform, threads):
    waveform = packets.as_waveform(waveform)
    samples = near_and_far(waveform)
    duration_s = samples.size / packets.tuning(waveform).waveform_rate
    frames, counters = receive(samples, waveform, (duration_s + 0.16) / 150, threads=threads)
    assert good(frames) == STRONG
    statuses = [frame.status for frame in frames if not frame.ok]
    assert (statuses[0], statuses[-1]) == ("bad_crc", "shed")
    assert counters.curtailed_frames > 0
    last = [frame for frame in frames if frame.status == "bad_crc"][-1]
    assert last.iterations == 1


def test_a_shed_frame_says_what_its_header_did():
    shed = [f for f in receive(near_and_far(), "80211p", 2e-3)[0] if f.modulation == "64qam"][-9:]
    assert {(f.status, f.ok, f.payload, f.iterations) for f in shed} == {("shed", False, b"", 0)}
    assert np.median([frame.snr_db for frame in shed]) == pytest.approx(10, abs=2.5)


def test_dvbt_keeps_its_lock_through_shed_windows():
    samples, sent = dvbt.make_signal(1400, dvbt.Mode(2048, "1/8", "qpsk", "1/2"))
    snr_db = np.interp(np.linspace(0, 1, samples.size), [0.4, 0.75, 0.8], [20, 7, 20])
    frames, counters = receive(samples + noise(samples.size) * 10 ** (-snr_db / 20), "dvbt", 0.05)
    statuses = "".join(frame.status[0] for frame in frames)
    assert "ssssso" in statuses and set(statuses) == {"o", "s"}
    assert counters.preambles == 1
    stream = b"".join(good(frames))
    assert len(dvbt.good_numbers(stream, sent)) * dvbt.PACKET_BYTES == len(stream)


def test_a_continuous_signal_goes_on_after_shed_frames():
    waveform = packets.as_waveform("scattered-pilots")
    size = packets.waveform_info(waveform).max_payload_bytes
    sent = fastfade.modulate(
        payloads(400_000 // len(fastfade.modulate(b"x", waveform)), size), waveform
    )
    samples = sent + noise(sent.size, rms(sent) / 100)
    frames, _ = receive(samples, waveform, 0.15, keep_view=True)
    replay = fastfade.demodulate(samples, waveform, keep_view=True)
    assert "so" in "".join(frame.status[0] for frame in frames)
    for frame, whole in zip(frames, replay, strict=True):
        assert (frame.llrs.shape, frame.response.shape) == (whole.llrs.shape, whole.response.shape)
        assert frame.status == "shed" or np.mean(frame.bits != whole.bits) < 1e-3


def test_rx_says_how_much_it_shed(slow_computer, tmp_path, capfd):
    near_and_far().tofile(tmp_path / "air.cf32")
    rx = ["rx", tmp_path / "air.cf32", "--waveform", "80211p", "--json"]
    assert command(*rx, "--live", "--report", tmp_path / "report.png") == 0
    lines, summary = capfd.readouterr()
    statuses = Counter(line["status"] for line in json_lines(lines))
    assert statuses["shed"] > 0 and f"and {statuses['shed']} frame(s) were shed whole" in summary
    assert command(*rx) == 0
    assert "shed" not in "".join(capfd.readouterr())


def test_the_block_says_how_much_it_shed(slow_computer, capfd):
    flowgraph, failed = gr.top_block(), blocks.message_debug()
    receiver = fastfade.packet_receiver("80211p", live=True)
    flowgraph.connect(blocks.vector_source_c(near_and_far()), receiver)
    flowgraph.msg_connect(receiver, "failed", failed, "store")
    flowgraph.run()
    curtailed, shed = receiver.shed_frames()
    assert 0 < shed == sum(metadata["status"] == "shed" for metadata, _ in stored(failed))
    assert f"on {curtailed} frame(s), and {shed} frame(s) shed whole" in "".join(capfd.readouterr())


def test_the_flowgraphs_are_live_behind_a_radio_and_nowhere_else():
    for path in (ROOT / "apps").glob("*.grc"):
        found = yaml.safe_load(path.read_text())["blocks"]
        has_radio = any(each["id"].startswith(("uhd_", "soapy_")) for each in found)
        for block in found:
            if block["id"] in ("fastfade_packet_receiver", "fastfade_dvbt_receiver"):
                assert (block["parameters"].get("live") == "True") == has_radio, path.name
