# SPDX-License-Identifier: GPL-3.0-or-later
"""Profile tables with more in them than the paths."""

import pytest
from gnuradio.fastfade import ChannelProfile


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("Run 3; tunnel\n\ndelay_us,power_db\n0,0\n1.5,-10", r"line 1 \('Run 3; tunnel'\)$"),
        ("Delays, by tap;\ndelay_ns;power_db\n0;0\n1500;-10", "line 1"),
        (
            'tap,delay_us,power_db,Note\n1,0,0,\n2,1.5,-10,"a, b"',
            "column 1 .'tap'., column 4 .'Note",
        ),
        (",delay_us,power_db\n0,0,0\n1,1.5,-10", "column 1"),
        ("Delay (\N{MICRO SIGN}s),Power [dB]\n0,0\n1.5,-10\nMeasured on 3 May,", "line 4"),
    ],
)
def test_what_is_skipped_is_named(tmp_path, text, skipped):
    (tmp_path / "a.csv").write_text(text, "cp1252")
    with pytest.warns(UserWarning, match=f"a.csv: skipped {skipped}"):
        profile = ChannelProfile.read(tmp_path / "a.csv")
    assert profile.delays_s.tolist() == pytest.approx([0, 1.5e-6])
    assert profile.powers.tolist() == pytest.approx([10 / 11, 1 / 11])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\ndelay_us,power_db\n0,0\n1,", r"power_db must be .* \(line 4\)"),
        ("delay_us,power_db\n0,0\nTotal,-3", "delay_us must be"),
        ("Title\ndelay_us,delay_ns,power_db\n0,0,0", "columns must be .* not 'delay_us,delay_ns"),
        ("delay_us,power_db,power_db\n0,0,0", "each once"),
        ('delay_ns,power_db\n0,0\n"1,200",-3', "thousands or a fraction"),
        ("delay_ns;power_db\n0;0\n1.200;-3,5", "thousands or a fraction"),
        ("PK\3\4", "save it as CSV"),
    ],
)
def test_a_path_is_never_skipped_or_guessed(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        ChannelProfile.read(tmp_path / "a.csv")
