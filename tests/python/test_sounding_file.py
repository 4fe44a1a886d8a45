# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding's file: as others read it, as a kill leaves it, and damaged."""

import errno
import io
import os
import pickle

import h5py
import numpy as np
import pytest
from gnuradio.fastfade import Sounding
from gnuradio.fastfade._sounding import file
from modem import noise

FIELDS = ("times_s", "frequencies_hz", "response", "error", "stretches", "offsets_hz")


def example(symbols=50, shape=(2, 1)):
    response = noise(np.prod(shape) * symbols * 20).reshape(*shape, symbols, 20)
    times_s = np.arange(symbols) * 1e-4
    stretches = np.arange(symbols) // 20
    return Sounding(
        *(times_s, np.r_[-10:0, 1:11] * 15e3, response, np.abs(response) / 100),
        stretches=stretches,
        offsets_hz=stretches * 7.0,
    )


def assert_same(found, wanted):
    for name in FIELDS:
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name))


@pytest.mark.parametrize("symbols", [0, 1, 2000])
def test_it_is_read_back_by_us_and_by_plain_h5py(tmp_path, symbols):
    (sounding := example(symbols, (2, 2))).save(path := tmp_path / "a.h5")
    assert_same(Sounding.load(path), sounding)
    with h5py.File(path) as plain:
        assert plain.attrs["version"] == 1
        np.testing.assert_array_equal(plain["response"][()].view("c8"), sounding.response)
    assert os.listdir(tmp_path) == ["a.h5"]


def test_a_large_one_stays_on_disk_and_may_replace_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "_MOST_LOADED_CELLS", 0)
    (sounding := example(1000)).save(path := tmp_path / "a.h5")
    large = Sounding.load(path)
    pickled = pickle.dumps(large)
    assert len(pickled) < sounding.response.nbytes / 5
    large.save(path)
    for each in large, Sounding.load(path), pickle.loads(pickled):
        assert_same(each.between(0.01, 0.02), sounding.between(0.01, 0.02))
        assert_same(each, sounding)


def test_a_kill_at_any_write_loses_only_the_last_rows(tmp_path, monkeypatch):
    """The chunks are tiny, so that the index of each dataset grows a second level."""
    monkeypatch.setattr(file, "_CHUNK_CELLS", 40)
    monkeypatch.setattr(file, "_LONGEST_WAIT_S", -1)
    sounding, log = example(141, (1, 1)), []
    writer = file.Writer(path := tmp_path / "a.h5", sounding._band, 1, 1)
    writer.write(sounding._rows[:120])
    disk, write = io.BytesIO(path.read_bytes()), os.pwrite
    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", lambda *x: log.append((first, bytes(x[1]), x[2])) or write(*x))
        for first in range(120, 141, 7):
            writer.write(sounding._rows[first : first + 7])
        writer.close()
    assert len(log) > 50
    for committed, data, offset in log:
        disk.seek(offset)
        disk.write(data)
        (killed := tmp_path / "killed.h5").write_bytes(disk.getvalue())
        found = Sounding.load(killed)
        count = len(found.times_s)
        assert count >= committed
        np.testing.assert_array_equal(found.response, sounding.response[:, :, :count])
        with h5py.File(killed) as plain:
            cells = plain["response"][()].view("c8")
            np.testing.assert_array_equal(cells, sounding.response[:, :, : cells.shape[2]])
    assert disk.getvalue() == path.read_bytes()


def test_a_full_disk_is_told_and_keeps_what_was_written(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "_LONGEST_WAIT_S", -1)
    sounding = example(2000)
    writer = file.Writer(path := tmp_path / "a.h5", sounding._band, 2, 1)
    writer.write(sounding._rows[:100])

    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "pwrite", refuse)
    for step in lambda: writer.write(sounding._rows[100:]), writer.close:
        with pytest.raises(OSError, match=r"No space left.*a\.h5"):
            step()
    np.testing.assert_array_equal(Sounding.load(path).response, sounding.response[:, :, :100])


def test_damage_is_refused_or_harmless(tmp_path, monkeypatch):
    monkeypatch.setattr(file, "_CHUNK_CELLS", 400)
    monkeypatch.setattr(file, "_CHUNK_NUMBERS", 16)
    (sounding := example()).save(path := tmp_path / "a.h5")
    whole, random = path.read_bytes(), np.random.default_rng(0)
    indices = [
        at + n for at in range(len(whole)) if whole[at : at + 4] == b"TREE" for n in range(99)
    ]
    places = [*random.integers(len(whole), size=100), *random.choice(indices, 100)]
    versions = [whole[:at] + bytes([whole[at] ^ 0x11]) + whole[at + 1 :] for at in places]
    refused = 0
    for damaged in *versions, whole[:-1], whole[:100], b"":
        path.write_bytes(damaged)
        try:
            assert_same(Sounding.load(path), sounding)
        except ValueError as error:
            assert "a.h5 is damaged" in str(error) or "not a sounding" in str(error)
            refused += 1
    assert refused > 100


def test_other_files_are_told_apart(tmp_path):
    example().save(path := tmp_path / "a.h5")
    with h5py.File(path, "r+") as plain:
        plain.attrs["version"] = 2
    with pytest.raises(ValueError, match=r"version 2.*needs a later release"):
        Sounding.load(path)
    h5py.File(path, "w").close()
    with pytest.raises(ValueError, match="an HDF5 file, but not a sounding"):
        Sounding.load(path)
    with pytest.raises(FileNotFoundError):
        Sounding.load(tmp_path / "b.h5")
    with pytest.raises(ValueError, match="no folder"):
        example().save(tmp_path / "b/a.h5")
