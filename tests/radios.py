# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for radios. Neither starts a search for real ones."""

import os

import numpy as np
import pytest
from gnuradio import blocks, gr, uhd
from modem import BUILD
from radio_limits import USRPS, UsrpModel


def hackrf_environment(folder):
    """For a process whose only SoapySDR driver is ours. With no folder, it finds no radio."""
    if not list(BUILD.glob("soapy/*.so")):
        pytest.skip("the test driver was not built: SoapySDR's headers are missing")
    return {
        **os.environ,
        "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy"),
        "SOAPY_SDR_ROOT": "/nonexistent",
        "TEST_HACKRF_FOLDER": str(folder or ""),
        "TEST_HACKRF_AIR_HZ": "2.45e9",
    }


def hackrf_settings(folder, suffix=""):
    lines = (folder / f"settings{suffix}.txt").read_text().splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def hackrf_sent(folder):
    return (np.fromfile(folder / "sent.sc8", np.int8) / np.float32(128)).view(np.complex64)


class FileUsrp(gr.hier_block2):
    """A file in the place of UHD's source or sink, set through a model of the radio.

    The channels of a source take turns in it.
    """

    def __init__(self, real, path, arguments, channels, name):
        is_sink, count = real.__name__ == "usrp_sink", len(channels)
        ports = [gr.io_signature(0, 0, 0), gr.io_signature(count, count, gr.sizeof_gr_complex)]
        super().__init__(real.__name__, *(ports[::-1] if is_sink else ports))
        self.real, self.arguments, self.channels = real, arguments, channels
        self.model = UsrpModel(USRPS[name], is_sink, count)
        if is_sink:
            self.stream, file = (
                blocks.vector_sink_c(),
                blocks.file_sink(gr.sizeof_gr_complex, str(path)),
            )
            file.set_unbuffered(True)
            self.connect(self, self.stream)
            self.connect(self, file)
        else:
            split = blocks.stream_to_streams(gr.sizeof_gr_complex, count)
            self.connect(blocks.file_source(gr.sizeof_gr_complex, str(path)), split)
            for port in range(count):
                self.connect((split, port), (self, port))

    def __getattr__(self, name):
        if hasattr(self.real, name) and hasattr(self.model, name):
            return getattr(self.model, name)
        return super().__getattr__(name)


def replace_usrp(assign, path, name="B200, B210"):
    """`assign` is as `setattr`. Returns the list to which each stand-in is added."""
    made = []
    for real in uhd.uhd_python.usrp_sink, uhd.uhd_python.usrp_source:

        def make(arguments, stream, *_, real=real):
            made.append(FileUsrp(real, path, arguments, list(stream.channels), name))
            return made[-1]

        assign(uhd, real.__name__, make)
    return made
