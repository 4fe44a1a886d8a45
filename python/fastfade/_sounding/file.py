# SPDX-License-Identifier: GPL-3.0-or-later
"""The HDF5 file of a sounding, which docs/formats.md specifies."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .ordered_file import OrderedFile
from .rows import SYMBOL_AXIS, Band, Rows

SUFFIXES = (".h5", ".hdf5", ".hdf", ".he5")
VERSION = 1
_IDENTITY = ("format", "version")
_FORMAT = b"fastfade sounding"
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
#: Octave and MATLAB's own files have complex numbers so.
_PAIR = np.dtype([("real", "<f4"), ("imag", "<f4")])
_TYPES: dict[str, Any] = {
    "times_s": "<f8",
    "stretches": "<i8",
    "offsets_hz": "<f8",
    "response": _PAIR,
    "error": "<f4",
}
#: The index of chunks has no checksum, and HDF5 gives these for a chunk that it cannot find.
_FILLS = {"stretches": -1, "response": np.array((np.nan, np.nan), _PAIR)}
#: A chunk that is not yet full is written again at each commit, and each costs a call to Python.
_CHUNK_CELLS = 1 << 15
_CHUNK_NUMBERS = 1 << 11
_LONGEST_WAIT_S = 0.25
_MOST_WAITING_CELLS = 1 << 18
#: A larger file is read piece by piece, when it is needed.
_MOST_LOADED_CELLS = 1 << 21


def _h5py() -> Any:
    try:
        import h5py  # which most commands do without
    except ImportError:
        raise ValueError("a sounding's file needs h5py: install it (python3-h5py)") from None
    return h5py


def is_hdf5(path: str | os.PathLike[str]) -> bool:
    """By its name, or else by its content."""
    if Path(path).suffix.lower() in SUFFIXES:
        return True
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(_SIGNATURE)) == _SIGNATURE


def check_target(path: Path) -> None:
    _h5py()
    if path.exists() and not path.is_file():
        raise ValueError(f"a sounding must go to a plain file, which {path} is not")


def _word_sum(rows: Rows) -> int:
    """A damaged index may point at zeros, and those pass HDF5's own checksum."""
    arrays = map(np.ascontiguousarray, vars(rows).values())
    return sum(int(each.view(np.uint32).sum(dtype=np.uint32)) for each in arrays)


class Writer:
    """Rows reach the file within a quarter of a second, if `write` is called that often."""

    def __init__(self, path: Path, band: Band, antennas: int, ports: int) -> None:
        check_target(path)
        self._waiting: list[Rows] = []
        self._waiting_cells = 0
        self._written = self._word_sum = 0
        with ExitStack() as stack:
            self._bytes = OrderedFile(path)
            stack.callback(self._bytes.close)
            # The form of HDF5 1.8 has checksums on its headers, and every reader takes it.
            self._file = _h5py().File(self._bytes, "w", libver=("v108", "v108"), rdcc_nbytes=0)
            stack.callback(self._file.close)
            self._begin(band, antennas, ports)
            self._commit()
            self._closing = stack.pop_all()

    def _begin(self, band: Band, antennas: int, ports: int) -> None:
        self._file.attrs.update(
            format=np.bytes_(_FORMAT),
            version=VERSION,
            writer=np.bytes_(f"gr-fastfade {_native.version}"),
            spacing_hz=band.spacing_hz,
            complete=0,
            word_sum=0,
        )
        self._file.create_dataset("frequencies_hz", data=band.frequencies_hz, fletcher32=True)
        carriers = len(band.frequencies_hz)
        chunk_rows = max(_CHUNK_CELLS // (antennas * ports * carriers), 1)
        self._datasets = {}
        for name, dtype in _TYPES.items():
            shape, most, chunk = (
                [(antennas, ports, rows, carriers) for rows in (0, None, chunk_rows)]
                if name in ("response", "error")
                else [(0,), (None,), (_CHUNK_NUMBERS,)]
            )
            self._datasets[name] = self._file.create_dataset(
                name,
                shape,
                dtype,
                maxshape=most,
                chunks=chunk,
                fletcher32=True,
                fillvalue=_FILLS.get(name, np.nan),
            )

    def write(self, *parts: Rows) -> None:
        self._waiting += parts
        self._waiting_cells += sum(part.response.size for part in parts)
        is_due = time.monotonic() - self._committed_at_s > _LONGEST_WAIT_S
        if self._waiting and (is_due or self._waiting_cells >= _MOST_WAITING_CELLS):
            self._append()
            self._commit()

    def close(self) -> None:
        with self._closing:
            if self._waiting:
                self._append()
                self._commit()
            self._file.attrs.modify("word_sum", self._word_sum % 2**32)
            self._commit()
            self._file.attrs.modify("complete", 1)
            self._commit()

    def _append(self) -> None:
        rows, self._waiting, self._waiting_cells = Rows.joined(self._waiting), [], 0
        new = slice(self._written, self._written + len(rows))
        for name, dataset in self._datasets.items():
            values = np.ascontiguousarray(getattr(rows, name))
            axis = SYMBOL_AXIS * (values.ndim > 1)
            dataset.resize(new.stop, axis)
            dataset[(*[slice(None)] * axis, new)] = values.view(dataset.dtype)
        self._written = new.stop
        self._word_sum += _word_sum(rows)

    def _commit(self) -> None:
        self._file.flush()
        self._bytes.commit()
        self._committed_at_s = time.monotonic()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, MemoryError) as error:
        raise ValueError(f"{path} is damaged: {' '.join(map(str, error.args)):.200}") from None


