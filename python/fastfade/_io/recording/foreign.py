# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that are known by their first bytes, and that hold no samples as they stand."""

import re
from typing import NamedTuple

#: How many bytes `recognise` needs.
HEAD_BYTES = 512


class Foreign(NamedTuple):
    magic: bytes
    what: str
    advice: str
    may_hold_raw_samples: bool = False  #: so that reading past its header can still find frames


_UNPACK = "unpack it first"
_CONVERT = "save the samples as raw, WAV, SigMF, .npy or .mat"
_NO_SAMPLES = "it holds no samples"
_NAME_THE_FILE = "name the file, which a pipe cannot stand for"

_KNOWN = (
    # These are read from a file, but not from a pipe or from inside another compressed file.
    Foreign(rb"\x1f\x8b\x08[\0-\x1f]", "compressed with gzip", "pipe it through zcat"),
    Foreign(rb"\xfd7zXZ\0", "compressed with xz", "pipe it through xzcat"),
    Foreign(rb"BZh[1-9]1AY&SY", "compressed with bzip2", "pipe it through bzcat"),
    Foreign(rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _NAME_THE_FILE),
    Foreign(rb"\x89HDF\r\n\x1a\n", "an HDF5 file", _NAME_THE_FILE, True),
    Foreign(rb"[\x07\x09]\x07\x02.{,149}\0\x04strt", "from a File Meta Sink", _NAME_THE_FILE, True),
    # These are never read.
    Foreign(rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", "pipe it through zstdcat"),
    Foreign(rb"\x04\x22\x4d\x18", "compressed with LZ4", "pipe it through lz4cat"),
    Foreign(rb"PK\x03\x04", "a zip archive", _UNPACK),
    Foreign(rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    Foreign(rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    Foreign(rb".{257}ustar[\0 ]", "a tar archive", _UNPACK, True),
    Foreign(
        rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03].{,64}cnumpy\.",
        "a Python pickle, which could run any code if it were loaded",
        _CONVERT,
        True,
    ),
    Foreign(rb"# Created by Octave", "in Octave's text format", "save it with -v7"),
    Foreign(rb"fLaC[\0\x80]", "a FLAC file", "turn it into WAV with flac -d"),
    Foreign(rb"OggS\0", "an Ogg file", _CONVERT),
    Foreign(rb"riff\x2e\x91\xcf\x11", "a Wave64 file", _CONVERT, True),
    Foreign(rb"RIFX.{4}WAVE", "a big-endian WAV file", _CONVERT, True),
    Foreign(rb"BLUE(EEEI|IEEE)", "a MIDAS BLUE file", _CONVERT, True),
    Foreign(rb"TDSm", "a LabVIEW TDMS file", _CONVERT, True),
    Foreign(rb"\{TYPE: ?SMU-", "a Rohde & Schwarz waveform file", _CONVERT, True),
    Foreign(
        rb"(\xd4\xc3|\x4d\x3c)\xb2\xa1|\xa1\xb2(\xc3\xd4|\x3c\x4d)|\n\r\r\n.{4}\x4d\x3c\x2b\x1a",
        "a packet capture (pcap)",
        _NO_SAMPLES,
    ),
    Foreign(rb"\x89PNG\r\n|\xff\xd8\xff.{3}(JFIF|Exif)", "a picture", _NO_SAMPLES),
    Foreign(rb"%PDF-\d", "a PDF document", _NO_SAMPLES),
    Foreign(rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    Foreign(rb"(?=.*\n)(?=.*\w\w)(\xef\xbb\xbf)?[\t\r\n -~]{64,}\Z", "text", _CONVERT, True),
)
# Now, and not while a pipe's first packet waits.
_PATTERNS = [(re.compile(each.magic, re.DOTALL), each) for each in _KNOWN]


def recognise(head: bytes) -> Foreign | None:
    return next((each for pattern, each in _PATTERNS if pattern.match(head)), None)
