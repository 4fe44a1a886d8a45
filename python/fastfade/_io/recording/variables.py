# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of named arrays: MATLAB's .mat, NumPy's .npz, and HDF5."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any

import numpy as np

from . import arrays, matlab
from .arrays import StoredArray
from .content import Content, without_compression
from .formats import SampleFormat
from .inflate import MAX_RATIO
from .recording import RATE_TOLERANCE, Capture, Recording

Variables = dict[str, StoredArray]

_FEWEST_SAMPLES = 64  # a shorter array is a setting: no frame fits in it
_RATE = re.compile(r"fs|samp(le|ling)?_?(rate|freq(uency)?)(_hz)?", re.IGNORECASE)
_FREQUENCY = re.compile(r"fc|(cent(er|re)|carrier)_?freq(uency)?(_hz)?", re.IGNORECASE)
# A smaller number is probably in MHz, and is left to the user. Audio begins at 8,000 samples a
# second, and carriers lie up to 6,000 MHz.
_LEAST_RATE_HZ, _LEAST_FREQUENCY_HZ, _MOST_HZ = 4e3, 1e4, 1e12


def loader(content: Content, head: bytes) -> Callable[[Content], Variables] | None:
    """What lists the arrays of a file that begins with `head`, if it is of this kind."""
    name = without_compression(content.name).lower()
    if content.pipe:
        return None
    if re.match(rb"MATLAB 7\.\d MAT-file|\x89HDF\r\n\x1a\n", head):  # the first ones say 7.0
        return _load_hdf5
    is_version_4 = name.endswith(".mat") and re.match(rb".\0\0\0.{8}[\0\1]\0\0\0", head, re.DOTALL)
    if head.startswith(b"MATLAB 5.0 MAT-file") or is_version_4:
        return matlab.load
    if head.startswith(b"PK\x03\x04") and (name.endswith(".npz") or b".npy" in head):
        return _load_npz
    return None


def describe(
    content: Content,
    load: Callable[[Content], Variables],
    choice: str | None,
    given: SampleFormat | None,
) -> Recording:
    """`choice` names one of several arrays."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of variables that are not ours to read
            variables = {k: v for k, v in load(content).items() if v.component is not None}
            rates, frequencies = _scalars(variables, _RATE), _scalars(variables, _FREQUENCY)
    except MemoryError:
        raise ValueError("it does not fit in memory: save it as .npy") from None
    except Exception as error:  # the libraries raise a dozen kinds on a damaged file
        raise ValueError(f"its variables cannot be read: {error!s:.200}") from None
    long = [name for name, each in variables.items() if each.size >= _FEWEST_SAMPLES]
    chosen = _choose(variables, long, content.name, choice)
    claimed_bytes = variables[chosen].size * variables[chosen].dtype.itemsize
    if load is _load_hdf5 and claimed_bytes > MAX_RATIO * (content.size_bytes or math.inf):
        raise ValueError(  # HDF5 gives zeros for what was never written
            f"{chosen} claims {claimed_bytes} bytes, more than a file of {content.size_bytes} "
            "holds: it was never written, or is damaged"
        )
    recording = arrays.describe(content.name, variables[chosen], given)
    if choice is None and len(long) > 1:
        recording.warnings.append(
            f"reading {chosen}, the only complex array. Name another as {content.name}/NAME"
        )
    rates = _nearest(rates, chosen)
    recording.sample_rate = _agreed_hz(rates, _LEAST_RATE_HZ)
    if rates and not recording.sample_rate:
        stated = " and ".join(f"{name} = {value:g}" for name, value in list(rates.items())[:4])
        recording.rate_doubt = f"it has {stated}, which gives no one rate in Hz"
    frequency_hz = _agreed_hz(_nearest(frequencies, chosen), _LEAST_FREQUENCY_HZ)
    recording.captures = [Capture(frequency_hz=frequency_hz)]
    return recording


def _choose(variables: Variables, long: list[str], path: str, choice: str | None) -> str:
    if choice is not None:
        fitting = [choice] if choice in variables else []
    else:
        fitting = [name for name in long if variables[name].is_complex] or long
    if len(fitting) == 1:
        return fitting[0]
    if not long:
        raise ValueError(f"it holds no array of {_FEWEST_SAMPLES} numbers or more")
    listed = ", ".join(f"{name} {variables[name].shape}" for name in long[:10])
    raise ValueError(f"name one variable as {path}/NAME, from: {listed}")


def _scalars(variables: Variables, pattern: re.Pattern[str]) -> dict[str, float]:
    """The real ones that have such a name."""
    found = {}
    for name, each in variables.items():
        if each.size == 1 and not each.is_complex and pattern.fullmatch(name.rpartition(".")[2]):
            with each.open() as values:
                found[name] = float(np.ravel(values[()])[0])
    return found


def _nearest(scalars: dict[str, float], chosen: str) -> dict[str, float]:
    """Those in the same struct as the samples, or else all."""
    struct = chosen.rpartition(".")[0]
    return {k: v for k, v in scalars.items() if k.rpartition(".")[0] == struct} or scalars


def _agreed_hz(scalars: dict[str, float], least_hz: float) -> float | None:
    values = sorted(scalars.values())
    if values and all(least_hz <= each <= _MOST_HZ for each in values):
        return values[0] if values[-1] <= values[0] * (1 + RATE_TOLERANCE) else None
    return None


def _in_memory(values: Any) -> StoredArray:
    return StoredArray(values.shape, values.dtype, partial(nullcontext, values))


def _load_npz(content: Content) -> Variables:
    variables = {}
    with content.open() as stream, np.load(stream, allow_pickle=False) as archive:
        for name in archive:
            try:
                variables[name] = _in_memory(np.asarray(archive[name]))
            except ValueError as error:
                if "pickle" not in str(error):  # pickled objects are passed over, unread
                    raise
    return variables


@contextmanager
def _open_hdf5(content: Content, path: str) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "MAT 7.3 and HDF5 need h5py: install it (python3-h5py), or save with -v7"
        ) from None
    with content.open() as stream, h5py.File(stream, "r") as file:
        yield file[path]


def _load_hdf5(content: Content) -> Variables:
    variables = {}

    def visit(path: str, item: Any) -> None:
        is_text = item.attrs.get("MATLAB_class") in (b"char", b"logical")
        if getattr(item, "shape", None) is not None and not is_text and not path.startswith("#"):
            opener = partial(_open_hdf5, content, path)
            variables[path.replace("/", ".")] = StoredArray(item.shape, item.dtype, opener)

    with _open_hdf5(content, "/") as root:
        root.visititems(visit)
    return variables
