# SPDX-License-Identifier: GPL-3.0-or-later
"""The description file: what its entries mean, what it refuses, and `fastfade describe`."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.signal
from gnuradio import fastfade
from modem import command
from reference import described_link as link
from reference import standard_shapes

HEAD = """format: 1
sample_rate: 1e6
fft_len: 64
cp_len: 8
symbols: 6
constellation: qpsk
cells:
  - {kind: data, carriers: -24..24}
"""
PREAMBLE = "  - {kind: known, symbols: 0, carriers: -24..24, values: {zadoff_chu: 5, length: 49}}\n"
CARRIERS = np.arange(64) - 32


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text):
    Path("mine.yml").write_text(text)
    return fastfade.Waveform.load("mine.yml")


def known_with(entry):
    """The known cells after the preamble."""
    return load(f"{HEAD}{PREAMBLE}  - {{kind: known, {entry}}}\n").known[1:]


def test_pilots_move_by_a_shift_and_take_a_polarity():
    known = known_with(
        "symbols: 1.., carriers: -24..24 step 6, shift: 2, values: 2, polarity: '+-'"
    )
    rows = np.arange(5)[:, None]
    is_pilot = ((CARRIERS - 2 * rows) % 6 == 0) & (np.abs(CARRIERS) <= 24)
    assert np.array_equal(known, is_pilot * 2 * (-1) ** rows)


def test_a_later_entry_paints_over_an_earlier_one():
    waveform = load(
        f"{HEAD}{PREAMBLE}"
        "  - {kind: opaque, symbols: [1, 3], carriers: -5..5, except: [-1, 1]}\n"
        "  - {kind: data, at: [[3, 2]], constellation: 16qam}\n"
        "  - {kind: empty, carriers: 0}\n"
    )
    assert CARRIERS[waveform.opaque[3]].tolist() == [-5, -4, -3, -2, 3, 4, 5]
    assert not (waveform.data | (waveform.known != 0))[:, 32].any()
    assert waveform.bit_count == 2 * (5 * 48 - 15) + 2


def test_zadoff_chu_has_no_sidelobes():
    sequence = load(HEAD + PREAMBLE).known[0, 8:57]
    assert np.isclose(sequence[1], np.exp(-2j * np.pi * 5 / 49))
    assert np.allclose(np.abs(np.fft.fft(sequence)), 7, atol=1e-4)


def test_an_lfsr_against_scipy():
    entry = "symbols: 1.., carriers: -24..24, values: {lfsr: [4, 7], seed: 1011101, skip: 3}"
    bits = scipy.signal.max_len_seq(7, [1, 0, 1, 1, 1, 0, 1], 3 + 5 * 49, [3])[0]
    Path("mine.yml").write_text(f"{HEAD}  - {{kind: known, {entry}}}\n")
    known = fastfade.Waveform.load("mine.yml").known
    assert np.array_equal(known[1:, 8:57].ravel(), 1 - 2.0 * bits[3:])


def test_values_may_belong_to_the_carrier():
    entry = "symbols: 1..2, carriers: 0..7 step 4, shift: 2, values: [1, 2, 3, 4, 5, 6, 7, 8]"
    known = known_with(f"{entry}, restart: carrier")
    assert known[:2, 32:40].real.tolist() == [[1, 0, 0, 0, 5, 0, 0, 0], [0, 0, 3, 0, 0, 0, 7, 0]]


def test_phases():
    known = known_with(
        "at: [[1, 3], [2, -3]], values: {phases: [256, 512], per_turn: 1024}, gain: 2"
    )
    assert np.allclose([known[0, 35], known[1, 29]], [2j, -2])


def test_arrays_beside_it():
    cells = link.moving_pilots(np.random.default_rng(0))
    Path("folder").mkdir()
    scipy.io.savemat("folder/grid.mat", {"pilots": cells.known, "other": [1]})
    np.save("folder/data.npy", cells.data)
    Path("folder/mine.yml").write_text(
        "{format: 1, sample_rate: 2e6, fft_len: 192, cp_len: 24, symbols: 12, cells: ["
        "{kind: data, mask: {file: data.npy}, constellation: bpsk},"
        "{kind: known, values: {file: grid.mat, variable: pilots}}]}"
    )
    waveform = fastfade.Waveform.load("folder/mine.yml")
    assert np.allclose(waveform.known, cells.known) and np.array_equal(waveform.data, cells.data)


@pytest.mark.parametrize("shape", ["wifi", "lte", "drm"])
def test_what_is_saved_or_pickled_comes_back(shape):
    cells = standard_shapes.SHAPES[shape](np.random.default_rng(0))
    waveform = cells.waveform(code="ldpc", code_rate="2/3", max_offset=1000, name="a: 'name'")
    waveform.save("mine.yml")
    for again in fastfade.Waveform.load("mine.yml"), pickle.loads(pickle.dumps(waveform)):
        assert again.name == waveform.name and again.continuous == waveform.continuous
        assert np.array_equal(again.opaque, waveform.opaque)
        assert np.array_equal(fastfade.modulate(b"abc", again), fastfade.modulate(b"abc", waveform))


BOMB = "".join(f"  - &n{n + 1} [*n{n}, *n{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format: 1", "format: 3", "line 1: format 3 is newer than 2: update"),
        ("format: 1", "", "this is no description"),
        (
            "fft_len: 64",
            "fft_len: 65536",
            "line 3: fft_len must be a whole number from 16 to 32768",
        ),
        ("fft_len: 64", "fft_length: 64", "line 3: .* did you mean fft_len"),
        ("cp_len: 8", "cp_len: [8, 8, 8, 9]", "line 4: cp_len lists 4 prefixes: give one for each"),
        ("symbols: 6", "symbols: 6\nsymbols: 7", "line 6: 'symbols' is given twice"),
        ("symbols: 6", "symbols: 1e9", "line 5: symbols must be a whole number from 1 to 8192"),
        ("qpsk", "[1, 1j, -1]", "line 6: .* 128 or 256 points, not 3"),
        ("qpsk", "!!python/object/apply:os.getcwd []", "line 6: .* remove the tag"),
        ("data, carriers: -24..24", "data, carriers: -24..40", "line 8: .* within -32..31"),
        ("data, carriers: -24..24", "data, carriers: -24-24", "line 8: .* a range such as 3..9"),
        ("kind: data", "kind: pilot", "line 8: kind must be data, known, opaque or empty"),
        ("length: 49", "length: 47", "line 9: there are 47 values, but the entry needs 49"),
        ("{zadoff_chu: 5, length: 49}", "{lfsr: [4, 7], seed: 101}", "line 9: seed must have as"),
        ("{zadoff_chu: 5, length: 49}", "{file: none.npy}", "line 9: cannot read none.npy"),
        ("{zadoff_chu: 5, length: 49}", "{file: ../up.npy}", "line 9: .* description's folder"),
        ("{zadoff_chu: 5, length: 49}", "{file: objects.npy}", "line 9: cannot read objects.npy"),
        ("{zadoff_chu: 5, length: 49}", "nan", "line 9: values must be a number"),
        ("  - {kind: data", "\t\t- {kind: data", "line 9: .*spaces only"),
        ("cells:", "packet: {crc: crc8}\ncells:", "line 7: crc must be crc16 or crc32"),
        (PREAMBLE, "", "cannot be told from noise.* Describe more of the known cells"),
        (PREAMBLE, f"  - &n0 {{kind: empty, carriers: 0}}\n{BOMB}", "line 10: "),
    ],
    ids=lambda text: text[:20],
)
def test_an_error_names_the_line_and_the_cure(old, new, message):
    np.save("objects.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(ValueError, match=f"(?s)^mine.yml.*{message}"):
        load((HEAD + PREAMBLE).replace(old, new))


def _changed(**changes):
    cells = link.preamble_and_comb(np.random.default_rng(0), 6)
    arguments = vars(cells) | {key: change(cells) for key, change in changes.items()}
    return fastfade.Waveform(**arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"known": lambda c: c.known.T}, r"known must have shape \[symbols, 256\]"),
        ({"known": lambda c: c.known * np.nan}, "known must"),
        ({"data": lambda c: c.data[1:]}, "data must have the shape of known"),
        ({"data": lambda c: c.data | True}, "symbol 0 at carrier -100 is known and data"),
        ({"cp_len": lambda c: [32] * 4}, "one for each of 6 symbols"),
        ({"cp_len": lambda c: -1}, "cp_len must"),
        ({"sample_rate": lambda c: 0}, "sample_rate must"),
        ({"constellation": lambda c: np.arange(512)}, "256"),
        ({"known": lambda c: c.known * (np.arange(256) < 90)}, "cannot be estimated at data carr"),
        ({"code": lambda c: "polar"}, "convolutional"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        _changed(**changes)


def test_a_packet_needs_a_marked_start():
    cells = standard_shapes.plain_pilots(None, continuous=True)
    with pytest.raises(ValueError, match="start of a packet cannot be found"):
        cells.waveform(crc="crc32")


def test_describe(capsys):
    assert command("describe", "freedv-700d", "--plot", "grid.png") == 0
    lines = capsys.readouterr().out
    assert "8 symbols, 1280 samples, 160 ms, continuous" in lines
    assert "up to 2 ms, the guard" in lines and "3.12 Hz" in lines and "7 carriers" in lines
    assert Path("grid.png").stat().st_size > 10_000
    Path("bad.yml").write_text(HEAD)
    assert command("describe", "bad.yml") == 2
    assert "cannot be told from noise" in capsys.readouterr().err
