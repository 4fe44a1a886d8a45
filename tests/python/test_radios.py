# SPDX-License-Identifier: GPL-3.0-or-later
"""`--device`, through GNU Radio's Soapy blocks and our test driver, and a stand-in for UHD."""

import json
import os
import signal
import struct
import subprocess
import time
from datetime import datetime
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


def with_hackrf(name, *arguments, present=True, **variables):
    environment = hackrf_environment(Path.cwd() if present else None) | variables
    arguments = [*COMMAND, name, *COMB, "--device", "hackrf", *arguments]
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
    assert settings["bandwidth"] == 7e6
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


def test_a_hackrf_sends_the_whole_file_off_centre_at_its_lowest_gain():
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
        (["--antenna", "RX2"], True, "--antenna must be TX/RX"),
        (["--bandwidth", "30M"], True, "at most 20"),
    ],
)
def test_a_radio_that_cannot_do_it_gives_a_short_message(flags, present, message):
    result = with_hackrf("tx", "data", *flags, present=present)
    assert result.returncode == 2
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not present or "active" not in hackrf_settings(Path.cwd())


def test_a_radio_with_an_agc_silent_losses_and_a_time_from_zero():
    fastfade.modulate(SENT, sample_rate=2e6).tofile("air.cf32")
    flags = "--device quirky --sample-rate 2M --duration 2.4 --record a.sigmf-meta --pcap a.pcap"
    began = time.time()
    result = with_hackrf("rx", *flags.split(), TEST_HACKRF_OVERFLOW="2000000 600000")
    assert result.returncode == 0, result.stderr
    assert hackrf_settings(Path.cwd())["agc"] == 0
    lost_s = float(result.stderr.partition(" s of samples lost by the clock")[0].split()[-1])
    assert lost_s == pytest.approx(0.3, abs=0.15)
    (capture,) = json.loads(Path("a.sigmf-meta").read_text())["captures"]
    assert capture["core:global_index"] == 0  # so the radio did give a time
    date = datetime.strptime(capture["core:datetime"][:19] + "+0000", "%Y-%m-%dT%H:%M:%S%z")
    for seconds in date.timestamp(), struct.unpack_from("<I", Path("a.pcap").read_bytes(), 24)[0]:
        assert began - 1 <= seconds <= time.time()


def test_a_radio_finds_the_waveform_and_is_then_tuned_for_it():
    fastfade.modulate(SENT, "80211p", sample_rate=20e6).tofile("air.cf32")
    flags = ["--frequency", "2.45G", "--device", "hackrf", "--duration", "0.02", "--output", "back"]
    environment = hackrf_environment(Path.cwd())
    result = subprocess.run(
        [*COMMAND, "rx", *flags], env=environment, capture_output=True, text=True
    )
    assert "waveform 80211p: found" in result.stderr
    assert hackrf_settings(Path.cwd())["frequency"] == 2.445e9
    assert Path("back").read_bytes() == b"".join(SENT)


def test_a_wrong_frequency_is_named_for_a_radio():
    fastfade.modulate(SENT, sample_rate=8e6).tofile("air.cf32")
    result = with_hackrf("rx", "--frequency", "2.451G", "--duration", "0.02")
    assert result.returncode == 1
    assert result.stderr.endswith("it decodes with --frequency 2450e6\n")


@pytest.mark.parametrize(
    ("radio", "flags", "oscillator_hz"),
    [
        ("B200, B210", "--waveform comb128", 1.2e6),
        ("B200, B210", "--waveform 80211a", 0),
        ("N210", "--waveform comb512", 5e6),
        ("N210", "--waveform comb512 --sample-rate 8M", 5e6),
        ("N310", "--waveform 80211a --sample-rate 10M", 6.25e6),
        ("E310", "--waveform comb128", 0),
    ],
)
def test_a_usrp_gets_padded_bursts_and_receives_them(monkeypatch, radio, flags, oscillator_hz):
    made = replace_usrp(monkeypatch.setattr, Path("air.cf32"), radio)
    flags = [*flags.split(), "--frequency", "2.45G"]
    assert command("tx", "data", *flags, "--device", "uhd:serial=1", "--gain", 12) == 0
    assert command("rx", *flags, "--device", "serial=1", "--output", "back") == 0
    assert Path("back").read_bytes() == b"".join(SENT)
    sink, source = made
    assert sink.arguments == source.arguments == "serial=1"
    assert sink.model.centre_hz == 2.45e9
    assert sink.model.oscillator_hz == pytest.approx(2.45e9 + oscillator_hz, abs=1)
    assert sink.model.gain_db == 12
    tags = [(str(tag.key), tag.offset) for tag in sink.stream.tags() if "tx_" in str(tag.key)]
    assert [key for key, _ in tags] == ["tx_sob", "tx_eob"] * 6
    samples = np.array(sink.stream.data())
    for _, start in tags[::2]:
        assert np.flatnonzero(samples[start:])[0] >= max(100, 49e-6 * sink.model.rate)
