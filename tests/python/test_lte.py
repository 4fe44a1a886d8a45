# SPDX-License-Identifier: GPL-3.0-or-later
"""The LTE receiver, as users meet it."""

import collections
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade
from gnuradio.fastfade._standards.lte import control, grants
from gnuradio.fastfade._standards.lte.bit_fields import packed
from gnuradio.fastfade._standards.lte.cell import Cell
from gnuradio.fastfade._standards.lte.transmitter import FrameGrid, Transmission
from modem import command, json_lines, noise, payloads, receive, rms, with_noise
from radios import replace_usrp
from reference import lte_signals
from scipy.signal import resample_poly

RNTI = 70
FRAME = 19200


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def of_kind(frames, kind):
    return [frame for frame in frames if frame.ok and frame.fields["kind"] == kind]


def blocks_of(frames, size=None):
    return [frame.payload[:size] for frame in of_kind(frames, "data")]


def on_air(ports):
    """Each port by a path of its own."""
    ports = np.atleast_2d(ports)
    return with_noise((ports * 1j ** np.arange(len(ports))[:, None]).sum(0).astype(np.complex64))


def cell_signal(count=24, seed=0, **settings):
    sent = payloads(count, 16, seed)
    return sent, on_air(fastfade.modulate(sent, fastfade.Lte(RNTI, **settings)))


def shifted(samples, offset_hz, rate=1.92e6):
    turns = offset_hz / rate * np.arange(samples.shape[-1])
    return (samples * np.exp(2j * np.pi * turns)).astype(np.complex64)


@pytest.mark.parametrize(
    ("settings", "rate", "offset_hz"),
    [
        (dict(cell_id=503, ports=2, modulation="64qam"), 1.92e6, 149e3),
        (dict(cell_id=7, extended_prefix=True, modulation="16qam"), 1.92e6, -149e3),
        (dict(cell_id=100, tdd=1, bandwidth=3e6, ports=2), 3.84e6, 0),
        (dict(cell_id=31, tdd=5, extended_prefix=True), 1.92e6, 7.5e3),
        (dict(cell_id=200, bandwidth=10e6, modulation="64qam", code_rate="3/4"), 15.36e6, 40e3),
    ],
)
def test_a_cell_is_found_and_read(settings, rate, offset_hz):
    sent, samples = cell_signal(**settings)
    frames = fastfade.demodulate(
        shifted(samples, offset_hz, rate), fastfade.Lte(RNTI), sample_rate=rate
    )
    assert blocks_of(frames, 16) == sent
    count = round(samples.size / rate / 0.01)
    assert [frame.fields["sfn"] for frame in of_kind(frames, "mib")] == list(range(count))
    assert len(of_kind(frames, "si")) == (count + 1) // 2
    for frame in frames:
        fields = frame.fields
        assert (fields["cell_id"], fields["ports"]) == (
            settings["cell_id"],
            settings.get("ports", 1),
        )
        assert abs(frame.sample / rate - (10 * fields["sfn"] + fields["subframe"]) / 1000) < 5e-6
        assert abs(frame.cfo_hz - offset_hz) < 300


def test_only_broadcasts_are_read_unless_an_identity_is_given():
    _, samples = cell_signal()
    for waveform in "lte", fastfade.Lte(RNTI + 1):
        kinds = {frame.fields["kind"] for frame in fastfade.demodulate(samples, waveform)}
        assert kinds == {"mib", "si"}
    for paging_or_broadcast in 0xFFFE, 0xFFFF, 0:
        with pytest.raises(ValueError, match="rnti must be a user's"):
            fastfade.Lte(paging_or_broadcast)


