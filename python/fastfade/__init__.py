# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

import importlib as _importlib
import os as _os
import sys as _sys
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            api = _importlib.import_module("._api", __name__)
            globals().update({each: getattr(api, each) for each in [*api.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})

    # Loading takes a moment. The command, whose every entry point passes through this file, first
    # takes charge of Ctrl-C, so there the exports wait for their first use.
    if _os.path.basename("".join(_sys.argv[:1])) not in ("fastfade", "-m"):
        __getattr__("__all__")
