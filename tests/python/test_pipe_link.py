# SPDX-License-Identifier: GPL-3.0-or-later
"""A link in a pipe: each packet comes out while the pipe is still open."""

import socket
import subprocess
import time
from contextlib import ExitStack, suppress

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._cli._tx_input import open_packets
from modem import COMMAND, command, good, payloads
from pipe_link import TIMEOUT_S, link
from radios import hackrf_environment, hackrf_sent

COMB = ["--waveform", "comb128"]
RESAMPLED = [*COMB, "--sample-rate", "5M"]
DESCRIBED = ["--waveform", "packet-modem"]


@pytest.mark.parametrize(
    ("tx_flags", "rx_flags", "size"),
    [(COMB, [], 200), ([*RESAMPLED, "--gap", "0"], RESAMPLED, 200), (DESCRIBED, DESCRIBED, 280)],
    ids=["found", "resampled", "described"],
)
def test_a_lone_packet_comes_out(tx_flags, rx_flags, size):
    with link(tx_flags, rx_flags) as (send, receive):
        for packet in payloads(3, size):
            send(packet)
            assert receive() == packet


def test_datagrams_keep_their_sizes_from_end_to_end():
    with link(COMB, COMB, udp=True) as (send, receive):
        for size in 200, 1, 8192:
            (packet,) = payloads(1, size)
            send(packet)
            assert receive() == packet


def test_a_datagram_that_no_packet_holds_is_dropped_with_a_warning(capsys):
    with ExitStack() as stack, socket.socket(type=socket.SOCK_DGRAM) as sender:
        packets = open_packets("udp://:0", 10, 1, stack)
        sender.connect(("127.0.0.1", int(capsys.readouterr().err.rpartition(":")[2])))
        for datagram in bytes(11), b"", b"fits":
            sender.send(datagram)
        with pytest.warns(UserWarning, match="(11|0) bytes are dropped: a packet holds 1 to 10"):
            assert packets.take(60) == b"fits"


def test_a_port_in_use_is_refused_before_a_file_is_made(tmp_path, capfd):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        assert command("tx", f"udp://:{other.getsockname()[1]}", tmp_path / "a.cf32", *COMB) == 2
    assert "cannot listen on udp://:" in capfd.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_frame_too_large_for_a_datagram_is_refused_before_the_input_is_opened(tmp_path, capfd):
    known = np.zeros((400, 1024), complex)
    known[:, 100:900:8] = np.random.default_rng(0).choice([-1, 1], (400, 100))
    data = np.zeros(known.shape, bool)
    data[:, 100:900] = known[:, 100:900] == 0
    fastfade.Waveform(1024, 64, known=known, data=data, sample_rate=1e6).save(tmp_path / "a.yml")
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"udp://127.0.0.1:{ours.getsockname()[1]}"
        assert command("rx", "absent.cf32", "--waveform", tmp_path / "a.yml", "--output", url) == 2
    assert "holds 70000 bytes, and a datagram at most 65507" in capfd.readouterr().err


def test_a_radio_sends_a_packet_while_the_pipe_is_open_and_loses_none_at_its_end(tmp_path):
    (packet,) = payloads(1, 200)
    flags = [*COMB, "--device", "hackrf", "--frequency", "2.45G"]
    tuned = {"sample_rate": 8e6, "frequency_offset": 2e6}

    def on_air():
        with suppress(OSError, ValueError):  # the driver is yet to write, or in mid-sample
            return good(fastfade.demodulate(hackrf_sent(tmp_path), **tuned))

    arguments, environment = [*COMMAND, "tx", "-", *flags], hackrf_environment(tmp_path)
    with subprocess.Popen(arguments, stdin=subprocess.PIPE, env=environment, bufsize=0) as tx:
        tx.stdin.write(packet)
        deadline = time.monotonic() + TIMEOUT_S
        while not on_air() and time.monotonic() < deadline:
            time.sleep(0.1)
        assert on_air() == [packet]
        tx.stdin.write(packet[::-1])
    assert tx.returncode == 0
    assert on_air() == [packet, packet[::-1]]
