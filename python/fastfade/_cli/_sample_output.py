# SPDX-License-Identifier: GPL-3.0-or-later
"""What the name OUT of a command that writes samples means."""

from pathlib import Path

from .._io.output.sigmf import pair_of
from .._io.recording import SampleFormat, sigmf
from .._io.recording.names import read_name


def sample_output(out: str, format: str | None, flag: str) -> tuple[list[Path], SampleFormat]:
    """No file for standard output, one for raw samples, or SigMF's metadata and then its data.

    Args:
        flag: The one that gave `format`.
    """
    path = Path(out)
    is_sigmf = path.suffix.lower() in (sigmf.META, sigmf.DATA)
    named = read_name(path.name).format
    given = SampleFormat.parse(format) if format else None
    if named and given and named != given:
        raise ValueError(f"{flag} {format} contradicts the name {out}")
    if path.suffix.lower() in (".wav", ".sigmf") or not (named or given or is_sigmf or out == "-"):
        raise ValueError(
            f"OUT must end in .sigmf-meta, .cf32, .sc16, .sc8 or .cu8, not be {out}; "
            f"for raw samples under another name, pass {flag}"
        )
    chosen = given or named or SampleFormat("cf32_le")
    if not chosen.is_complex:
        raise ValueError(f"{flag} must be a complex one, not {format}")
    return pair_of(path) if is_sigmf else [] if out == "-" else [path], chosen
