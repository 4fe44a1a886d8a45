# SPDX-License-Identifier: GPL-3.0-or-later
"""Descriptions as people type them: each gives the clean file's result, or says what is wrong."""

import random
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io
from gnuradio import fastfade
from modem import command

CLEAN = """format: 1
sample_rate: 4.1e6
fft_len: 2048
cp_len: [20, 16]
symbols: 4
continuous: true
max_offset: 12500
packet: {crc: crc32, code: ldpc}
constellation: 16qam
cells:
  - kind: data
    carriers: -30..30
  - {kind: known, symbols: 0, carriers: -30..30, values: {lfsr: [4, 7], seed: 1001101}}
  - {kind: known, symbols: 1, carriers: [-9, 2, 8], values: [1, -1, 1]}
  - {kind: known, symbols: 2..3, carriers: [-9, 2, 8], values: [0.5+0.5j, 1j, -1], polarity: "+-"}
"""
LAST = CLEAN.splitlines()[-1]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(text):
    Path("mine.yml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return fastfade.Waveform.load("mine.yml")


def meaning(text):
    load(text).save("saved.yml")
    return Path("saved.yml").read_text()


def typed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAME = {
    "4.1e6": ["4.1M", "4.1 MHz", "4.1mhz", "4100 kS/s", "4.1 Msps", "4 100 000", "41/10 MHz"],
    "12500": ["12.5k", "12\u202f500 Hz", "12_500"],
    "true": ["yes", "On", "TRUE"],
    "16qam": ["16QAM", "16-QAM", "QAM16"],
    "crc32, code: ldpc": ["CRC-32, Code: LDPC", "crc32,code:ldpc"],
    "format": ["Format", "---\nFORMAT", "```yaml\nformat"],
    "fft_len: ": ["fft_len:", "FFT-len:\t", "fft len : ", "fft_len:\xa0"],
    "kind: data": ["Kind: Data", "kind:data"],
    ": ": [":", ":\t"],
    "- ": ["-\t"],
    "- {": ["-{"],
    "  ": ["\t", "\xa0\xa0"],
    "\n": ["\r\n", "\r", " \t\n", "\t# 5 \xb5s\x07\n"],
    "[20, 16]": ["[20 16]", "[ 20\t16 ]"],
    "[4, 7]": ["[4 7]"],
    "[-9, 2, 8]": ["[-9 2 8]", "[\u22129, 2, 8]", "[\u20139, +2, 8]"],
    "[1, -1, 1]": ["[1 -1 1]", "[ 1. -1.  1.]", "\u201c+\u2212+\u201d", "+ - +"],
    "[-9, 2, 8], values: [1, -1, 1]": ["[8, 2, -9], values: [1, -1, 1]"],
    "0.5+0.5j": ["0.5+0.5i", "0.5 + 0.5*i", "0.5 +0.5j", "(1+1j)/2", "(1 + i) / 2"],
    " 1j": [" i", " 1i", " 2j/2", " 0+2j/2"],
    "[0.5+0.5j, 1j, -1]": ["[.5+.5j 0.+1.j -1.+0.j]"],
}


@pytest.mark.parametrize(("old", "new"), [(old, new) for old in SAME for new in SAME[old]])
def test_what_has_one_reading_is_read(old, new):
    assert meaning(typed(old, new)) == meaning(CLEAN)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-32"])
def test_encodings(encoding):
    text = "# 5 \xb5s \u2013 short\n" + typed("4.1e6", "4.1\xa0MHz")
    assert meaning(text.encode(encoding)) == meaning(CLEAN)


@pytest.mark.parametrize("name", ["a:b", "a\xa0b", '"a:\tb"', "\n  a:b", "\u201cA\u2212b\u201d"])
def test_a_name_stays_as_typed(name):
    assert load(f"name: {name}\n{CLEAN}").name == name.strip('\n "')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[20, 16]", "20 16", "line 4: in cp_len, '20 16' has two readings"),
        ("[20, 16]", "[20, 16 16, 16]", "line 4: .* two readings"),
        ("[20, 16]", "[1 024]", "line 4: .* one number or two"),
        ("[20, 16]", "20, 16", "line 4: .* a list is in brackets"),
        ("4.1e6", "4,1e6", "line 2: .*decimals follow a point"),
        ("4.1e6", "4.1m", "line 2: sample_rate must be"),
        ("2048", "2k", "line 3: fft_len must be a whole number"),
        ("fft_len: 2048", "fft_len = 2048", "line 3: it must be 'key: value'"),
        ("true", "maybe", "line 6: continuous must be true or false"),
        ("symbols: 4", "symbols: 4\nSymbols: 4", "line 6: 'Symbols' is given twice"),
        ("[1, -1, 1]", "[1 -1j]", "line 14: in values, '1 -1j' may be one number or two"),
        ("[1, -1, 1]", "1 1 1", "line 14: .* two readings"),
        ("[1, -1, 1]}", "[1, -1, 1]", "line 14: .* in line 15. .* brackets"),
        ("0.5+0.5j", "1+1j/2", r"line 15: .* write \(1\+1j\)/2"),
        ("3, carriers: [-9, 2, 8]", "3, carriers: [2, 8, -9]", "line 15: .* ascending order"),
        ("[1, -1, 1]", "&a {bits: 01, points: *a}", "line 14: an alias contains itself"),
        (LAST, "  - &a {<<: *a}", "line 15: an alias contains itself"),
        (LAST, "  - {<<: 3}", "line 15: what << merges must be a mapping"),
    ],
)
def test_what_has_two_is_refused_with_its_line(old, new, message):
    with pytest.raises(ValueError, match=f"^mine.yml, {message}"):
        load(typed(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LAST, "  - {kind: data, symbols: 1.., carriers: -30..30}", "line 14: none .* line 15"),
        ("0, carriers: -30..30", "0, carriers: [0..30, -30..-1]", "line 13: .* lowest carrier"),
        ("2..3", "[3, 2]", "line 15: the lowest symbol"),
        ("[1, -1, 1]", "1 -1j", "line 14: values is taken for one number"),
    ],
)
def test_what_is_likely_a_slip_gets_a_warning(old, new, message):
    with pytest.warns(UserWarning, match=f"^mine.yml, {message}"):
        load(typed(old, new))


