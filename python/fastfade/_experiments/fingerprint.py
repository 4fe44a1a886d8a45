# SPDX-License-Identifier: GPL-3.0-or-later
"""A hash of a user's function that changes when they edit it, or what it uses."""

import functools
import hashlib
import inspect
import sysconfig
import types
from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np

_LIBRARY_FOLDERS = ("site-packages", "dist-packages", sysconfig.get_path("stdlib"))
_INCIDENTAL = ("__dict__", "__weakref__", "__firstlineno__")  # of a class


def fingerprint(function: Any) -> str:
    """Of its code, its bound values, and those of the globals that it names, but for libraries."""
    digest = hashlib.sha256()
    for part in _parts(function, {}):
        digest.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
        digest.update(b"\0")
    return digest.hexdigest()


def _is_library(value: Any) -> bool:
    module = inspect.getmodule(value)
    if module is None or module.__name__ == "__main__":
        return False
    path = getattr(module, "__file__", None)
    is_ours = module.__name__.startswith("gnuradio")
    return is_ours or path is None or any(folder in path for folder in _LIBRARY_FOLDERS)


def _parts(value: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    """`seen` keeps what it lists alive, so that no other object gets the same id."""
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic):
        yield repr(value)
    elif id(value) not in seen:
        seen[id(value)] = value
        yield type(value).__qualname__
        if isinstance(value, np.ndarray) and value.dtype != object:
            yield from (f"{value.dtype} {value.shape}", value.tobytes())
        else:
            for member in _members(value):
                yield from _parts(member, seen)


def _members(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(value, key=repr)
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if wrapped := getattr(value, "__wrapped__", None):
        return [wrapped, *_of_function(value)] if inspect.isfunction(value) else [wrapped]
    if inspect.isroutine(value) or inspect.isclass(value):
        if _is_library(value) or inspect.isbuiltin(value):
            return [getattr(value, "__qualname__", "")]
        if inspect.isclass(value):
            return [value.__bases__, {k: v for k, v in vars(value).items() if k not in _INCIDENTAL}]
        return _of_function(value) if inspect.isfunction(value) else []
    return [type(value), getattr(value, "__dict__", None)]


def _of_function(function: Any) -> list[Any]:
    names = sorted(_names(function.__code__))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    own_modules = [each for each in used if inspect.ismodule(each) and not _is_library(each)]
    used += [vars(module).get(name) for module in own_modules for name in names]
    bound = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, bound, used]


def _names(code: types.CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return set(code.co_names).union(*inner)
