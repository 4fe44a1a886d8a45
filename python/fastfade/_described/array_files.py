# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in .npy and .mat files beside a description."""

import math
import pathlib
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .limits import MAX_CELLS
from .nodes import Node

Values = NDArray[np.complex128]
_MAT_NUMBERS = ("double", "single", "logical", "int", "uint")


def read_array(node: Node) -> Values:
    """From ``{file: name, variable: name}``."""
    fields = node.fields(["file"], ["variable"])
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
    import scipy.io

    try:
        listed = scipy.io.whosmat(path)
    except NotImplementedError:
        raise ValueError("it is MAT 7.3: save it with -v7") from None
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(_MAT_NUMBERS)}
    if variable is None and len(shapes) == 1:
        variable = next(iter(shapes))
    if variable not in shapes:
        raise ValueError(f"set variable to one of its arrays: {', '.join(shapes) or 'it has none'}")
    _check_size(shapes[variable])
    return _numbers(scipy.io.loadmat(path, variable_names=[variable])[variable])
