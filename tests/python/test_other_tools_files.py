# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as NumPy, MATLAB, the File Meta Sink, compressors and other programs write them."""

import bz2
import gzip
import io
import json
import lzma
import os
import pickle
import subprocess
import sys
import tarfile
import tracemalloc
import warnings
import wave
import zipfile
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade import read_recording
from gnuradio.fastfade._io.recording import open_recording
from modem import COMMAND, command, noise, tag
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SAMPLES = noise(3000, 0.2)
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2)
SHORTS = np.rint(PAIRS * 2**15).astype("<i2")
NOON = 1706702400


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check(path, rate=None, expected=SAMPLES, atol=3e-5, **options):
    samples, found_rate = read_recording(path, **options)
    assert (samples.dtype, found_rate) == (np.complex64, rate)
    assert_allclose(samples, expected, atol=atol)


def write_wav(path, samples=SAMPLES):
    levels = np.rint(samples.view(np.float32) * 2**23).astype("<i4")
    with wave.open(path, "wb") as file:
        file.setparams((2, 3, 2_000_000, 0, "NONE", ""))
        file.writeframes(levels.view("u1").reshape(-1, 4)[:, :3].tobytes())


def write_meta_sink(path, samples=SAMPLES, tags=(), detached=False, vlen=1, rate=2e6):
    flowgraph = gr.top_block()
    sink = blocks.file_meta_sink(
        8 * vlen, path, rate, 1, blocks.GR_FILE_FLOAT, True, 700, pmt.make_dict(), detached
    )
    flowgraph.connect(blocks.vector_source_c(samples, False, vlen, list(tags)), sink)
    flowgraph.run()
    sink.close()


