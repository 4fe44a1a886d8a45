# SPDX-License-Identifier: GPL-3.0-or-later
"""A link in a pipe: each packet comes out while the pipe is still open."""

import socket
from contextlib import ExitStack

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._cli._tx_input import open_packets
from modem import command, payloads
from pipe_link import link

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
