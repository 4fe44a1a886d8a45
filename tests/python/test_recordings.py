# SPDX-License-Identifier: GPL-3.0-or-later
"""Every way of storing samples gives the same samples."""

import codecs
import gzip
import io
import json
import os
import struct
import tarfile
import time
import wave
import zipfile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade._io.recording import Reader, open_recording
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

PARTS = np.random.default_rng(1).normal(scale=0.15, size=6000).astype(np.float32)
SAMPLES = PARTS.view(np.complex64)
COMPONENTS = ["f32", "f64", "i32", "i16", "u32", "u16"]
DATATYPES = [f"{each}_{order}" for each in COMPONENTS for order in ("le", "be")] + ["i8", "u8"]

fuzzing = settings(
    max_examples=int(os.environ.get("FASTFADE_FUZZ_EXAMPLES", "150")),
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def stored(component):
    kind, bits = component[0], int(component[1:].partition("_")[0])
    dtype = (">" if component.endswith("be") else "<") + f"{kind}{bits // 8}"
    if kind == "f":
        return PARTS.astype(dtype)
    return np.rint(
        (PARTS.astype(float) + (kind == "u")) * 2 ** (bits - 1) - 0.5 * (kind == "u")
    ).astype(dtype)


def read(path, piece=1000, **options):
    """The samples, the captures that were met, and the reader."""
    recording = open_recording(path, **options)
    pieces, captures = [SAMPLES[:0]], []
    with recording.open() as stream:
        reader = Reader(recording, stream)
        while not reader.ended:
            count, capture = reader.read_into(out := np.empty(piece, np.complex64))
            pieces.append(out[:count])
            captures += [capture] if capture else []
    return np.concatenate(pieces), captures, reader


def metadata(fields=(), captures=()):
    fields = {"core:datatype": "cf32_le", "core:version": "1.2.0", **dict(fields)}
    return {"global": fields, "captures": list(captures), "annotations": []}


def save_sigmf(folder, fields=(), captures=(), data=None):
    (folder / "a.sigmf-data").write_bytes(SAMPLES.tobytes() if data is None else data)
    (folder / "a.sigmf-meta").write_text(json.dumps(metadata(fields, captures)))
    return folder / "a.sigmf-meta"


def wav_bytes(data=None, size=None, before=b"", after=b""):
    data = stored("i16_le").tobytes() if data is None else data
    description = b"fmt " + struct.pack("<IHHIIHH", 16, 1, 2, 2_400_000, 9_600_000, 4, 16)
    size = len(data) if size is None else size
    return (
        b"RIFF\0\0\0\0WAVE"
        + description
        + before
        + b"data"
        + struct.pack("<I", size)
        + data
        + after
    )


def tar_bytes(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zip_bytes(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


PAIR = {"a/a.sigmf-meta": json.dumps(metadata()).encode(), "a/a.sigmf-data": SAMPLES.tobytes()}


@pytest.mark.parametrize("component", DATATYPES)
@pytest.mark.parametrize("domain", "cr")
def test_every_sigmf_datatype(tmp_path, domain, component):
    path = save_sigmf(tmp_path, {"core:datatype": domain + component}, data=stored(component))
    step = 2**-7 if "8" in component else 2**-15
    np.testing.assert_allclose(read(path)[0], SAMPLES if domain == "c" else PARTS, atol=0.71 * step)


@pytest.mark.parametrize(
    ("name", "component"),
    [("a.cf32", "f32_le"), ("my file.SC16", "i16_le"), ("a.cs8", "i8"), ("a.cu8", "u8")],
)
def test_the_extension_tells_the_format(tmp_path, name, component):
    stored(component).tofile(tmp_path / name)
    np.testing.assert_allclose(read(tmp_path / name)[0], SAMPLES, atol=0.006)


def test_a_gqrx_name_tells_everything(tmp_path):
    SAMPLES.tofile(path := tmp_path / "gqrx_20240131_120000_433920000_8000000_fc.raw")
    samples, (capture,), _ = read(path)
    assert (open_recording(path).sample_rate, capture.frequency_hz) == (8e6, 433.92e6)
    np.testing.assert_array_equal(samples, SAMPLES)


@pytest.mark.parametrize("scale", [0.03, 1])
@pytest.mark.parametrize(
    ("name", "dtype", "full", "zero"),
    [
        ("cf32", "f4", 1, 0),
        ("sc16", "i2", 2**15, 0),
        ("sc8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_an_unknown_format_is_refused_with_the_likely_one(tmp_path, name, dtype, full, zero, scale):
    (PARTS * scale * full + zero).astype(dtype).tofile(tmp_path / "usrp_samples.dat")
    with pytest.raises(ValueError, match=f"looks like --format {name}$"):
        open_recording(tmp_path / "usrp_samples.dat")


@pytest.mark.parametrize("component", ["u8", "i16_le", "i32_le", "f32_le"])
def test_wav_files_that_scipy_writes(tmp_path, component):
    path = tmp_path / "baseband_100500000Hz_12-00-00_31-01-2024.WAV"
    wavfile.write(path, 2_400_000, stored(component).reshape(-1, 2))
    samples, (capture,), reader = read(path)
    np.testing.assert_allclose(samples, SAMPLES, atol=0.006)
    assert (open_recording(path).sample_rate, capture.frequency_hz) == (2.4e6, 100.5e6)
    assert not reader.was_cut_off


@pytest.mark.parametrize(
    "changes",
    [
        {"before": b"auxi\3\0\0\0abc\0", "after": b"LIST\4\0\0\0INFO"},
        {"size": 0},
        {"size": 0xFFFFFFFF},
        {"size": 400},
    ],
)
def test_wav_files_with_extra_chunks_or_wrong_sizes(tmp_path, changes):
    (tmp_path / "a.wav").write_bytes(wav_bytes(**changes))
    samples, _, reader = read(tmp_path / "a.wav")
    np.testing.assert_allclose(samples, SAMPLES, atol=1e-4)
    assert not reader.was_cut_off


def test_a_wav_file_whose_size_wrapped_around(tmp_path):
    with (tmp_path / "a.wav").open("wb") as file:
        file.write(wav_bytes(b"", size=400))
        file.seek(2**32 + 400, os.SEEK_CUR)  # a hole, which takes no room
        file.write(b"LIST\4\0\0\0INFO")
    assert open_recording(tmp_path / "a.wav").sample_count == 2**30 + 100


@pytest.mark.parametrize("width", [2, 3])
def test_mono_audio_is_a_real_signal(tmp_path, width):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, width, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(bytes(width - 1) + bytes([top]) for top in (0x40, 0xE0, 0)))
    assert read(tmp_path / "a.wav")[0].tolist() == [0.5, -0.25, 0]


def test_surround_sound_is_refused(tmp_path):
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((6, 2, 48000, 0, "NONE", ""))
    with pytest.raises(ValueError, match="2 channels"):
        open_recording(tmp_path / "a.wav")


def test_header_bytes_accumulate_and_trailing_bytes_are_left(tmp_path):
    data = b"abc" + SAMPLES[:100].tobytes() + b"defgh" + SAMPLES[100:].tobytes() + b"the end"
    (tmp_path / "raw data.bin").write_bytes(data)
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 100, "core:header_bytes": 5},
    ]
    path = save_sigmf(
        tmp_path, {"core:dataset": "raw data.bin", "core:trailing_bytes": 7}, captures, b""
    )
    samples, met, reader = read(path, piece=33)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert [each.follows_gap for each in met] == [False, False]
    assert not reader.was_cut_off


def test_one_channel_of_several(tmp_path):
    path = save_sigmf(tmp_path, {"core:num_channels": 3})
    np.testing.assert_array_equal(read(path, channel=2)[0], SAMPLES[2::3])
    with pytest.raises(ValueError, match="channel must be from 0 to 2"):
        open_recording(path, channel=3)


def test_the_source_tags_the_start_and_each_gap(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:frequency": 1e9, "core:datetime": "2024-01-31T12:00:00.25Z"},
        {"core:sample_start": 500, "core:global_index": 500},
        {"core:sample_start": 1000, "core:global_index": 1250},
        {"core:sample_start": 2000, "core:frequency": 2e9},
    ]
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    path = save_sigmf(tmp_path, {"core:sample_rate": 1000}, captures)
    flowgraph.connect(fastfade.recording_source(path, swap_iq=True), sink)
    flowgraph.run()
    np.testing.assert_array_equal(sink.data(), 1j * SAMPLES.conj())
    tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
    noon = 1706702400
    assert tags == {
        **{(start, "rx_rate"): 1000 for start in (0, 1000, 2000)},
        **{(0, "rx_freq"): 1e9, (1000, "rx_freq"): 1e9, (2000, "rx_freq"): 2e9},
        (0, "rx_time"): (noon, 0.25),
        (1000, "rx_time"): (noon + 1, 0.5),
        (2000, "rx_time"): (noon + 2, 0.5),
    }


def test_the_source_repeats(tmp_path):
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = fastfade.recording_source(save_sigmf(tmp_path), repeat=True)
    flowgraph.connect(source, blocks.head(gr.sizeof_gr_complex, 3 * SAMPLES.size), sink)
    flowgraph.run()
    np.testing.assert_array_equal(sink.data(), np.tile(SAMPLES, 3))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_metadata_as_people_save_it(tmp_path, encoding):
    fields = metadata({"core:sample_rate": "8e6", "core:author": "Zoë"})
    text = json.dumps(fields, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "my run.SIGMF-META").write_bytes(codecs.encode(text, encoding))
    SAMPLES.tofile(tmp_path / "my run.SigMF-Data")
    for name in "my run.SIGMF-META", "my run.SigMF-Data":
        recording = open_recording(tmp_path / name)
        assert (recording.sigmf, recording.sample_rate) == (fields, 8e6)
        np.testing.assert_array_equal(read(tmp_path / name)[0], SAMPLES)


@pytest.mark.parametrize(
    "name", ["b.sigmf-meta", "b.sigmf", "b.sigmf.gz", "b.sigmf.xz", "b.sigmf.zip"]
)
def test_what_the_sigmf_package_writes(tmp_path, name):
    sigmf = pytest.importorskip("sigmf")
    stored("i16_le").tofile(tmp_path / "b.sigmf-data")
    fields = {"core:datatype": "ci16_le", "core:sample_rate": 2e6}
    theirs = sigmf.SigMFFile(data_file=tmp_path / "b.sigmf-data", global_info=fields)
    theirs.add_capture(0, {"core:frequency": 5.9e9})
    theirs.tofile(tmp_path / name) if "meta" in name else theirs.archive(tmp_path / name)
    before = set(tmp_path.iterdir())
    samples, (capture,), _ = read(tmp_path / name)
    np.testing.assert_array_equal(samples, theirs.read_samples())
    assert capture.frequency_hz == 5.9e9
    assert set(tmp_path.iterdir()) == before


def test_one_recording_of_several_in_an_archive(tmp_path):
    other = {"b/b.sigmf-meta": PAIR["a/a.sigmf-meta"], "b/b.sigmf-data": SAMPLES[:5].tobytes()}
    (path := tmp_path / "both.sigmf").write_bytes(tar_bytes(PAIR | other))
    with pytest.raises(ValueError, match="from: a, b"):
        open_recording(path)
    np.testing.assert_array_equal(read(path / "b")[0], SAMPLES[:5])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.cf32", SAMPLES.tobytes()[:-5]),
        ("a.wav", wav_bytes()[:-400]),
        ("a.sigmf", tar_bytes(PAIR)[:20000]),
        ("a.sigmf.gz", gzip.compress(tar_bytes(PAIR))[:20000]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cut_off_file_gives_what_it_has(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    samples, _, reader = read(tmp_path / name)
    assert reader.was_cut_off
    assert samples.size > 2000
    np.testing.assert_allclose(samples, SAMPLES[: samples.size], atol=1e-4)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"core:dataset": "../a.sigmf-data"}, "core:dataset must be a file name"),
        ({"core:dataset": "elsewhere.bin"}, "elsewhere.bin, which is missing"),
        ({"core:metadata_only": True}, "metadata only"),
        ({"core:datatype": "cf16_le"}, "cf16_le"),
        ({"core:sample_rate": float("nan")}, "core:sample_rate must be a number"),
        ({"core:trailing_bytes": -1}, "core:trailing_bytes"),
        ({"x": json.loads("[" * 40 + "]" * 40)}, "nested 32 levels"),
    ],
)
def test_bad_metadata_is_named(tmp_path, fields, message):
    with pytest.raises(ValueError, match=message):
        open_recording(save_sigmf(tmp_path, fields))


def test_metadata_beyond_the_limits_is_refused_quickly(tmp_path):
    path, start = tmp_path / "a.sigmf-meta", time.process_time()
    path.write_text("[" * 10**6)
    with pytest.raises(ValueError, match="nested 32 levels"):
        open_recording(path)
    os.truncate(path, 2**32)
    with pytest.raises(ValueError, match="64 MiB"):
        open_recording(path)
    assert time.process_time() - start < 1


def read_or_refuse(path):
    try:
        samples = read(path, piece=4096)[0]
    except ValueError as error:
        assert str(error).startswith(f"{path}: ")
    else:
        assert samples.size <= 2 * 4 * SAMPLES.size


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=3,
)
VALUES = st.integers(0, 4000) | st.sampled_from(["ru8", "2024-01-31T12:00:00Z", 2**63 - 1]) | JSON
GLOBAL_KEYS = ["datatype", "sample_rate", "offset", "num_channels", "trailing_bytes", "dataset"]
CAPTURE_KEYS = ["sample_start", "header_bytes", "global_index", "frequency", "datetime"]


