# SPDX-License-Identifier: GPL-3.0-or-later
"""Two shortwave recordings off the air, against what libcodec2 decodes in them."""

import numpy as np
import pytest
from gnuradio import fastfade
from reference import freedv

# ./run test installs the package. A conda environment has none like it.
pytestmark = pytest.mark.skipif(not freedv.FOLDER.is_dir(), reason="needs codec2-examples")


def receive(audio, waveform):
    return fastfade.demodulate(audio, waveform, frequency_offset=freedv.CENTRE_HZ)


@pytest.mark.parametrize(
    ("name", "mode", "scored", "whole", "most_errors"),
    [
        ("freedv-datac1", freedv.DATAC1, 9, 10, 800),
        ("freedv-700d", freedv.MODE_700D, 214, 218, 520),
    ],
)
def test_off_the_air(name, mode, scored, whole, most_errors):
    """libcodec2's own modems make 985 and 541 errors."""
    waveform = fastfade.Waveform.load(name)
    sent = freedv.truth(mode, waveform.data)
    frames = receive(freedv.recording(mode), waveform)
    missed, errors = freedv.score(frames, sent)
    assert (len(sent), missed) == (scored, 0)
    assert sum(frame.ok for frame in frames) == whole
    assert errors <= most_errors


def test_a_fast_shortwave_channel():
    """libcodec2 has 13.6% of the bits wrong. We have 5 to 9%, by the draw and by rounding."""
    waveform = fastfade.Waveform.load("freedv-datac1")
    audio, sent = freedv.fast_shortwave(waveform.data, 6, np.random.default_rng(7), offset_hz=150)
    missed, errors = freedv.score(receive(audio, waveform), sent)
    assert missed == 0
    assert errors / (len(sent) * waveform.bit_count) <= 0.1
