# SPDX-License-Identifier: GPL-3.0-or-later
"""`--device`, through GNU Radio's Soapy blocks and our test driver, and a stand-in for UHD."""

import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from modem import COMMAND, command, good, json_lines, payloads
from radios import hackrf_environment, hackrf_sent, hackrf_settings, replace_usrp

SENT = payloads(6, 200)
COMB = ["--waveform", "comb128", "--frequency", "2.45G"]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(b"".join(SENT))


def with_hackrf(*arguments, present=True, **variables):
    environment = hackrf_environment(Path.cwd() if present else None) | variables
    arguments = [*COMMAND, *arguments, *COMB, "--device", "hackrf"]
    return subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=100)


def test_a_hackrf_receives_off_centre_survives_an_overflow_and_records(capfd):
    air = fastfade.modulate(SENT, sample_rate=8e6, gap=2000)
    air.tofile("air.cf32")
    overflow = f"{air.size * 5 // 12} 3000"  # in the third frame
    flags = ["--duration", "0.05", "--gain", "30", "--json", "--record", "a.sigmf-meta"]
    result = with_hackrf("rx", *flags, TEST_HACKRF_OVERFLOW=overflow)
    assert result.returncode == 0, result.stderr
    frames = json_lines(result.stdout)
    assert [bytes.fromhex(each["payload"]) for each in frames if each["ok"]] == SENT[:2] + SENT[3:]
    assert frames[0]["rx_freq"] == 2.45e9
    assert "1 gap" in result.stderr
    settings = hackrf_settings(Path.cwd())
    assert (settings["rate"], settings["frequency"]) == (8e6, 2.448e9)
    assert settings["LNA"] + settings["AMP"] + settings["VGA"] == 30

    assert command("rx", "a.sigmf-meta", *COMB, "--json") == 0
    replayed = json_lines(capfd.readouterr().out)
    assert [(f["sample"], f["payload"]) for f in replayed] == [
        (f["sample"], f["payload"]) for f in frames
    ]
    metadata = json.loads(Path("a.sigmf-meta").read_text())
    assert [each["core:sample_start"] for each in metadata["captures"]] == [0, air.size * 5 // 12]
    pytest.importorskip("sigmf.validate").validate(metadata)


def test_a_status_line_runs_until_ctrl_c_and_the_recording_is_whole():
    fastfade.modulate(SENT, sample_rate=2e6).tofile("air.cf32")
    ours, theirs = os.openpty()
    subprocess.run(["stty", "cols", "120", "rows", "24"], stdin=theirs, check=True)
    flags = ["--device", "hackrf", "--sample-rate", "2M", "--record", "a.sigmf-meta"]
    environment = hackrf_environment(Path.cwd())
    with subprocess.Popen(
        [*COMMAND, "rx", *COMB, *flags], env=environment, stderr=theirs
    ) as process:
        os.close(theirs)
        shown = b""
        while b"6 good" not in shown:
            shown += os.read(ours, 999)
        process.send_signal(signal.SIGINT)
    os.close(ours)
    assert process.returncode == 130
    assert b"dBFS" in shown
    assert len(json.loads(Path("a.sigmf-meta").read_text())["annotations"]) == 6


def test_a_hackrf_transmits_off_centre_at_its_lowest_gain():
    result = with_hackrf("tx", "data")
    assert result.returncode == 0, result.stderr
    settings = hackrf_settings(Path.cwd())
    assert (settings["frequency"], settings["VGA"], settings["AMP"]) == (2.448e9, 0, 0)
    sent = hackrf_sent(Path.cwd())
    assert good(fastfade.demodulate(sent, sample_rate=8e6, frequency_offset=2e6)) == SENT


@pytest.mark.parametrize(
    ("flags", "present", "message"),
    [
        ([], False, "cannot open the radio hackrf"),
        (["--gain", "99"], True, "--gain must be from 0 to 61"),
        (["--sample-rate", "2.5M"], True, "sample rate"),
        (["--bandwidth", "30M"], True, "at most 20"),
    ],
)
def test_a_radio_that_cannot_do_it_gives_a_short_message(flags, present, message):
    result = with_hackrf("tx", "data", *flags, present=present)
    assert result.returncode == 2
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not present or "active" not in hackrf_settings(Path.cwd())


def test_a_usrp_is_tuned_with_an_oscillator_offset_and_gets_bursts(monkeypatch):
    made = replace_usrp(monkeypatch.setattr, Path("air.cf32"))
    assert command("tx", "data", *COMB, "--device", "uhd:type=b200", "--gain", 12) == 0
    assert command("rx", *COMB, "--device", "type=b200", "--output", "back") == 0
    assert Path("back").read_bytes() == b"".join(SENT)
    sink, source = made
    assert sink.arguments == source.arguments == "type=b200"
    request = sink.calls["set_center_freq"][0]
    assert (request.target_freq, request.rf_freq) == (2.45e9, 2.45e9 + 1.2e6)
    assert sink.calls["set_gain"][0] == 12
    keys = [str(tag.key) for tag in sink.stream.tags() if str(tag.key).startswith("tx_")]
    assert keys == ["tx_sob", "tx_eob"] * 6
    assert np.abs(sink.stream.data()).max() > 0.1
