# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's workspaces. Those that MATLAB itself wrote are from SciPy's tests."""

import io
import struct
import tracemalloc
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio.fastfade import Waveform, read_recording
from gnuradio.fastfade._io.recording import Reader, matlab, open_recording
from gnuradio.fastfade._io.recording.content import Content
from modem import noise
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MATLABS = Path(scipy.io.matlab.__file__).parent / "tests/data"
needs_matlabs = pytest.mark.skipif(not MATLABS.is_dir(), reason="SciPy came without its tests")
SAMPLES = noise(3000, 0.2)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(variables, **options):
    scipy.io.savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def compressed(plain):
    """Of a file with one variable."""
    packed = zlib.compress(plain[128:])
    return plain[:128] + struct.pack("<2I", 15, len(packed)) + packed


@needs_matlabs
def test_every_array_that_matlab_wrote_is_what_scipy_reads():
    compared = 0
    for path in MATLABS.glob("test*_[4567].*.mat"):
        if "hdf5" in path.name:
            continue
        theirs = scipy.io.loadmat(path)
        for name, array in matlab.load(Content.of_file(path)).items():
            variable, *fields = name.split(".")
            expected = theirs[variable]
            for field in fields:
                expected = expected[field].item()
            with array.open() as values:
                assert_array_equal(
                    values[()], expected.item() if expected.dtype == object else expected
                )
            compared += 1
    assert compared >= 30


@needs_matlabs
@pytest.mark.parametrize(
    "name", ["sqr", "some_functions", "testobject_7.4_GLNX86", "testsparse_7.4_GLNX86"]
)
def test_what_else_a_workspace_holds_is_passed_over(name):
    ours = saved({"rx": SAMPLES, "Fs": 2e6, "on": np.ones(3000, bool), "note": "x" * 99})
    Path("a.mat").write_bytes((MATLABS / f"{name}.mat").read_bytes() + ours[128:])
    samples, rate = read_recording("a.mat")
    assert_array_equal(samples, SAMPLES)
    assert rate == 2e6


def test_a_string_or_table_is_passed_over_for_a_description_too():
    """MATLAB's newer classes are opaque: their flags are followed by names, and no shape."""
    names = b"".join(struct.pack("<2H4s", 1, 4, each) for each in (b"when", b"MCOS", b"time"))
    opaque = struct.pack("<6I", 14, 16 + len(names), 6, 8, 17, 0) + names
    known = np.zeros((4, 64), np.complex64)
    known[0] = SAMPLES[:64] / abs(SAMPLES[:64])
    ours = saved({"known": known, "setup": {"gain": 2}})
    Path("a.mat").write_bytes(ours[:128] + opaque + ours[128:])
    Path("a.yml").write_text(
        "{format: 1, sample_rate: 1e6, fft_len: 64, cp_len: 8, symbols: 4, cells: [\n"
        "{kind: data, carriers: -9..9, constellation: qpsk}, {kind: known, values: {file: a.mat}}]}"
    )
    assert_array_equal(Waveform.load("a.yml").known, known)


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("time_axis", [0, 1])
def test_long_channels_are_read_piece_by_piece(time_axis, is_compressed):
    rows = noise(3 * 100_000).reshape(3, -1)
    Path("a.mat").write_bytes(
        saved({"x": rows if time_axis else rows.T}, do_compression=is_compressed)
    )
    assert_array_equal(read_recording("a.mat", antennas=3)[0], rows)


@pytest.mark.parametrize(
    ("variables", "rate"),
    [
        ({"rx": SAMPLES, "fs": 8000}, 8000),
        ({"rx": SAMPLES, "Fs": np.float32(2e6), "fs": 2e6}, 2e6),
        ({"rx": SAMPLES, "setup": {"fs": 2e6}}, 2e6),
        ({"rx": {"iq": SAMPLES, "fs": 2e6}, "audio": {"fs": 48e3}}, 2e6),
    ],
)
def test_the_rate_is_taken(variables, rate):
    Path("a.mat").write_bytes(saved(variables))
    assert read_recording("a.mat")[1] == rate


@pytest.mark.parametrize(
    ("rates", "told"), [({"fs": 20.0}, "fs = 20"), ({"fs": 2e6, "Fs": 4e6}, "06 and Fs = 4")]
)
def test_a_rate_that_is_not_taken_is_told(rates, told):
    Path("a.mat").write_bytes(saved({"rx": SAMPLES, **rates}))
    with pytest.warns(UserWarning, match=f"{told}.*pass --sample-rate"):
        assert read_recording("a.mat")[1] is None
    assert not open_recording("a.mat", sample_rate=2e6).warnings


@needs_matlabs
def test_the_first_hdf5_files_are_read():
    pytest.importorskip("h5py")
    with pytest.warns(UserWarning, match="is real"):
        samples, _ = read_recording(MATLABS / "testhdf5_7.4_GLNX86.mat/testdouble")
    assert_array_equal(samples, np.linspace(0, 2 * np.pi, 9, dtype=np.float32))


def claiming(value, **options):
    """A row of 77, whose header says 400 million."""
    content = saved({"x": value}, **options)
    shape = struct.pack("<2I", 1, 77)
    assert content.count(shape) == 1
    return content.replace(shape, struct.pack("<2I", 1, 400_000_000))


def unwritten_hdf5():
    with pytest.importorskip("h5py").File(content := io.BytesIO(), "w") as file:
        file.create_dataset("x", (400_000_000,), np.complex64, chunks=True)
    return content.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: claiming(SAMPLES[:77]), "x claims 1600000000 bytes"),
        (lambda: compressed(claiming(SAMPLES[:77])), "x claims 1600000000 bytes"),
        (lambda: claiming(SAMPLES[:77], format="4"), "x claims 3200000000 bytes"),
        (lambda: saved({})[:128] + struct.pack("<2I", 14, 4 * 10**9), "claims 4000000000 bytes"),
        (lambda: compressed(claiming(np.zeros(77, object))), "no array"),
        (lambda: claiming(np.zeros(77, [("a", object)])), "no array"),
        (unwritten_hdf5, "x claims 3200000000 bytes"),
    ],
)
def test_a_small_file_that_claims_gigabytes_is_refused_in_little_memory(make, message):
    Path("a.mat").write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read_recording("a.mat")
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_large_array_is_streamed():
    Path("a.mat").write_bytes(saved({"x": np.zeros(4_000_000, np.complex64)}, do_compression=True))
    piece = np.empty(1 << 16, np.complex64)
    tracemalloc.start()
    try:
        with (recording := open_recording("a.mat")).open() as stream:
            reader = Reader(recording, stream)
            while not reader.ended:
                reader.read_into(piece)
        assert (reader.position, reader.fault) == (4_000_000, None)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_damage_that_only_the_checksum_shows_is_told():
    content = bytearray(saved({"x": SAMPLES}, do_compression=True))
    content[-1] ^= 1
    Path("a.mat").write_bytes(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read_recording("a.mat")
    assert "found damaged" in str(caught[0].message)
