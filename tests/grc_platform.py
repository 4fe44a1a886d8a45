# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's library of blocks, without its windows."""

import inspect
from functools import cache
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

OUR_BLOCKS = Path(__file__).parents[1] / "grc"


@cache
def load_platform(blocks=OUR_BLOCKS, kind=Platform):
    arguments = {"prefs": gr.prefs(), "version": gr.version()}
    # Which class takes the prefix depends on GNU Radio's release.
    if any(
        "install_prefix" in inspect.signature(each.Config).parameters for each in (Platform, kind)
    ):
        arguments["install_prefix"] = gr.prefix()
    platform = kind(**arguments)
    stock = [path for path in platform.config.block_paths if "share/gnuradio" in path]
    platform.build_library([*stock, str(blocks)])  # ours last, over any installed copy
    return platform
