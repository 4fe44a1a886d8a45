# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a description file."""

import io
import json
import os
import pathlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .constellations import Points
from .limits import FIRST_FORMAT, FORMAT, USUAL_CLOCK_PPM

# An entry that would take more text than this goes into a .npy file.
_MOST_CHARACTERS = 16000


def write_description(path: str | os.PathLike[str], waveform: dict[str, Any]) -> None:
    """From the arguments of a Waveform."""
    path = pathlib.Path(path)
    lines = [*_head(waveform), "cells:"]
    parts = [
        (f"data{n or ''}", f"kind: data, constellation: {_points(points)}", cells)
        for n, (cells, points) in enumerate(waveform["constellation"])
    ]
    parts += [("opaque", "kind: opaque", waveform["opaque"])]
    parts += [
        (f"known{port or ''}", f"kind: known, port: {port}" if port else "kind: known", cells)
        for port, cells in enumerate(np.array(waveform["known"], ndmin=3))
    ]
    files = {}
    for name, kind, cells in parts:
        entries = _entries(cells)
        if entries is None:
            beside = path.with_name(f"{path.stem}.{name}.npy")
            buffer = io.BytesIO()
            np.save(buffer, cells)
            files[beside] = buffer.getvalue()
            entries = [
                f"{'mask' if cells.dtype == bool else 'values'}: {{file: {_quoted(beside.name)}}}"
            ]
        lines += [f"  - {{{kind}, {entry}}}" for entry in entries]
    files[path] = "\n".join([*lines, ""]).encode()
    _replace_all(files)


def _replace_all(files: dict[pathlib.Path, bytes]) -> None:
    """A full disk leaves what was there before."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}") for path in files}
    try:
        for path, content in files.items():
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _quoted(text: str) -> str:
    return "".join(
        f"\\U{ord(each):08x}" if ord(each) > 126 and not each.isprintable() else each
        for each in json.dumps(text, ensure_ascii=False)
    )


def _later_keys(waveform: dict[str, Any]) -> Iterator[str]:
    """Those that the first format does not have, and only where they are needed."""
    if waveform["known"].ndim == 3:
        yield f"ports: {len(waveform['known'])}"
    if waveform["diversity"]:
        yield f"diversity: {waveform['diversity']}"
    usuals = {"guard": "prefix", "max_clock_ppm": USUAL_CLOCK_PPM, "symbol_turn": 0}
    yield from (f"{key}: {waveform[key]}" for key in usuals if waveform[key] != usuals[key])


def _head(waveform: dict[str, Any]) -> Iterator[str]:
    later_keys = list(_later_keys(waveform))
    yield f"format: {FORMAT if later_keys else FIRST_FORMAT}"
    yield f"name: {_quoted(waveform['name'])}"
    yield f"sample_rate: {waveform['sample_rate']!r}".removesuffix(".0")
    yield f"fft_len: {waveform['fft_len']}"
    yield f"cp_len: {waveform['cp_len']}"
    yield f"symbols: {len(waveform['data'])}"
    yield f"continuous: {str(waveform['continuous']).lower()}"
    yield from later_keys
    if waveform["max_offset"]:
        yield f"max_offset: {waveform['max_offset']!r}"
    if waveform["code"]:
        yield "packet: {{crc: {crc}, code: {code}, code_rate: {code_rate}}}".format(**waveform)
    elif waveform["crc"]:
        yield f"packet: {{crc: {waveform['crc']}}}"


def _number(value: complex) -> str:
    """The fewest digits that give the same float32 again."""
    real, imag = (str(np.float32(part)).removesuffix(".0") for part in (value.real, value.imag))
    if not value.imag:
        return real
    return f"{real}{'+' if value.imag > 0 else ''}{imag}j" if value.real else f"{imag}j"


def _points(points: Points) -> str:
    given = points.given
    return given if isinstance(given, str) else f"[{', '.join(map(_number, given))}]"


def _values(values: NDArray[np.complex64]) -> str:
    if np.isin(values, (1, -1)).all():
        return '"' + "".join("+" if each == 1 else "-" for each in values) + '"'
    return f"[{', '.join(map(_number, values))}]"


def _ranges(numbers: list[int]) -> str:
    parts = []
    first = 0
    while first < len(numbers):
        end = first + 2
        step = numbers[end - 1] - numbers[first] if end <= len(numbers) else 0
        while end < len(numbers) and numbers[end] - numbers[end - 1] == step:
            end += 1
        if end - first < 3:
            end = first + 1
        span = f"..{numbers[end - 1]}" + (f" step {step}" if step > 1 else "")
        parts.append(f"{numbers[first]}{span if end - first > 1 else ''}")
        first = end
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def _entries(cells: NDArray[Any]) -> list[str] | None:
    """One for each group of equal symbols, or None where they would be too long."""
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(cells.any(axis=1)):
        groups.setdefault(cells[row].tobytes(), []).append(int(row))
    entries = []
    for rows in groups.values():
        columns = np.flatnonzero(cells[rows[0]])
        carriers = (columns - cells.shape[1] // 2).tolist()
        entry = f"symbols: {_ranges(rows)}, carriers: {_ranges(carriers)}"
        if cells.dtype != bool:
            entry += f", values: {_values(cells[rows[0], columns])}"
        entries.append(entry)
        if sum(map(len, entries)) > _MOST_CHARACTERS:
            return None
    return entries