class _Stored:
    """A dataset of cells, sliced as an array is, along its symbols."""

    def __init__(self, path: Path, file: Any, name: str, symbols: int) -> None:
        self._path, self._name, self._dataset = path.absolute(), name, file[name]
        self.shape = (*self._dataset.shape[:SYMBOL_AXIS], symbols, self._dataset.shape[-1])

    def __getitem__(self, index: tuple[slice, slice, slice]) -> NDArray[Any]:
        rows = slice(*index[SYMBOL_AXIS].indices(self.shape[SYMBOL_AXIS]))
        with _reading(self._path):
            values = np.asarray(self._dataset[(*index[:SYMBOL_AXIS], rows)])
        return values.view(np.complex64) if values.dtype == _PAIR else values

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopened, (self._path, self._name, self.shape[SYMBOL_AXIS])


def _reopened(path: Path, name: str, symbols: int) -> _Stored:
    return _Stored(path, _opened(path), name, symbols)


def _opened(path: Path) -> Any:
    """Through a file object, so that HDF5 takes no lock, and a file may be read as it grows."""
    h5py = _h5py()
    stream = path.open("rb", buffering=0)
    with ExitStack() as stack:
        stack.callback(stream.close)
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise ValueError(f"{path} is not a sounding: it does not begin as an HDF5 file does")
        with _reading(path):
            file = h5py.File(stream, "r")
            attributes = {name: file.attrs[name] for name in _IDENTITY if name in file.attrs}
        kind, version = (attributes.get(name, 0) for name in _IDENTITY)
        if np.ndim(kind) or kind not in (_FORMAT, _FORMAT.decode()):
            raise ValueError(f"{path} is an HDF5 file, but not a sounding")
        if np.ndim(version) or version != VERSION:
            raise ValueError(
                f"{path} is a sounding of version {version}, and gr-fastfade {_native.version} "
                f"reads version {VERSION}: it needs a later release"
            )
        stack.pop_all()
    return file


def read(path: Path) -> tuple[Band, Rows]:
    """Checks every byte, in constant memory."""
    file = _opened(path)
    with _reading(path):
        band = Band(np.asarray(file["frequencies_hz"][()], float), float(file.attrs["spacing_hz"]))
        symbols = _whole_symbols(file, band)
        lists = [file[name][:symbols] for name in ("times_s", "stretches", "offsets_hz")]
        response, error = (_Stored(path, file, name, symbols) for name in ("response", "error"))
        stated_sum = file.attrs.get("word_sum") if file.attrs["complete"] else None
    rows = Rows(lists[0], lists[1], lists[2], response, error)
    if not np.isfinite(lists).all() or (rows.stretches < 0).any():
        raise ValueError(f"{path} is damaged: a part of it is missing")
    if (np.diff(rows.times_s) <= 0).any():
        raise ValueError(f"{path} is damaged: its times do not ascend")
    is_small = symbols * rows.cells_per_symbol <= _MOST_LOADED_CELLS
    rows = rows[:] if is_small else rows
    word_sum = 0
    for piece in rows.pieces():
        word_sum += _word_sum(piece)
        if not (np.isfinite(piece.response).all() and (piece.error >= 0).all()):
            raise ValueError(f"{path} is damaged: a part of it is missing, or is no channel")
    if stated_sum not in (None, word_sum % 2**32):
        raise ValueError(f"{path} is damaged, or was edited: it does not have its word_sum")
    return band, rows


def _whole_symbols(file: Any, band: Band) -> int:
    """Those that every dataset has. They differ only where the writer was killed."""
    antennas, ports, _, _ = file["response"].shape
    lengths = []
    for name, dtype in _TYPES.items():
        dataset = file[name]
        axis = SYMBOL_AXIS * (name in ("response", "error"))
        lengths.append(length := dataset.shape[axis])
        shape = (antennas, ports, length, len(band.frequencies_hz)) if axis else (length,)
        if dataset.dtype != dtype or dataset.shape != shape or not antennas * ports:
            raise ValueError(f"{name} is {dataset.dtype} of shape {dataset.shape}")
        if dataset.external or dataset.is_virtual:
            raise ValueError(f"{name} is stored in another file")
        if length and dataset.id.get_storage_size() == 0:
            raise ValueError(f"{name} has a shape but no values")
        if length and dataset.chunks and not file.attrs["complete"]:
            lengths[-1] = _untorn_length(dataset, axis)
    if file.attrs["complete"] and min(lengths) != max(lengths):
        raise ValueError("its datasets differ in length")
    return int(min(lengths))


def _untorn_length(dataset: Any, axis: int) -> int:
    """Without the last chunk, if the writer died as it filled that up."""
    length, step = int(dataset.shape[axis]), int(dataset.chunks[axis])
    first = (length - 1) // step * step
    try:
        dataset[(*[slice(None)] * axis, slice(first, length))]
    except OSError:
        return first
    return length
