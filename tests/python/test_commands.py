# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands tell the truth: what they found, what is missing, and that they were interrupted."""

import csv
import json
import os
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade._bench import dvbt
from gnuradio.fastfade._cli._losses import Losses
from modem import COMMAND, WAVEFORMS, command, json_lines, noise, payloads, receive, with_noise

SENT = payloads(5)
DATA = b"".join(SENT)


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(DATA)


@pytest.fixture
def said(capfd):
    """Runs a command, and gives its standard error."""

    def said(*arguments, status=0):
        capfd.readouterr()
        assert command(*arguments) == status
        return capfd.readouterr().err

    return said


@pytest.mark.parametrize("waveform", WAVEFORMS)
def test_the_waveform_is_found_however_late_it_begins(said, waveform):
    samples = with_noise(fastfade.modulate(SENT, waveform))
    np.concatenate([noise(150_000, 1e-3), samples]).tofile("a.cf32")
    rate = ["--sample-rate", "10M"] * (waveform == "80211p")  # without it, it is 80211a's twin
    error = said("rx", "a.cf32", *rate, "--output", "back")
    assert f"waveform {waveform}: found in the samples" in error
    assert Path("back").read_bytes() == DATA


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--waveform 80211p --sample-rate 20M", "waveform 80211p: from the metadata"),
        ("--waveform comb128 --bandwidth 1M", "comb128 with --bandwidth 1e6: from the metadata"),
    ],
)
def test_our_own_metadata_names_the_waveform(said, flags, message):
    command("tx", "data", "a.sigmf-meta", *flags.split())
    assert message in said("rx", "a.sigmf-meta", "--output", "back")
    assert Path("back").read_bytes() == DATA


def test_a_pipe_loses_nothing_to_the_search():
    samples = np.concatenate([noise(400_000, 1e-3), fastfade.modulate(SENT, "comb512", gap=30000)])
    arguments = [*COMMAND, "rx", "-", "--format", "cf32", "--json"]
    result = subprocess.run(arguments, input=samples.tobytes(), capture_output=True, check=True)
    frames = json_lines(result.stdout)
    assert [bytes.fromhex(frame["payload"]) for frame in frames] == SENT
    assert frames[0]["sample"] == pytest.approx(400_000, abs=2)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (noise(50_000), "nothing like any known waveform"),
        (fastfade.modulate(SENT, "comb512").conj(), "--swap-iq"),
        (fastfade.modulate(SENT, "80211a", sample_rate=40e6), "80211a --sample-rate 40e6"),
        (fastfade.modulate(SENT, "gr-ofdm", modulation="bpsk"), "with --modulation bpsk"),
    ],
    ids=["noise", "swapped", "rate", "coding"],
)
def test_a_search_that_fails_names_the_cause(said, samples, message):
    with_noise(samples).tofile("a.cf32")
    assert message in said("rx", "a.cf32", status=1)


