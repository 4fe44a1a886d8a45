# SPDX-License-Identifier: GPL-3.0-or-later
"""Descriptions with two transmit ports, against a transmitter in NumPy."""

import dataclasses
import pickle
import subprocess

import numpy as np
import pytest
from gnuradio import fastfade
from modem import COMMAND
from reference.cell_link import Downlink
from reference.described_link import QAM16, QPSK

ALAMOUTI = Downlink(QPSK, ports=2, is_alamouti=True)

FILE = """format: 2
sample_rate: 1M
fft_len: 64
cp_len: 16
symbols: 8
ports: 2
diversity: alamouti
constellation: qpsk
cells:
  - {kind: data, carriers: -24..23}
  - {kind: known, carriers: -24..23 step 4, values: {lfsr: [9, 11], seed: 10110011101}}
  - {kind: known, port: 1, carriers: -22..23 step 4, values: {lfsr: [5, 9], seed: 110100101}}
  - {kind: known, port: 1, at: [[0, -24]], values: 1j}
"""


def command(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=60, check=False
    )


@pytest.fixture
def path(tmp_path):
    (tmp_path / "two.yml").write_text(FILE)
    return tmp_path / "two.yml"


@pytest.mark.parametrize("is_alamouti", [False, True])
def test_each_port_sends_what_the_reference_does(is_alamouti):
    link = Downlink(QAM16, 2, is_alamouti)
    payload = np.random.default_rng(1).bytes(link.data.sum() // 2)
    numbers = np.unpackbits(np.frombuffer(payload, np.uint8)).reshape(-1, 4) @ [8, 4, 2, 1]
    ours, theirs = fastfade.modulate(payload, link.waveform()), link.samples_of(QAM16[numbers])
    assert ours.shape == (2, link.cells.frame_len)
    np.testing.assert_allclose(ours / ours.std(), theirs / theirs.std(), atol=1e-4)


def test_alamouti_halves_the_errors_of_one_port():
    one, two = (
        np.mean([link.exchange(30, 0.1, 20, seed).error_rate() for seed in range(3)])
        for link in (Downlink(QPSK), ALAMOUTI)
    )
    assert two < one / 2
    assert two < 0.004


def test_the_ici_of_both_ports_is_cancelled():
    link = Downlink(QAM16, 2, True)
    found = link.exchange(20, 0.11, 35, 1)
    assert found.error_rate() < 2e-3  # draws give 0.4e-3 to 1.6e-3
    assert np.median([frame.snr_db for frame in found.frames]) > 30  # the ICI is 17 dB down


def test_antennas_add_to_the_ports():
    rates = [ALAMOUTI.exchange(20, 0.03, 6, 1, antennas=count).error_rate() for count in (1, 2, 4)]
    assert rates[2] < rates[1] / 4 < rates[0] / 10


def test_a_second_ports_pilots_do_not_disturb_data_from_the_first():
    links = [Downlink(QAM16, ports) for ports in (1, 2)]
    one, two = (link.exchange(20, 0.03, 25, 1).error_rate() for link in links)
    assert two < 1.15 * one


@pytest.mark.parametrize("gains", [(1, 1j), (1, 0), (0.3, -1)])
@pytest.mark.parametrize("tuning", [{}, {"sample_rate": 2.5e6, "frequency_offset": 3e5}])
def test_packets_arrive_whatever_each_ports_gain(path, gains, tuning):
    path.write_text(FILE + "packet: {crc: crc32, code: ldpc}\n")
    sent = [bytes([n] * 12) for n in range(4)]
    samples = np.pad(gains @ fastfade.modulate(sent, path, gap=300, **tuning), 500)
    received = fastfade.FadingChannel("awgn", snr_db=20).process(samples / samples.std())
    assert [f.payload for f in fastfade.demodulate(received, path, **tuning) if f.ok] == sent


def test_a_file_keeps_each_ports_cells(path):
    waveform = fastfade.Waveform.load(path)
    assert (waveform.ports, waveform.diversity, waveform.known.shape) == (2, "alamouti", (2, 8, 64))
    assert waveform.known[:, 0, 8].tolist() == [-1, 1j]
    assert waveform.known[1, 1, 8] == waveform.known[0, 1, 10] == 0
    waveform.save(path)
    assert path.read_text().startswith("format: 2\n")  # which an older release refuses
    for again in fastfade.Waveform.load(path), pickle.loads(pickle.dumps(waveform)):
        assert again.diversity == "alamouti"
        np.testing.assert_array_equal(again.known, waveform.known)


def test_one_port_is_saved_in_the_first_format(path):
    cells = Downlink(QPSK).cells
    dataclasses.replace(cells, known=cells.known[None]).waveform().save(path)
    assert path.read_text().startswith("format: 1\n")
    assert "port" not in path.read_text()


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("ports: 2", "ports: 4", "line 6: .*1 to 2"),
        ("ports: 2\ndiversity: alamouti\n", "", "port 1 needs the line 'ports: 2'"),
        ("alamouti", "cyclic", "line 7: .*alamouti"),
        ("data, carriers: -24..23", "data, carriers: -24..24", "in pairs, but symbol 0 has 25"),
        ("-22..23 step 4", "[-22, -18]", "port 1's channel cannot be estimated"),
    ],
)
def test_a_wrong_file_is_refused(path, old, new, reason):
    path.write_text(FILE.replace(old, new))
    with pytest.raises(ValueError, match=reason):
        fastfade.Waveform.load(path)


def test_what_takes_fewer_ports_says_so():
    cells = ALAMOUTI.cells
    with pytest.raises(ValueError, match="1 or 2 ports"):
        dataclasses.replace(cells, known=[cells.known] * 4).waveform()
    with pytest.raises(ValueError, match="alamouti needs two ports"):
        cells.waveform(diversity="alamouti")
    with pytest.raises(ValueError, match="the separate blocks take one"):
        _ = ALAMOUTI.waveform().grid
    with pytest.raises(ValueError, match="one output, but this waveform has 2 ports"):
        fastfade.packet_transmitter(ALAMOUTI.waveform())


def test_the_commands(path):
    described = command("describe", path, "--plot", path.with_suffix(".png"))
    assert "2, with 96 and 97 known cells; data goes from both" in described.stdout
    sent = command("tx", path, path.with_suffix(".cf32"), "--waveform", path)
    assert "tx sends from one port" in sent.stderr
    assert not path.with_suffix(".cf32").exists()
