# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade demo`."""

import re

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._cli import main
from gnuradio.fastfade._experiments.demo_picture import true_response


def delivered(capsys, folder, *arguments):
    assert main(["demo", "--packets", "20", "--output", str(folder), *arguments]) == 0
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")
    return [int(count) for count in re.findall(r"(\d+) of 20 packets", capsys.readouterr().out)]


def test_ours_delivers_at_speed_and_rx_reads_the_recording(tmp_path, capsys):
    one_tap, ours = delivered(capsys, tmp_path, "--seed", "7")
    assert one_tap <= 4
    assert ours >= 19
    recording, payloads = tmp_path / "recording.sigmf-meta", tmp_path / "payloads"
    assert main(["rx", str(recording), "--waveform", "comb128", "--output", str(payloads)]) == 0
    assert payloads.stat().st_size == 1000 * ours


def test_the_counts_follow_the_channel(tmp_path, capsys):
    assert delivered(capsys, tmp_path, "--profile", "awgn") == [20, 20]
    assert delivered(capsys, tmp_path, "--snr", "-20") == [0, 0]


def test_the_pictures_truth_is_aligned_with_the_tracked_channel():
    sent = np.pad(fastfade.modulate(bytes(range(256)) * 2), 300)
    channel = fastfade.FadingChannel(doppler_hz=2700)
    gains = channel.true_gains(len(sent))
    (frame,) = fastfade.demodulate(channel.process(sent), keep_view=True)
    truth = true_response(frame, gains, channel.delays)
    levels = np.abs([truth, frame.response])[..., 20:108].reshape(2, -1)
    assert np.corrcoef(levels)[0, 1] > 0.95


@pytest.mark.parametrize(
    ("arguments", "message"),
    [([], "not an earlier demo's"), (["--speed-kmh", "-1"], "speed_kmh must be from 0")],
)
def test_refusals_leave_a_users_recording_alone(tmp_path, capsys, arguments, message):
    (tmp_path / "recording.sigmf-data").write_text("mine")
    assert main(["demo", "--packets", "1", "--output", str(tmp_path), *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
