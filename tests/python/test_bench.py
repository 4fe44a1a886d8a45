# SPDX-License-Identifier: GPL-3.0-or-later
"""That `fastfade bench` runs and counts. Its speeds are not tested."""

import dataclasses
import re

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._bench.latency import latencies_s
from gnuradio.fastfade._bench.signals import Frames, Path
from gnuradio.fastfade._cli import main


def test_every_part_prints_its_figures(capsys):
    assert main(["bench", "--runs", "1", "--samples", "4e4"]) == 0
    output = capsys.readouterr().out
    for name in ("ofdm_rx, clean", "gr-ofdm, clean", "comb128, fdT 0.3", "dvbt 8k, 200 Hz"):
        delivered, sent = re.search(rf"{name} .* (\d+)/(\d+) ", output).groups()
        assert delivered == sent != "0"
    assert re.search(r"80211p, hopeless .* 0/[1-9]", output)
    ours, peer, described = (
        float(re.search(rf"{name} .* (\S+e\S+) ", output)[1])
        for name in ("three blocks, QPSK", "stock, frames of 1, 16-QAM", "described, bursts")
    )
    assert max(ours, described) < 0.03 < peer < 0.3
    assert "DIFFERENT" not in output
    for part in ("In bare FFTs", "the same output", "oracle"):
        assert part in output


def test_a_delay_before_the_receiver_shows_as_latency():
    signal = Frames("comb128", Path("awgn", 30), size=100).make(40_000)
    delay = 100_000
    late = dataclasses.replace(signal, samples=np.pad(signal.samples, (delay, 0)))
    waits_s = latencies_s(late, 2e6, fastfade.packet_receiver("comb128"))
    assert len(waits_s) >= len(signal.packets) // 2
    assert min(waits_s) >= delay / 2e6


def test_an_unknown_part_is_refused(capsys):
    assert main(["bench", "dab"]) == 2
    assert "comb128, still" in capsys.readouterr().err
