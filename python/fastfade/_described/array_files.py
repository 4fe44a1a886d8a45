# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in .npy and .mat files beside a description."""

import math
import pathlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._io.recording import matlab
from .._io.recording.content import Content
from .keys import SEQUENCES
from .limits import MAX_CELLS
from .nodes import Node

Values = NDArray[np.complex128]


def read_array(node: Node) -> Values:
    """From ``{file: name, variable: name}``."""
    fields = node.fields(*SEQUENCES["file"].names())
    name = pathlib.PurePath(fields["file"].text())
    if name.is_absolute() or ".." in name.parts or name.suffix.lower() not in (".npy", ".mat"):
        fields["file"].expected("a .npy or .mat file in the description's folder, or below it")
    path = node.source.path.parent / name
    variable = fields["variable"].text() if "variable" in fields else None
    try:
        if not path.is_file():
            raise ValueError("there is no such file beside the description")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            array = _from_npy(path) if name.suffix.lower() == ".npy" else _from_mat(path, variable)
    except Exception as error:  # a damaged file raises whatever the parser trips on
        node.refuse(f"cannot read {name}: {error}")
    node.spend(array.size)
    if not np.isfinite(array).all():
        node.refuse(f"{name} holds NaN or infinity")
    return array


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_CELLS:
        raise ValueError(f"its shape {shape} is over the limit of {MAX_CELLS} values")


def _numbers(array: Any) -> Values:
    if array.dtype.kind not in "biufc":
        raise ValueError(f"it must hold numbers, not {array.dtype}")
    return np.array(array, np.complex128)


def _from_npy(path: pathlib.Path) -> Values:
    """Mapping the file reads only its header, and never unpickles."""
    array = np.lib.format.open_memmap(path, "r")  # type: ignore[no-untyped-call]
    _check_size(array.shape)
    return _numbers(array)


def _from_mat(path: pathlib.Path, variable: str | None) -> Values:
    content = Content.of_plain_file(path)
    with content.random_access() as read_at:
        if read_at(0, 8) == b"MATLAB 7":
            raise ValueError("it is MAT 7.3: save it with -v7")
    arrays = matlab.load(content, nested=False)
    if variable is None and len(arrays) == 1:
        variable = next(iter(arrays))
    if variable not in arrays:
        raise ValueError(f"set variable to one of its arrays: {', '.join(arrays) or 'it has none'}")
    _check_size(arrays[variable].shape)
    with arrays[variable].open() as values:
        return _numbers(values[()])