def write_mat73(path, **variables):
    """As MATLAB does: HDF5 after a block of text, with the axes in reverse order."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            if value.dtype.kind == "c":
                value = value.astype(complex).view([("real", "f8"), ("imag", "f8")])
            file.create_dataset(name, data=value, compression="gzip")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64")


VARIABLE_WRITERS = {
    "a.mat": lambda path, **variables: savemat(path, variables),
    "compressed.mat": lambda path, **variables: savemat(path, variables, do_compression=True),
    "version4.mat": lambda path, **variables: savemat(path, variables, format="4"),
    "version73.mat": write_mat73,
    "a.npz": np.savez_compressed,
}


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.astype(">c16"),
        SAMPLES.astype(np.clongdouble),
        SAMPLES[:, None],
        SAMPLES[None, :],
        PAIRS,
        PAIRS.T,
        PAIRS.T.copy(),
        np.asfortranarray(SHORTS),
        SHORTS.ravel().view([("re", "<i2"), ("im", "<i2")]),
    ],
    ids=lambda array: f"{array.dtype}{array.shape}",
)
def test_npy_in_any_type_and_order(array):
    np.save("a.npy", array)
    check("a.npy")


@pytest.mark.parametrize("time_axis", [0, 1])
def test_the_short_axis_of_a_complex_array_is_its_channels(time_axis):
    long = noise(3 * 50_000).reshape(3, -1)
    np.save("a.npy", np.moveaxis(long, 1, time_axis).copy())
    check("a.npy", expected=long[2], channel=2)


def test_a_real_array_may_be_interleaved():
    np.save("a.npy", SHORTS.ravel())
    with pytest.warns(UserWarning, match="pass --format ci16_le"):
        check("a.npy", expected=PAIRS.ravel())
    check("a.npy", format="sc16")


@pytest.mark.parametrize("name", VARIABLE_WRITERS)
def test_the_one_long_variable_is_read_at_the_rate_beside_it(name):
    VARIABLE_WRITERS[name](name, iq=SAMPLES[:, None], Fs=4e6, fc=5.9e9, taps=np.ones(5))
    check(name, 4e6)
    assert open_recording(name).captures[0].frequency_hz == 5.9e9


@pytest.mark.parametrize("name", VARIABLE_WRITERS)
def test_one_variable_of_several(name):
    VARIABLE_WRITERS[name](name, rx=SAMPLES, tx=SAMPLES[:100])
    with pytest.raises(ValueError, match=rf"as {name}/NAME, from: rx \(.*tx \("):
        read_recording(name)
    check(f"{name}/tx", expected=SAMPLES[:100])
    VARIABLE_WRITERS[name](name, t=np.arange(3000.0), rx=SAMPLES)
    with pytest.warns(UserWarning, match="reading rx, the only complex array"):
        check(name)


def test_a_field_of_a_struct():
    savemat("a.mat", {"capture": {"iq": PAIRS, "sample_rate": 1e6, "note": "car"}})
    check("a.mat", 1e6)
    check("a.mat/capture.iq", 1e6)


def test_mat73_without_h5py_says_what_to_do(monkeypatch):
    Path("a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(1024))
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="need h5py"):
        read_recording("a.mat")


class LeavesAMark:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_nothing_is_unpickled():
    objects = np.array([LeavesAMark()] * 100)
    np.save("a.npy", objects)
    Path("b.npy").write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npy"):
        with pytest.raises(ValueError, match="pickle"):
            read_recording(name)
    np.savez("a.npz", settings=objects, iq=SAMPLES)
    check("a.npz")
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("name", ["a.cf32", "a.npy", "a.wav", "a.dat", "a.mat", "a.sigmf-data"])
@pytest.mark.parametrize(("extension", "module"), [("gz", gzip), ("xz", lzma), ("bz2", bz2)])
def test_any_file_may_be_compressed(name, extension, module):
    metadata = {"global": {"core:datatype": "cf32_le", "core:sample_rate": 2e6}}
    Path("a.sigmf-meta").write_text(json.dumps(metadata))
    {
        "a.npy": lambda path: np.save(path, SAMPLES),
        "a.wav": write_wav,
        "a.dat": write_meta_sink,
        "a.mat": lambda path: savemat(path, {"x": SAMPLES, "fs": 2e6}),
    }.get(name, SAMPLES.tofile)(name)
    Path(f"{name}.{extension}").write_bytes(module.compress(Path(name).read_bytes()))
    Path(name).unlink()
    check(f"{name}.{extension}", None if name in ("a.cf32", "a.npy") else 2e6)


def test_a_compressed_file_is_streamed_and_can_repeat():
    Path("a.sc8.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 1000)
    tracemalloc.start()
    assert read_recording("a.sc8.gz", count=10)[0].size == 10
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e7

    Path("a.cf32.gz").write_bytes(gzip.compress(SAMPLES.tobytes()))
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = fastfade.recording_source("a.cf32.gz", repeat=True)
    flowgraph.connect(source, blocks.head(8, 2 * SAMPLES.size), sink)
    flowgraph.run()
    assert_array_equal(sink.data(), np.tile(SAMPLES, 2))


def test_a_compressed_file_that_ends_badly_gives_what_it_has():
    packed = gzip.compress(SAMPLES.tobytes())
    for content, warning in (packed[:-2000], "cut off"), (packed[:-8] + bytes(8), "damaged.*CRC"):
        Path("a.cf32.gz").write_bytes(content)
        with pytest.warns(UserWarning, match=warning):
            samples, _ = read_recording("a.cf32.gz")
        assert samples.size > 2000
        assert_array_equal(samples, SAMPLES[: samples.size])


@pytest.mark.parametrize(
    ("name", "detached"), [("a.dat", False), ("a.dat", True), ("a.dat.hdr", True)]
)
def test_a_file_meta_sink_gives_rate_time_frequency_and_gaps(name, detached):
    tags = [
        tag(0, "rx_time", (NOON, 0.5)),
        tag(0, "rx_freq", 1e9),
        tag(900, "burst", True),
        tag(2000, "rx_time", (NOON, 0.5 + 2010 / 2e6)),
    ]
    write_meta_sink("a.dat", tags=tags, detached=detached)
    with pytest.warns(UserWarning, match=r"1 gap\(s\).* 2000"):
        check(name, 2e6)
    first, *later = open_recording(name).captures
    (gap,) = (capture for capture in later if capture.follows_gap)
    assert (first.time, first.frequency_hz) == ((NOON, 0.5), 1e9)
    assert (gap.time, gap.frequency_hz) == ((NOON, pytest.approx(0.501005)), 1e9)


@pytest.mark.parametrize("lost", [0, 7])
@pytest.mark.parametrize("vlen", [1, 2])
def test_only_a_jump_in_time_is_a_gap_in_a_file_meta_sink(vlen, lost):
    """At this rate, a tag sets the headers' time back by more than a clock's tolerance."""
    tags = [tag(0, "rx_time", (NOON, 0.0)), tag(2800 // vlen, "rx_time", (NOON, 0.28 + lost / 1e4))]
    tags += [tag(offset // vlen, "note", offset) for offset in (100, 800, 800, 2900)]
    write_meta_sink("a.dat", tags=sorted(tags, key=lambda each: each.offset), vlen=vlen, rate=1e4)
    recording = open_recording("a.dat")
    gaps = [(each.start, each.lost) for each in recording.captures if each.follows_gap]
    assert gaps == ([(2800, lost)] if lost else [])
    assert recording.captures[-1].time == (NOON, pytest.approx(0.29 + lost / 1e4))
    assert ["vectors of 2" in each for each in recording.warnings] == [True] * (vlen - 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check("a.dat", 1e4)


def test_a_sigmf_collection_gives_one_recording_or_an_antenna_from_each():
    for name, samples in (("left", SAMPLES), ("right", -SAMPLES)):
        samples.tofile(f"{name}.sigmf-data")
        fields = {"core:datatype": "cf32_le", "core:sample_rate": 1e6}
        Path(f"{name}.sigmf-meta").write_text(json.dumps({"global": fields}))

    def collect(*streams):
        fields = {"core:version": "1.2.0", "core:streams": streams}
        Path("all.sigmf-collection").write_text(json.dumps({"collection": fields}))
        return "all.sigmf-collection"

    path = collect({"name": "left", "hash": "0"}, ["right", "0"])
    check(f"{path}/right", 1e6, -SAMPLES)
    check(path, 1e6, [SAMPLES, -SAMPLES], antennas=2)
    with pytest.raises(ValueError, match=r"SigMF collection as .*/NAME.*left, right"):
        read_recording(path)
    with pytest.raises(ValueError, match="only the recordings 0 to 1"):
        read_recording(path, antennas=3)
    check(collect({"name": "left"}), 1e6)
    for streams, message in ([], "lists no"), (["gone"], "missing"), (["../left"], "folder"):
        with pytest.raises(ValueError, match=message):
            read_recording(collect(*streams))


def test_a_file_meta_sink_that_was_killed_or_cut():
    write_meta_sink("a.dat")
    content = bytearray(Path("a.dat").read_bytes())
    Path("cut.dat").write_bytes(content[:-80])
    with pytest.warns(UserWarning, match="cut off after 2990"):
        check("cut.dat", 2e6, SAMPLES[:-10])
    size = content.rindex(b"\0\5bytes") + 8  # it is filled in when the segment ends
    content[size : size + 8] = bytes(8)
    Path("killed.dat").write_bytes(content)
    check("killed.dat", 2e6)


def test_a_24_bit_wav_keeps_all_its_bits():
    write_wav("HDSDR_20240131_120000Z_7100kHz_RF.wav")
    check("HDSDR_20240131_120000Z_7100kHz_RF.wav", 2e6, atol=2**-23)


@pytest.mark.parametrize(
    ("extensions", "dtype"),
    [
        ("complex complex64", "<f4"),
        ("complex16s c8", "i1"),
        ("complex16u uc8", "u1"),
        ("complex32s c16", "<i2"),
        ("complex32u cu16", "<u2"),
        ("cs32 sc32 c32", "<i4"),
    ],
)
def test_other_programs_extensions(extensions, dtype):
    kind, bits = np.dtype(dtype).kind, 8 * np.dtype(dtype).itemsize
    stored = PAIRS if kind == "f" else (PAIRS.astype(float) + (kind == "u")) * 2 ** (bits - 1)
    for extension in extensions.split():
        stored.astype(dtype).tofile(f"a.{extension}")
        check(f"a.{extension}", atol=0.012)


@pytest.mark.parametrize("name", ["a.npy", "a.mat", "a.wav", "a.dat", "a.cf32.gz"])
def test_rx_decodes_and_annotates(name):
    sent = fastfade.modulate([b"one", b"two"], gap=300)
    np.save("a.npy", sent)
    savemat("a.mat", {"x": sent})
    write_wav("a.wav", sent)
    write_meta_sink("a.dat", sent)
    Path("a.cf32.gz").write_bytes(gzip.compress(sent.tobytes()))
    outputs = ["--output", "out", "--annotations", "b.sigmf-meta"]
    assert command("rx", name, "--waveform", "comb128", *outputs) == 0
    assert Path("out").read_bytes() == b"onetwo"
    text = Path("b.sigmf-meta").read_text()
    assert "1970" not in text and "ci24" not in text
    if name in ("a.npy", "a.dat"):  # SigMF can point into these
        check("b.sigmf-meta", 2e6, sent)
    else:
        assert json.loads(text)["global"]["core:metadata_only"]


def archived(kind):
    buffer = io.BytesIO()
    SAMPLES.tofile("inner.cf32")
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.write("inner.cf32")
    else:
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            archive.add("inner.cf32")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: archived("zip"), "a zip archive"),
        (lambda: archived("tar"), "a tar archive"),
        (lambda: gzip.compress(archived("tar")), "a tar archive"),
        (lambda: b"\x28\xb5\x2f\xfd" + SAMPLES.tobytes(), "Zstandard"),
        (lambda: b"fLaC\0" + SAMPLES.tobytes(), "FLAC"),
        (lambda: b"\xd4\xc3\xb2\xa1" + SAMPLES.tobytes(), "pcap"),
        (lambda: b"0.125,-0.25\r\n" * 100, "text"),
        (lambda: b"# Created by Octave 8.4.0\n", "Octave"),
    ],
)
@pytest.mark.parametrize("name", ["a.bin", "a.cf32"])
def test_a_container_that_cannot_be_read_is_named(make, named, name):
    Path(name).write_bytes(make())
    with pytest.raises(ValueError, match=f"{name}: this is .*{named}"):
        read_recording(name)


def test_a_format_that_is_given_reads_past_a_header_with_a_warning():
    Path("a.tar").write_bytes(archived("tar"))
    with pytest.warns(UserWarning, match="a tar archive, read as if"):
        assert SAMPLES.tobytes() in read_recording("a.tar", format="cf32")[0].tobytes()


def test_a_pipe_takes_npy_and_names_what_it_cannot():
    def through_a_pipe(content):
        source, sink = os.pipe()
        os.write(sink, content)
        os.close(sink)
        try:
            return read_recording(f"/dev/fd/{source}", format="cf32")[0]
        finally:
            os.close(source)

    np.save("a.npy", SAMPLES)
    assert_array_equal(through_a_pipe(Path("a.npy").read_bytes()), SAMPLES)
    with pytest.raises(ValueError, match="through zcat"):
        through_a_pipe(gzip.compress(SAMPLES.tobytes()))


@pytest.mark.parametrize(
    "name", ["a.npy", "a.npz", "a.dat", "a.cf32.xz", "a.mat", "compressed.mat"]
)
def test_a_damaged_file_is_read_or_refused(name):
    short = SAMPLES[:70]
    np.save("a.npy", PAIRS[:70].T.copy())
    np.savez("a.npz", x=short)
    savemat("a.mat", {"s": {"fs": 1e6, "x": short}})
    savemat("compressed.mat", {"x": short}, do_compression=True)
    write_meta_sink("a.dat", short, [tag(0, "rx_freq", 1e9), tag(30, "rx_time", (NOON, 0.5))])
    Path("a.cf32.xz").write_bytes(lzma.compress(short.tobytes()))
    whole, random = Path(name).read_bytes(), np.random.default_rng(0)
    for trial in range(int(os.environ.get("FASTFADE_FUZZ_EXAMPLES", "150"))):
        content = bytearray(whole[: random.integers(1, len(whole))] if trial % 2 else whole)
        content[random.integers(min(len(content), 260))] = random.integers(256)
        Path(name).write_bytes(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                assert read_recording(name)[0].size <= len(whole)
            except ValueError as error:
                assert str(error).startswith(f"{name}: ")


def test_metadata_that_would_fill_the_memory_is_refused():
    Path("a.sigmf-meta").write_bytes(b"[" + b"{}," * 21_000_000 + b"{}]")
    limited = ["prlimit", "--as=1500000000", *COMMAND, "rx", "a.sigmf-meta", "--waveform=comb128"]
    result = subprocess.run(limited, capture_output=True, text=True)
    assert result.returncode == 2
    assert "1500000 objects or lists" in result.stderr
