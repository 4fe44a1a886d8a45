# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC finds block files by its own path, so they may be of another installation than the module."""

import re
import sys
from pathlib import Path

from .. import _native

#: The line that cmake/Install.cmake adds to each block file.
_STAMP = re.compile(rb"^# gr-fastfade (\S+)", re.MULTILINE)


def warn_of_foreign_block_files() -> None:
    """In the console of GRC or grcc, which import the module after they have loaded the files."""
    platform = sys.modules.get("gnuradio.grc.core.platform")
    if platform is None:
        return
    package = Path(__file__).resolve().parents[1]
    files = {
        Path(block.loaded_from)
        for kind in (platform.Platform, *platform.Platform.__subclasses__())
        for name, block in kind.block_classes.items()
        if name.removeprefix("variable_").startswith("fastfade_")
    }
    checkout = package.parent.parent / "grc"  # where the module runs from its source
    versions = {
        (file.parent, _version(file)) for file in files if file.resolve().parent != checkout
    }
    for folder, version in sorted(versions):
        if version != _native.version:
            sys.modules["gnuradio.grc.core.Messages"].send_warning(
                f"the Fast Fade blocks in {folder} are of {version}, but the module in {package} "
                f"is {_native.version}. Remove one installation, or put the right blocks last in "
                "GR_CONF_GRC_GLOBAL_BLOCKS_PATH"
            )


def _version(file: Path) -> str:
    try:
        stamp = _STAMP.search(file.read_bytes())
    except OSError:
        stamp = None
    return stamp[1].decode(errors="replace") if stamp else "0.1.0 or another checkout"