@pytest.mark.parametrize("waveform", ["comb128", "gr-ofdm", "80211a"])
def test_holes_in_the_output_are_named(said, waveform):
    frames = np.split(fastfade.modulate(SENT, waveform), 5)
    frames[1][:] = 0
    for damaged in frames[3:]:
        damaged[damaged.size // 2 :] = noise(damaged.size - damaged.size // 2, 0.3)
    with_noise(np.concatenate(frames)).tofile("a.cf32")
    error = said("rx", "a.cf32", "--waveform", waveform, "--output", "back")
    assert Path("back").read_bytes() == SENT[0] + SENT[2]
    if waveform == "80211a":
        starts = map(int, error.partition("2 frame(s) failed, at sample: ")[2].split(","))
        assert list(starts) == pytest.approx(np.array([3, 4]) * frames[0].size, abs=2)
    else:
        assert "3 packet(s) missing, counted from 0: 1, 3 to 4\n" in error


@pytest.mark.parametrize(
    ("sequences", "endings"),
    [
        (range(9000), []),
        ([*range(4094), *range(4098, 4100)], [": 4094 to 4097"]),
        ([2, 3], [": 0 to 1 (before the first good one)"]),
        ([0, 1, 2, 0, 2], [": 1", ": from 2 to 0"]),
        (range(0, 100, 2), [", 39 and 29 more (--json lists every frame)"]),
    ],
)
def test_packets_are_counted_past_the_wrap_and_a_restart(sequences, endings):
    losses = Losses()
    losses.write([SimpleNamespace(ok=True, sequence=each % 4096) for each in sequences])
    for line, ending in zip(losses.finish(), endings, strict=True):
        assert line.endswith(ending)


@pytest.mark.parametrize(
    ("offset", "given", "advice"),
    [
        (2e6, "--frequency 2.447G", "it decodes with --frequency 2450e6"),
        (0, "--frequency 2.451G", "it decodes with --frequency 2450e6"),
        (0, "--frequency-offset 1M", "it decodes with --frequency-offset=0"),
        (2e6, "--sample-rate 8M", "it decodes with --frequency-offset=2000000"),
    ],
)
def test_the_diagnosis_advises_only_what_has_to_change(said, offset, given, advice):
    """In 8 bits: with no noise at all, what leaks through the resampler may decode."""
    where = ["--sample-rate", "8M", "--frequency", "2.45G", "--frequency-offset", offset]
    command("tx", "data", "a.sigmf-meta", "--waveform", "comb128", "--format", "sc8", *where)
    assert said("rx", "a.sigmf-meta", *given.split(), status=1).endswith(advice + "\n")
    assert "which the recording covers" in said(
        "rx", "a.sigmf-meta", "--frequency", "2.4G", status=2
    )


def test_json_has_the_expected_error_rate(capfd):
    samples = with_noise(np.pad(fastfade.modulate(SENT[0]), 500), snr_db=4)
    samples.tofile("a.cf32")
    assert command("rx", "a.cf32", "--waveform", "comb128", "--json") == 0
    (line,), (frame,) = json_lines(capfd.readouterr().out), fastfade.demodulate(samples)
    assert 0.01 < line["error_rate"] == pytest.approx(frame.error_rate, rel=0.01)


def test_doppler_is_marked_where_a_frame_is_too_short_for_it(capfd):
    long = fastfade.modulate(payloads(1, 2000), "80211a")
    channel = fastfade.FadingChannel("epa", 20e6, doppler_hz=1000, seed=1)
    short = fastfade.modulate(SENT[0], "80211a", modulation="16qam")
    samples = with_noise(np.concatenate([short, channel.process(np.pad(long, 500))]))
    assert [each["doppler_resolved"] for each, _ in receive(samples, "80211a")] == [False, True]
    samples.tofile("a.cf32")
    assert command("rx", "a.cf32") == 0
    assert ["(unresolved)" in row for row in capfd.readouterr().out.splitlines()[1:]] == [1, 0]
    assert command("rx", "a.cf32", "--json", "--annotations", "a.sigmf-meta") == 0
    assert [each["doppler_resolved"] for each in json_lines(capfd.readouterr().out)] == [0, 1]
    annotations = json.loads(Path("a.sigmf-meta").read_text())["annotations"]
    assert [each["fastfade:doppler_resolved"] for each in annotations] == [False, True]


def datagrams_of(*arguments):
    """Each datagram that `rx` sends, and the seconds from the first to the last."""
    datagrams, times = [], []
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        listener.bind(("127.0.0.1", 0))

        def listen():
            while datagram := listener.recv(65536):
                datagrams.append(datagram), times.append(time.monotonic())

        thread = threading.Thread(target=listen, daemon=True)
        thread.start()
        status = command(
            "rx", *arguments, "--output", "udp://{}:{}".format(*listener.getsockname())
        )
        listener.sendto(b"", listener.getsockname())
        thread.join(10)
    assert status == 0
    return datagrams, times[-1] - times[0]


def test_udp_carries_a_packet_in_each_datagram_at_the_signals_pace():
    fastfade.modulate(SENT, gap=300_000).tofile("a.cf32")
    datagrams, seconds = datagrams_of("a.cf32")
    assert datagrams == SENT
    assert seconds > 0.3  # of 0.6


def test_udp_carries_a_transport_stream_as_players_expect():
    dvbt.make_signal(100, dvbt.Mode(2048, "1/32", "qpsk", "1/2"))[0].tofile("a.cf32")
    datagrams, _ = datagrams_of("a.cf32")
    assert command("rx", "a.cf32", "--waveform", "dvbt", "--output", "a.ts") == 0
    assert b"".join(datagrams) == Path("a.ts").read_bytes()
    assert max(map(len, datagrams)) == 1316
    assert all(set(each[::188]) == {0x47} and len(each) % 188 == 0 for each in datagrams)


@pytest.mark.parametrize("url", ["udp://127.0.0.1", "udp://127.0.0.1:99999", "tcp://127.0.0.1:9"])
def test_a_bad_address_is_refused(said, url):
    noise(10).tofile("a.cf32")
    assert "udp://HOST:PORT" in said("rx", "a.cf32", "--output", url, status=2)


@pytest.mark.parametrize(
    "arguments",
    [
        "demo --packets 2",
        "bench --runs 1 --samples 1e4 comb128",
        "rx b.cf32",
    ],
    ids=lambda arguments: arguments.split()[0],
)
def test_ctrl_c_in_a_flowgraph_is_said_and_is_status_130(capfd, monkeypatch, arguments):
    fastfade.modulate(SENT).tofile("b.cf32")
    start = gr.top_block.start

    def start_and_never_end(flowgraph, *rest):
        flowgraph.connect(blocks.null_source(1), blocks.throttle(1, 1e6), blocks.null_sink(1))
        start(flowgraph, *rest)
        threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT]).start()

    monkeypatch.setattr(gr.top_block, "start", start_and_never_end)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's & ignores it
    try:
        assert command(*arguments.split()) == 130
    finally:
        signal.signal(signal.SIGINT, earlier)
    out, error = capfd.readouterr()
    assert f"fastfade {arguments.split()[0]}: interrupted" in error
    assert "delivered" not in out


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=cost_$5_and_$6.csv", "'=cost_$5_and_$6.csv"),
        (os.fsdecode(b"$\\x$ caf\xe9.csv"), "$\\x$ caf\\udce9.csv"),
    ],
    ids=["formula", "latin-1"],
)
def test_a_files_name_stays_text_in_plots_and_tables(name, cell):
    Path(name).write_text("delay_us,power_db\n0,0\n1,-3\n")
    sweep = ["--symbols", 2, "--warm-up", 0, "--snr", 10, "--max-trials", 1, "--jobs", 1]
    assert command("simulate", "--profile", name, "--method", "true-one-tap", *sweep) == 0
    with open("sweep.csv", encoding="utf-8") as file:
        assert [row["profile"] for row in csv.DictReader(file)] == [cell]
    assert command("demo", "--profile", name, "--packets", 1) == 0


@pytest.mark.filterwarnings("default")
def test_what_a_table_skips_is_one_line(capfd):
    Path("a.csv").write_text("My drive\ndelay_us,power_db\n0,0\n")
    sweep = ["--symbols", 2, "--warm-up", 0, "--snr", 10, "--max-trials", 1, "--jobs", 1]
    assert command("simulate", "--profile", "a.csv", "--method", "true-one-tap", *sweep) == 0
    assert (
        "fastfade simulate: warning: a.csv: skipped line 1 ('My drive')\n" in capfd.readouterr().err
    )
