# SPDX-License-Identifier: GPL-3.0-or-later
"""`fastfade tx` and `rx` on files."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from matplotlib.image import imread
from modem import COMMAND, WAVEFORMS, command, json_lines, noise, payloads, rms, with_noise
from scipy.io import wavfile
from scipy.signal import resample_poly

DATA = payloads(1, 1050)[0]
COMB = ("--waveform", "comb128")


@pytest.fixture(autouse=True)
def in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").write_bytes(DATA)


@pytest.fixture
def real_recordings():
    if "FASTFADE_RECORDINGS" not in os.environ:
        pytest.skip("FASTFADE_RECORDINGS does not name a folder of real captures")
    return Path(os.environ["FASTFADE_RECORDINGS"])


def rx_json(capfd, *arguments, status=0):
    capfd.readouterr()
    assert command("rx", *arguments, "--json") == status
    return json_lines(capfd.readouterr().out)


def validated(path):
    """The recording as the sigmf package reads it."""
    sigmf = pytest.importorskip("sigmf")
    sigmf.validate.validate(json.loads(Path(path).read_text()))
    return sigmf.sigmffile.fromfile(path)


@pytest.mark.parametrize(
    ("waveform", "name"),
    [(waveform, "a.cf32") for waveform in WAVEFORMS]
    + [("comb128", name) for name in ("a b.sigmf-meta", "a.sc16", "a.sc8", "a.CU8")],
)
def test_tx_then_rx_returns_the_file(waveform, name):
    assert command("tx", "data", name, "--waveform", waveform) == 0
    assert command("rx", name, "--waveform", waveform, "--output", "back") == 0
    assert Path("back").read_bytes() == DATA


def test_the_gap_lies_between_the_frames_and_json_finds_them(capfd):
    command(
        "tx", "data", "a.cf32", *COMB, "--gap", 77, "--packet-bytes", 350, "--modulation", "16qam"
    )
    packets = [DATA[:350], DATA[350:700], DATA[700:]]
    expected = fastfade.modulate(packets, gap=77, modulation="16qam")
    np.testing.assert_array_equal(np.fromfile("a.cf32", np.complex64), expected)
    frames = rx_json(capfd, "a.cf32", *COMB)
    assert [bytes.fromhex(frame["payload"]) for frame in frames] == packets
    starts = np.arange(3) * (expected.size + 77) // 3
    assert [frame["sample"] for frame in frames] == pytest.approx(starts, abs=2)
    assert {"ok", "snr_db", "cfo_hz", "doppler_hz"} <= frames[0].keys()


def test_through_a_pipe():
    flags = [*COMB, "--format", "sc8"]
    sent = subprocess.run(
        [*COMMAND, "tx", "-", "-", *flags], input=DATA, capture_output=True, check=True
    )
    back = subprocess.run(
        [*COMMAND, "rx", "-", *flags, "--output", "-"],
        input=sent.stdout,
        capture_output=True,
        check=True,
    )
    assert back.stdout == DATA


@pytest.mark.parametrize(("up", "down", "offset"), [(6, 5, 0), (25, 8, -1.5e6), (10, 1, 5e6)])
def test_any_rate_and_offset_with_a_dc_spike(capfd, up, down, offset):
    frame = fastfade.modulate(DATA, modulation="64qam")
    samples = resample_poly(np.pad(frame, 5000), up, down, window=("kaiser", 8))
    samples = samples * np.exp(2j * np.pi * offset * down / up / 2e6 * np.arange(samples.size))
    parts = (samples + 0.2).astype(np.complex64).view(np.float32).reshape(-1, 2)
    wavfile.write("a.wav", int(2e6 * up / down), parts)
    (found,) = rx_json(capfd, "a.wav", *COMB, "--frequency-offset", f"{offset / 1e6}M")
    assert bytes.fromhex(found["payload"]) == DATA
    assert found["sample"] == pytest.approx(5000 * up / down, abs=2 * up / down)


def test_a_cut_off_file_gives_its_whole_frames_and_a_warning(capfd):
    Path("a.cf32").write_bytes(fastfade.modulate([DATA] * 3).tobytes()[:-20003])
    assert command("rx", "a.cf32", *COMB, "--output", "back") == 0
    assert Path("back").read_bytes() == DATA * 2
    assert "warning: a.cf32: cut off" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("samples", "message"),
    [(noise(0), "no samples"), (0 * noise(9999), "all zero"), (noise(99999), "out of the noise")],
)
def test_no_frame_is_status_1_with_a_reason(capfd, samples, message):
    samples.tofile("a.cf32")
    assert command("rx", "a.cf32", *COMB) == 1
    assert message in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rx nothing.cf32", "nothing.cf32: No such file"),
        ("rx data", "pass --format"),
        ("rx .", "this is a folder"),
        ("rx", "either RECORDING or --device"),
        ("rx a.sigmf-meta --sample-rate 1M --output kept", "sample_rate must be from"),
        ("rx a.sigmf-meta --method best --output kept", "best"),
        ("rx a.sigmf-meta --output kept --report no/such.png", "no folder"),
        ("rx a.sigmf-meta --output kept --report a.doc", ".png"),
        ("rx a.sigmf-meta --output kept --pcap kept", "overwrite the output"),
        ("rx a.sigmf-meta --output - --json", "only one of"),
        ("rx a.sigmf-meta --output a.sigmf-data", "overwrite the input"),
        ("rx a.sigmf-meta --output link", "overwrite the input"),
        ("rx a.sigmf-data --annotations a.sigmf-meta", "overwrite the input"),
        ("rx a.sigmf-meta --record a.sigmf-meta", "overwrite the input"),
        ("rx a.sigmf-meta --output /dev/full", "No space left"),
        ("tx a.sigmf-data a.sigmf-meta", "overwrite the input"),
        ("tx data kept", "OUT must end in"),
        ("tx data a.sigmf-meta --packet-bytes 9000", "from 1 to 8192"),
        ("tx data a.sigmf-meta --code-rate 5/6", "3/4"),
        ("tx data a.sigmf-meta --gap -1", "gap must be"),
        ("tx /dev/null a.sigmf-meta", "is empty"),
        ("tx data /dev/full --format cf32", "No space left"),
        ("tx data --device hackrf", "needs --frequency"),
    ],
)
def test_bad_input_is_status_2_and_nothing_is_lost(capfd, arguments, message):
    command("tx", "data", "a.sigmf-meta", *COMB)
    Path("kept").write_text("precious")
    Path("link").symlink_to("a.sigmf-data")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    capfd.readouterr()
    assert command(*arguments.split(), *COMB) == 2
    error = capfd.readouterr().err
    assert message in error and error.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_the_sigmf_package_reads_what_tx_writes():
    command("tx", "data", "a.sigmf-meta", *COMB, "--packet-bytes", 525, "--frequency", "2.4G")
    theirs = validated("a.sigmf-meta")
    np.testing.assert_array_equal(
        theirs.read_samples(), fastfade.modulate([DATA[:525], DATA[525:]], gap=400)
    )
    assert theirs.get_captures()[0]["core:frequency"] == 2.4e9
    assert len(theirs.get_annotations()) == 2


@pytest.mark.parametrize("meta", ["notes.sigmf-meta", "elsewhere/notes.sigmf-meta"])
@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.cf32", "a.wav"])
def test_annotations_make_a_valid_recording_of_the_same_samples(capfd, name, meta):
    Path("elsewhere").mkdir()
    samples = fastfade.modulate([DATA] * 2)
    if name == "a.wav":
        wavfile.write(name, 2_000_000, samples.view(np.float32).reshape(-1, 2))
    else:
        command("tx", "data", name, *COMB, "--repeat", 2, "--packet-bytes", 2000, "--gap", 0)
    frames = rx_json(capfd, name, *COMB, "--annotations", meta)
    theirs = validated(meta)
    starts = [each["core:sample_start"] for each in theirs.get_annotations()]
    assert starts == [frame["sample"] for frame in frames] and len(frames) == 2
    np.testing.assert_array_equal(theirs.read_samples(), samples)
    assert rx_json(capfd, meta, *COMB) == frames


def test_annotations_keep_what_the_recording_said():
    fastfade.modulate(DATA).tofile("a.sigmf-data")
    theirs = {"core:sample_start": 1500, "core:label": "a passing train"}
    fields = {
        "core:datatype": "cf32_le",
        "core:version": "1.2.0",
        "core:offset": 1000,
        "core:hw": "X",
    }
    metadata = {
        "global": fields,
        "captures": [{"core:sample_start": 1000}],
        "annotations": [theirs],
    }
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    assert command("rx", "a.sigmf-meta", *COMB, "--annotations", "b.sigmf-meta") == 0
    written = json.loads(Path("b.sigmf-meta").read_text())
    assert written["global"].items() >= fields.items()
    assert written["annotations"][0]["core:sample_start"] == pytest.approx(1000, abs=2)
    assert written["annotations"][1:] == [theirs]


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_the_pcap_and_agrees_with_the_fcs():
    beacon = (
        bytes.fromhex("80000000" + "ff" * 6 + "020000000001" * 2 + "0000" + "00" * 12) + b"\0\4fast"
    )
    samples = fastfade.modulate([beacon] * 2, "80211a", modulation="16qam", gap=20000)
    samples.tofile("a.cf32")
    assert (
        command("rx", "a.cf32", "--waveform", "80211a", "--frequency", "5.18G", "--pcap", "a.pcap")
        == 0
    )
    fields = [
        "wlan.ta",
        "wlan.fcs.status",
        "radiotap.datarate",
        "radiotap.channel.freq",
        "frame.time_relative",
    ]
    tshark = ["tshark", "-n", "-r", "a.pcap", "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    text = subprocess.check_output(tshark + [f"-e{each}" for each in fields], text=True)
    rows = [line.split() for line in text.splitlines()]
    assert [row[:4] for row in rows] == [["02:00:00:00:00:01", "1", "24", "5180"]] * 2
    assert float(rows[1][4]) == pytest.approx((samples.size + 20000) / 2 / 20e6, abs=1e-7)


@pytest.mark.parametrize("status", [0, 1])
def test_a_report_is_drawn_with_frames_or_without(status):
    (noise(9999) if status else with_noise(fastfade.modulate([DATA] * 2))).tofile("$a_$.cf32")
    assert command("rx", "$a_$.cf32", *COMB, "--report", "a.png") == status
    right_half = imread("a.png")[100:500, 850:, :3]
    assert (np.ptp(right_half, axis=2) > 0.2).any() == (status == 0)  # the constellation, in colour


def test_a_terminal_gets_a_progress_bar():
    command("tx", "data", "a.cf32", *COMB)
    ours, theirs = os.openpty()
    arguments = [*COMMAND, "rx", "a.cf32", *COMB, "--output", "back"]
    subprocess.run(
        ["sh", "-c", 'stty cols 100 rows 24 <&2; exec "$@"', "sh", *arguments],
        stderr=theirs,
        check=True,
    )
    assert b"%|" in os.read(ours, 9999)
    os.close(ours), os.close(theirs)


def test_ten_times_the_recording_takes_the_same_memory():
    piece = with_noise(fastfade.modulate(payloads(500, 200)))
    (piece.view(np.float32) * 100).astype(np.int8).tofile("1.sc8")
    Path("10.sc8").write_bytes(Path("1.sc8").read_bytes() * 10)

    def peak_kilobytes(name):
        # The kernel's own figure would count this process's memory too, up to the exec.
        script = (
            "import sys; from gnuradio.fastfade._cli import main; assert main() == 0; "
            "sys.stderr.write(open('/proc/self/status').read())"
        )
        arguments = [COMMAND[0], "-c", script, "rx", name, *COMB, "--json", "--output", "back"]
        result = subprocess.run(arguments, capture_output=True, text=True, check=True)
        return int(result.stderr.partition("VmHWM:")[2].split()[0])

    assert peak_kilobytes("1.sc8") == pytest.approx(peak_kilobytes("10.sc8"), rel=0.1)
    assert Path("back").stat().st_size == 10 * 500 * 200


def test_every_frame_of_the_real_captures(capfd, real_recordings):
    listed = json.loads((real_recordings / "frames.json").read_text())
    assert sum(map(len, listed.values())) == 184
    for name, expected in listed.items():
        frames = [f for f in rx_json(capfd, real_recordings / name) if f["ok"]]
        for each in expected:
            near = [frame for frame in frames if abs(frame["sample"] - each["sample"]) <= 8]
            assert [(f["bytes"] + 4, f["checksum"]) for f in near] == [
                (each["length"], each["fcs"])
            ], name


def test_the_worked_example_of_the_standard(capfd, real_recordings):
    """Its FCS is wrong, so the frame is not `ok`, but every byte is as printed."""
    path = real_recordings / "annex-g-packet.cf32"
    (frame,) = rx_json(capfd, path, status=1)
    expected = (real_recordings / "annex-g-psdu.bin").read_bytes()
    assert bytes.fromhex(frame["payload"] + frame["checksum"]) == expected


def test_no_clean_leaves_a_tone_in(tmp_path, capfd):
    sent = np.pad(fastfade.modulate(payloads(5), gap=500), 5000)
    tone = 0.3 * rms(sent) * np.exp(0.7j * np.arange(sent.size))
    (with_noise(sent) + tone).astype(np.complex64).tofile(tmp_path / "air.cf32")
    for flags, is_cleaned in ([], True), (["--no-clean"], False):
        command("rx", tmp_path / "air.cf32", "--waveform", "comb128", "--json", *flags)
        lines = json_lines(capfd.readouterr().out)
        assert lines and any("interferer_hz" in line for line in lines) == is_cleaned