def core_fields(keys, size):
    return st.dictionaries(st.sampled_from([f"core:{key}" for key in keys]), VALUES, max_size=size)


@fuzzing
@given(core_fields(GLOBAL_KEYS, 2), st.lists(core_fields(CAPTURE_KEYS, 3) | JSON, max_size=3))
def test_fuzzed_metadata(tmp_path, fields, captures):
    read_or_refuse(save_sigmf(tmp_path, fields, captures))


SHORT = PAIR | {"a/a.sigmf-data": SAMPLES[:8].tobytes()}
CONTAINERS = {
    "a.wav": wav_bytes(bytes(16), before=b"ds64\x10\0\0\0" + bytes(16)),
    "a.sigmf": tar_bytes(SHORT)[:2048],
    "a.sigmf.gz": gzip.compress(tar_bytes(SHORT), mtime=0),
    "a.sigmf.zip": zip_bytes(SHORT),
}


@pytest.mark.parametrize("name", CONTAINERS)
@fuzzing
@given(data=st.data())
def test_fuzzed_containers(tmp_path, name, data):
    content = bytearray(CONTAINERS[name])
    places = st.integers(0, len(content) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        content[place] = value
    (tmp_path / name).write_bytes(content[: data.draw(st.none() | places)])
    read_or_refuse(tmp_path / name)
