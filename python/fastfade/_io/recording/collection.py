# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF collections: a list of recordings that belong together, such as an array's antennas."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from . import sigmf

SUFFIX = ".sigmf-collection"


def is_collection(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and path.is_file()


def choose(path: Path, choice: str | None, channels: Sequence[int]) -> list[Path]:
    """The metadata of the recording named `choice`, or of one for each of several `channels`."""
    names = _names(path)
    if choice is not None:
        chosen = [name for name in names if choice in (name, name + sigmf.META)][:1]
    elif len(names) == 1:
        chosen = names
    elif len(channels) > 1:
        if not all(each in range(len(names)) for each in channels):
            raise ValueError(f"the collection has only the recordings 0 to {len(names) - 1}")
        chosen = [names[each] for each in channels]
    else:
        chosen = []
    if not chosen:
        raise ValueError(
            f"name one recording of this SigMF collection as {path}/NAME, or pass --antennas if "
            f"each is an antenna. It has: {', '.join(names[:10])}"
        )
    paths = [path.parent / (name + sigmf.META) for name in chosen]
    if missing := [each for each in paths if not each.is_file()]:
        raise ValueError(f"the collection lists {missing[0]}, which is missing")
    return paths


def _names(path: Path) -> list[str]:
    with path.open("rb") as stream:
        fields = sigmf.load_metadata(stream, path.stat().st_size, "collection")["collection"]
    streams = fields.get("core:streams")
    if not streams or not isinstance(streams, list):
        raise ValueError("this SigMF collection lists no recordings in core:streams")
    return [_name(each) for each in streams]


def _name(stream: Any) -> str:
    """From an object with a name and a hash, or from the older pair of them."""
    name = stream.get("name") if isinstance(stream, dict) else stream
    name = name[0] if name and isinstance(name, list) else name
    if not isinstance(name, str) or name.startswith("/") or ".." in PurePosixPath(name).parts:
        raise ValueError(
            f"core:streams must name recordings in the collection's folder, not {name!r:.60}"
        )
    return name.removesuffix(sigmf.META)