def test_merge_keys():
    """An entry's own keys win, and then those of the first that it merges."""
    text = typed("{kind: known, symbols: 1,", "&pilots {kind: known, symbols: 1,")
    merged = "  - {symbols: 2..3, <<: [{values: [0.5+0.5j, 1j, -1]}, *pilots], polarity: +-}"
    assert meaning(text.replace(LAST, merged)) == meaning(CLEAN)


def test_listed_cells_take_their_values_in_any_order():
    known = load(
        f"{CLEAN}  - {{kind: known, at: [[1, 3], [2, 3], [1, 5]], values: [2, 3, 4]}}"
    ).known
    assert known[[1, 2, 1], [1027, 1027, 1029]].tolist() == [2, 3, 4]


def test_arrays_may_have_a_column_for_each_symbol():
    clean = load(CLEAN)
    pilots = clean.known[2:, [1015, 1026, 1032]]
    scipy.io.savemat("a.mat", {"known": clean.known.T, "data": clean.data.T, "pilots": pilots.T})
    head = CLEAN.partition("  - kind")[0]
    whole = (
        "  - {kind: data, mask: {file: a.mat, variable: data}}\n"
        "  - {kind: known, values: {file: a.mat, variable: known}}\n"
    )
    part = typed('[0.5+0.5j, 1j, -1], polarity: "+-"', "{file: a.mat, variable: pilots}")
    for waveform in load(head + whole), load(part):
        assert np.array_equal(waveform.known, clean.known)
        assert np.array_equal(waveform.data, clean.data)


def test_a_square_array_may_be_either_way_round():
    np.save("pilots.npy", np.arange(1, 10).reshape(3, 3))
    entry = "{kind: known, symbols: 1..3, carriers: 4..6, values: {file: pilots.npy}}"
    with pytest.warns(UserWarning, match="line 16: the array is square"):
        assert load(f"{CLEAN}  - {entry}").known[1, 1028:1031].tolist() == [1, 2, 3]

    text = typed("2048", "64").replace("symbols: 4", "symbols: 64")
    np.save("data.npy", data := load(text).data)
    text = text.replace("carriers: -30..30\n", "mask: {file: data.npy}\n")
    assert np.array_equal(load(text).data, data)
    np.save("data.npy", data.T)
    with pytest.warns(UserWarning, match="line 12: the array is square.* transpose it"):
        load(text)


@pytest.mark.parametrize("name", ["comb128", "dvbt", "packet-modem"])
def test_a_description_is_told_from_a_waveform_of_the_same_name(name, capfd):
    Path(f"{name}.yml").write_text(typed("2048", "128").replace("true", "false"))
    Path("sent").write_bytes(bytes(range(100)))
    assert command("tx", "sent", "out.sigmf-meta", "--waveform", f"{name}.yml") == 0
    assert command("rx", "out.sigmf-meta", "--output", "got") == 0
    assert f"waveform {name} (described): from the metadata" in capfd.readouterr().err
    assert Path("got").read_bytes() == Path("sent").read_bytes()
    Path(f"{name}.yml").unlink()
    assert command("rx", "out.sigmf-meta") == 1
    assert "pass --waveform with its description" in capfd.readouterr().err


def test_a_control_character_in_the_name_is_shown_as_text():
    assert str(load(f'name: "a\\e$b$\\ud800"\n{CLEAN}')) == r"a\x1b$b$\ud800"
    assert command("describe", "mine.yml", "--plot", "grid.svg") == 0
    ElementTree.parse("grid.svg")
    assert r"a\x1b" in Path("grid.svg").read_text()


PIECES = [
    *" \t\n:,-+./[]{}#&*!|>'\"?%@\\ij0\xa0\x85\x1b\u2028\u0663\xb2",
    *("&a ", "*a", "<<: ", "..", " step ", "1e308", "1e-320", "nan", "9" * 400, "[]", "{}", "~"),
    *('"\\ud800"', '"\\0"', "---\n", "!!binary ", "{file: a.npy}", "{phases: [], per_turn: 1}"),
    *(", shift: 1", ", restart: carrier", ", gain: 1e300", ", except: -30..30", "at", "mask"),
]


def test_fuzzed_files_load_or_get_one_line_that_names_them():
    rng = random.Random(1)
    np.save("a.npy", np.ones((2, 3)))
    words = re.findall(r"\w+|\W", typed("2048", "64").replace("ldpc", "none"))
    loaded = 0
    for _ in range(800):
        changed = list(words)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(changed))
            changed[at : at + rng.randint(0, 2)] = [rng.choice(rng.choice([PIECES, words]))]
        text = "".join(changed)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                load(text)
            loaded += 1
        except ValueError as error:
            assert str(error).startswith("mine.yml") and str(error).isprintable(), text
    assert 20 < loaded < 400


def test_fuzzed_spellings_never_change_the_meaning():
    rng, clean = random.Random(2), meaning(CLEAN)
    for _ in range(40):
        text = CLEAN
        for old in rng.sample([each for each in SAME if each not in (": ", "- {", "- ")], 6):
            text = text.replace(old, rng.choice(SAME[old]))
        assert meaning(text) == clean, text
