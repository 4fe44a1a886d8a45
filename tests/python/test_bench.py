# SPDX-License-Identifier: GPL-3.0-or-later
"""That `fastfade bench` runs and counts. Its speeds are not tested."""

import re

from gnuradio.fastfade._cli import main


def test_every_part_prints_its_figures(capsys):
    assert main(["bench", "--runs", "1", "--samples", "4e4"]) == 0
    output = capsys.readouterr().out
    for name in ("gr-ofdm, clean", "comb128, fdT 0.3", "80211p, 1 kHz"):
        delivered, sent = re.search(rf"{name} .* (\d+)/(\d+) ", output).groups()
        assert delivered == sent != "0"
    for part in ("stock ofdm_rx", "dvbt 8k, 200 Hz", "bare FFTs", "the same packets", "oracle"):
        assert part in output


def test_an_unknown_part_is_refused(capsys):
    assert main(["bench", "lte"]) == 2
    assert "comb128, still" in capsys.readouterr().err
