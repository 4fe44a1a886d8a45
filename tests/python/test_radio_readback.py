# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio is used only once it has been read back as asked."""

import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import fastfade
from gnuradio.fastfade._io.radio import readback, set_up
from gnuradio.fastfade._io.radio.usrp import Usrp
from modem import COMMAND, command, good, payloads
from radio_limits import USRPS, UsrpModel, request_for
from radios import hackrf_environment, hackrf_sent, hackrf_settings, replace_usrp

SENT = payloads(3, 200)


@pytest.fixture(autouse=True)
def in_a_folder_and_with_no_wait(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(readback, "_REFERENCE_LOCK_S", 0)
    monkeypatch.setattr(readback, "_OSCILLATOR_LOCK_S", 0)
    Path("data").write_bytes(b"".join(SENT))


def with_soapy(*arguments):
    environment = hackrf_environment(Path.cwd())
    return subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=100)


def soapy_command(line):
    return with_soapy(*COMMAND, *line.split())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tx data --device plutosdr --frequency 5.9G", "and is at 2400 MHz"),
        ("rx --device plutosdr --frequency 144M", "and is at 2400 MHz"),
        ("tx data --device plutosdr --frequency 2G --bandwidth 10M", "USB carries 4 to 7 MS/s"),
        ("tx data --device quirky,clock_source=gps --frequency 2G", "internal or external"),
    ],
)
def test_a_soapy_radio_that_is_not_as_asked_is_never_started(line, message):
    result = soapy_command(f"{line} --waveform comb128")
    assert result.returncode == 2
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert "active" not in hackrf_settings(Path.cwd())


def test_a_pluto_sends_within_its_links_speed_and_tells_what_it_took():
    result = soapy_command(
        "tx data --device plutosdr --frequency 2.45G --waveform comb128 --gain 9.5"
    )
    assert result.returncode == 0, result.stderr
    assert "4 MS/s" in result.stderr and "gain 9 dB" in result.stderr
    assert "warning" not in result.stderr
    sent = hackrf_sent(Path.cwd())
    assert good(fastfade.demodulate(sent, sample_rate=4e6, frequency_offset=1e6)) == SENT


def test_a_pluto_searches_within_its_links_speed():
    fastfade.modulate(SENT, sample_rate=4e6).tofile("air.cf32")
    result = soapy_command("rx --device plutosdr --frequency 2.45G --duration 0.05 --output back")
    assert Path("back").read_bytes() == b"".join(SENT), result.stderr
    assert "warning" not in result.stderr


def test_a_rate_beyond_the_link_can_be_insisted_on():
    fastfade.modulate(SENT, "80211p").tofile("air.cf32")
    flags = "--waveform 80211p --sample-rate 10M --duration 0.01"
    result = soapy_command(f"rx --device plutosdr --frequency 2.45G {flags}")
    assert result.returncode == 0 and "samples will be lost" in result.stderr


def test_tune_radio_reads_a_soapy_radio_back():
    program = """
from gnuradio import fastfade, soapy
def tune(driver, frequency, waveform="comb128", **more):
    sink = soapy.sink(f"driver={driver}", "fc32", 1, "", "", [""], [""])
    fastfade.tune_radio(sink, fastfade.packet_transmitter(waveform), frequency, **more)
tune("quirky", 1e9, device="clock_source=external")
tune("hackrf", 1e9, device="clock_source=external")
tune("plutosdr", 1e9, "80211p")
tune("plutosdr", 5.9e9)
"""
    result = with_soapy(sys.executable, "-c", program)
    said = result.stdout + result.stderr
    assert "clock_source external" in said and "has no clock_source" in said
    assert "gain 71 dB" in said and "samples will be lost" in said
    assert "ValueError: the radio did not tune to 5899 MHz" in said


def test_an_n210_gets_its_sources_through_the_setters(monkeypatch, capfd):
    made = replace_usrp(monkeypatch.setattr, Path("air.cf32"), "N210")
    flags = ["--waveform", "comb128", "--frequency", "2.45G", "--device"]
    assert command("tx", "data", *flags, "uhd:clock_source=external, time_source=external") == 0
    assert made[0].model.clock_sources == made[0].model.time_sources == ["external"]
    assert "clock_source external, time_source external" in capfd.readouterr().err


def test_each_board_may_have_its_own_sources():
    model = UsrpModel(USRPS["N210"], False, channels=2, boards=2)
    receiver = fastfade.packet_receiver(antennas=2)
    fastfade.tune_radio(model, receiver, 900e6, device="clock_source1=mimo,time_source1=mimo")
    assert (model.clock_sources, model.time_sources) == (["internal", "mimo"], ["none", "mimo"])
    assert model.time_set_by == "the computer"  # there is no pulse to wait for


def ignored(*_):
    pass


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"set_center_freq": ignored}, "did not tune to 900 MHz .* is at 2000 MHz"),
        ({"get_center_freq": lambda _: 900.001e6}, "is at 900.001 MHz"),
        ({"get_center_freq": lambda _: float("nan")}, "did not tune"),
        ({"get_center_freq": lambda _: 0}, "does not tell its frequency"),
        ({"set_samp_rate": ignored}, "did not take 2 MS/s, and is at 1"),
        ({"set_samp_rate": ignored, "rate": 50e6}, "did not take 2 MS/s, and is at 50"),
        ({"set_gain": ignored}, "gain is 20 dB, not 0 as asked"),
        ({"set_clock_source": ignored}, "clock_source is internal, not external"),
        ({"has_reference": False}, "does not lock to its reference"),
        ({"oscillator_locks": False}, "oscillator does not lock"),
    ],
)
def test_a_transmitter_that_drops_a_setting_is_refused(faults, message):
    model = UsrpModel(USRPS["N210"], True)
    model.set_samp_rate(1e6), model.set_center_freq(2e9, 0), model.set_gain(20, 0)
    vars(model).update(faults)
    with pytest.raises((ValueError, OSError), match=message):
        set_up(Usrp(model), request_for("comb128", True), "clock_source=external", sets_gain=True)


def test_every_channel_is_read_back():
    model = UsrpModel(USRPS["X310"], False, channels=2)
    model.get_center_freq = [900e6, 2e9].__getitem__
    with pytest.raises(ValueError, match="is at 2000 MHz"):
        fastfade.tune_radio(model, fastfade.packet_receiver(antennas=2), 900e6)


def test_a_receiver_runs_with_a_warning_on_another_gain_or_an_unknown_frequency():
    model = UsrpModel(USRPS["N210"], False)
    vars(model).update(set_gain=ignored, get_center_freq=lambda _: 0)
    setup = set_up(Usrp(model), request_for("comb128", gain_db=20), "", sets_gain=True)
    assert len(setup.warnings) == 2 and "gain 0 dB" in str(setup)
