# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fastfade rx` and `tx` write. Every writer works in constant memory."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Protocol


class FrameWriter(Protocol):
    def write(self, frames: Sequence[Any]) -> None: ...


def check_outputs(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuses, before any is opened, outputs that would destroy an input or one another."""
    taken = {_identity(path): f"the input {path}" for path in inputs}
    for path in outputs:
        if path.is_dir():
            raise ValueError(f"{path} is a folder: name a file")
        if not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"cannot write {path}: permission denied")
        if path.is_char_device():  # /dev/null or a terminal
            continue
        if other := taken.get(_identity(path)):
            raise ValueError(f"{path} would overwrite {other}: choose another name")
        taken[_identity(path)] = f"the output {path}"


def _identity(path: Path) -> object:
    """The same for all names of one file."""
    if not path.exists():
        return os.path.realpath(path)
    status = path.stat()
    return status.st_dev, status.st_ino