def test_formats_1_and_1c_and_distributed_blocks_beside_another_user():
    cell = Cell(321, ports=2, prb=25, phich_sixths=1)
    rng, parts, wanted = np.random.default_rng(0), [], []
    words = {
        2: (RNTI, "1", packed([(0, 1), (0b1010000000000, 13), (12, 5)], 27)),
        3: (RNTI, "1A", packed([(1, 1), (1, 1), (25 * 3, 9), (20, 5)], 25)),
        5: (control.SI_RNTI, "1C", packed([(12 * 1, 7), (6, 5)], 12)),
    }
    for sfn in 2, 3:
        grid = FrameGrid(cell, sfn)
        for subframe in range(10):
            others = RNTI + 9, "1A", grants.compact_word(cell, range(9, 12), 27)
            sent = []
            for rnti, kind, word in filter(None, [words.get(subframe), others]):
                size = grants.read_grant(cell, subframe, rnti, kind, word).size
                sent.append(
                    Transmission(rnti, kind, word, b"\0" + rng.bytes(size // 8 - 1), version=2)
                )
            grid.fill(subframe, 3 if subframe in words else 1 + sfn % 2, sent)
            wanted += [each.payload for each in sent[:-1]]
        parts.append(grid.samples(512))
    frames = fastfade.demodulate(on_air(np.hstack(parts)), fastfade.Lte(RNTI), sample_rate=7.68e6)
    assert [frame.payload for frame in frames if frame.fields["kind"] != "mib"] == wanted


def test_a_cell_with_four_ports_is_named(capfd):
    grids = [FrameGrid(Cell(40, ports=4, prb=6), sfn).samples(128) for sfn in range(3)]
    on_air(np.hstack(grids)).tofile("a.cf32")
    assert command("rx", "a.cf32", "--waveform", "lte") == 0
    assert "cell 40: FDD, 1.4 MHz, 4 ports (only the MIB is read)" in capfd.readouterr().err


def test_a_recording_narrower_than_the_cell_gives_its_mib():
    _, samples = cell_signal(bandwidth=5e6)
    frames = fastfade.demodulate(resample_poly(samples, 5, 16), "lte", sample_rate=2.4e6)
    assert [(frame.fields["kind"], frame.fields["prb"]) for frame in frames] == [("mib", 25)] * 3


@pytest.mark.parametrize(("rate", "carriers"), [(3.84e6, 180), (1.92e6, 72)])
def test_a_cell_is_sounded_as_far_as_the_recording_holds_it(rate, carriers):
    _, samples = cell_signal(40, bandwidth=3e6)
    echoed = samples + 0.5 * shifted(np.roll(samples, 12), 400, 3.84e6)
    sounding = fastfade.sound(
        resample_poly(echoed, 1, round(3.84e6 / rate)), "lte", sample_rate=rate
    )
    assert sounding.response.shape == (1, 1, 5 * 140, carriers)
    direct, echo = sounding.paths[:2]
    assert echo.delay_s - direct.delay_s == pytest.approx(12 / 3.84e6, abs=2e-7)
    assert echo.doppler_hz - direct.doppler_hz == pytest.approx(400, abs=20)


def test_two_cells_are_read_side_by_side():
    first, second = (cell_signal(32, seed=n, cell_id=n, code_rate="1/8")[1] for n in (3, 300))
    samples = first + shifted(np.roll(second, 7000), 60e3)
    mibs = collections.Counter(
        f.fields["cell_id"] for f in of_kind(fastfade.demodulate(samples, "lte"), "mib")
    )
    assert mibs.keys() == {3, 300} and min(mibs.values()) >= 3


def test_a_cell_that_is_lost_is_found_again_with_its_new_timing():
    sent, samples = cell_signal(80, cell_id=5)
    broken = np.concatenate(
        [samples[: 4 * FRAME], noise(50_123, rms(samples) / 30), samples[6 * FRAME :]]
    )
    frames = fastfade.demodulate(broken, fastfade.Lte(RNTI))
    assert [frame.fields["sfn"] for frame in of_kind(frames, "mib")] == [0, 1, 2, 3, 6, 7, 8, 9]
    assert blocks_of(frames, 16)[-29:] == sent[-29:]


def test_two_antennas_with_half_the_band_each():
    sent, samples = cell_signal(modulation="16qam", code_rate="2/3")
    gains = np.clip(0.5 + np.outer([8, -8], np.fft.fftfreq(samples.size)), 0, 1)
    rows = np.fft.ifft(np.fft.fft(samples) * gains) + noise(
        2 * samples.size, rms(samples) / 30
    ).reshape(2, -1)
    assert blocks_of(fastfade.demodulate(rows, fastfade.Lte(RNTI)), 16) == sent
    assert not blocks_of(fastfade.demodulate(rows[0], fastfade.Lte(RNTI)))


def test_four_antennas_that_hear_the_same_off_centre():
    sent, samples = cell_signal(cell_id=9)
    rows = np.outer([1, 1j, -1, 1], shifted(resample_poly(samples, 25, 12), 1e6, 4e6))
    rows += noise(rows.size, rms(samples) / 20).reshape(rows.shape)
    frames = fastfade.demodulate(rows, fastfade.Lte(RNTI), sample_rate=4e6, frequency_offset=1e6)
    assert blocks_of(frames, 16) == sent


def test_the_block_gives_the_same_however_the_stream_is_cut():
    sent, samples = cell_signal(cell_id=9)
    found = receive(samples, fastfade.Lte(RNTI), buffer=1000)
    assert [data[:16] for metadata, data in found if metadata["kind"] == "data"] == sent
    frames = fastfade.demodulate(samples, fastfade.Lte(RNTI))
    assert [metadata["sample"] for metadata, _ in found] == [frame.sample for frame in frames]


def test_tx_then_rx_returns_the_file_and_tx_drives_no_radio(capfd, monkeypatch):
    Path("data").write_bytes(data := payloads(1, 4000)[0])
    lte = "--waveform", "lte", "--rnti", "0x46"
    assert (
        command("tx", "data", "a.sigmf-meta", *lte, "--bandwidth", "3M", "--modulation", "16qam")
        == 0
    )
    assert command("rx", "a.sigmf-meta", *lte, "--output", "back") == 0
    assert Path("back").read_bytes().rstrip(b"\0") == data.rstrip(b"\0")
    assert command("rx", "a.sigmf-meta") == 0
    assert "cell 0: FDD, 3 MHz, 1 port" in capfd.readouterr().err
    made = replace_usrp(monkeypatch.setattr, Path("air.cf32"))
    assert command("tx", "data", *lte, "--device", "uhd", "--frequency", "806M") == 2
    assert "only into files" in capfd.readouterr().err and not made
    with pytest.raises(ValueError, match="only into files"):
        fastfade.packet_transmitter("lte")


@pytest.mark.parametrize("what", ["noise", "comb128", "cut", "rate"])
def test_what_is_no_cell_gets_one_message(what, capfd):
    samples = {
        "noise": lambda: noise(6 * FRAME),
        "comb128": lambda: with_noise(fastfade.modulate(payloads(30))),
        "cut": lambda: cell_signal()[1][:700],
        "rate": lambda: cell_signal()[1],
    }[what]()
    samples.tofile("a.cf32")
    rate = 2.4e6 if what == "rate" else 1.92e6
    assert command("rx", "a.cf32", "--waveform", "lte", "--sample-rate", rate, "--json") == 1
    out, err = capfd.readouterr()
    assert not out and err.count("\n") == 1 and "no good frame" in err
    assert ("--sample-rate 1.92e6" in err) == (what == "rate")


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_dissects_the_mib_and_the_system_information():
    cell_signal(cell_id=77, tdd=2, bandwidth=3e6)[1].tofile("a.cf32")
    assert (
        command("rx", "a.cf32", "--waveform", "lte", "--sample-rate", "3.84M", "--pcap", "a.pcap")
        == 0
    )
    fields = "mac-lte.sfn", "lte-rrc.dl_Bandwidth", "lte-rrc.subframeAssignment", "_ws.malformed"
    tshark = ["tshark", "-n", "-r", "a.pcap", "-T", "fields", *(f"-e{each}" for each in fields)]
    rows = [line.split("\t") for line in subprocess.check_output(tshark, text=True).splitlines()]
    assert rows[:3] == [["0", "1", "", ""], ["0", "", "2", ""], ["1", "1", "", ""]]


def test_simulate_makes_a_curve():
    rows = fastfade.simulate(
        waveform="lte",
        method="auto",
        profile="eva",
        doppler_hz=1000,
        snr=[-8, 25],
        packets=16,
        max_trials=1,
        jobs=1,
    )
    assert [row["errors"] for row in rows] == [16, 0]


@lte_signals.needed
@pytest.mark.parametrize(
    ("name", "profile", "doppler_hz", "snr_db"),
    [("16qam", "eva", 1500, 25), ("16qam-two-ports", lte_signals.TWO_MASTS, 1170, 25)],
)
def test_srsrans_signals_at_speed(name, profile, doppler_hz, snr_db):
    facts, ports = lte_signals.made(name)
    samples = lte_signals.through_channel(ports, profile, doppler_hz, snr_db, seed=1)
    assert lte_signals.delivered(facts, fastfade.demodulate(samples, fastfade.Lte(4660))) >= 0.9


@lte_signals.needed
@pytest.mark.parametrize(
    ("name", "cell", "mibs", "beginnings"),
    [
        ("lab-cell1.cf32", (1, "fdd", 1, 6), 1, {"0a9000", "604004", "00800c"}),
        ("air-cell301.sc8", (301, "fdd", 2, 100), 8, {"a80c00", "484818", "00805b"}),
        ("air-cell216.sc8", (216, "tdd", 2, 100), 83, set()),
        ("air-cell22.cu8", (22, "tdd", 2, 100), 100, set()),
    ],
)
def test_real_recordings(name, cell, mibs, beginnings, capfd):
    flags = "--waveform", "lte", "--sample-rate", lte_signals.RATES[name], "--json"
    assert command("rx", lte_signals.path_of(name), *flags) == 0
    lines = json_lines(capfd.readouterr().out)
    own = [each for each in lines if each["ok"] and each["cell_id"] == cell[0]]
    assert {(each["cell_id"], each["duplex"], each["ports"], each["prb"]) for each in own} == {cell}
    assert sum(each["kind"] == "mib" for each in own) >= mibs
    assert beginnings <= {each["payload"][:6] for each in own}
    # A false MIB would not keep time with the others.
    frame_len = lte_signals.RATES[name] / 100
    origins = {
        (
            each["sfn"]
            - round((each["sample"] - own[0]["sample"]) / frame_len - each["subframe"] / 10)
        )
        % 1024
        for each in own
    }
    assert len(origins) == 1
